//! Links and their queues.
//!
//! A first-in, first-out link knows on a packet's arrival when it will leave, so a hop costs one event.

mod above_mark;
mod managed;
mod queue;
mod rings;
mod schedule;
mod wire;

pub(crate) use managed::{Departure, Fate};
pub(crate) use queue::QueuedPacket;
pub use queue::{CoDel, Drr, FqCoDel, PerClass, Queue, Red, Threshold};

use crate::cache::prefetch_at;
use crate::index::LinkIndex;
use crate::random::{Purpose, Random, StreamKey};
use crate::slice::LinkSpec;
use crate::units::{LinkId, PacketRate, PacketSize, Span, Time};
use above_mark::AboveMark;
use managed::Managed;
use rings::Rings;
use serde::{Deserialize, Serialize};
use wire::{Wire, place_freed};

/// If a kernel's queues have no more places than this, their rings stay in the second-level cache.
const CACHED_PLACES: u64 = 1 << 15;

/// What one direction of a link did in a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LinkTotals {
    /// Packets that it began to send.
    pub packets: u64,
    /// Packets that its queue dropped or its wire lost.
    pub dropped: u64,
    /// Packets that its queue marked.
    pub marked: u64,
    /// Time spent sending.
    pub busy: Span,
    /// The summed time that packets waited, in picoseconds.
    pub waited: f64,
}

/// The quick answer to a packet that is offered to a link.
pub(crate) enum Answer {
    /// It reaches the far end at this time.
    Arrives(Time),
    /// The same, but it is to be marked if it allows that.
    ArrivesAboveMark(Time),
    Dropped,
    /// The link needs to see the whole packet: see [`Links::offer_managed`].
    Managed,
}

/// All the links of a kernel.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Links {
    wires: Vec<Wire>,
    rings: Rings,
    extras: Vec<Extra>,
    end: Time,
}

/// The state that only long queues, drops and managed links touch.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Extra {
    id: LinkId,
    mirrored: bool,
    /// The packets that may wait at a plain link.
    limit: u32,
    dropped: u64,
    marked: u64,
    above_mark: Option<Box<AboveMark>>,
    managed: Option<Box<Managed>>,
}

impl Extra {
    fn count(&mut self, fate: Fate) {
        match fate {
            Fate::Sent(departure) => {
                self.dropped += u64::from(departure.lost);
                self.marked += u64::from(departure.marked);
            }
            Fate::Dropped(_) => self.dropped += 1,
            Fate::Held(_) => {}
        }
    }
}

impl Links {
    pub fn new(specs: &[LinkSpec], seed: u64, end: Time) -> Self {
        let mut rings = Rings::default();
        let notes_sizes =
            specs.iter().filter_map(LinkSpec::plain_limit).map(u64::from).sum::<u64>() > CACHED_PLACES;
        let build = |spec: &LinkSpec| {
            let limit = spec.plain_limit().unwrap_or(0);
            let random = || Random::new(seed, Purpose::Link, StreamKey(spec.id.0.into()));
            let managed = (limit == 0).then(|| Box::new(Managed::new(spec, random())));
            let wire = Wire::new(spec, &mut rings, notes_sizes);
            let above_mark = if let Queue::Threshold(queue) = spec.queue {
                Some(AboveMark::new(queue).into())
            } else {
                None
            };
            (
                wire,
                Extra {
                    id: spec.id,
                    mirrored: spec.mirrored,
                    limit,
                    dropped: 0,
                    marked: 0,
                    above_mark,
                    managed,
                },
            )
        };
        let (wires, extras) = specs.iter().map(build).unzip();
        Self { wires, rings, extras, end }
    }

    /// Whether [`Self::offer_quickly`] may be used for a link.
    pub fn is_ordinary(&self, link: LinkIndex) -> bool {
        self.wires[link.get()].is_ordinary() && self.end.elapsed() <= Span::MAX
    }

    /// When a packet reaches the far end, in the usual case of [`Self::offer`]. In any other, or if there is no link at
    /// that position, it does nothing.
    #[inline(always)]
    pub fn offer_quickly(&mut self, position: usize, now: Time, size: PacketSize) -> Option<Time> {
        self.wires.get_mut(position)?.offer_quickly(&mut self.rings, now, size, self.end)
    }

    #[inline(always)]
    pub fn offer(&mut self, link: LinkIndex, now: Time, size: PacketSize) -> Answer {
        let extra = &mut self.extras[link.get()];
        if extra.managed.is_some() {
            return Answer::Managed;
        }
        let (wire, rings) = (&mut self.wires[link.get()], &mut self.rings);
        if let Some(arrival) = wire.offer(rings, extra.limit, now, size, self.end) {
            return Answer::Arrives(arrival);
        }
        let arrival =
            extra.above_mark.as_mut().and_then(|above| above.offer(wire, rings, now, size, self.end));
        extra.dropped += u64::from(arrival.is_none());
        arrival.map_or(Answer::Dropped, Answer::ArrivesAboveMark)
    }

    /// Counts a packet that was marked after [`Answer::ArrivesAboveMark`].
    pub fn count_mark(&mut self, link: LinkIndex) {
        self.extras[link.get()].marked += 1;
    }

    /// A position with no link does no harm.
    #[inline(always)]
    pub fn prefetch(&self, position: usize) {
        prefetch_at(&self.wires, position.min(self.wires.len()));
    }

    /// How many packets of a size it sends in a second.
    pub fn packet_rate(&self, link: LinkIndex, size: PacketSize) -> PacketRate {
        PacketRate(1.0 / self.wires[link.get()].byte_time.of(size).seconds())
    }

    /// Gives the packet its serial number.
    pub fn offer_managed(&mut self, link: LinkIndex, packet: &mut QueuedPacket) -> Fate {
        let extra = &mut self.extras[link.get()];
        let managed = extra.managed.as_mut().expect("the link is managed");
        packet.serial = managed.next_serial();
        let fate = managed.offer(&mut self.wires[link.get()], *packet, self.end);
        extra.count(fate);
        fate
    }

    /// A packet that a link has dropped `now`, to hold the last arrival.
    pub fn take_evicted(&mut self, link: LinkIndex, now: Time) -> Option<QueuedPacket> {
        let extra = &mut self.extras[link.get()];
        let packet = extra.managed.as_mut()?.take_evicted()?;
        extra.dropped += 1;
        self.wires[link.get()].waited += (now - packet.event.time).picos();
        Some(packet)
    }

    /// Takes the next packet that a link holds, at the time that the link asked for.
    pub fn serve(&mut self, link: LinkIndex, now: Time) -> Option<(QueuedPacket, Fate)> {
        let extra = &mut self.extras[link.get()];
        let (packet, fate) = extra.managed.as_mut()?.serve(&mut self.wires[link.get()], now, self.end)?;
        extra.count(fate);
        Some((packet, fate))
    }

    /// How many packets wait for [`Self::serve`].
    pub fn held_count(&self, link: LinkIndex) -> usize {
        self.extras[link.get()].managed.as_ref().map_or(0, |managed| managed.queue().held_count())
    }

    /// When each of those packets arrived.
    pub fn held_since(&self, link: LinkIndex) -> impl Iterator<Item = Time> {
        let held = self.extras[link.get()].managed.iter().flat_map(|managed| managed.queue().held());
        held.map(|packet| packet.event.time)
    }

    pub fn is_mirrored(&self, link: LinkIndex) -> bool {
        self.extras[link.get()].mirrored
    }

    pub fn len(&self) -> usize {
        self.wires.len()
    }

    /// No packet crosses it sooner, whatever its speed becomes.
    pub fn min_crossing_time(&self, link: LinkIndex) -> Span {
        self.wires[link.get()].delay + Span(1)
    }

    /// The link is sure to drop whatever arrives before this time.
    #[inline(always)]
    pub fn full_until(&self, link: LinkIndex) -> Time {
        match self.extras[link.get()] {
            Extra { limit: limit @ 1.., above_mark: None, .. } => {
                self.wires[link.get()].full_until(&self.rings, limit)
            }
            _ => Time::ZERO,
        }
    }

    /// Counts a packet that passed a radio port, which has no wire.
    pub fn count_passage(&mut self, link: LinkIndex) {
        self.wires[link.get()].packets += 1;
    }

    /// Counts packets that arrived before [`Self::full_until`].
    pub fn count_drops(&mut self, link: LinkIndex, count: u64) {
        self.extras[link.get()].dropped += count;
    }

    /// Begins every count anew. The time still needed for the packets that wait is counted as busy.
    pub fn forget_until(&mut self, now: Time) {
        for (wire, extra) in self.wires.iter_mut().zip(&mut self.extras) {
            // A packet that is held has its whole wait counted when it leaves.
            let held = extra.managed.iter().flat_map(|managed| managed.queue().held());
            wire.waited = held.fold(0.0, |sum, packet| sum - (now - packet.event.time).picos());
            (wire.packets, wire.busy) = (0, wire.free_at.min(self.end) - now);
            (extra.dropped, extra.marked) = (0, 0);
        }
    }

    pub fn totals(&self) -> Vec<(LinkId, LinkTotals)> {
        let totals = |(position, (wire, extra)): (usize, (&Wire, &Extra))| {
            let Wire { packets, busy, waited, .. } = *wire;
            let still_held = self.held_since(LinkIndex::at(position));
            let waited = waited + still_held.fold(0.0, |sum, since| sum + (self.end - since).picos());
            (extra.id, LinkTotals { packets, dropped: extra.dropped, marked: extra.marked, busy, waited })
        };
        self.wires
            .iter()
            .zip(&self.extras)
            .enumerate()
            .filter(|(_, (_, extra))| !extra.mirrored)
            .map(totals)
            .collect()
    }
}
