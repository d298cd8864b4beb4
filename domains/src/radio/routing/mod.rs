//! Routing among the stations. A protocol is handed packets and timers, and answers through its [`Context`].

mod bellman_ford;
mod dsr;
mod flooding;
mod source_route;

use super::agenda::{Agenda, Task};
use super::packet_pool::{PacketPool, Payload};
use super::{Router, StationTotals};
use crate::random::Random;
use crate::units::{Span, StationId, Time};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

const IP_HEADER: u32 = 20;
/// Neighbours that all answer one broadcast at once would collide, so each waits for a random time up to this. It
/// is BroadcastJitter of RFC 4728, section 9.
const JITTER: Span = Span::millis(10);

/// One station's routing state.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Protocol {
    Direct,
    Flooding(flooding::Flooding),
    BellmanFord(bellman_ford::BellmanFord),
    Dsr(dsr::Dsr),
}

/// A flow's packet with a routing header, or one of the protocol's own. A station that keeps or passes on a packet
/// that it received must [`Context::claim`] it, and one that lets a packet go must [`Context::discard`] it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Packet {
    pub payload: Option<Payload>,
    header: Header,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Header {
    None,
    Flooding(flooding::Header),
    BellmanFord(bellman_ford::Header),
    Dsr(dsr::Header),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Outgoing {
    pub packet: Packet,
    /// `None` for a broadcast.
    pub to: Option<StationId>,
}

/// What a protocol may use while it handles one event.
pub struct Context<'a> {
    pub station: StationId,
    pub now: Time,
    pub max_hops: u8,
    pub agenda: &'a mut Agenda,
    pub packet_pool: &'a mut PacketPool,
    pub random: &'a mut Random,
    pub totals: &'a mut StationTotals,
    pub outgoing: Vec<Outgoing>,
}

/// Detects duplicates. For each origin it has the highest serial number seen, and a bit for each of the last 64.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Seen(FxHashMap<StationId, (u32, u64)>);

impl Packet {
    /// Its size above the MAC. A flow's packet includes its IP header already.
    pub fn bytes(&self) -> u32 {
        let header = match &self.header {
            Header::None => 0,
            Header::Flooding(_) => flooding::HEADER_BYTES,
            Header::BellmanFord(header) => header.bytes(),
            Header::Dsr(header) => header.bytes(),
        };
        header + self.payload.map_or(IP_HEADER, |payload| payload.size.0.into())
    }
}

impl Protocol {
    pub fn new(router: Router) -> Self {
        match router {
            Router::Direct => Self::Direct,
            Router::Flooding => Self::Flooding(Default::default()),
            Router::BellmanFord { every } => Self::BellmanFord(bellman_ford::BellmanFord::new(every)),
            Router::Dsr => Self::Dsr(Default::default()),
        }
    }

    pub fn start(&mut self, context: &mut Context) {
        match self {
            Self::BellmanFord(router) => router.start(context),
            Self::Direct | Self::Flooding(_) | Self::Dsr(_) => {}
        }
    }

    pub fn send(&mut self, payload: Payload, to: StationId, context: &mut Context) {
        match self {
            Self::Direct => context.send(Header::None, Some(payload), Some(to)),
            Self::Flooding(router) => router.send(payload, to, context),
            Self::BellmanFord(router) => router.send(payload, to, context),
            Self::Dsr(router) => router.send(payload, to, context),
        }
    }

    pub fn receive(&mut self, packet: &Packet, from: StationId, context: &mut Context) {
        match (self, &packet.header) {
            (Self::Direct, Header::None) => context.deliver(packet.payload),
            (Self::Flooding(router), Header::Flooding(header)) => {
                router.receive(*header, packet.payload, context)
            }
            (Self::BellmanFord(router), Header::BellmanFord(header)) => {
                router.receive(header, packet.payload, from, context)
            }
            (Self::Dsr(router), Header::Dsr(header)) => router.receive(header, packet.payload, context),
            (Self::Direct | Self::Flooding(_) | Self::BellmanFord(_) | Self::Dsr(_), _) => {
                unreachable!("all stations of a network run one protocol")
            }
        }
    }

    /// Learns from a packet that passes between two other stations.
    #[inline]
    pub fn overhear(&mut self, packet: &Packet, station: StationId, from: StationId, now: Time) {
        match self {
            Self::Dsr(router) => {
                if let Header::Dsr(header) = &packet.header {
                    router.overhear(header, station, from, now);
                }
            }
            Self::Direct | Self::Flooding(_) | Self::BellmanFord(_) => {}
        }
    }

    /// Takes back a packet that the MAC could not get to its next station.
    pub fn handle_failure(&mut self, Outgoing { packet, to }: Outgoing, context: &mut Context) {
        // A broadcast expects no answer, and so has no neighbour to blame.
        let Some(neighbour) = to else { return context.discard(packet.payload) };
        match self {
            Self::Direct | Self::Flooding(_) => context.discard(packet.payload),
            Self::BellmanFord(router) => {
                router.lose_neighbour(neighbour, context);
                context.discard(packet.payload);
            }
            Self::Dsr(router) => {
                let Header::Dsr(header) = packet.header else {
                    unreachable!("all stations of a network run one protocol")
                };
                router.handle_failure(header, packet.payload, neighbour, context);
            }
        }
    }

    pub fn handle_timer(&mut self, about: StationId, context: &mut Context) {
        match self {
            Self::Direct | Self::Flooding(_) => {}
            Self::BellmanFord(router) => router.handle_timer(context),
            Self::Dsr(router) => router.handle_timer(about, context),
        }
    }
}

impl Context<'_> {
    fn send(&mut self, header: Header, payload: Option<Payload>, to: Option<StationId>) {
        self.totals.routing_packets += u64::from(payload.is_none());
        self.outgoing.push(Outgoing { packet: Packet { payload, header }, to });
    }

    /// Sends after a random jitter.
    fn send_with_jitter(&mut self, header: Header, payload: Option<Payload>, to: Option<StationId>) {
        self.totals.routing_packets += u64::from(payload.is_none());
        let time = self.now + JITTER.scaled(self.random.uniform());
        self.agenda.add(
            time,
            self.station,
            Task::Send(Box::new(Outgoing { packet: Packet { payload, header }, to })),
        );
    }

    /// Sets a timer, which hands `about` back to the protocol.
    fn set_timer(&mut self, time: Time, about: StationId) {
        self.agenda.add(time, self.station, Task::RouterTimer(about));
    }

    /// Makes this station a holder of a packet that it has received.
    fn claim(&mut self, payload: Option<Payload>) -> Option<Payload> {
        self.packet_pool.share(payload);
        payload
    }

    /// Drops a packet that this station holds, for want of a route.
    fn discard(&mut self, payload: Option<Payload>) {
        self.totals.route_drops += u64::from(payload.is_some());
        self.packet_pool.release(payload);
    }

    fn deliver(&mut self, payload: Option<Payload>) {
        self.packet_pool.deliver(payload, self.now);
    }
}

impl Seen {
    /// Notes a packet, and returns whether it is new. One that is 64 or more behind counts as seen.
    fn is_new(&mut self, origin: StationId, serial: u32) -> bool {
        let (highest, bits) = self.0.entry(origin).or_insert((serial, 0));
        if serial > *highest {
            *bits = bits.unbounded_shl(serial - *highest);
            *highest = serial;
        }
        let bit = 1u64.unbounded_shl(*highest - serial);
        let is_new = *bits & bit != bit;
        *bits |= bit;
        is_new
    }
}
