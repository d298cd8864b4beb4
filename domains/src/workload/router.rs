//! Shortest paths for transfers, found as they are needed.
//!
//! A host with one link leaves no choice, so only the rest of the network, its *core*, is searched. That is done once
//! for each switch that a receiver hangs from, and serves every transfer to any of its hosts.

use crate::random::StreamKey;
use crate::tcp::Tcp;
use crate::units::{BitRate, ByteTime, LinkId, NodeId, Span, Time};
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

/// The distances that are kept take at most 256 MB. That holds all those of a fat tree with 65,536 hosts.
const MAX_DISTANCES: usize = 1 << 24;
/// The bits of a cost that hold the delay, in nanoseconds. The weight lies above them.
const DELAY_BITS: u32 = 56;

type Cost = u128;

/// The whole network, as routing sees it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Topology {
    /// How many nodes there are.
    pub nodes: usize,
    /// By [`LinkId`].
    pub edges: Vec<Edge>,
    /// Whether a hash chooses among paths of equal weight. Otherwise the lower delay does.
    pub ecmp: bool,
    /// In time order. The first is from time zero.
    pub epochs: Vec<Epoch>,
}

/// One direction of a link.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Edge {
    /// The node that it reaches.
    pub head: NodeId,
    /// Its routing weight, which is not zero.
    pub weight: u64,
    /// Its propagation delay.
    pub delay: Span,
    /// Its speed at the start.
    pub bandwidth: BitRate,
}

/// A period in which the routes stay the same.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Epoch {
    /// When it begins.
    pub from: Time,
    /// The links that then have another weight, or none since they are down.
    pub weights: BTreeMap<LinkId, Option<u64>>,
}

/// Finds paths, and remembers its searches.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Router {
    topology: Topology,
    /// By the position of their epoch.
    #[serde(skip)]
    graphs: BTreeMap<usize, Graph>,
}

#[derive(Clone, Debug)]
struct Graph {
    /// For each node: its link to the core if it is outside, and its position there or else its neighbour's.
    attachments: Vec<(Option<LinkId>, usize)>,
    /// For each node of the core, the links to the others that are up.
    neighbours: Vec<Vec<Neighbour>>,
    /// For each node of the core, every other's distance to it. Empty until that is needed.
    distances: Vec<Box<[Cost]>>,
    searches: usize,
}

#[derive(Clone, Copy, Debug)]
struct Neighbour {
    cost: Cost,
    cost_back: Cost,
    position: usize,
    link: LinkId,
}

impl Router {
    /// It has searched nothing yet.
    pub fn new(topology: Topology) -> Self {
        Self { topology, graphs: BTreeMap::new() }
    }

    /// When the routes next change after some time.
    pub(crate) fn next_change(&self, time: Time) -> Time {
        self.topology.epochs.get(self.epoch_at(time) + 1).map_or(Time::NEVER, |epoch| epoch.from)
    }

    fn epoch_at(&self, time: Time) -> usize {
        self.topology.epochs.partition_point(|epoch| epoch.from <= time) - 1
    }

    /// The links from one node to another at some time, if there is a way. ECMP is by rendezvous hashing: the equal link
    /// with the highest hash. When one fails, the connections on the others stay where they are.
    pub fn path(&mut self, ends: [NodeId; 2], connection: StreamKey, time: Time) -> Option<Vec<LinkId>> {
        let held = |graph: &Graph| graph.searches * graph.neighbours.len() + self.topology.edges.len();
        if self.graphs.values().map(held).sum::<usize>() > MAX_DISTANCES + self.topology.edges.len() {
            self.graphs.clear();
        }
        let (epoch, topology) = (self.epoch_at(time), &self.topology);
        let graph = self.graphs.entry(epoch).or_insert_with(|| Graph::new(topology, &topology.epochs[epoch]));
        let [(first, mut at), (last, target)] = ends.map(|end| graph.attachments[end.index()]);
        if graph.distances[target].is_empty() {
            graph.search(target);
        }
        let (distances, mut path) = (&graph.distances[target], Vec::from_iter(first));
        while at != target {
            let is_on_way =
                |next: &&Neighbour| distances[next.position].checked_add(next.cost) == Some(distances[at]);
            let rank = |next: &&Neighbour| match topology.ecmp {
                true => connection.part(next.link.0.into()).0,
                false => topology.edges[next.link.index()].bandwidth.0 as u64,
            };
            let next = graph.neighbours[at].iter().filter(is_on_way).max_by_key(rank)?;
            path.push(next.link);
            at = next.position;
        }
        path.extend(last.map(LinkId::reversed));
        Some(path)
    }

    /// The time that a packet with no data takes there and back, with every queue empty.
    pub fn handshake_rtt(&self, path: &[LinkId]) -> Span {
        let edges = path
            .iter()
            .flat_map(|&link| [link, link.reversed()])
            .map(|link| self.topology.edges[link.index()]);
        edges.fold(Span::ZERO, |sum, edge| sum + edge.delay + ByteTime::at(edge.bandwidth).of(Tcp::HEADERS))
    }
}

impl Graph {
    fn new(topology: &Topology, epoch: &Epoch) -> Self {
        let cost = |link: LinkId| {
            let edge = topology.edges[link.index()];
            let weight = epoch.weights.get(&link).map_or(Some(edge.weight), |&weight| weight)?;
            Some(
                (Cost::from(weight) << DELAY_BITS)
                    + if topology.ecmp { 0 } else { Cost::from(edge.delay.0 / 1000) },
            )
        };
        let head = |link: LinkId| topology.edges[link.index()].head.index();
        let mut leaving = vec![Vec::new(); topology.nodes];
        for link in (0..topology.edges.len()).map(LinkId::at) {
            leaving[head(link.reversed())]
                .extend(cost(link).zip(cost(link.reversed())).map(|costs| (link, costs)));
        }
        let uplink = |node: usize| match leaving[node][..] {
            [(link, _)] if leaving[head(link)].len() > 1 => Some(link),
            _ => None,
        };
        let core: Vec<_> = (0..topology.nodes).filter(|&node| uplink(node).is_none()).collect();
        let position = |node: usize| core.binary_search(&node).ok();
        let attachment =
            |node| (uplink(node), position(uplink(node).map_or(node, head)).expect("it is in the core"));
        let neighbour = |&(link, (cost, cost_back)): &(LinkId, _)| {
            Some(Neighbour { cost, cost_back, position: position(head(link))?, link })
        };
        Self {
            attachments: (0..topology.nodes).map(attachment).collect(),
            neighbours: core
                .iter()
                .map(|&node| leaving[node].iter().filter_map(neighbour).collect())
                .collect(),
            distances: vec![Box::default(); core.len()],
            searches: 0,
        }
    }

    /// Dijkstra's search, backwards from the target.
    fn search(&mut self, target: usize) {
        let mut distances = vec![Cost::MAX; self.neighbours.len()];
        let mut frontier = BinaryHeap::from([Reverse((0, target))]);
        distances[target] = 0;
        while let Some(Reverse((distance, node))) = frontier.pop() {
            if distance > distances[node] {
                continue;
            }
            for &Neighbour { cost_back, position, .. } in &self.neighbours[node] {
                if distance + cost_back < distances[position] {
                    distances[position] = distance + cost_back;
                    frontier.push(Reverse((distance + cost_back, position)));
                }
            }
        }
        self.distances[target] = distances.into();
        self.searches += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn transfers_spread_evenly_with_a_search_for_each_rack_and_a_failure_moves_only_its_own() {
        // Four racks of five hosts, numbered from 7, under three spines.
        let ends = (0..4).flat_map(|rack| {
            (4..7).chain((0..5).map(move |host| 7 + 5 * rack + host)).map(move |other| [other, rack])
        });
        let edge = |head| Edge { head: NodeId(head), weight: 1, delay: Span(1), bandwidth: BitRate(1e9) };
        let down = LinkId::pair(0).map(|link| (link, None));
        let epochs = vec![
            Epoch { from: Time::ZERO, weights: [].into() },
            Epoch { from: Time(1), weights: down.into() },
        ];
        let mut router = Router::new(Topology {
            nodes: 27,
            edges: ends.flatten().map(edge).collect(),
            ecmp: true,
            epochs,
        });
        let mut uses = [0i32; 3];
        for number in 0..9000 {
            let (ends, connection) =
                ([7 + number % 5, 12 + number % 15].map(NodeId), StreamKey(number.into()));
            let [before, after] = [0, 1].map(|time| router.path(ends, connection, Time(time)).unwrap());
            uses[before[1].duplex()] += 1;
            assert_eq!((before.len(), before == after), (4, before[1].duplex() != 0));
        }
        // Four standard deviations.
        assert!(uses.iter().all(|count| (count - 3000).abs() < 180), "{uses:?}");
        assert_eq!(router.graphs[&0].searches, 3);
    }
}
