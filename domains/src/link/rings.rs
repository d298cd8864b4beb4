//! Drop-tail bookkeeping with no dequeue.
//!
//! A queue of `n` is full just when the packet accepted `n` ago has not begun to be sent. So a link keeps
//! a ring of start times and looks at one. Rings begin small, since most queues never fill.

use crate::units::Time;
use serde::{Deserialize, Serialize};
use std::hint::select_unpredictable;

/// Half a cache line of start times.
const FIRST_LENGTH: u32 = 4;
/// A ring that grows leaves its old place unused, so it grows seldom.
const GROWTH: u32 = 4;

/// The storage of every ring of a kernel.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Rings(Vec<Time>);

/// One link's place in [`Rings`].
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Ring {
    begin: u32,
    end: u32,
    /// The position of the oldest start time.
    oldest: u32,
}

impl Ring {
    /// For a link that keeps its queue another way. It lies beyond all storage.
    pub const NONE: Self = Self { begin: u32::MAX, end: u32::MAX, oldest: u32::MAX };

    #[inline(always)]
    pub fn len(self) -> u32 {
        self.end - self.begin
    }

    /// Moves on, once the oldest start time has been replaced.
    #[inline(always)]
    pub fn turn(&mut self) {
        self.oldest = select_unpredictable(self.oldest + 1 == self.end, self.begin, self.oldest + 1);
    }
}

impl Rings {
    pub fn add(&mut self, limit: u32) -> Ring {
        self.append(limit.min(FIRST_LENGTH))
    }

    fn append(&mut self, length: u32) -> Ring {
        let begin = self.0.len() as u32;
        self.0.resize(self.0.len() + length as usize, Time::ZERO);
        assert!(self.0.len() < u32::MAX as usize, "over 2^32 packets wait in one domain");
        Ring { begin, end: begin + length, oldest: begin }
    }

    #[inline(always)]
    pub fn oldest(&self, ring: Ring) -> Time {
        self.0[ring.oldest as usize]
    }

    /// The place of the oldest start time, if it is free `now`.
    #[inline(always)]
    pub fn free_place(&mut self, ring: Ring, now: Time) -> Option<&mut Time> {
        self.0.get_mut(ring.oldest as usize).filter(|freed| **freed <= now)
    }

    /// Whether a queue is full `now`.
    #[inline(always)]
    pub fn is_full(&self, ring: Ring, limit: u32, now: Time) -> bool {
        self.oldest(ring) > now && ring.len() == limit
    }

    /// Whether a queue has at least so many places free `now`.
    pub fn has_free(&self, ring: Ring, limit: u32, now: Time, places: u32) -> bool {
        let Some(last) = places.checked_sub(limit - ring.len() + 1) else { return true };
        let position = ring.oldest + last;
        last < ring.len()
            && self.0[(position - if position < ring.end { 0 } else { ring.len() }) as usize] <= now
    }

    /// Takes a place until it is `freed`, in a queue that is not full `now`.
    #[inline(always)]
    pub fn take_place(&mut self, ring: &mut Ring, limit: u32, now: Time, freed: Time) {
        if self.oldest(*ring) > now {
            self.grow(ring, limit);
        }
        self.0[ring.oldest as usize] = freed;
        ring.turn();
    }

    /// Gives the oldest place to another packet, and returns when it would have been freed.
    pub fn replace_oldest(&mut self, ring: &mut Ring, freed: Time) -> Time {
        let oldest = std::mem::replace(&mut self.0[ring.oldest as usize], freed);
        ring.turn();
        oldest
    }

    /// Makes room in a ring whose packets all still wait, and which has not reached the queue's limit.
    #[cold]
    fn grow(&mut self, ring: &mut Ring, limit: u32) {
        let (begin, oldest, end) = (ring.begin as usize, ring.oldest as usize, ring.end as usize);
        *ring = self.append(ring.len().saturating_mul(GROWTH).min(limit));
        let newest_end = ring.end as usize;
        self.0.copy_within(oldest..end, newest_end - (end - begin));
        self.0.copy_within(begin..oldest, newest_end - (oldest - begin));
    }
}
