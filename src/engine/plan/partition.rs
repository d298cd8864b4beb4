//! Which domain each node belongs to.

use super::Plan;
use super::cost::{ENDPOINT_HOPS, SOURCE_HOPS};
use super::metis::Graph;
use crate::error::Result;
use crate::network::show::counted;
use crate::network::{DisjointSets, Groups};
use crate::network::{Link, Network};
use genesis_domains::{DomainId, KernelId, LinkId, NodeId, Span};
use std::collections::VecDeque;

/// A domain of this many nodes fits a core's cache, and still has work enough to pay for its fork.
const NODES_PER_DOMAIN: usize = 100;
/// No exact run has more workers.
const MAX_PACKED_DOMAINS: usize = 128;
/// A smaller network is simulated in less time than it takes to start workers.
const MIN_NODES_TO_SPLIT: usize = 16;
/// Traffic that leaves a lossy link counts this many times over in a cut, to keep congested paths whole.
const CONGESTION_PENALTY: f64 = 4.0;
const LOSSY: f64 = 1e-3;
/// A meeting of workers takes about as long as handing over this many packets.
pub const MEETING_COST: f64 = 100.0;

#[derive(Clone, Debug)]
pub struct Partition {
    pub names: Vec<String>,
    pub of_node: Vec<DomainId>,
}

/// What passes between the domains, which decides what makes a good cut.
#[derive(Clone, Copy, PartialEq)]
pub enum BorderKind {
    Statistics,
    /// As in an exact run, whose workers meet once in the least delay of a link between them.
    Packets,
}

/// Cuts a graph into a number of parts.
pub type Cutter<'a> = &'a dyn Fn(Graph, usize) -> Result<Vec<u32>>;

impl Partition {
    pub fn whole(network: &Network) -> Self {
        Self { names: vec!["all".to_owned()], of_node: vec![DomainId(0); network.nodes.len()] }
    }

    /// `count` domains if that is given, or else the file's, or else a number that suits the network's size.
    pub fn choose(
        plan: &Plan,
        count: Option<usize>,
        border: BorderKind,
        cut: Cutter,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let nodes = plan.network.nodes.len();
        let count = match count {
            Some(count) => count,
            None if !plan.network.domain_names.is_empty() => return Ok(Self::from_file(plan.network, notes)),
            None => {
                if let Some(partition) = Self::by_as(plan.network) {
                    notes.push(format!(
                        "No domains given: each of the {} ASes is one (--domains).",
                        partition.len()
                    ));
                    return Ok(partition);
                }
                let count = if nodes < MIN_NODES_TO_SPLIT { 1 } else { (nodes / NODES_PER_DOMAIN).max(2) };
                // Equal domains are packed evenly only if their number is a multiple of the workers'.
                let count = if border == BorderKind::Packets {
                    count.next_power_of_two().min(MAX_PACKED_DOMAINS)
                } else {
                    count
                };
                notes.push(format!(
                    "No domains given: chose {count} for {} (--domains).",
                    counted(nodes, "node")
                ));
                count
            }
        };
        let partition = Self::automatic(plan, count, border, cut)?;
        if partition.len() < count {
            let made = counted(partition.len(), "domain");
            notes.push(format!(
                "Made {made}, not {count}: a domain needs a node, and zero-delay links and radio channels are not cut."
            ));
        }
        Ok(partition)
    }

    pub fn len(&self) -> usize {
        self.names.len()
    }

    pub fn of(&self, node: NodeId) -> DomainId {
        self.of_node[node.index()]
    }

    /// The domain that simulates one direction of a link: the one that holds its queue.
    pub fn owner(&self, network: &Network, link: LinkId) -> DomainId {
        self.of(network.tail(link))
    }

    /// Whether a link joins two domains.
    pub fn cuts(&self, link: &Link) -> bool {
        self.of(link.ends[0]) != self.of(link.ends[1])
    }

    /// Merges domains that a zero-delay link joins, since neither could ever run ahead of the other.
    pub fn merge_instant_borders(&mut self, network: &Network, notes: &mut Vec<String>) {
        let instant: Vec<_> =
            network.links.iter().filter(|link| link.delay == Span::ZERO && self.cuts(link)).collect();
        let Some(first) = instant.first() else { return };
        let ([a, b], before) = (first.ends.map(|end| network.name_of(end)), counted(self.len(), "domain"));
        let borders: Vec<_> = instant.iter().map(|link| link.ends.map(|end| self.of(end))).collect();
        self.merge(borders);
        notes.push(format!(
            "Merged {before} into {}, because zero-delay links such as \"{a}\" to \"{b}\" cannot be cut.",
            self.len()
        ));
    }

    /// Makes one domain of each pair.
    pub fn merge(&mut self, pairs: impl IntoIterator<Item = [DomainId; 2]>) {
        let mut sets = DisjointSets::new(self.len());
        pairs.into_iter().for_each(|[a, b]| sets.join(a.index(), b.index()));
        let (merged, count) = sets.numbered();
        let members = Groups::from_pairs(
            count,
            merged.iter().zip(&self.names).map(|(&into, name)| (into as usize, &**name)),
        );
        let name = |members: &[&str]| match members {
            [first, _, _, _, ..] => format!("{first}+{} more", members.len() - 1),
            _ => members.join("+"),
        };
        self.names = members.iter().map(name).collect();
        self.of_node.iter_mut().for_each(|domain| *domain = DomainId(merged[domain.index()]));
    }

    /// Shares the domains among at most `count` kernels, with equal work and little traffic between them.
    pub fn pack(&self, plan: &Plan, count: usize, cut: Cutter) -> Result<Vec<KernelId>> {
        let parts = match count {
            1 => vec![0; self.len()],
            _ if count >= self.len() => (0..self.len() as u32).collect(),
            _ => cut(
                traffic_graph(plan, self.len(), |node| self.of(node).index(), BorderKind::Packets),
                count,
            )?,
        };
        Ok(parts.into_iter().map(KernelId).collect())
    }

    /// Unless most ASes are single routers.
    fn by_as(network: &Network) -> Option<Self> {
        let (mut numbers, mut names) = (rustc_hash::FxHashMap::default(), Vec::new());
        let number = |node: &crate::network::Node| {
            Some(*numbers.entry(node.asn?).or_insert_with_key(|asn| {
                names.push(format!("AS{}", asn.0));
                DomainId::at(names.len() - 1)
            }))
        };
        let of_node = network.nodes.iter().map(number).collect::<Option<_>>()?;
        (2..=network.nodes.len() / 2).contains(&names.len()).then_some(Self { names, of_node })
    }

    fn from_file(network: &Network, notes: &mut Vec<String>) -> Self {
        let mut domains: Vec<_> = network.nodes.iter().map(|node| node.domain).collect();
        if let unplaced @ 1.. = domains.iter().filter(|domain| domain.is_none()).count() {
            notes.push(format!("Put {} without a domain into the nearest one.", counted(unplaced, "node")));
            let arcs = network.link_ids().map(|id| (network.tail(id).index(), network.head(id).index()));
            let neighbours = Groups::from_pairs(domains.len(), arcs);
            let mut frontier: VecDeque<_> =
                (0..domains.len()).filter(|&node| domains[node].is_some()).collect();
            while let Some(node) = frontier.pop_front() {
                for &neighbour in &neighbours[node] {
                    if domains[neighbour].is_none() {
                        domains[neighbour] = domains[node];
                        frontier.push_back(neighbour);
                    }
                }
            }
        }
        Self {
            names: network.domain_names.clone(),
            of_node: domains.into_iter().map(Option::unwrap_or_default).collect(),
        }
    }

    fn automatic(plan: &Plan, count: usize, border: BorderKind, cut: Cutter) -> Result<Self> {
        let network = plan.network;
        if count == 1 {
            return Ok(Self::whole(network));
        }
        let mut sets = DisjointSets::new(network.nodes.len());
        for link in network.links.iter().filter(|link| link.delay == Span::ZERO) {
            sets.join(link.ends[0].index(), link.ends[1].index());
        }
        let (vertex_of, vertices) = sets.numbered();
        let graph = traffic_graph(plan, vertices, |node| vertex_of[node.index()] as usize, border);
        let parts = if count < vertices { cut(graph, count)? } else { (0..vertices as u32).collect() };
        Ok(Self {
            names: (0..count.min(vertices)).map(|part| format!("d{part}")).collect(),
            of_node: vertex_of.iter().map(|&vertex| DomainId(parts[vertex as usize])).collect(),
        })
    }
}

/// The network with its nodes gathered into vertices, weighted by the packets that they and their links handle.
/// Where packets cross the border, cutting a link also costs a meeting for each time that its delay fits into a second.
fn traffic_graph(
    plan: &Plan,
    vertices: usize,
    vertex_of: impl Fn(NodeId) -> usize,
    border: BorderKind,
) -> Graph {
    let (network, estimate) = (plan.network, plan.estimate());
    let mut work = vec![0.0; vertices];
    network.link_ids().for_each(|id| work[vertex_of(network.tail(id))] += estimate.links[id.index()].packets);
    let meeting_cost = if border == BorderKind::Packets { MEETING_COST } else { 0.0 };
    if border == BorderKind::Packets {
        // Workers in step wait for the busiest, so the work at the ends of flows counts too.
        for ((_, flow, _), packets) in plan.routes().zip(&estimate.sent) {
            let at_ends = flow.traffic.tcp().map_or([SOURCE_HOPS, 0.0], |_| [ENDPOINT_HOPS / 2.0; 2]);
            work[vertex_of(flow.from)] += packets * at_ends[0];
            work[vertex_of(flow.to)] += packets * at_ends[1];
        }
    }
    // Idle nodes and links weigh a hundredth of the mean, so that they too are shared out and kept together.
    let idle = (work.iter().sum::<f64>() / network.nodes.len() as f64 / 100.0).max(1e-9);
    (0..network.nodes.len()).for_each(|node| work[vertex_of(NodeId::at(node))] += idle);
    let cost = |id: LinkId| {
        let link = estimate.links[id.index()];
        link.packets * (1.0 - link.loss) * if link.loss > LOSSY { CONGESTION_PENALTY } else { 1.0 }
    };
    let edges = network.links.iter().enumerate().map(|(index, link)| {
        let meetings = meeting_cost / link.delay.seconds().max(1e-9);
        (link.ends.map(&vertex_of), idle + meetings + LinkId::pair(index).into_iter().map(cost).sum::<f64>())
    });
    Graph::new(&work, edges)
}
