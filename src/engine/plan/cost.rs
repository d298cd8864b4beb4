//! How much faster than an exact run a fixed-point run is likely to be.
//!
//! Time is counted in packet-hops whose state is in the cache. The machine is a fixed, small one, so that the answer
//! depends on the scenario alone. The constants were fitted to the runs in `docs/measurements.md`.

use super::partition::MEETING_COST;
use super::{Partition, Plan, elastic};
use genesis_domains::{DomainId, RouteId, Span};
use std::collections::BTreeMap;

const CORES: f64 = 2.0;
/// A source's work for each packet, and that of both TCP endpoints for a segment and its ACK.
pub(super) const SOURCE_HOPS: f64 = 1.0;
pub(super) const ENDPOINT_HOPS: f64 = 6.0;
/// The state that a kernel keeps touching, in bytes.
const LINK_BYTES: f64 = 200.0;
const ROUTE_BYTES: f64 = 600.0;
const SESSION_BYTES: f64 = 300.0;
/// Beyond this much state, a hop's cost grows as its square root, up to the cost of missing the cache every time.
const CACHE_BYTES: f64 = 6e6;
const MAX_CACHE_PENALTY: f64 = 5.0;
/// What reruns, forks and the farmer add to the work of a fixed-point run.
const FIXED_POINT_OVERHEAD: f64 = 1.35;
/// Starting a domain's worker and its checkpoints takes about 10 ms.
const DOMAIN_HOPS: f64 = 2e5;

pub struct Cost {
    /// For each domain.
    domains: Vec<Load>,
    /// The work that each border repeats, by the domains on its two sides.
    repeated: BTreeMap<[DomainId; 2], f64>,
    /// How often the workers of an exact run would meet.
    meetings: f64,
}

#[derive(Clone, Copy, Default)]
struct Load {
    hops: f64,
    bytes: f64,
}

fn cache_penalty(bytes: f64) -> f64 {
    (bytes / CACHE_BYTES).sqrt().clamp(1.0, MAX_CACHE_PENALTY)
}

impl Cost {
    pub fn of(plan: &Plan, partition: &Partition) -> Self {
        let (network, estimate, seconds) = (plan.network, plan.estimate(), plan.end.seconds());
        let mut cost = Self {
            domains: vec![Load::default(); partition.len()],
            repeated: Default::default(),
            meetings: 0.0,
        };
        let mut border_delays = Vec::new();
        for (id, link) in network.link_ids().zip(&estimate.links).filter(|(_, link)| link.packets > 0.0) {
            let load = &mut cost.domains[partition.owner(network, id).index()];
            load.hops += link.packets * seconds;
            load.bytes += LINK_BYTES;
            border_delays.extend(partition.cuts(network.link(id)).then_some(network.link(id).delay));
        }
        plan.routes().for_each(|(route, ..)| cost.add_route(plan, partition, route));
        // Packing keeps the shortest border links inside workers, so a middling one sets the lookahead.
        border_delays.retain(|&delay| delay > Span::ZERO);
        border_delays.sort_unstable();
        let windows = border_delays
            .get(border_delays.len() / 2)
            .map_or(0.0, |delay| plan.expected_seconds() / delay.seconds());
        cost.meetings = windows.min(cost.hops());
        cost
    }

    /// Adds a route's source, and a fake source or a copy of the connection for each domain that it enters.
    fn add_route(&mut self, plan: &Plan, partition: &Partition, route: RouteId) {
        let (flow, packets) = (plan.flow(route), plan.estimate().sent[route.index()] * plan.end.seconds());
        let hops = packets * flow.traffic.tcp().map_or(SOURCE_HOPS, |_| ENDPOINT_HOPS);
        let sessions = flow.traffic.tcp().map_or(0.0, |tcp| tcp.application.sessions().into());
        let share_alive = elastic::likely_end(plan, route)
            .map_or(1.0, |end| ((end - flow.start).seconds() / plan.end.seconds()).min(1.0));
        let mut domain = partition.of(flow.from);
        self.domains[domain.index()].hops += hops;
        self.domains[domain.index()].bytes += share_alive * (ROUTE_BYTES + sessions * SESSION_BYTES);
        for next in plan.routing.round_trip(route).take(plan.routing.forward(route).len() + 1) {
            let next = partition.owner(plan.network, next);
            if next != domain {
                // A fake link costs about a hop.
                *self.repeated.entry([domain.min(next), domain.max(next)]).or_default() += hops + packets;
                domain = next;
            }
        }
    }

    /// The work that the borders repeat, as a share of a sequential run's.
    pub fn repeated_share(&self) -> f64 {
        self.repeated.values().sum::<f64>() / self.hops().max(1.0)
    }

    fn hops(&self) -> f64 {
        self.domains.iter().map(|load| load.hops).sum()
    }

    /// The borders that repeat much work, and whose two sides would fit the cache as one domain.
    pub fn wasteful_borders(&self) -> Vec<[DomainId; 2]> {
        let is_wasteful = |&(sides, &repeated): &(&[DomainId; 2], &f64)| {
            let [a, b] = sides.map(|side| self.domains[side.index()]);
            repeated > a.hops.min(b.hops) / 2.0 && a.bytes + b.bytes < CACHE_BYTES
        };
        self.repeated.iter().filter(is_wasteful).map(|(&sides, _)| sides).collect()
    }

    /// Whether an exact run is faster on several workers than on one.
    pub fn pays_to_meet(&self) -> bool {
        self.meetings * MEETING_COST < self.hops() * (1.0 - 1.0 / CORES)
    }

    pub fn exact_time(&self) -> f64 {
        let bytes = self.domains.iter().map(|load| load.bytes).sum();
        self.hops() * cache_penalty(bytes) / CORES.min(self.domains.len() as f64)
            + self.meetings * MEETING_COST
    }

    pub fn fixed_point_time(&self) -> f64 {
        let mut loads = self.domains.clone();
        for (sides, repeated) in &self.repeated {
            sides.iter().for_each(|side| loads[side.index()].hops += repeated / 2.0);
        }
        let times = loads
            .iter()
            .map(|load| FIXED_POINT_OVERHEAD * load.hops * cache_penalty(load.bytes) + DOMAIN_HOPS);
        (times.clone().sum::<f64>() / CORES).max(times.fold(0.0, f64::max))
    }
}
