//! A plan in the plain numbers that the model works with: seconds, bits and packets.

use super::sources::{Source, Sources};
use crate::engine::plan::Plan;
use genesis_domains::{LinkId, Queue, RouteId, Time};

pub struct Layout<'a> {
    pub plan: &'a Plan<'a>,
    pub wires: Vec<Wire>,
    pub routes: Vec<Stream<'a>>,
    /// From the end of the warm-up to that of the run.
    pub measured: [f64; 2],
}

/// One direction of a link.
#[derive(Clone, Copy)]
pub struct Wire {
    pub speed: f64,
    pub delay: f64,
    /// The share that it loses however empty its queue is.
    pub loss: f64,
    /// The mean size of the packets that are routed over it, and how many of those its queue holds when congested.
    pub packet_bits: f64,
    pub room: f64,
    /// Whether it drops only when full. Formulas do not know when an active queue does.
    pub is_drop_tail: bool,
}

/// The packets of one route.
pub struct Stream<'a> {
    pub id: RouteId,
    pub source: &'a Source,
    /// Its share of the source's packets.
    pub share: f64,
    pub packet_bits: f64,
    /// Without any sink.
    pub links: &'a [LinkId],
    pub arrives: bool,
}

impl<'a> Layout<'a> {
    pub fn new(plan: &'a Plan<'a>, sources: &'a Sources) -> Self {
        let network = plan.network;
        let routes: Vec<_> = plan
            .routes()
            .map(|(id, flow, path)| Stream {
                id,
                source: sources.of(plan.route(id).flow),
                share: plan.route(id).share,
                packet_bits: flow.traffic.packet_size().bits(),
                links: network.real(path),
                arrives: plan.routing.arrives(network, id),
            })
            .collect();
        let mut routed = vec![[0.0; 2]; network.link_ids().len()];
        for route in &routes {
            for link in route.links {
                let [packets, bits] = &mut routed[link.index()];
                *packets += route.source.packets * route.share;
                *bits += route.source.packets * route.bits_per_packet_sent();
            }
        }
        let wire = |(id, [packets, bits]): (LinkId, [f64; 2])| {
            let (state, link) = (plan.link_at(id, Time::ZERO), network.link(id));
            let packet_bits = if packets > 0.0 { bits / packets } else { 1.0 };
            Wire {
                speed: state.bandwidth.0,
                delay: link.delay.seconds(),
                loss: if state.up { network.loss(id) } else { 1.0 },
                packet_bits,
                room: state.queue.congested_length(packet_bits / 8.0, state.bandwidth),
                is_drop_tail: match state.queue {
                    Queue::DropTailPackets(_)
                    | Queue::DropTailDeparturesFirst(_)
                    | Queue::DropTailBytes(_)
                    | Queue::DropTailTime(_)
                    | Queue::Threshold(_) => true,
                    Queue::Red(_)
                    | Queue::CoDel(_)
                    | Queue::Priority(_)
                    | Queue::Drr(_)
                    | Queue::FqCoDel(_) => false,
                },
            }
        };
        let wires = network.link_ids().zip(routed).map(wire).collect();
        Self { plan, wires, routes, measured: [network.measured_from(), plan.end].map(Time::seconds) }
    }

    pub fn measured_seconds(&self) -> f64 {
        self.measured[1] - self.measured[0]
    }

    /// Each link of a route, with the time that a packet takes to reach it when every queue is empty.
    pub fn hops(&self, route: &Stream<'a>) -> impl Iterator<Item = (LinkId, f64)> {
        let bits = route.packet_bits;
        route.links.iter().scan(0.0, move |elapsed, &link| {
            let before = *elapsed;
            *elapsed += self.wires[link.index()].crossing_time(bits);
            Some((link, before))
        })
    }
}

impl Wire {
    /// A queue with room for K packets loses about load^(2K + 1) of Poisson traffic. Below e^-12 of it, or six in a
    /// million, it is taken to lose none.
    const NEGLIGIBLE_LOG_LOSS: f64 = -12.0;
    /// However long the queue, a link above this load is followed over time, since its wait then swings widely.
    const ALWAYS_CONGESTING_LOAD: f64 = 0.95;

    pub fn crossing_time(&self, bits: f64) -> f64 {
        self.delay + bits / self.speed
    }

    /// The bits a second from which it can congest.
    pub fn congesting_rate(&self) -> f64 {
        self.speed
            * libm::exp(Self::NEGLIGIBLE_LOG_LOSS / (2.0 * self.room + 1.0)).min(Self::ALWAYS_CONGESTING_LOAD)
    }
}

impl Stream<'_> {
    /// The bits on this route for each packet of its source.
    pub fn bits_per_packet_sent(&self) -> f64 {
        self.share * self.packet_bits
    }
}
