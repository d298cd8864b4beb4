//! What a map file says, with its gaps still open.

use crate::error::{Error, Result};
use crate::input::clipped;
use crate::scenario::{Position, Weight, unknown};
use genesis_domains::{BitRate, NodeId, Span};
use rustc_hash::FxHashMap;

#[derive(Debug, Default)]
pub struct Topology {
    pub nodes: Vec<MapNode>,
    pub links: Vec<MapLink>,
    /// What the reader assumed or left out.
    pub assumptions: Vec<String>,
    by_id: FxHashMap<String, NodeId>,
}

#[derive(Debug, Default)]
pub struct MapNode {
    /// What the file's links call it.
    pub id: String,
    pub label: Option<String>,
    pub position: Option<Position>,
    pub domain: Option<String>,
}

#[derive(Clone, Debug, Default)]
pub struct MapLink {
    pub ends: [NodeId; 2],
    /// Whether the file may list its other direction separately.
    pub one_way: bool,
    pub bandwidth: Option<BitRate>,
    pub delay: Option<Span>,
    pub kilometres: Option<f64>,
    pub weight: Option<Weight>,
}

impl Topology {
    pub fn add_node(&mut self, node: MapNode) -> Result<NodeId> {
        let id = NodeId::at(self.nodes.len());
        if self.by_id.insert(node.id.clone(), id).is_some() {
            let error = Error::bad_input(format!("duplicate node id \"{}\"", clipped(&node.id)));
            return Err(error.help("give each node an id of its own"));
        }
        self.nodes.push(node);
        Ok(id)
    }

    pub fn find(&self, id: &str) -> Result<NodeId> {
        self.by_id
            .get(id)
            .copied()
            .ok_or_else(|| unknown("node", id, self.nodes.iter().map(|node| &*node.id)))
    }

    /// Notes an assumption, once however often it is made.
    pub fn assume(&mut self, assumption: &str) {
        if !self.assumptions.iter().any(|known| known == assumption) {
            self.assumptions.push(assumption.to_owned());
        }
    }
}
