//! The ways that flows took at the end of a run.

use super::Results;
use crate::error::clipped;
use crate::network::show::counted;
use genesis_domains::{FlowId, LinkId, RouteId};

/// The most nodes that are named of one path.
const NAMED_NODES: usize = 4;

impl Results {
    /// Those of a flow's last routes that reach its destination. It has several if it is split.
    pub(crate) fn last_paths(&self, flow: FlowId) -> impl Iterator<Item = &[LinkId]> + Clone {
        let (routing, routes) = (&self.routing, self.routing.of(flow));
        let began = routes.clone().map(|route| routing.routes[route].from).max();
        let last = routes.filter(move |&route| Some(routing.routes[route].from) == began).map(RouteId::at);
        last.filter(|&route| routing.arrives(&self.scenario.0, route)).map(|route| routing.forward(route))
    }

    /// The nodes between a flow's ends, in brief.
    pub(crate) fn via(&self, flow: FlowId) -> String {
        let (network, mut paths) = (&self.scenario.0, self.last_paths(flow));
        let Some(first) = paths.next() else { return "no route".to_owned() };
        let mut names: Vec<_> =
            first.iter().skip(1).map(|&link| clipped(network.name_of(network.tail(link)))).collect();
        if names.len() > NAMED_NODES {
            let left_out = NAMED_NODES / 2..names.len() - 1;
            names.splice(left_out.clone(), [format!("{} more", left_out.len())]);
        }
        let nodes = if names.is_empty() { "direct".to_owned() } else { names.join(", ") };
        match paths.count() {
            0 => nodes,
            others => format!("{nodes}; and {}", counted(others, "other path")),
        }
    }
}
