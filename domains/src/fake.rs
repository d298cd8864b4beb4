//! Fake links: stand-ins for the portions of a path that lie in other domains. One has a delay and a loss, and no
//! queue.

use crate::event::{Event, Flag};
use crate::index::PacerIndex;
use crate::random::Random;
use crate::slice::{FakeLinkSpec, LinkSpec};
use crate::units::{ByteTime, PacketSize, Span, Time};
use serde::{Deserialize, Serialize};

/// What a portion of a path does to some packets during one interval.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Conditions {
    /// The mean delay.
    pub delay: Span,
    /// The share of packets lost.
    pub loss: f32,
    /// The share of packets that are the first to be lost from a TCP window.
    pub episodes: f32,
    /// The share of packets marked.
    pub marks: f32,
}

impl Conditions {
    /// A delay, and nothing else.
    pub fn idle(delay: Span) -> Self {
        Self { delay, ..Self::default() }
    }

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

/// What a fake link does to a flow's packets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PathConditions {
    /// To those that are [early](crate::EarlyTally) in a TCP transfer.
    pub early: Conditions,
    /// To all others.
    pub later: Conditions,
}

impl From<Conditions> for PathConditions {
    fn from(for_all: Conditions) -> Self {
        Self { early: for_all, later: for_all }
    }
}

impl PathConditions {
    /// The conditions of this portion and the next together.
    pub fn followed_by(self, next: Self) -> Self {
        Self { early: self.early.followed_by(next.early), later: self.later.followed_by(next.later) }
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

    pub fn set(&mut self, conditions: Conditions) {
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

/// A fake link on one direction of a TCP flow's path. It never reorders.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FakePath {
    pub pacer: Option<PacerIndex>,
    slowest: ByteTime,
    min_delay: Span,
    /// For later packets, and for early ones.
    treatments: [Treatment; 2],
    lost_last: bool,
    spared: bool,
    run_ends: Time,
    last_arrival: Time,
    /// The recent mean of what spacing adds to the delay, in picoseconds. The measured delay already
    /// holds such waits, so it is taken off.
    spacing_wait: f64,
    random: Random,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Treatment {
    delay: Span,
    /// The chance of a loss after a packet that got through, and after one that did not.
    loss_after: [f64; 2],
    marks: f64,
    episodes: f64,
}

impl From<Conditions> for Treatment {
    /// Losses come in runs, as many and as long as the episodes that were measured.
    fn from(conditions: Conditions) -> Self {
        let loss = f64::from(conditions.loss);
        let episodes = if conditions.episodes > 0.0 { loss.min(conditions.episodes.into()) } else { loss };
        let (begins, goes_on) = (episodes / (1.0 - loss).max(1e-9), 1.0 - episodes / loss.max(1e-12));
        // With no more losses in a row than chance would give, they are independent.
        let loss_after = if goes_on > loss && loss > 0.0 { [begins, goes_on] } else { [loss; 2] };
        Self { delay: conditions.delay, loss_after, episodes, marks: conditions.marks.into() }
    }
}

impl FakePath {
    /// Averages over about 32 packets, a typical window, so that one burst does not swing the delay.
    const WAIT_GAIN: f64 = 1.0 / 32.0;

    pub fn new(spec: FakeLinkSpec, random: Random) -> Self {
        Self {
            pacer: spec.pacer,
            slowest: ByteTime::at(spec.slowest),
            min_delay: spec.min_delay,
            treatments: [Conditions::idle(spec.min_delay).into(); 2],
            lost_last: false,
            spared: false,
            run_ends: Time::ZERO,
            last_arrival: Time::ZERO,
            spacing_wait: 0.0,
            random,
        }
    }

    pub fn set(&mut self, conditions: PathConditions) {
        self.treatments = [conditions.later.into(), conditions.early.into()];
    }

    /// The packet at the far end, unless it is lost.
    #[inline]
    pub fn carry(&mut self, mut packet: Event) -> Option<Event> {
        let Treatment { delay, loss_after, marks, episodes } =
            self.treatments[usize::from(packet.header.has(Flag::Early))];
        static K: std::sync::LazyLock<[f64; 3]> = std::sync::LazyLock::new(|| {
            [("RUN", 1.0), ("ALT", 1.0), ("BEGIN", 0.0)]
                .map(|(k, d)| std::env::var(k).map_or(d, |x| x.parse().unwrap()))
        });
        if K[0] > 0.0 && packet.time > self.run_ends {
            self.lost_last = false;
        }
        if self.lost_last && K[1] > 0.0 && !self.spared {
            self.spared = true;
        } else {
            self.spared = false;
            let was = self.lost_last;
            let chance = if !was && K[2] > 0.0 { episodes } else { loss_after[usize::from(self.lost_last)] };
            self.lost_last = self.random.chance(chance);
            if self.lost_last {
                if !was {
                    self.run_ends = packet.time + delay.scaled(K[0]);
                }
                return None;
            }
        }
        if packet.header.has(Flag::EcnCapable) {
            packet.header = packet.header.with(Flag::Congested, self.random.chance(marks));
        }
        let delay = (delay - Span(self.spacing_wait as i64 as u64)).max(self.min_delay.min(delay));
        let due = packet.time + delay.max(Span(1));
        self.last_arrival = due.max(self.last_arrival + self.slowest.of(packet.size()));
        self.spacing_wait += Self::WAIT_GAIN * ((self.last_arrival - due).picos() - self.spacing_wait);
        Some(packet.onward(self.last_arrival))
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
