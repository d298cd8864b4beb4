//! From a checked scenario to what each kernel needs: a load estimate, a partition and slices.

mod backlog;
mod cost;
pub mod elastic;
mod estimate;
mod hazards;
pub mod metis;
mod mirrors;
mod partition;
pub mod radio_work;
mod slices;
mod transfers;
pub mod workload;

pub use cost::Cost;
pub use estimate::{Demand, Estimate, finite_queue};
pub use hazards::Hazards;
pub use mirrors::Mirrors;
pub use partition::{BorderKind, Cutter, Partition};
pub use slices::{SliceBuilder, link_spec};

use crate::network::routing::{LinkState, Route, Routing};
use crate::network::{Flow, Network, Watch};
use genesis_domains::{
    LinkId, PacketSize, Pattern, Purpose, Random, RouteId, Span, StreamKey, Tcp, Time, Traffic,
};
use std::sync::OnceLock;

/// TCP keeps a standing queue at a link whose estimated load is this high.
const CONGESTED_LOAD: f64 = 0.9;

/// Its multiples have fractions that lie far apart, however many they are.
const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;

/// A network with its routes, and the settings that decide what its packets do.
pub struct Plan<'a> {
    pub network: &'a Network,
    pub routing: &'a Routing,
    pub seed: u64,
    pub end: Time,
    pub watch: Watch,
    /// Filled by [`Plan::estimate`]. It outlives the plan, since several stages of a run need it.
    pub whole_run: &'a OnceLock<Estimate>,
}

impl Plan<'_> {
    /// The analytic estimate for the whole run. Its demands are all the routes, in order.
    pub fn estimate(&self) -> &Estimate {
        // Not `get_or_init`: that blocks, and the work below uses the thread pool that may be asking again.
        self.whole_run.get().unwrap_or_else(|| {
            let mut estimate = Estimate::new(self, Estimate::all_demands(self), Time::ZERO);
            self.add_workloads_to(&mut estimate.links);
            self.whole_run.get_or_init(|| estimate)
        })
    }

    /// The bits that are estimated to reach a link, as a share of its first speed.
    fn load(&self, link: LinkId) -> f64 {
        self.estimate().links[link.index()].bits / self.link_at(link, Time::ZERO).bandwidth.0
    }

    /// Each route, with its flow and its links.
    pub fn routes(&self) -> impl ExactSizeIterator<Item = (RouteId, &Flow, &[LinkId])> {
        (0..self.routing.routes.len())
            .map(RouteId::at)
            .map(|id| (id, self.flow(id), self.routing.forward(id)))
    }

    pub fn route(&self, id: RouteId) -> Route {
        self.routing.routes[id.index()]
    }

    pub fn flow(&self, id: RouteId) -> &Flow {
        &self.network.flows[self.route(id).flow.index()]
    }

    /// Whether its flow has no other.
    pub fn is_only_route(&self, id: RouteId) -> bool {
        let Route { from, until, share, .. } = self.route(id);
        from == self.flow(id).start && until == Time::NEVER && share == 1.0
    }

    /// What sends a route's packets, and its random stream. A branch of a split flow sends its share of the rate.
    pub fn source_of(&self, id: RouteId) -> (Traffic, StreamKey) {
        let (flow, Route { branch, share, .. }) = (self.flow(id), self.route(id));
        let (mut source, stream) = (flow.traffic.clone(), StreamKey::of_name(&flow.name));
        if let Traffic::Tcp(tcp) = &mut source
            && tcp.needs_handshake_rtt()
        {
            let round_trip: Vec<_> = self.routing.round_trip(id).collect();
            tcp.handshake_rtt = self.min_delay(&round_trip, Tcp::HEADERS, self.route(id).from);
        }
        let (Traffic::Datagrams(traffic), ..1.0) = (&mut source, share) else { return (source, stream) };
        traffic.rate.0 *= share;
        traffic.changes.iter_mut().for_each(|change| change.rate.0 *= share);
        // The branches begin at scattered points of a gap. Their packets then neither coincide nor add up to more.
        let point =
            (Random::new(0, Purpose::Routing, stream).uniform() + f64::from(branch) * GOLDEN_RATIO).fract();
        traffic.first_gap =
            if matches!(traffic.pattern, Pattern::Poisson(_)) { -libm::log(1.0 - point) } else { point };
        // Evenly spaced branches keep the flow's stream, and so its bursts.
        let stream = if traffic.pattern.is_evenly_spaced() { stream } else { stream.part(branch.into()) };
        (source, stream)
    }

    pub fn link_at(&self, link: LinkId, time: Time) -> LinkState {
        self.routing.states.at(self.network, link, time)
    }

    /// The time that a packet takes over some links when every queue is empty.
    pub fn min_delay(&self, links: &[LinkId], size: PacketSize, time: Time) -> Span {
        let hop = |id| {
            self.network.link(id).delay + Span::from_seconds(size.bits() / self.link_at(id, time).bandwidth.0)
        };
        links.iter().fold(Span::ZERO, |sum, &id| sum + hop(id))
    }

    /// The last of the slowest among some links, of which there is at least one; and its bits a second.
    pub fn slowest(&self, links: &[LinkId], time: Time) -> (LinkId, f64) {
        let speeds = links.iter().rev().map(|&id| (id, self.link_at(id, time).bandwidth.0));
        speeds.min_by(|a, b| a.1.total_cmp(&b.1)).expect("a path has a link")
    }
}
