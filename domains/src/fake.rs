//! Fake links: stand-ins for the portions of a path that lie in other domains. One has a delay and a loss, and no
//! queue.

use crate::event::{Event, Flag};
use crate::index::PacerIndex;
use crate::random::Random;
use crate::slice::{FakeLinkSpec, LinkSpec};
use crate::units::{ByteTime, PacketSize, Span, Time};
use serde::{Deserialize, Serialize};

/// What a portion of a path does to a flow's packets during one interval.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PathConditions {
    /// The mean delay.
    pub delay: Span,
    /// The share of packets lost.
    pub loss: f32,
    /// The share of packets that are the first to be lost from a TCP window.
    pub episodes: f32,
    /// The share of packets marked.
    pub marks: f32,
}

impl PathConditions {
    /// The conditions that lie a share of the way to `other`.
    pub fn towards(self, other: Self, share: f64) -> Self {
        let blend = |own: f64, other: f64| own + share * (other - own);
        let chance = |own: f32, other: f32| blend(own.into(), other.into()) as f32;
        Self {
            delay: Span::from_seconds(blend(self.delay.seconds(), other.delay.seconds())),
            loss: chance(self.loss, other.loss),
            episodes: chance(self.episodes, other.episodes),
            marks: chance(self.marks, other.marks),
        }
    }

    /// The conditions of this portion and the next together.
    pub fn followed_by(self, next: Self) -> Self {
        let either = |a: f32, b: f32| a + b - a * b;
        Self {
            delay: self.delay + next.delay,
            loss: either(self.loss, next.loss),
            episodes: either(self.episodes, next.episodes),
            marks: either(self.marks, next.marks),
        }
    }
}

/// The fake link between a fake source and the domain.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FakeLink {
    pub delay: Span,
    pub pacer: Option<PacerIndex>,
    wire_loss: f64,
    /// The share that queues drop of what the wires let through.
    queue_loss: f64,
    /// Grows by `queue_loss` with each packet; each whole unit is a drop.
    drop_credit: f64,
    random: Random,
}

impl FakeLink {
    /// A queue that drops more than this share is taken to be always full. The reports call the same share lossy.
    const CONGESTED_LOSS: f64 = 0.01;

    pub fn new(spec: FakeLinkSpec, mut random: Random) -> Self {
        let FakeLinkSpec { pacer, wire_loss, .. } = spec;
        Self { delay: Span::ZERO, pacer, wire_loss, queue_loss: 0.0, drop_credit: random.uniform(), random }
    }

    pub fn set(&mut self, conditions: PathConditions) {
        self.delay = conditions.delay;
        self.queue_loss = (1.0 - (1.0 - f64::from(conditions.loss)) / (1.0 - self.wire_loss)).max(0.0);
    }

    pub fn is_congested(&self) -> bool {
        self.queue_loss > Self::CONGESTED_LOSS
    }

    /// Whether the next open-loop packet is lost. A full queue passes a smooth stream, which random
    /// drops would make bursty, so its share is dropped evenly.
    #[inline]
    pub fn drops_next(&mut self) -> bool {
        self.drop_credit += self.queue_loss;
        let dropped = self.drop_credit >= 1.0;
        self.drop_credit -= f64::from(u8::from(dropped));
        dropped || self.random.chance(self.wire_loss)
    }
}

/// How a fake link spreads the losses of one episode over a TCP flow's packets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum LossRuns {
    /// As a queue that overflows does. It passes about every second packet, since slow start at most doubles the
    /// rate, and the overflow is over by the time that the sender can react.
    #[default]
    Brief,
    /// Every packet in a row, however far apart. That also takes retransmissions, and so causes false timeouts. It is
    /// kept so that journals which were made with it replay.
    Unbroken,
}

/// A fake link on one direction of a TCP flow's path. It never reorders.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FakePath {
    pub pacer: Option<PacerIndex>,
    slowest: ByteTime,
    min_delay: Span,
    delay: Span,
    /// The chance that a run of losses begins, and that one goes on.
    loss_chances: [f64; 2],
    marks: f64,
    loss_runs: LossRuns,
    run: Option<LossRun>,
    last_arrival: Time,
    /// The recent mean of what spacing adds to the delay, in picoseconds. The measured delay already
    /// holds such waits, so it is taken off.
    spacing_wait: f64,
    random: Random,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct LossRun {
    until: Time,
    spares_next: bool,
}

impl FakePath {
    /// Averages over about 32 packets, a typical window, so that one burst does not swing the delay.
    const WAIT_GAIN: f64 = 1.0 / 32.0;

    pub fn new(spec: FakeLinkSpec, random: Random) -> Self {
        Self {
            pacer: spec.pacer,
            slowest: ByteTime::at(spec.slowest),
            min_delay: spec.min_delay,
            delay: spec.min_delay,
            loss_chances: [0.0; 2],
            marks: 0.0,
            loss_runs: spec.loss_runs,
            run: None,
            last_arrival: Time::ZERO,
            spacing_wait: 0.0,
            random,
        }
    }

    /// Losses come in runs, as many and as long as the episodes that were measured.
    pub fn set(&mut self, conditions: PathConditions) {
        let loss = f64::from(conditions.loss);
        let episodes = if conditions.episodes > 0.0 { loss.min(conditions.episodes.into()) } else { loss };
        let (begins, goes_on) = (episodes / (1.0 - loss).max(1e-9), 1.0 - episodes / loss.max(1e-12));
        // With no more losses in a row than chance would give, they are independent.
        self.loss_chances = if goes_on > loss && loss > 0.0 { [begins, goes_on] } else { [loss; 2] };
        (self.delay, self.marks) = (conditions.delay, conditions.marks.into());
    }

    /// The packet at the far end, unless it is lost.
    #[inline]
    pub fn carry(&mut self, mut packet: Event) -> Option<Event> {
        if self.loses(packet.time) {
            return None;
        }
        if packet.header.has(Flag::EcnCapable) {
            packet.header = packet.header.with(Flag::Congested, self.random.chance(self.marks));
        }
        let delay = (self.delay - Span(self.spacing_wait as i64 as u64)).max(self.min_delay.min(self.delay));
        let due = packet.time + delay.max(Span(1));
        self.last_arrival = due.max(self.last_arrival + self.slowest.of(packet.size()));
        self.spacing_wait += Self::WAIT_GAIN * ((self.last_arrival - due).picos() - self.spacing_wait);
        Some(packet.onward(self.last_arrival))
    }

    #[inline]
    fn loses(&mut self, now: Time) -> bool {
        self.run.take_if(|run| run.until < now);
        if self.run.as_mut().is_some_and(|run| std::mem::take(&mut run.spares_next)) {
            return false;
        }
        let is_lost = self.random.chance(self.loss_chances[usize::from(self.run.is_some())]);
        self.run = is_lost.then(|| match self.loss_runs {
            LossRuns::Brief => {
                LossRun { until: self.run.map_or(now + self.delay, |run| run.until), spares_next: true }
            }
            LossRuns::Unbroken => LossRun { until: Time::NEVER, spares_next: false },
        });
        is_lost
    }

    /// Counts a packet's wait at the pacer.
    #[inline]
    pub fn note_wait(&mut self, wait: Span) {
        self.spacing_wait += Self::WAIT_GAIN * wait.picos();
    }
}

/// Spaces the packets that share a link in another domain as that link would have.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Pacer {
    byte_time: ByteTime,
    last_arrival: Time,
    /// Whether its flows come through a full queue.
    pub congested: bool,
}

impl Pacer {
    /// Fake sources that just fill the link wander about its rate like a random walk, by the square root of the
    /// packets sent. A backlog of 400 absorbs that for 160,000 packets, more than most intervals have. A longer one
    /// means that their statistics promise more than the link can carry, so the excess is dropped.
    const MAX_WAITING: u64 = 400;
    /// The real link behind a full queue never idles, but random fake sources leave gaps. At full load, a gap of 8
    /// sending times has a chance of e^-8, or 0.03%. So a shorter one is put down to chance, and a longer one is real.
    const MAX_FALSE_IDLE: u64 = 8;

    pub fn new(link: &LinkSpec) -> Self {
        Self { byte_time: ByteTime::at(link.bandwidth), last_arrival: Time::ZERO, congested: false }
    }

    /// When a TCP packet due at `time` arrives. Its sender slows down if the wait grows.
    #[inline]
    pub fn space(&mut self, time: Time, size: PacketSize) -> Time {
        self.last_arrival = time.max(self.last_arrival + self.byte_time.of(size));
        self.last_arrival
    }

    /// When a packet due at `time` arrives, unless the link cannot carry it.
    #[inline]
    pub fn pace(&mut self, time: Time, size: PacketSize) -> Option<Time> {
        let slot = self.byte_time.of(size);
        let mut arrival = self.last_arrival + slot;
        if arrival < time {
            // A link that never idles delivers on a fixed grid of sending times. Its phase against other such links
            // decides who wins a place in the next queue, so the grid is kept.
            let idle = (time - arrival).0;
            let keeps_grid = self.congested && idle / Self::MAX_FALSE_IDLE < slot.0;
            arrival = if keeps_grid { arrival + Span(idle.next_multiple_of(slot.0)) } else { time };
        } else if (arrival - time).0 / Self::MAX_WAITING > slot.0 {
            return None;
        }
        self.last_arrival = arrival;
        Some(arrival)
    }
}
