//! An analytic estimate of each link's load, loss and delay. It weights the partition, and gives the
//! fixed-point iteration its first guess.

use super::{Plan, elastic};
use crate::network::routing::{LinkState, Route};
use genesis_domains::{LinkId, PacketSize, PathConditions, RouteId, Span, Time, Traffic};
use rayon::prelude::*;

/// Each round carries a loss one link further, and few paths have more lossy links than this.
const MAX_ROUNDS: usize = 40;
/// Whole steps settle a chain of links quickly. After this many, half steps calm any loop that still swings.
const WHOLE_STEPS: usize = 6;
/// Iteration ends when no link's loss moves by more than this, a twentieth of the default tolerance.
const SETTLED: f64 = 5e-4;

#[derive(Debug)]
pub struct Estimate {
    pub links: Vec<LinkEstimate>,
    pub demands: Vec<Demand>,
    /// For each demand, the packets a second that it is expected to send. For TCP that may be fewer than it has.
    pub sent: Vec<f64>,
}

/// The packets a second that a route is offered; for TCP, those that its application has to send.
#[derive(Clone, Copy, Debug)]
pub struct Demand {
    pub route: RouteId,
    pub packets: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct LinkEstimate {
    /// Packets a second that arrive.
    pub packets: f64,
    pub bits: f64,
    /// The share lost, in the queue or on the wire.
    pub loss: f64,
    /// The mean wait in the queue, in seconds.
    pub wait: f64,
}

impl Estimate {
    /// The mean demands of some routes between two times.
    pub fn demands(plan: &Plan, routes: impl Iterator<Item = RouteId>, from: Time, to: Time) -> Vec<Demand> {
        let packets = |route| Self::packets(plan, &plan.route(route), from, to) / (to - from).seconds();
        routes.map(|route| Demand { route, packets: packets(route) }).collect()
    }

    /// Those of all routes, in order, over the whole run.
    pub fn all_demands(plan: &Plan) -> Vec<Demand> {
        Self::demands(plan, plan.routes().map(|(id, ..)| id), Time::ZERO, plan.end)
    }

    /// The packets that a route is expected to be offered between two times.
    fn packets(plan: &Plan, route: &Route, from: Time, to: Time) -> f64 {
        let flow = &plan.network.flows[route.flow.index()];
        let (from, to) = (from.max(route.from), to.min(route.until).min(flow.stop));
        match &flow.traffic {
            Traffic::Datagrams(traffic) => traffic.expected_packets(flow.start, from, to) * route.share,
            Traffic::Tcp(tcp) => elastic::demand(tcp, flow.start, from, to) * (to - from).seconds(),
        }
    }

    /// With the links as they are at `time`.
    pub fn new(plan: &Plan, demands: Vec<Demand>, time: Time) -> Self {
        let mut links = vec![LinkEstimate::default(); plan.network.link_ids().len()];
        let open_loop: Vec<_> =
            demands.iter().filter(|demand| !plan.flow(demand.route).traffic.is_closed_loop()).collect();
        for round in 0..MAX_ROUNDS {
            links.iter_mut().for_each(|link| (link.packets, link.bits) = (0.0, 0.0));
            for &&Demand { route, mut packets } in &open_loop {
                let (path, bits) =
                    (plan.routing.forward(route), plan.flow(route).traffic.packet_size().bits());
                for link in plan.network.real(path) {
                    let link = &mut links[link.index()];
                    link.packets += packets;
                    link.bits += packets * bits;
                    packets *= 1.0 - link.loss;
                }
            }
            let gain = if round < WHOLE_STEPS { 1.0 } else { 0.5 };
            let update = |(index, link): (usize, &mut LinkEstimate)| {
                let id = LinkId::at(index);
                link.update(plan.link_at(id, time), plan.network.loss(id), gain)
            };
            if links.par_iter_mut().enumerate().with_min_len(4096).map(update).reduce(|| 0.0, f64::max)
                < SETTLED
            {
                break;
            }
        }
        let sent = elastic::settle(plan, &demands, time, &mut links);
        Self { links, demands, sent }
    }

    /// What a packet of the given size meets along some links, at the speeds that they have at `time`.
    pub fn conditions(&self, plan: &Plan, links: &[LinkId], size: PacketSize, time: Time) -> PathConditions {
        let hop = |id: &LinkId| {
            let sink = LinkEstimate { loss: 1.0, ..LinkEstimate::default() };
            let estimate = self.links.get(id.index()).unwrap_or(&sink);
            let sending = size.bits() / plan.link_at(*id, time).bandwidth.0;
            let delay = plan.network.link(*id).delay + Span::from_seconds(estimate.wait + sending);
            PathConditions { delay, loss: estimate.loss as f32, ..PathConditions::default() }
        };
        links.iter().map(hop).fold(PathConditions::default(), PathConditions::followed_by)
    }
}

impl LinkEstimate {
    /// Returns how far the loss was from what the arrivals imply.
    fn update(&mut self, link: LinkState, wire_loss: f64, gain: f64) -> f64 {
        let (mut full, mut waiting) = (0.0, 0.0);
        if self.packets > 0.0 {
            let room = link.queue.congested_length(self.bits / self.packets / 8.0, link.bandwidth);
            (full, waiting) = finite_queue(self.bits / link.bandwidth.0, room);
            waiting *= self.bits / self.packets / link.bandwidth.0;
        }
        let gap = full + wire_loss - full * wire_loss - self.loss;
        self.loss += gain * gap;
        self.wait = waiting;
        gap.abs()
    }
}

/// The loss, and the mean wait in sending times, of an M/D/1 queue with `room` places. It behaves much like
/// an M/M/1 queue with twice the places, each worth half a packet.
pub fn finite_queue(load: f64, room: f64) -> (f64, f64) {
    let places = 2.0 * room + 1.0;
    let ratio = load.min(1.0 / load).min(1.0 - 1e-6);
    let exponent = places * (ratio - 1.0);
    let power = if exponent < -40.0 { 0.0 } else { libm::pow(ratio, places) };
    // Arrivals that find room see a geometric length, counted from the empty end or from the full one.
    let from_end = (ratio / (1.0 - ratio) - places * power / (1.0 - power)).clamp(0.0, places - 1.0);
    let at_likely_end = (1.0 - ratio) / (1.0 - power * ratio);
    if load < 1.0 {
        (at_likely_end * power, from_end / 2.0)
    } else {
        (at_likely_end, (places - 1.0 - from_end) / 2.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_queue_model_meets_its_known_limits() {
        let close = |(loss, wait): (f64, f64), expected: (f64, f64)| {
            assert!((loss - expected.0).abs() < 1e-3 && (wait - expected.1).abs() < 0.6, "{loss}, {wait}");
        };
        close(finite_queue(0.9, 1000.0), (0.0, 4.5));
        close(finite_queue(4.0, 50.0), (0.75, 50.0));
        close(finite_queue(1.0, 50.0), (0.01, 25.0));
        close(finite_queue(0.5, 0.0), (1.0 / 3.0, 0.0));
    }
}
