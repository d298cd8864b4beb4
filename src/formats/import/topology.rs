//! What a map file says, with its gaps still open.

use super::attributes::LinkContext;
use super::matrix::Matrix;
use crate::error::unknown;
use crate::error::{Error, Result};
use crate::error::{clipped, composed};
use crate::network::{Position, Tunnel, Weight};
use genesis_domains::bgp::Relation;
use genesis_domains::{Asn, BitRate, NodeId, Queue, Span};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

/// A note names this many of the things that were left out.
const NAMES_SHOWN: usize = 20;

#[derive(Debug, Default)]
pub struct Topology {
    pub nodes: Vec<MapNode>,
    pub links: Vec<MapLink>,
    /// What the second AS is to the first.
    pub relationships: Vec<([Asn; 2], Relation)>,
    pub tunnels: Vec<Tunnel>,
    /// Whether the format implies that traffic splits evenly among equal paths.
    pub splits_traffic: bool,
    /// Whether it is one for data centres, which have ECMP and queues that mark.
    pub is_data_centre: bool,
    /// The traffic in the same file.
    pub matrix: Matrix,
    /// What the reader assumed or left out.
    pub assumptions: Vec<String>,
    pub context: LinkContext,
    /// The names of what the reader did not use.
    left_out: BTreeMap<Owner, BTreeSet<String>>,
    by_id: FxHashMap<String, NodeId>,
}

/// What a name that was left out belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Owner {
    Nodes,
    Links,
    File,
}

#[derive(Debug, Default)]
pub struct MapNode {
    /// What the file's links call it.
    pub id: String,
    pub label: Option<String>,
    pub position: Option<Position>,
    /// An x and a y, which may be degrees or may be a place in a drawing.
    pub point: Option<[f64; 2]>,
    pub domain: Option<String>,
    pub asn: Option<Asn>,
}

#[derive(Clone, Debug, Default)]
pub struct MapLink {
    pub ends: [NodeId; 2],
    pub direction: Direction,
    pub bandwidth: Option<Stated<BitRate>>,
    pub delay: Option<Stated<Span>>,
    /// The speed that its label gives, such as `E1`, unless the file's labels turn out to be names.
    pub speed_unless_named: Option<BitRate>,
    pub kilometres: Option<Stated<f64>>,
    /// With a unit, it is a share.
    pub loss: Option<Stated<f64>>,
    pub queue: Option<Stated<Queue>>,
    pub weight: Option<Weight>,
    /// From its second end to its first, where a line for that direction gives other values.
    pub back_bandwidth: Option<Stated<BitRate>>,
    pub back_weight: Option<Weight>,
    /// The names of its shared-risk groups.
    pub risk_groups: Vec<String>,
}

/// What one line of a file stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Direction {
    #[default]
    Both,
    One,
    /// The format does not say.
    Unknown,
}

/// A value as a file gives it: with a unit, or as a bare number whose unit is chosen later.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stated<T> {
    WithUnit(T),
    Bare(f64),
}

impl Direction {
    pub fn of(directed: bool) -> Self {
        if directed { Self::One } else { Self::Both }
    }
}

impl Topology {
    pub fn add_node(&mut self, node: MapNode) -> Result<NodeId> {
        let id = NodeId::at(self.nodes.len());
        if self.by_id.insert(composed(&node.id).into_owned(), id).is_some() {
            let error = Error::bad_input(format!("duplicate node id \"{}\"", clipped(&node.id)));
            return Err(error.help("give each node an id of its own"));
        }
        self.nodes.push(node);
        Ok(id)
    }

    pub fn get(&self, id: &str) -> Option<NodeId> {
        self.by_id.get(&*composed(id)).copied()
    }

    pub fn find(&self, id: &str) -> Result<NodeId> {
        self.get(id).ok_or_else(|| unknown("node", id, self.nodes.iter().map(|node| &*node.id)))
    }

    /// For formats in which a node exists because a link names it.
    pub fn find_or_add(&mut self, id: &str) -> NodeId {
        self.get(id).unwrap_or_else(|| {
            let node = NodeId::at(self.nodes.len());
            self.by_id.insert(composed(id).into_owned(), node);
            self.nodes.push(MapNode { id: id.to_owned(), ..MapNode::default() });
            node
        })
    }

    /// Lets links name a node by its label too, where that is no other node's id or label.
    pub fn accept_labels_as_ids(&mut self) {
        let mut labelled: FxHashMap<&String, Option<NodeId>> = FxHashMap::default();
        for (index, label) in
            self.nodes.iter().enumerate().filter_map(|(at, node)| Some((at, node.label.as_ref()?)))
        {
            labelled.entry(label).and_modify(|node| *node = None).or_insert(Some(NodeId::at(index)));
        }
        for (label, node) in labelled.into_iter().filter_map(|(label, node)| Some((label, node?))) {
            self.by_id.entry(composed(label).into_owned()).or_insert(node);
        }
    }

    /// For a `format` whose own tools route that way.
    pub fn split_traffic_as(&mut self, format: &str) {
        self.splits_traffic = true;
        self.assume(&format!("Demands split evenly among equal paths at each hop, as in {format} (--ecmp)."));
    }

    pub fn has_left_out(&self, owner: Owner, name: &str) -> bool {
        self.left_out.get(&owner).is_some_and(|names| names.contains(name))
    }

    pub fn leave_out(&mut self, owner: Owner, name: &str) {
        self.left_out.entry(owner).or_default().insert(name.to_owned());
    }

    /// Adds notes of all that was left out to the assumptions.
    pub fn note_what_was_left_out(&mut self) {
        for (owner, names) in std::mem::take(&mut self.left_out) {
            let what = match owner {
                Owner::Nodes => "these attributes of nodes",
                Owner::Links => "these attributes of links",
                Owner::File => "these parts of the file",
            };
            let shown: Vec<_> = names.iter().take(NAMES_SHOWN).map(|name| clipped(name)).collect();
            let more = if names.len() > NAMES_SHOWN { ", and more" } else { "" };
            self.assumptions
                .push(format!("Left out {what}: {}{more}.", shown.join(", ").replace(char::is_control, " ")));
        }
    }

    /// Notes an assumption, once however often it is made.
    pub fn assume(&mut self, assumption: &str) {
        if !self.assumptions.iter().any(|known| known == assumption) {
            self.assumptions.push(assumption.to_owned());
        }
    }
}
