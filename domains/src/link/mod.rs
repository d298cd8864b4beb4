//! Links and their queues.
//!
//! A first-in, first-out link knows on a packet's arrival when it will leave, so a hop costs one event.

mod managed;
mod queue;
mod rings;
mod schedule;

pub(crate) use managed::Fate;
pub(crate) use queue::QueuedPacket;
pub use queue::{CoDel, Queue, Red};

use crate::event::Event;
use crate::index::LinkIndex;
use crate::random::{Purpose, Random, StreamKey};
use crate::slice::LinkSpec;
use crate::units::{ByteTime, FlowId, LinkId, PacketSize, Span, Time, TrafficClass};
use managed::Managed;
use rings::{Ring, Rings};
use serde::{Deserialize, Serialize};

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

/// The state that every hop touches: one cache line.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[repr(align(64))]
struct Wire {
    free_at: Time,
    delay: Span,
    byte_time: ByteTime,
    packets: u64,
    busy: Span,
    waited: f64,
    ring: Ring,
    /// Whether it is a lossless drop-tail link with a limit in packets, which needs only the ring.
    plain: bool,
}

/// The state that only drops and managed links touch.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Extra {
    id: LinkId,
    mirrored: bool,
    /// The packets that may wait at a plain link.
    limit: u32,
    dropped: u64,
    marked: u64,
    managed: Option<Box<Managed>>,
}

/// When a packet that arrived `now` gives up its place in the queue. As in ns-2 and ns-3, a packet that arrives
/// at the instant at which a waiting one starts still finds it there.
#[inline(always)]
fn place_freed(now: Time, start: Time) -> Time {
    start + Span(u64::from(start > now))
}

impl Wire {
    /// Sends a packet that arrived `now` when its turn comes. Returns when that is.
    #[inline(always)]
    fn send(&mut self, now: Time, size: PacketSize, end: Time) -> Time {
        let start = self.free_at.max(now);
        let sending = self.byte_time.of(size);
        self.free_at = start + sending;
        if self.free_at <= end {
            self.packets += 1;
            self.busy.0 += sending.0;
            self.waited += Span(start.0 - now.0).picos();
        } else {
            self.packets += u64::from(start < end);
            self.busy = self.busy + (end - start);
            self.waited += (start.min(end) - now).picos();
        }
        start
    }

    /// When the packet sent last reaches the far end.
    #[inline(always)]
    fn arrival(&self) -> Time {
        self.free_at + self.delay
    }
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
        let build = |spec: &LinkSpec| {
            let limit = spec.plain_limit().unwrap_or(0);
            let random = || Random::new(seed, Purpose::Link, StreamKey(spec.id.0.into()));
            let managed = (limit == 0).then(|| Box::new(Managed::new(spec, random())));
            let wire = Wire {
                free_at: Time::ZERO,
                delay: spec.delay,
                byte_time: ByteTime::at(spec.bandwidth),
                packets: 0,
                busy: Span::ZERO,
                waited: 0.0,
                ring: rings.add(limit),
                plain: managed.is_none(),
            };
            (wire, Extra { id: spec.id, mirrored: spec.mirrored, limit, dropped: 0, marked: 0, managed })
        };
        let (wires, extras) = specs.iter().map(build).unzip();
        Self { wires, rings, extras, end }
    }

    #[inline(always)]
    pub fn offer(&mut self, link: LinkIndex, now: Time, size: PacketSize) -> Answer {
        let wire = &mut self.wires[link.get()];
        if !wire.plain {
            return Answer::Managed;
        }
        if self.rings.oldest(wire.ring) > now {
            let extra = &mut self.extras[link.get()];
            if wire.ring.is_at_limit() {
                extra.dropped += 1;
                return Answer::Dropped;
            }
            self.rings.grow(&mut wire.ring, extra.limit);
        }
        let start = wire.send(now, size, self.end);
        self.rings.replace_oldest(&mut wire.ring, place_freed(now, start));
        Answer::Arrives(wire.arrival())
    }

    /// Also gives the packet as the queue has it.
    pub fn offer_managed(
        &mut self,
        link: LinkIndex,
        packet: Event,
        flow: FlowId,
        class: TrafficClass,
    ) -> (QueuedPacket, Fate) {
        let extra = &mut self.extras[link.get()];
        let managed = extra.managed.as_mut().expect("the link is managed");
        let packet = managed.number(packet, flow, class);
        let fate = managed.offer(&mut self.wires[link.get()], packet, self.end);
        extra.count(fate);
        (packet, fate)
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
        let wire = &self.wires[link.get()];
        if wire.plain && wire.ring.is_at_limit() { self.rings.oldest(wire.ring) } else { Time::ZERO }
    }

    /// Counts a packet that passed a radio port, which has no wire.
    pub fn count_passage(&mut self, link: LinkIndex) {
        self.wires[link.get()].packets += 1;
    }

    /// Counts packets that arrived before [`Self::full_until`].
    pub fn count_drops(&mut self, link: LinkIndex, count: u64) {
        self.extras[link.get()].dropped += count;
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
