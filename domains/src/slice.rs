//! The description of what one kernel simulates.

use crate::fake::LossRuns;
use crate::index::{FakeSpecIndex, LinkIndex, PacerIndex};
use crate::link::Queue;
use crate::radio::RadioSpec;
use crate::random::StreamKey;
use crate::source::Datagrams;
use crate::tcp::Tcp;
use crate::units::{
    BitRate, FlowId, KernelId, LinkId, PacketSize, RadioId, RouteId, Span, StationId, Time, TrafficClass,
};
use crate::workload::{Topology, Workload};
use serde::{Deserialize, Serialize};

/// A domain's share of the network. A sequential run has one slice that holds everything.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Slice {
    /// The seed of every random stream.
    pub seed: u64,
    /// When the warm-up ends. What happens before then is left out of the totals.
    pub measured_from: Time,
    /// When the run ends.
    pub end: Time,
    /// The links whose queues are here, which are those that leave a node of the domain.
    pub links: Vec<LinkSpec>,
    /// The links in other domains that set the pace at which fake links deliver into this one.
    pub pacers: Vec<LinkSpec>,
    /// What stands for the links of other domains on its routes.
    pub fake_links: Vec<FakeLinkSpec>,
    /// The routes that use those links, in the order of their ids.
    pub flows: Vec<FlowSpec>,
    /// The radio networks that are here.
    pub radios: Vec<RadioSpec>,
    /// With workloads, `links` has every link of the domain, since a transfer may take any.
    pub workloads: Option<Box<WorkloadsSpec>>,
}

/// The workloads of the whole network. Every kernel of a run follows all of them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct WorkloadsSpec {
    /// In the order of their ids.
    pub workloads: Vec<Workload>,
    /// What their paths are found in.
    pub topology: Topology,
    /// The kernel of each link.
    pub owners: Vec<KernelId>,
    /// The kernels of the run but this one.
    pub other_kernels: Vec<KernelId>,
    /// Ids beyond those of all flows and routes. The workloads take flow ids from here on, and share the route's.
    pub first_ids: (FlowId, RouteId),
    /// The time from a transfer's finish until what waited for it may start. If any workload waits, no kernel may run
    /// further ahead of another than this.
    pub signal_delay: Span,
    /// The time from its last packet until its memory may be used again. No kernel may run further ahead than this.
    pub release_delay: Span,
    /// Whether the slice's end is only a limit, and the run is expected to fall quiet long before.
    pub is_open_ended: bool,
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
    /// Set if it is no wire, but a station's port into or out of a radio channel. A path takes one of each in turn.
    pub port: Option<(RadioId, StationId)>,
    /// Whether another simulator has it.
    pub external: bool,
    /// Whether it belongs to another domain, and is simulated here too. Only that domain reports it.
    pub mirrored: bool,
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
        self.queue.holds_packets() || self.changes.iter().any(|change| change.queue.holds_packets())
    }

    /// If it needs nothing but a count of the packets that wait: how many may, before any is marked or dropped.
    #[expect(clippy::wildcard_enum_match_arm, reason = "a managed link is right for any queue")]
    pub(crate) fn plain_limit(&self) -> Option<u32> {
        let limit = match self.queue {
            Queue::DropTailPackets(limit @ 1..) => limit,
            Queue::Threshold(queue) if queue.packets > 0 => queue.ring_length(),
            _ => return None,
        };
        let is_steady_wire = self.loss == 0.0 && self.changes.is_empty() && self.port.is_none();
        (is_steady_wire && !self.is_watched() && !self.external).then_some(limit)
    }
}

/// One route of a flow, as one kernel sees it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FlowSpec {
    /// The flow's id in the whole network.
    pub id: FlowId,
    /// The route's id.
    pub route: RouteId,
    /// The times from which and until which packets set out on this route, if the flow has others.
    pub period: Option<[Time; 2]>,
    /// Names its random streams, so that a fake source repeats the real one.
    pub stream: StreamKey,
    /// What it sends.
    pub traffic: Traffic,
    /// The class of its packets.
    pub class: TrafficClass,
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
    pub crosses_borders: bool,
    /// Whether other simulators may put items on its packets.
    pub carries_items: bool,
    /// Whether `forward` goes all the way to the destination.
    pub arrives: bool,
}

impl FlowSpec {
    /// Whether both take their packets from one source. The branches of a split flow have one each.
    pub(crate) fn has_source_of(&self, other: &Self) -> bool {
        (self.id, self.stream, self.start) == (other.id, other.stream, other.start)
            && self.traffic == other.traffic
    }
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

    /// Its settings, if it is TCP.
    pub fn tcp(&self) -> Option<&Tcp> {
        match self {
            Self::Datagrams(_) => None,
            Self::Tcp(tcp) => Some(tcp),
        }
    }

    /// Its source, if that takes no notice of the network.
    pub fn open_loop(&self) -> Option<&Datagrams> {
        match self {
            Self::Datagrams(traffic) => Some(traffic),
            Self::Tcp(_) => None,
        }
    }

    /// Whether its receiver answers, so that it needs a way back and reacts to loss and delay.
    pub fn is_closed_loop(&self) -> bool {
        self.open_loop().is_none()
    }
}

/// A piece of a flow's path.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Leg {
    /// A link that this kernel simulates.
    Link(LinkIndex),
    /// Links in other domains, known by their statistics.
    Fake(FakeSpecIndex),
    /// No link: one portion of a TCP path ends here and the next begins, both in this kernel.
    PortionEnd,
    /// A link that another kernel simulates. Packets for it are exported.
    Remote(KernelId),
}

impl Leg {
    pub(crate) fn is_fake(self) -> bool {
        matches!(self, Self::Fake(_))
    }

    pub(crate) fn ends_portion(self) -> bool {
        matches!(self, Self::Fake(_) | Self::PortionEnd)
    }

    pub(crate) fn is_remote(self) -> bool {
        matches!(self, Self::Remote(_))
    }
}

/// What is known of a fake link before the run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct FakeLinkSpec {
    /// Its slowest real link, if it leads into the domain.
    pub pacer: Option<PacerIndex>,
    /// The chance that one of the real links loses a packet on the wire.
    pub wire_loss: f64,
    /// The speed of the slowest of them.
    pub slowest: BitRate,
    /// How it loses TCP packets.
    pub loss_runs: LossRuns,
    /// Their delay for this flow's packets with every queue empty.
    pub min_delay: Span,
}
