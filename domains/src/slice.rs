//! The description of what one kernel simulates.

use crate::link::Queue;
use crate::radio::RadioSpec;
use crate::random::StreamKey;
use crate::source::Datagrams;
use crate::tcp::Tcp;
use crate::units::{BitRate, FlowId, KernelId, LinkId, PacketSize, RadioId, RouteId, Span, StationId, Time};
use serde::{Deserialize, Serialize};

/// A domain's share of the network. A sequential run has one slice that holds everything.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Slice {
    /// The seed of every random stream.
    pub seed: u64,
    /// When the run ends.
    pub end: Time,
    /// The links whose queues are here, which are those that leave a node of the domain.
    pub links: Vec<LinkSpec>,
    /// The foreign links that set the pace at which fake links deliver into the domain.
    pub entries: Vec<LinkSpec>,
    /// The routes that use those links, in the order of their ids.
    pub flows: Vec<FlowSpec>,
    /// The radio networks that are here.
    pub radios: Vec<RadioSpec>,
}

/// One direction of a link.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LinkSpec {
    /// Its id in the whole network.
    pub id: LinkId,
    /// How fast it sends.
    pub bandwidth: BitRate,
    /// Its propagation delay.
    pub delay: Span,
    /// The queue before it.
    pub queue: Queue,
    /// The chance that a packet is lost on the wire.
    pub loss: f64,
    /// The width of the bins of its time series, if it has one.
    pub sampled: Option<Span>,
    /// Whether its packets are traced.
    pub traced: bool,
    /// Set if it is no real link, but a station's way into or out of the air. A path takes one of each in turn.
    pub port: Option<(RadioId, StationId)>,
    /// Whether another simulator has it.
    pub foreign: bool,
    /// What becomes of it later, in time order.
    pub changes: Vec<LinkChange>,
}

/// A link's state from some time on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct LinkChange {
    /// When it takes effect.
    pub at: Time,
    /// A link that is down loses every packet.
    pub up: bool,
    /// How fast it sends.
    pub bandwidth: BitRate,
    /// The queue before it.
    pub queue: Queue,
}

impl LinkSpec {
    pub(crate) fn is_watched(&self) -> bool {
        self.sampled.is_some() || self.traced
    }

    /// Whether it ever keeps packets back, to decide on them later.
    pub(crate) fn holds_packets(&self) -> bool {
        self.changes
            .iter()
            .map(|change| change.queue)
            .chain([self.queue])
            .any(|queue| matches!(queue, Queue::CoDel(_)))
    }
}

/// One route of a flow, as one kernel sees it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FlowSpec {
    /// Its id in the whole network.
    pub id: FlowId,
    /// The route's.
    pub route: RouteId,
    /// The times from which and until which packets set out on this route, if the flow has others.
    pub period: Option<[Time; 2]>,
    /// Names its random streams, so that a fake source repeats the real one.
    pub stream: StreamKey,
    /// What it sends.
    pub traffic: Traffic,
    /// When it sends its first packet.
    pub start: Time,
    /// It sends nothing new from this time on.
    pub stop: Time,
    /// The way from its source.
    pub forward: Vec<Leg>,
    /// The way back, for TCP's acknowledgements.
    pub reverse: Vec<Leg>,
    /// The time between samples of its congestion window, if it is watched.
    pub sampled: Option<Span>,
    /// Whether other domains measure other portions of the path.
    pub partial: bool,
    /// Whether other simulators may put baggage on its packets.
    pub carries_items: bool,
    /// Whether `forward` goes all the way to the destination.
    pub arrives: bool,
}

/// What a flow sends.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Traffic {
    /// Open-loop packets.
    Datagrams(Datagrams),
    /// Connections that react to loss and delay.
    Tcp(Tcp),
}

impl Traffic {
    /// The size of its data packets.
    pub fn packet_size(&self) -> PacketSize {
        match self {
            Self::Datagrams(traffic) => traffic.size,
            Self::Tcp(tcp) => tcp.size,
        }
    }
}

/// A piece of a flow's path.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Leg {
    /// The link at this position in [`Slice::links`].
    Link(u32),
    /// A stretch in other domains, known by its statistics.
    Fake(FakeLinkSpec),
    /// A link that another kernel simulates. Packets for it are exported.
    Remote(KernelId),
}

/// What is known of a fake link before the run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct FakeLinkSpec {
    /// The position in [`Slice::entries`] of its slowest real link, if it leads into the domain.
    pub entry: Option<u32>,
    /// The chance that one of the real links loses a packet on the wire.
    pub wire_loss: f64,
    /// The speed of the slowest of them.
    pub slowest: BitRate,
    /// Their delay for this flow's packets with every queue empty.
    pub min_delay: Span,
}
