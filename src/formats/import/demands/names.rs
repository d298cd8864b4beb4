//! Finds the nodes that a file of traffic names.

use crate::error::Result;
use crate::error::{clipped, composed, unknown};
use crate::formats::import::matrix::Matrix;
use crate::network::Network;
use genesis_domains::{BitRate, NodeId, Span};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// How the notes begin that give the order of a matrix's rows and columns.
const IN_MAP_ORDER: &str = "The matrix has no headings: took its rows as sources, in the order of the nodes";
const IN_NUMBER_ORDER: &str =
    "The matrix has no headings: took its rows as sources, in the order of the nodes' numbers";

/// Looks a node up by its name, by its id in the map, or by its name in another case or form of accents.
pub struct Names<'a> {
    pub network: &'a Network,
    /// By name and by the map's id, in the order tried.
    exact: [FxHashMap<&'a str, NodeId>; 2],
    /// `None` where two names differ only in case.
    lower_case: FxHashMap<String, Option<NodeId>>,
    /// Each node's connected component.
    components: Vec<u32>,
}

/// What tells one demand from another.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pair {
    pub ends: [NodeId; 2],
    pub class: Option<Arc<str>>,
}

impl Pair {
    pub fn opposite(&self) -> Self {
        Self { ends: [self.ends[1], self.ends[0]], class: self.class.clone() }
    }
}

/// A matrix between nodes, without its zeros.
#[derive(Clone, Debug, Default)]
pub struct Resolved {
    pub demands: Vec<(Pair, f64)>,
    /// Whether the values are bits a second, or have no unit.
    pub in_bits: bool,
    pub time: Option<f64>,
    pub until: Option<f64>,
    pub granularity: Option<Span>,
    /// How many demands were left out because they go from a node to itself.
    pub loops: usize,
    /// How many were left out because no path joins their ends.
    pub unconnected: usize,
}

impl<'a> Names<'a> {
    pub fn of(network: &'a Network, ids: &'a [String]) -> Self {
        let numbers = || (0..).map(NodeId);
        let names = || network.real_nodes().iter().map(|node| &*node.name).zip(numbers());
        let mut lower_case = FxHashMap::default();
        for (name, node) in names() {
            lower_case
                .entry(composed(name).to_lowercase())
                .and_modify(|known| *known = None)
                .or_insert(Some(node));
        }
        let exact = [names().collect(), ids.iter().map(String::as_str).zip(numbers()).collect()];
        Self { network, exact, lower_case, components: network.components().0 }
    }

    pub fn by_id_first(mut self) -> Self {
        self.exact.reverse();
        self
    }

    /// In the network's order.
    pub fn all(&self) -> impl ExactSizeIterator<Item = &'a str> + use<'a> {
        self.network.real_nodes().iter().map(|node| &*node.name)
    }

    /// For a matrix that has no headings. Nodes that are all named by numbers go in the order of those, since a
    /// table of links lists them as it happens to meet them.
    pub fn in_matrix_order(&self, notes: &mut Vec<String>) -> Vec<&'a str> {
        let mut order: Vec<_> = self.all().collect();
        if order.iter().all(|name| name.parse::<u64>().is_ok()) {
            order.sort_by_key(|name| name.parse::<u64>().ok());
        }
        let start = if order.iter().copied().eq(self.all()) { IN_MAP_ORDER } else { IN_NUMBER_ORDER };
        notes.push(format!("{start}: {}.", clipped(&order.join(", "))));
        order
    }

    pub fn get(&self, name: &str) -> Option<NodeId> {
        let exact = self.exact.iter().find_map(|known| known.get(name).copied());
        exact.or_else(|| *self.lower_case.get(&composed(name).to_lowercase())?)
    }

    pub fn find(&self, name: &str) -> Result<NodeId> {
        self.get(name).ok_or_else(|| unknown("node", name, self.all()))
    }

    /// `unit` is for a matrix that names none.
    pub fn resolve(&self, matrix: Matrix, unit: Option<BitRate>) -> Result<Resolved> {
        let (Matrix { time, until, granularity, .. }, unit) = (&matrix, matrix.unit.or(unit));
        let mut resolved = Resolved {
            in_bits: unit.is_some(),
            time: *time,
            until: *until,
            granularity: *granularity,
            ..Resolved::default()
        };
        for demand in matrix.demands.iter().filter(|demand| demand.value > 0.0) {
            let [from, to] = [self.find(&demand.ends[0])?, self.find(&demand.ends[1])?];
            if from == to {
                resolved.loops += 1;
            } else if self.components[from.index()] != self.components[to.index()] {
                resolved.unconnected += 1;
            } else {
                resolved.demands.push((
                    Pair { ends: [from, to], class: demand.class.clone() },
                    demand.value * unit.map_or(1.0, |unit| unit.0),
                ));
            }
        }
        Ok(resolved)
    }
}
