//! Where each flow's packets go, and when that changes.
//!
//! Routing messages never queue behind traffic, so the protocols can be run before it. Each flow's history becomes
//! a list of routes, and a packet keeps to the route that was in force when it was sent. A flow that is split has
//! several routes at a time, its *branches*.

mod exterior;
mod interior;
mod routes;
mod sessions;
mod shortest;
mod states;
mod steering;
mod topology;
mod tunnels;

pub use exterior::BgpLog;
pub use states::{LinkState, LinkStates};

use crate::error::Result;
use crate::network::Groups;
use crate::network::Network;
use genesis_domains::bgp::History;
use genesis_domains::{Asn, FlowId, LinkId, NodeId, RouteId, Span, StreamKey, Time};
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
    /// Its number among the flow's routes of that period, and its share of their packets.
    pub branch: u32,
    pub share: f64,
}

/// One of the paths that share a flow. It has no links if there is no path.
#[derive(Clone, Debug, PartialEq)]
struct Branch {
    share: f64,
    links: Vec<LinkId>,
}

impl Branch {
    fn whole(links: &[LinkId]) -> Self {
        Self { share: 1.0, links: links.to_vec() }
    }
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
struct FlowQuery<'a> {
    query: PathQuery,
    /// A demand that is not yet a flow has none.
    name: Option<&'a str>,
    /// Whether it has a rate, which paths can share.
    is_divisible: bool,
    /// Whether it has acknowledgements, which need a path back.
    has_acks: bool,
    /// When it may have packets to send.
    active: [Time; 2],
}

impl Routing {
    /// Routes a network's flows up to `end`. To save work, `earlier` may be the routing of a network that differs
    /// only in its events, speeds, queues and rates.
    pub fn new(network: &Network, end: Time, seed: u64, earlier: Option<&Self>) -> Result<Self> {
        let flow_queries = network.flows.iter().map(|flow| {
            let hash = network.interior.spreads_flows().then(|| StreamKey::of_name(&flow.name));
            let has_acks = flow.traffic.is_closed_loop();
            let active = [flow.start, if has_acks { end } else { flow.stop.min(end) }];
            let query = PathQuery { ends: [flow.from, flow.to], hash };
            FlowQuery {
                query,
                name: Some(&flow.name),
                is_divisible: flow.rated().is_some(),
                has_acks,
                active,
            }
        });
        let stated = earlier
            .and_then(|earlier| earlier.stated.clone())
            .filter(|paths| paths.len() == network.flows.len());
        RouteBuilder::route(network, &flow_queries.collect::<Vec<_>>(), end, seed, stated)
    }

    /// The routes at the start of a run, of a flow between each pair.
    pub fn at_start(network: &Network, pairs: &[[NodeId; 2]]) -> Result<Self> {
        let flow_query = |(index, &ends): (u64, _)| {
            let hash = network.interior.spreads_flows().then_some(StreamKey(index));
            let query = PathQuery { ends, hash };
            FlowQuery { query, name: None, is_divisible: true, has_acks: false, active: [Time::ZERO; 2] }
        };
        let flow_queries: Vec<_> = (0..).zip(pairs).map(flow_query).collect();
        RouteBuilder::route(network, &flow_queries, Time(1), network.seed(), None)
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

    /// Each period of each flow, as the positions of its branches.
    pub fn periods(&self) -> impl Iterator<Item = Range<usize>> {
        self.routes.chunk_by(|_, next| next.branch > 0).scan(0, |start, branches| {
            *start += branches.len();
            Some(*start - branches.len()..*start)
        })
    }

    /// The flows of which nothing arrives in the end.
    pub fn stranded<'a>(&'a self, network: &'a Network) -> impl Iterator<Item = FlowId> + 'a {
        self.periods().filter_map(|mut branches| {
            let Route { flow, until, .. } = self.routes[branches.start];
            (until == Time::NEVER && !branches.any(|at| self.arrives(network, RouteId::at(at))))
                .then_some(flow)
        })
    }

    /// Whether a flow has the same routes in both.
    pub fn is_same_for(&self, flow: FlowId, other: &Self) -> bool {
        let is_same = |(a, b): (usize, usize)| {
            let [own, theirs] = [a, b].map(RouteId::at);
            self.routes[a] == other.routes[b]
                && self.forward(own) == other.forward(theirs)
                && self.back(own) == other.back(theirs)
        };
        self.of(flow).len() == other.of(flow).len() && self.of(flow).zip(other.of(flow)).all(is_same)
    }

    /// The longest propagation delay of any route's data.
    pub fn longest_delay(&self, network: &Network) -> Span {
        self.forward.iter().map(|path| network.propagation(path)).max().unwrap_or_default()
    }
}

/// Runs BGP for one prefix, through the events before `end`.
pub fn settle(network: &Network, prefix: Asn, end: Time, seed: u64) -> Result<History> {
    let (bgp, states) = (network.bgp.clone().unwrap_or_default(), LinkStates::until(network, end));
    Ok(Internet::new(network, &bgp, &states, end)?.simulate(prefix, seed))
}
