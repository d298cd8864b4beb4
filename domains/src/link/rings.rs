//! Drop-tail bookkeeping with no dequeue.
//!
//! A queue of `n` is full just when the packet accepted `n` ago has not begun to be sent. So a link keeps
//! a ring of start times and looks at one. Rings begin small, since most queues never fill.

use crate::units::Time;
use serde::{Deserialize, Serialize};

/// Half a cache line of start times.
const FIRST_LENGTH: u32 = 4;

/// The storage of every ring of a kernel.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Rings(Vec<Time>);

/// One link's place in [`Rings`].
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Ring {
    begin: u32,
    end: u32,
    /// The position of the oldest start time, with [`Self::AT_LIMIT`] set once the ring cannot grow.
    oldest: u32,
}

impl Ring {
    const AT_LIMIT: u32 = 1 << 31;

    #[inline(always)]
    pub fn is_at_limit(self) -> bool {
        self.oldest & Self::AT_LIMIT != 0
    }

    #[inline(always)]
    fn position(self) -> usize {
        (self.oldest & !Self::AT_LIMIT) as usize
    }
}

impl Rings {
    pub fn add(&mut self, limit: u32) -> Ring {
        self.append(limit.min(FIRST_LENGTH), limit)
    }

    fn append(&mut self, length: u32, limit: u32) -> Ring {
        let begin = self.0.len() as u32;
        self.0.resize(self.0.len() + length as usize, Time::ZERO);
        assert!(self.0.len() < Ring::AT_LIMIT as usize, "over 2^31 packets wait in one domain");
        Ring { begin, end: begin + length, oldest: begin | if length == limit { Ring::AT_LIMIT } else { 0 } }
    }

    #[inline(always)]
    pub fn oldest(&self, ring: Ring) -> Time {
        self.0[ring.position()]
    }

    #[inline(always)]
    pub fn replace_oldest(&mut self, ring: &mut Ring, start: Time) {
        self.0[ring.position()] = start;
        let wraps = ring.position() as u32 + 1 == ring.end;
        ring.oldest = ring.oldest + 1 - std::hint::select_unpredictable(wraps, ring.end - ring.begin, 0);
    }

    /// Makes room in a ring whose packets all still wait, and which has not reached the queue's limit.
    #[cold]
    pub fn grow(&mut self, ring: &mut Ring, limit: u32) {
        let (begin, oldest, end) = (ring.begin as usize, ring.position(), ring.end as usize);
        *ring = self.append((ring.end - ring.begin).saturating_mul(2).min(limit), limit);
        let newest_end = ring.end as usize;
        self.0.copy_within(oldest..end, newest_end - (end - begin));
        self.0.copy_within(begin..oldest, newest_end - (oldest - begin));
    }
}
