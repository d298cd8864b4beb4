//! Routing among the stations. A protocol is handed packets and timers, and answers through its [`Context`].

mod bellman_ford;
mod dsr;
mod flooding;
mod source_route;

use super::agenda::{Agenda, Task};
use super::cargo::{Cargo, Load};
use super::{Router, StationTotals};
use crate::random::Random;
use crate::units::{Span, StationId, Time};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

const IP_HEADER: u32 = 20;
/// Neighbours that all answer one broadcast at once would collide.
const JITTER: Span = Span::millis(10);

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
    pub load: Option<Load>,
    header: Header,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Header {
    None,
    Flooded(flooding::Header),
    Vector(bellman_ford::Header),
    Routed(dsr::Header),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Outgoing {
    pub packet: Packet,
    /// `None` for a broadcast.
    pub to: Option<StationId>,
}

pub struct Context<'a> {
    pub station: StationId,
    pub now: Time,
    pub max_hops: u8,
    pub agenda: &'a mut Agenda,
    pub cargo: &'a mut Cargo,
    pub random: &'a mut Random,
    pub totals: &'a mut StationTotals,
    pub outgoing: Vec<Outgoing>,
}

/// For each origin, the highest serial number seen and which of those before it were.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Seen(FxHashMap<StationId, (u32, u64)>);

impl Packet {
    pub fn bytes(&self) -> u32 {
        let header = match &self.header {
            Header::None => 0,
            Header::Flooded(_) => flooding::HEADER_BYTES,
            Header::Vector(header) => header.bytes(),
            Header::Routed(header) => header.bytes(),
        };
        header + self.load.map_or(IP_HEADER, |load| load.size.0.into())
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
        if let Self::BellmanFord(router) = self {
            router.start(context);
        }
    }

    pub fn send(&mut self, load: Load, to: StationId, context: &mut Context) {
        match self {
            Self::Direct => context.send(Header::None, Some(load), Some(to)),
            Self::Flooding(router) => router.send(load, to, context),
            Self::BellmanFord(router) => router.send(load, to, context),
            Self::Dsr(router) => router.send(load, to, context),
        }
    }

    pub fn receive(&mut self, packet: &Packet, from: StationId, context: &mut Context) {
        match (self, &packet.header) {
            (Self::Direct, Header::None) => context.deliver(packet.load),
            (Self::Flooding(router), Header::Flooded(header)) => {
                router.receive(*header, packet.load, context)
            }
            (Self::BellmanFord(router), Header::Vector(header)) => {
                router.receive(header, packet.load, from, context)
            }
            (Self::Dsr(router), Header::Routed(header)) => router.receive(header, packet.load, context),
            _ => unreachable!("all stations of a network run one protocol"),
        }
    }

    /// For a packet on its way between two other stations.
    #[inline]
    pub fn overhear(&mut self, packet: &Packet, station: StationId, from: StationId, now: Time) {
        if let (Self::Dsr(router), Header::Routed(header)) = (self, &packet.header) {
            router.overhear(header, station, from, now);
        }
    }

    /// Takes back a packet that the MAC could not get to its next station.
    pub fn handle_failure(&mut self, Outgoing { packet, to }: Outgoing, context: &mut Context) {
        match (self, packet.header, to) {
            (Self::Dsr(router), Header::Routed(header), Some(neighbour)) => {
                router.handle_failure(header, packet.load, neighbour, context)
            }
            (Self::BellmanFord(router), _, Some(neighbour)) => {
                router.lose(neighbour, context);
                context.discard(packet.load);
            }
            _ => context.discard(packet.load),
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
    fn send(&mut self, header: Header, load: Option<Load>, to: Option<StationId>) {
        self.totals.routing_packets += u64::from(load.is_none());
        self.outgoing.push(Outgoing { packet: Packet { load, header }, to });
    }

    fn send_soon(&mut self, header: Header, load: Option<Load>, to: Option<StationId>) {
        self.totals.routing_packets += u64::from(load.is_none());
        let time = self.now + JITTER.scaled(self.random.uniform());
        self.agenda.add(
            time,
            self.station,
            Task::Send(Box::new(Outgoing { packet: Packet { load, header }, to })),
        );
    }

    fn wake(&mut self, time: Time, about: StationId) {
        self.agenda.add(time, self.station, Task::RouterTimer(about));
    }

    fn claim(&mut self, load: Option<Load>) -> Option<Load> {
        self.cargo.share(load);
        load
    }

    fn discard(&mut self, load: Option<Load>) {
        self.totals.route_drops += u64::from(load.is_some());
        self.cargo.release(load);
    }

    fn deliver(&mut self, load: Option<Load>) {
        self.cargo.deliver(load, self.now);
    }
}

impl Seen {
    /// Notes a packet, and returns whether it is new. One that is over 64 behind counts as seen.
    fn is_new(&mut self, origin: StationId, serial: u32) -> bool {
        let (highest, bits) = self.0.entry(origin).or_insert((serial, 0));
        if serial > *highest {
            (*bits, *highest) = (bits.unbounded_shl(serial - *highest), serial);
        }
        let bit = 1u64.unbounded_shl(*highest - serial);
        std::mem::replace(bits, *bits | bit) & bit != bit
    }
}
