//! The sending side of a link, and the queue of a *plain* one: a lossless first-in, first-out link with a limit in packets.
//!
//! Such a queue is a ring of start times. In a large kernel the rings are too many for the cache, so a link that is
//! far from full only notes the sizes of the packets that wait, and brings its ring up to date now and then.

use super::rings::{Ring, Rings};
use crate::slice::LinkSpec;
use crate::units::{ByteTime, PacketSize, Span, Time};
use serde::{Deserialize, Serialize};
use std::hint::select_unpredictable;

/// No run lasts so long, and adding a packet's time to it cannot overflow.
const LONG_AFTER_THE_END: Time = Time(3 << 62);
/// As many sizes as fill the wire's two cache lines.
const MAX_NOTED: u8 = 32;

/// All that the usual hop touches. A lightly loaded link that notes sizes uses only the first cache line.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[repr(C, align(128))]
pub(super) struct Wire {
    pub free_at: Time,
    pub delay: Span,
    pub byte_time: ByteTime,
    pub packets: u64,
    /// In picoseconds. It lies between the other two counts, which the compiler would otherwise add as a slow vector.
    pub waited: f64,
    pub busy: Span,
    /// The packets that have had to wait and are not yet in the ring, and how many they may be.
    noted: u8,
    may_note: u8,
    /// How many they may be when the queue is empty. Zero if it never notes any.
    may_note_when_idle: u8,
    noted_sizes: [PacketSize; MAX_NOTED as usize],
    ring: Ring,
}

/// When a packet that arrived `now` gives up its place in the queue. As in ns-2 and ns-3, a packet that arrives
/// at the instant at which a waiting one starts still finds it there.
#[inline(always)]
pub(super) fn place_freed(now: Time, start: Time) -> Time {
    start + Span(u64::from(start > now))
}

impl Wire {
    pub fn new(spec: &LinkSpec, rings: &mut Rings, notes_sizes: bool) -> Self {
        let may_note =
            spec.plain_limit().filter(|_| notes_sizes).map_or(0, |limit| limit.min(MAX_NOTED.into()) as u8);
        Self {
            free_at: Time::ZERO,
            delay: spec.delay,
            byte_time: ByteTime::at(spec.bandwidth),
            packets: 0,
            waited: 0.0,
            busy: Span::ZERO,
            noted: 0,
            may_note,
            may_note_when_idle: may_note,
            noted_sizes: Default::default(),
            ring: spec.plain_limit().map_or(Ring::NONE, |limit| rings.add(limit)),
        }
    }

    /// Whether [`Self::offer_quickly`] may be used: its speed and delay cannot make a time overflow.
    pub fn is_ordinary(&self) -> bool {
        self.byte_time.is_ordinary() && self.delay <= Span::MAX
    }

    /// The usual case of [`Self::offer`]: a place is at hand, and the packet is out before the `end`. In any other it
    /// does nothing.
    #[inline(always)]
    pub fn offer_quickly(
        &mut self,
        rings: &mut Rings,
        now: Time,
        size: PacketSize,
        end: Time,
    ) -> Option<Time> {
        let (is_busy, sending) = (self.free_at > now, self.byte_time.of_quickly(size));
        let start = select_unpredictable(is_busy, self.free_at, now);
        let finish = Some(Time(start.0 + sending.0)).filter(|&finish| finish <= end)?;
        if self.noted < self.may_note {
            self.noted_sizes[usize::from(self.noted % MAX_NOTED)] = size;
            self.noted = select_unpredictable(is_busy, self.noted + 1, 0);
        } else if self.noted == 0 {
            *rings.free_place(self.ring, now)? = Time(start.0 + u64::from(is_busy));
            self.ring.turn();
            self.may_note = select_unpredictable(is_busy, 0, self.may_note_when_idle);
        } else {
            return None;
        }
        self.free_at = finish;
        self.count_sent(Span(start.0 - now.0), sending);
        Some(Time(finish.0 + self.delay.0))
    }

    /// When a packet reaches the far end of a plain link, unless it is dropped.
    #[inline(always)]
    pub fn offer(
        &mut self,
        rings: &mut Rings,
        limit: u32,
        now: Time,
        size: PacketSize,
        end: Time,
    ) -> Option<Time> {
        if self.noted > 0 {
            self.update_ring(rings, limit, now);
        }
        self.may_note = 0;
        if rings.is_full(self.ring, limit, now) {
            return None;
        }
        let start = self.send(now, size, end);
        rings.take_place(&mut self.ring, limit, now, place_freed(now, start));
        if self.may_note_when_idle > 0
            && rings.has_free(self.ring, limit, now, self.may_note_when_idle.into())
        {
            self.may_note = self.may_note_when_idle;
        }
        Some(self.arrival())
    }

    /// Sends a packet though the ring is full. Returns when the one that it pushes out gives up its place.
    #[inline(always)]
    pub fn send_in_place_of_oldest(
        &mut self,
        rings: &mut Rings,
        now: Time,
        size: PacketSize,
        end: Time,
    ) -> Time {
        let start = self.send(now, size, end);
        rings.replace_oldest(&mut self.ring, place_freed(now, start))
    }

    #[inline(never)]
    fn update_ring(&mut self, rings: &mut Rings, limit: u32, now: Time) {
        let noted = &self.noted_sizes[..std::mem::take(&mut self.noted).into()];
        let sendings = noted.iter().map(|&size| self.byte_time.of_quickly(size).0);
        // They leave back to back.
        let mut start = Time(self.free_at.0 - sendings.clone().sum::<u64>());
        for sending in sendings {
            if start >= now {
                rings.take_place(&mut self.ring, limit, now, Time(start.0 + 1));
            }
            start.0 += sending;
        }
    }

    /// A plain link is sure to drop whatever arrives before this time.
    #[inline(always)]
    pub fn full_until(&self, rings: &Rings, limit: u32) -> Time {
        if self.ring.len() == limit { rings.oldest(self.ring) } else { Time::ZERO }
    }

    /// Sends a packet that arrived `now` when its turn comes. Returns when that is.
    #[inline(always)]
    pub fn send(&mut self, now: Time, size: PacketSize, end: Time) -> Time {
        let start = self.free_at.max(now);
        let sending = self.byte_time.of(size);
        self.free_at = (start + sending).min(LONG_AFTER_THE_END);
        if self.free_at <= end {
            self.count_sent(Span(start.0 - now.0), sending);
        } else {
            self.packets += u64::from(start < end);
            self.busy = self.busy + (end - start);
            self.waited += (start.min(end) - now).picos();
        }
        start
    }

    #[inline(always)]
    fn count_sent(&mut self, waited: Span, sending: Span) {
        self.packets += 1;
        self.busy.0 += sending.0;
        self.waited += waited.picos();
    }

    /// When the packet sent last reaches the far end.
    #[inline(always)]
    pub fn arrival(&self) -> Time {
        self.free_at + self.delay
    }
}
