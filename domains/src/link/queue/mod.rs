//! The seam for queue disciplines.
//!
//! A first-in, first-out discipline decides when a packet arrives. The link then knows when the packet will leave,
//! and the hop costs one event. A discipline that reorders, or judges packets as they leave, holds them instead,
//! and is asked for one each time that the wire comes free.

mod class_queues;
mod codel;
mod drop_tail;
mod drr;
mod fq_codel;
mod priority;
mod red;
#[cfg(test)]
mod tests;
mod threshold;

pub use class_queues::PerClass;
pub use codel::CoDel;
pub use drr::Drr;
pub use fq_codel::FqCoDel;
pub use red::Red;
pub use threshold::Threshold;

use crate::event::{Event, Flag};
use crate::random::{Random, StreamKey};
use crate::units::{BitRate, ByteTime, FlowId, Span, Time, TrafficClass};
use serde::{Deserialize, Serialize};

/// The state of one queue.
pub(super) trait Discipline {
    /// What a scenario says of it.
    type Settings;

    /// Whether it ever answers [`Admission::Hold`].
    const HOLDS_PACKETS: bool = false;

    fn new(settings: Self::Settings) -> Self;

    /// Takes new settings in the middle of a run, and keeps its packets and its memory.
    fn reconfigure(&mut self, settings: Self::Settings);

    /// About how many packets of some mean size wait when it is congested. The analytic estimate uses this.
    fn congested_length(settings: Self::Settings, mean_bytes: f64, bandwidth: BitRate) -> f64;

    fn enqueue(&mut self, packet: QueuedPacket, link: LinkView) -> Admission;

    /// Gives up one of the packets that it holds. If that is dropped, it is asked again at once.
    fn dequeue(&mut self, _now: Time) -> Option<(QueuedPacket, Release)> {
        None
    }

    /// Gives up a packet that it has dropped to make room for the last arrival. It is asked until there are no more.
    fn take_evicted(&mut self) -> Option<QueuedPacket> {
        None
    }

    /// The packets that it holds.
    fn held(&self) -> impl Iterator<Item = &QueuedPacket> {
        std::iter::empty()
    }

    /// How many they are.
    fn held_count(&self) -> usize {
        0
    }
}

/// A packet as a discipline sees it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct QueuedPacket {
    /// Its time is when it reached the queue.
    pub event: Event,
    pub flow: FlowId,
    /// Stands for the addresses and ports, which differ between the connections of one flow.
    pub connection: StreamKey,
    pub class: TrafficClass,
    /// Counts the packets that have reached this link.
    pub serial: u64,
}

impl QueuedPacket {
    fn bytes(&self) -> u64 {
        self.event.size().0.into()
    }

    fn is_ecn_capable(&self) -> bool {
        self.event.header.has(Flag::EcnCapable)
    }
}

/// The link as an arriving packet finds it.
pub(super) struct LinkView<'a> {
    /// The packets that have been admitted and wait for the wire, and their bytes. Held packets are not among them.
    pub waiting: usize,
    pub waiting_bytes: u64,
    /// Whether the first of them begins to be sent at this very instant.
    pub is_one_leaving: bool,
    pub is_busy: bool,
    /// How long the wire has been idle.
    pub idle_for: Span,
    pub byte_time: ByteTime,
    pub random: &'a mut Random,
}

/// What becomes of an arriving packet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Admission {
    /// It is sent after those admitted before it.
    Admit {
        marked: bool,
    },
    Drop,
    /// The discipline keeps it, until [`Discipline::dequeue`] gives it up.
    Hold,
}

/// What becomes of a packet that was held.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Release {
    Send { marked: bool },
    Drop,
}

/// Makes [`Queue`], which holds a discipline's settings, and [`QueueState`], which runs one.
macro_rules! disciplines {
    ($($(#[$doc:meta])* $name:ident($settings:ty) => $state:ty,)*) => {
        /// The queue before a link. Limits count what waits, not the packet being sent.
        #[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
        pub enum Queue {
            $($(#[$doc])* $name($settings),)*
        }

        impl Queue {
            /// About how many packets of the given mean size it holds when congested.
            pub fn congested_length(self, mean_bytes: f64, bandwidth: BitRate) -> f64 {
                match self {
                    $(Self::$name(settings) => <$state>::congested_length(settings, mean_bytes, bandwidth),)*
                }
            }

            /// Whether it ever keeps packets back, to decide on them later.
            pub(crate) fn holds_packets(self) -> bool {
                match self { $(Self::$name(_) => <$state>::HOLDS_PACKETS,)* }
            }
        }

        #[derive(Clone, Debug, Serialize, Deserialize)]
        pub(super) enum QueueState {
            $($name($state),)*
        }

        impl QueueState {
            pub fn new(queue: Queue) -> Self {
                match queue { $(Queue::$name(settings) => Self::$name(<$state>::new(settings)),)* }
            }

            /// Takes new settings if they are for its discipline. Returns whether they are.
            pub fn try_reconfigure(&mut self, queue: Queue) -> bool {
                $(if let (Self::$name(state), Queue::$name(settings)) = (&mut *self, queue) {
                    state.reconfigure(settings);
                    return true;
                })*
                false
            }

            #[inline]
            pub fn enqueue(&mut self, packet: QueuedPacket, link: LinkView) -> Admission {
                match self { $(Self::$name(state) => state.enqueue(packet, link),)* }
            }

            #[inline]
            pub fn dequeue(&mut self, now: Time) -> Option<(QueuedPacket, Release)> {
                match self { $(Self::$name(state) => state.dequeue(now),)* }
            }

            pub fn take_evicted(&mut self) -> Option<QueuedPacket> {
                match self { $(Self::$name(state) => state.take_evicted(),)* }
            }

            #[inline]
            pub fn held_count(&self) -> usize {
                match self { $(Self::$name(state) => state.held_count(),)* }
            }

            pub fn held(&self) -> Vec<QueuedPacket> {
                match self { $(Self::$name(state) => state.held().copied().collect(),)* }
            }
        }
    };
}

disciplines! {
    /// Drops arrivals while this many packets wait.
    DropTailPackets(u32) => drop_tail::PacketLimit<false>,
    /// The same, but a packet that begins to be sent at the instant of an arrival has left.
    DropTailDeparturesFirst(u32) => drop_tail::PacketLimit<true>,
    /// Drops arrivals that would leave more than this many bytes waiting.
    DropTailBytes(u64) => drop_tail::ByteLimit,
    /// Drops arrivals that would leave more waiting than the link sends in this time.
    DropTailTime(Span) => drop_tail::TimeLimit,
    /// Drops or marks arrivals at random as its average length grows.
    Red(Red) => red::RedQueue,
    /// Drops or marks departures once they have waited too long for too long.
    CoDel(CoDel) => codel::CoDelQueue,
    /// Marks arrivals while more than some number wait.
    Threshold(Threshold) => threshold::ThresholdQueue,
    /// Always sends from the highest class that has a packet.
    Priority(PerClass) => priority::PriorityQueue,
    /// Shares the link among the classes by their weights.
    Drr(Drr) => drr::DrrQueue,
    /// Shares the link among connections, each with a CoDel queue.
    FqCoDel(FqCoDel) => fq_codel::FqCoDelQueue,
}

impl Queue {
    /// Whether it may send a packet before one that came earlier, so that flows fare differently at it.
    pub fn schedules(self) -> bool {
        match self {
            Self::Priority(_) | Self::Drr(_) | Self::FqCoDel(_) => true,
            Self::DropTailPackets(_)
            | Self::DropTailDeparturesFirst(_)
            | Self::DropTailBytes(_)
            | Self::DropTailTime(_)
            | Self::Red(_)
            | Self::CoDel(_)
            | Self::Threshold(_) => false,
        }
    }
}
