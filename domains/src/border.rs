//! Fake links: stand-ins for the stretches of a path that lie in other domains.

use crate::random::Random;
use crate::slice::{FakeLinkSpec, LinkSpec};
use crate::units::{ByteTime, PacketSize, Span, Time};
use serde::{Deserialize, Serialize};

/// What a stretch of path does to a flow's packets during one interval.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PathConditions {
    /// The mean delay.
    pub delay: Span,
    /// The share of packets lost.
    pub loss: f32,
}

impl PathConditions {
    /// The conditions of this stretch and the next together.
    pub fn followed_by(self, next: Self) -> Self {
        Self { delay: self.delay + next.delay, loss: self.loss + next.loss - self.loss * next.loss }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FakeLink {
    pub delay: Span,
    pub entry: Option<u32>,
    wire_loss: f64,
    /// The share that queues drop of what the wires let through.
    queue_loss: f64,
    /// Grows by `queue_loss` with each packet; each whole unit is a drop.
    owed: f64,
    random: Random,
}

impl FakeLink {
    pub fn new(spec: FakeLinkSpec, mut random: Random) -> Self {
        let FakeLinkSpec { entry, wire_loss } = spec;
        Self { delay: Span::ZERO, entry, wire_loss, queue_loss: 0.0, owed: random.uniform(), random }
    }

    pub fn set(&mut self, conditions: PathConditions) {
        self.delay = conditions.delay;
        self.queue_loss = (1.0 - (1.0 - f64::from(conditions.loss)) / (1.0 - self.wire_loss)).max(0.0);
    }

    pub fn is_congested(&self) -> bool {
        self.queue_loss > 0.01
    }

    /// Whether the next open-loop packet is lost. A full queue passes a smooth stream, which random
    /// drops would make bursty, so its share is dropped evenly.
    #[inline]
    pub fn thins(&mut self) -> bool {
        self.owed += self.queue_loss;
        let dropped = self.owed >= 1.0;
        self.owed -= f64::from(u8::from(dropped));
        dropped || self.random.chance(self.wire_loss)
    }
}

/// Spaces the packets that enter on one cut link as that link would have.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Pacer {
    byte_time: ByteTime,
    last_arrival: Time,
    /// Whether its flows come through a full queue.
    pub congested: bool,
}

impl Pacer {
    /// Fake sources that fill the link wander around its rate. This many packets absorb the wandering;
    /// a longer backlog means that their statistics promise more than the link can carry.
    const MOST_WAITING: u64 = 400;
    /// A congested link that seems idle for fewer packets than this is taken to have been busy.
    const LONGEST_LULL: u64 = 8;

    pub fn new(link: &LinkSpec) -> Self {
        Self { byte_time: ByteTime::at(link.bandwidth), last_arrival: Time::ZERO, congested: false }
    }

    /// When a packet due at `time` arrives, unless the link cannot carry it.
    #[inline]
    pub fn pace(&mut self, time: Time, size: PacketSize) -> Option<Time> {
        let slot = self.byte_time.of(size);
        let mut arrival = self.last_arrival + slot;
        if arrival < time {
            // A link that never idles keeps its beat, and the beat decides who wins a place in the next queue.
            let lull = (time - arrival).0;
            let keeps_beat = self.congested && lull / Self::LONGEST_LULL < slot.0;
            arrival = if keeps_beat { arrival + Span(lull.next_multiple_of(slot.0)) } else { time };
        } else if (arrival - time).0 / Self::MOST_WAITING > slot.0 {
            return None;
        }
        self.last_arrival = arrival;
        Some(arrival)
    }
}
