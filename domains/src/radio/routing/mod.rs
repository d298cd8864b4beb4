//! Routing among the stations. A protocol is handed packets and timers, and answers through its [`Context`].
//!
//! To add one, give it a file with a [`Protocol`], or a [`table::Table`] if it keeps a next hop for every station, and
//! a case in [`Agent`] and in [`Header`].

mod aodv;
mod bellman_ford;
mod context;
mod dream;
mod dsr;
mod fisheye;
mod flooding;
mod lar;
mod link_state;
mod neighbours;
mod ospf;
#[cfg(test)]
mod scripts;
mod seen;
mod send_buffer;
mod sighting;
mod source_route;
mod table;
mod wrp;

pub use context::Context;

use super::Router;
use super::packet_pool::Payload;
use crate::units::{StationId, Time};
use serde::{Deserialize, Serialize};

const IP_HEADER: u32 = 20;
const UDP_HEADER: u32 = 8;
const ADDRESS_BYTES: u32 = 4;

/// What one station's routing does with each kind of event.
pub trait Protocol {
    fn start(&mut self, _: &mut Context) {}

    /// Takes on a flow's packet at its first station.
    fn send(&mut self, payload: Payload, to: StationId, context: &mut Context);

    fn receive(&mut self, packet: &Packet, from: StationId, context: &mut Context);

    /// Takes back a packet that the MAC could not get to a neighbour.
    fn handle_failure(&mut self, packet: Packet, _neighbour: StationId, context: &mut Context) {
        context.discard(packet.payload);
    }

    /// Timers are never cancelled, so a protocol must check what is due.
    fn handle_timer(&mut self, _about: StationId, _: &mut Context) {}
}

/// One station's routing state.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Agent {
    Direct(Direct),
    Flooding(flooding::Flooding),
    BellmanFord(bellman_ford::BellmanFord),
    Dsr(dsr::Dsr),
    Aodv(Box<aodv::Aodv>),
    Lar(Box<lar::Lar>),
    Dream(Box<dream::Dream>),
    Wrp(Box<wrp::Wrp>),
    Fisheye(Box<fisheye::Fisheye>),
    Ospf(Box<ospf::Ospf>),
}

/// Sends each packet straight to its last station.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Direct;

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
    Datagram(table::Datagram),
    Flooding(flooding::Header),
    BellmanFord(bellman_ford::Vector),
    Dsr(dsr::Header),
    Aodv(aodv::Message),
    Lar(Box<lar::Header>),
    Dream(dream::Header),
    Wrp(wrp::Update),
    Fisheye(fisheye::Update),
    Ospf(ospf::Message),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Outgoing {
    pub packet: Packet,
    /// `None` for a broadcast.
    pub to: Option<StationId>,
}

impl Packet {
    /// Its size above the MAC. A flow's packet includes its IP header already.
    pub fn bytes(&self) -> u32 {
        self.routing_bytes() + self.payload.map_or(0, |payload| payload.size.0.into())
    }

    /// The part of it that is not a flow's.
    fn routing_bytes(&self) -> u32 {
        let header = match &self.header {
            Header::None | Header::Datagram(_) => 0,
            Header::Flooding(_) => flooding::HEADER_BYTES,
            Header::BellmanFord(vector) => vector.bytes(),
            Header::Dsr(header) => header.bytes(),
            Header::Aodv(message) => message.bytes(),
            Header::Lar(header) => header.bytes(),
            Header::Dream(header) => header.bytes(),
            Header::Wrp(update) => update.bytes(),
            Header::Fisheye(update) => update.bytes(),
            Header::Ospf(message) => message.bytes(),
        };
        header + if self.payload.is_none() { IP_HEADER } else { 0 }
    }
}

impl Agent {
    pub fn new(router: Router) -> Self {
        match router {
            Router::Direct => Self::Direct(Direct),
            Router::Flooding => Self::Flooding(Default::default()),
            Router::BellmanFord { every } => Self::BellmanFord(bellman_ford::BellmanFord::new(every)),
            Router::Dsr => Self::Dsr(Default::default()),
            Router::Aodv => Self::Aodv(Default::default()),
            Router::Lar => Self::Lar(Default::default()),
            Router::Dream { every } => Self::Dream(dream::Dream::new(every).into()),
            Router::Wrp { every } => Self::Wrp(wrp::Wrp::new(every).into()),
            Router::Fisheye { every, scope } => Self::Fisheye(fisheye::Fisheye::new(every, scope).into()),
            Router::Ospf { every } => Self::Ospf(ospf::Ospf::new(every).into()),
        }
    }

    pub fn protocol(&mut self) -> &mut dyn Protocol {
        match self {
            Self::Direct(protocol) => protocol,
            Self::Flooding(protocol) => protocol,
            Self::BellmanFord(protocol) => protocol,
            Self::Dsr(protocol) => protocol,
            Self::Aodv(protocol) => &mut **protocol,
            Self::Lar(protocol) => &mut **protocol,
            Self::Dream(protocol) => &mut **protocol,
            Self::Wrp(protocol) => &mut **protocol,
            Self::Fisheye(protocol) => &mut **protocol,
            Self::Ospf(protocol) => &mut **protocol,
        }
    }

    /// Asks the cache for what [`Self::overhear`] reads.
    #[inline]
    pub fn prefetch_overheard(&self) {
        if let Self::Dsr(dsr) = self {
            dsr.prefetch_cache();
        }
    }

    /// Learns from a packet that passes between two other stations. Only DSR listens to those.
    #[inline]
    pub fn overhear(&mut self, packet: &Packet, station: StationId, from: StationId, now: Time) {
        if let Header::Dsr(header) = &packet.header
            && let Self::Dsr(dsr) = self
        {
            dsr.overhear(header, station, from, now);
        }
    }
}

impl Protocol for Direct {
    fn send(&mut self, payload: Payload, to: StationId, context: &mut Context) {
        context.send(Header::None, Some(payload), Some(to));
    }

    fn receive(&mut self, packet: &Packet, _: StationId, context: &mut Context) {
        context.deliver(packet.payload);
    }
}
