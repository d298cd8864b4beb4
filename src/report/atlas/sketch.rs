//! The map in the first release's `report.json`. It has one load for both directions, and no flows.

use super::state::{Share, State};
use super::{Atlas, congested_from};
use serde::Deserialize;

#[derive(Debug, Deserialize)]
pub struct Sketch {
    shows: Shows,
    vertices: Vec<Vertex>,
    edges: Vec<Edge>,
    /// The names of the domains, if there are few.
    legend: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
enum Shows {
    Nodes,
    Domains,
    WorstLinks,
}

#[derive(Debug, Deserialize)]
struct Vertex {
    name: String,
    domain: usize,
    /// East and south, in any unit.
    at: [f64; 2],
    /// For a domain: the busiest link inside it.
    inner: Load,
}

#[derive(Debug, Deserialize)]
struct Edge {
    ends: [usize; 2],
    load: Load,
}

#[derive(Clone, Copy, Debug, Deserialize)]
struct Load {
    utilization: f64,
    loss: f64,
}

impl Load {
    fn shares(self) -> [Share; 2] {
        [self.utilization, self.loss].map(Share::of)
    }
}

impl Sketch {
    pub fn atlas(&self) -> Atlas {
        let edges =
            || self.edges.iter().filter(|edge| edge.ends.iter().all(|&end| end < self.vertices.len()));
        let mut now = State::default();
        (now.busy, now.lost) = edges().flat_map(|edge| [<(_, _)>::from(edge.load.shares()); 2]).unzip();
        let dots = match self.shows {
            Shows::Nodes => "",
            Shows::Domains => " Each dot is a domain, coloured by the busiest link inside it.",
            Shows::WorstLinks => " Only the nodes on the busiest links are shown.",
        };
        let within = self.vertices.iter().filter(|_| self.shows == Shows::Domains);
        Atlas {
            nodes: self.vertices.iter().map(|vertex| vertex.name.clone()).collect(),
            domains: self.legend.clone(),
            domain_of: self.vertices.iter().map(|vertex| vertex.domain).collect(),
            links: edges().map(|edge| edge.ends).collect(),
            congested_from: congested_from(),
            now,
            note: format!(
                "These results are an earlier release's: both halves show the busier direction.{dots}"
            ),
            points: self.vertices.iter().map(|vertex| vertex.at).collect(),
            within: within.map(|vertex| vertex.inner.shares()).collect(),
            ..Atlas::default()
        }
    }
}
