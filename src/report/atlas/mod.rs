//! The data of the map: nodes, links, their loads and the flows' paths. `web/layout.js` decides where each is drawn.

mod extent;
mod sketch;
mod state;

pub use sketch::Sketch;

use crate::error::clipped;
use crate::network::show::{self, counted};
use crate::results::{BUSY, LOSSY, Results};
use extent::Extent;
use genesis_domains::{LinkId, NodeId, Time};
use serde::{Deserialize, Serialize};
pub use state::Share;
use state::State;

/// Nodes and links go by their positions here. Link `n` has the directions `2n` and `2n + 1`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Atlas {
    nodes: Vec<String>,
    domains: Vec<String>,
    domain_of: Vec<usize>,
    /// Longitudes and latitudes. Empty unless most nodes have them.
    places: Vec<Option<[f32; 2]>>,
    links: Vec<[usize; 2]>,
    /// Each link's position in the scenario. Empty if all are here.
    link_ids: Vec<usize>,
    /// Of each direction, in Mb/s.
    speeds: Vec<f32>,
    /// The load and the loss from which a direction is congested.
    congested_from: [Share; 2],
    now: State,
    /// The same before a change.
    before: Option<State>,
    /// What is left out.
    note: String,
    /// A [`Sketch`] comes with its nodes' points on the page, and the load and loss within any that is a domain.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    points: Vec<[f64; 2]>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    within: Vec<[Share; 2]>,
}

impl Atlas {
    /// `before` is of the same nodes and links.
    pub fn of(results: &Results, before: Option<&Results>) -> Self {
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
        let extent = Extent::of(results, &domain, domains.len());
        let mut used: Vec<_> = extent.nodes.iter().map(|&node| domain(node)).collect();
        used.sort_unstable();
        used.dedup();
        let nodes = || extent.nodes.iter().map(|node| &network.nodes[node.index()]);
        let places: Vec<_> =
            nodes().map(|node| node.position.map(|at| [at.longitude as f32, at.latitude as f32])).collect();
        let speed = |link| (results.routing.states.at(network, link, Time::ZERO).bandwidth.0 / 1e6) as f32;
        let flows = state::choose_flows(results, before, &extent);
        let is_whole = extent.links.len() == network.links.len();
        Self {
            nodes: nodes().map(|node| clipped(&node.name)).collect(),
            domains: used.iter().map(|&domain| clipped(&domains[domain])).collect(),
            domain_of: extent
                .nodes
                .iter()
                .map(|&node| used.partition_point(|&own| own < domain(node)))
                .collect(),
            places: if 2 * places.iter().flatten().count() > places.len() { places } else { Vec::new() },
            links: extent
                .links
                .iter()
                .map(|&link| network.links[link].ends.map(|end| extent.node(end)))
                .collect(),
            link_ids: if is_whole { Vec::new() } else { extent.links.clone() },
            speeds: extent.links.iter().flat_map(|&link| LinkId::pair(link)).map(speed).collect(),
            congested_from: congested_from(),
            now: State::of(results, &extent, &flows),
            before: before.map(|before| State::of(before, &extent, &flows)),
            note: if is_whole { String::new() } else { left_out(extent.links.len(), network.links.len()) },
            ..Self::default()
        }
    }

    /// Two maps as one, if they are of the same nodes and links.
    pub fn after(self, before: Self) -> Option<Self> {
        let is_alike = (&self.nodes, &self.links) == (&before.nodes, &before.links);
        is_alike.then_some(Self { before: Some(before.now), ..self })
    }
}

fn congested_from() -> [Share; 2] {
    [BUSY, LOSSY].map(Share::of)
}

fn left_out(shown: usize, all: usize) -> String {
    format!(
        "It has {} of {}: the busiest, those between domains, and all those of the busiest domains.",
        show::count(shown),
        counted(all, "link")
    )
}
