//! Where each flow's packets go, and when that changes.
//!
//! Routing messages never queue behind traffic, so the protocols can be run before it. Each flow's history becomes
//! a list of routes, and a packet keeps to the route that was in force when it was sent.

mod exterior;
mod interior;
mod routes;
mod sessions;
mod shortest;
mod states;

pub use exterior::BgpLog;
pub use states::{LinkState, LinkStates};

use crate::error::Result;
use crate::network::Groups;
use crate::network::{Flow, Network};
use genesis_domains::bgp::History;
use genesis_domains::{Asn, FlowId, LinkId, NodeId, RouteId, StreamKey, Time};
use routes::RouteBuilder;
use sessions::Internet;
use std::ops::Range;
use std::sync::Arc;

/// Every flow's routes, and what routing saw and did in finding them.
#[derive(Debug, Default)]
pub struct Routing {
    /// In the order of their flows, and then of time. Each flow has at least one.
    pub routes: Vec<Route>,
    /// Each route's links. One that does not arrive ends in a sink.
    forward: Arc<Groups<LinkId>>,
    /// The same for its acknowledgements; none for an open-loop flow.
    back: Groups<LinkId>,
    /// Without BGP, each flow's path if there were no events.
    stated: Option<Arc<Groups<LinkId>>>,
    pub states: LinkStates,
    pub log: BgpLog,
}

/// A period in which a flow's packets take one path, whose links keep their speeds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Route {
    pub flow: FlowId,
    pub from: Time,
    pub until: Time,
}

/// Two nodes to find a path between.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct PathQuery {
    ends: [NodeId; 2],
    /// With ECMP, what chooses among equal paths.
    hash: Option<StreamKey>,
}

/// What routing needs to know of a flow.
#[derive(Clone, Copy)]
struct FlowQuery {
    query: PathQuery,
    /// Whether it has acknowledgements, which need a path back.
    has_acks: bool,
    /// When it may have packets to send.
    active: [Time; 2],
}

impl Routing {
    /// Routes a network's flows up to `end`. To save work, `earlier` may be the routing of a network that differs
    /// only in its events, speeds, queues and rates.
    pub fn new(network: &Network, end: Time, seed: u64, earlier: Option<&Self>) -> Result<Self> {
        let flow_query = |flow: &Flow| {
            let hash = network.interior.ecmp.then(|| StreamKey::of_name(&flow.name));
            let has_acks = flow.traffic.is_closed_loop();
            let active = [flow.start, if has_acks { end } else { flow.stop.min(end) }];
            FlowQuery { query: PathQuery { ends: [flow.from, flow.to], hash }, has_acks, active }
        };
        let stated = earlier
            .and_then(|earlier| earlier.stated.clone())
            .filter(|paths| paths.len() == network.flows.len());
        RouteBuilder::route(
            network,
            &network.flows.iter().map(flow_query).collect::<Vec<_>>(),
            end,
            seed,
            stated,
        )
    }

    /// The path between each pair at the start of a run.
    pub fn at_start(network: &Network, pairs: &[[NodeId; 2]]) -> Result<Arc<Groups<LinkId>>> {
        let flow_query = |(index, &ends): (u64, _)| {
            let hash = network.interior.ecmp.then_some(StreamKey(index));
            FlowQuery { query: PathQuery { ends, hash }, has_acks: false, active: [Time::ZERO; 2] }
        };
        let flow_queries: Vec<_> = (0..).zip(pairs).map(flow_query).collect();
        Ok(RouteBuilder::route(network, &flow_queries, Time(1), network.seed(), None)?.forward)
    }

    pub fn forward(&self, route: RouteId) -> &[LinkId] {
        &self.forward[route.index()]
    }

    pub fn back(&self, route: RouteId) -> &[LinkId] {
        &self.back[route.index()]
    }

    pub fn round_trip(&self, route: RouteId) -> impl Iterator<Item = LinkId> + Clone {
        self.forward(route).iter().chain(self.back(route)).copied()
    }

    pub fn arrives(&self, network: &Network, route: RouteId) -> bool {
        self.forward(route).last().is_some_and(|&link| !network.is_sink(link))
    }

    /// The positions of a flow's routes.
    pub fn of(&self, flow: FlowId) -> Range<usize> {
        // Every flow has a route, so a flow's routes begin no earlier than its own index. They end no later than
        // that plus the number of routes beyond one a flow. Only that range is searched.
        let extra = self.routes.len() - self.routes.last().map_or(0, |last| last.flow.index() + 1);
        let near = &self.routes[flow.index()..=flow.index() + extra];
        let [start, end] = [
            near.partition_point(|route| route.flow < flow),
            near.partition_point(|route| route.flow <= flow),
        ];
        flow.index() + start..flow.index() + end
    }

    /// The flows whose last route does not arrive.
    pub fn stranded<'a>(&'a self, network: &'a Network) -> impl Iterator<Item = FlowId> + 'a {
        let is_last =
            |&(id, route): &(u32, &Route)| route.until == Time::NEVER && !self.arrives(network, RouteId(id));
        (0..).zip(&self.routes).filter(is_last).map(|(_, route)| route.flow)
    }
}

/// Runs BGP for one prefix, through the events before `end`.
pub fn settle(network: &Network, prefix: Asn, end: Time, seed: u64) -> Result<History> {
    let (bgp, states) = (network.bgp.clone().unwrap_or_default(), LinkStates::until(network, end));
    Ok(Internet::new(network, &bgp, &states, end)?.simulate(prefix, seed))
}
