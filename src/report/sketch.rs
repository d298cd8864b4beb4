//! The network as the map shows it: its nodes if they are few, or else its domains, or else its worst links.

use super::chart::Point;
use super::layout;
use crate::error::clipped;
use crate::results::Results;
use genesis_analysis::top;
use genesis_domains::{LinkId, NodeId};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

/// With more nodes the map shows domains, and with more domains only the worst links. All four limits are chosen to
/// keep the map legible and the page small.
const MAX_NODES: usize = 1000;
const MAX_DOMAINS: usize = 2000;
const WORST_LINKS: usize = 200;
const MAX_EDGES: usize = 5000;
/// More colours than this cannot be told apart.
const MAX_LEGEND_DOMAINS: usize = 16;

/// The graph that the map draws.
#[derive(Debug, Serialize, Deserialize)]
pub struct Sketch {
    pub shows: Shows,
    /// Whether the vertices lie at their places on Earth.
    pub geographic: bool,
    pub vertices: Vec<Vertex>,
    pub edges: Vec<Edge>,
    /// The names of the domains, if there are few enough for a legend.
    pub legend: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Shows {
    Nodes,
    Domains,
    WorstLinks,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Vertex {
    pub name: String,
    pub domain: usize,
    /// East and south, in any unit.
    pub at: Point,
    /// For a domain: the busiest link inside it.
    pub inner: Load,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Edge {
    pub ends: [usize; 2],
    /// Of the busiest direction of the links that it stands for.
    pub load: Load,
}

/// How loaded a link is. Loads compare by their fields, in this order.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Load {
    pub congested: bool,
    pub utilization: f32,
    pub loss: f32,
}

impl Load {
    /// Keeps the higher of the two.
    fn raise(&mut self, other: Self) {
        if other > *self {
            *self = other;
        }
    }
}

impl Sketch {
    pub fn of(results: &Results) -> Self {
        let network = &*results.scenario.0;
        // A run that was not split is still drawn by the file's domains.
        let by_file = results.partition.len() == 1 && network.nodes.iter().all(|node| node.domain.is_some());
        let domains = if by_file { &network.domain_names } else { &results.partition.names };
        let domain = |node: NodeId| {
            network.nodes[node.index()]
                .domain
                .filter(|_| by_file)
                .unwrap_or(results.partition.of(node))
                .index()
        };
        let loads = || {
            let ports =
                network.links[network.wired_links().len()..].iter().map(|port| (port.ends, Load::default()));
            let wires = results.links().enumerate().map(|(index, link)| {
                let (utilization, loss) = (link.utilization as f32, link.loss() as f32);
                (
                    network.link(LinkId::at(index)).ends,
                    Load { congested: link.is_congested(), utilization, loss },
                )
            });
            wires.chain(ports)
        };
        let all_nodes = || (0..network.nodes.len()).map(NodeId::at);
        let (shows, mut shown) = match (network.nodes.len(), domains.len()) {
            (..=MAX_NODES, _) => (Shows::Nodes, all_nodes().collect()),
            (_, 2..=MAX_DOMAINS) => (Shows::Domains, Vec::new()),
            _ => (
                Shows::WorstLinks,
                top(WORST_LINKS, loads(), |(_, load)| *load)
                    .iter()
                    .flat_map(|(ends, _)| *ends)
                    .collect::<Vec<_>>(),
            ),
        };
        shown.sort_unstable();
        shown.dedup();
        let vertex =
            |name: &str, domain| Vertex { name: clipped(name), domain, at: [0.0; 2], inner: Load::default() };
        let mut vertices: Vec<_> = match shows {
            Shows::Domains => domains.iter().enumerate().map(|(index, name)| vertex(name, index)).collect(),
            Shows::Nodes | Shows::WorstLinks => {
                shown.iter().map(|&node| vertex(network.name_of(node), domain(node))).collect()
            }
        };
        let vertex_of =
            |node| if shows == Shows::Domains { Some(domain(node)) } else { shown.binary_search(&node).ok() };

        let mut joined: FxHashMap<[usize; 2], Load> = FxHashMap::default();
        for (ends, load) in loads() {
            match ends.map(vertex_of) {
                [Some(a), Some(b)] if a == b => vertices[a].inner.raise(load),
                [Some(a), Some(b)] => joined.entry([a.min(b), a.max(b)]).or_default().raise(load),
                _ => {}
            }
        }
        let edges = top(MAX_EDGES, joined.into_iter(), |&(ends, load)| (load, ends));
        // The busiest are drawn last, on top.
        let edges: Vec<_> = edges.into_iter().rev().map(|(ends, load)| Edge { ends, load }).collect();

        let mut places = vec![None; vertices.len()];
        for node in all_nodes() {
            if let Some((position, vertex)) = network.nodes[node.index()].position.zip(vertex_of(node)) {
                places[vertex].get_or_insert(position);
            }
        }
        let geographic = 2 * places.iter().flatten().count() > places.len();
        let pairs: Vec<_> = edges.iter().map(|edge| edge.ends).collect();
        let points = if geographic {
            layout::on_earth(&places, &pairs)
        } else {
            layout::by_stress(places.len(), &pairs)
        };
        vertices.iter_mut().zip(points).for_each(|(vertex, at)| vertex.at = at);
        let listed = shows != Shows::Domains && (2..=MAX_LEGEND_DOMAINS).contains(&domains.len());
        Self {
            shows,
            geographic,
            vertices,
            edges,
            legend: domains.iter().filter(|_| listed).map(|name| clipped(name)).collect(),
        }
    }
}
