//! Chooses the width and the number of a calendar's buckets from how the present ones have served.
//!
//! The limits here were found by timing. They are broad, so that the shape seldom changes.

use crate::units::Span;

/// Buckets of 0.27 ms, and a wheel of 69 ms: a guess that suits links of some megabits a second.
const FIRST_WIDTH_BITS: u32 = 28;
pub const FIRST_BUCKETS: usize = 256;
/// The table of buckets then takes 512 kB. A larger one costs more in cache misses than it saves.
const MAX_BUCKETS: usize = 1 << 17;

/// With fewer events to a bucket, opening buckets is most of the cost.
const MIN_PER_BUCKET: f64 = 4.0;
/// Up to here, wider buckets sort more cheaply for each event.
const GOOD_PER_BUCKET: f64 = 256.0;
/// With more, a bucket no longer fits the first-level cache.
const MAX_PER_BUCKET: f64 = 1024.0;
/// An event that joins the open bucket costs about as much as opening a bucket. Above the first number of them to a
/// bucket, buckets are narrowed if they hold enough events to afford it; below the second, they may be widened.
const MAX_LATE_PER_BUCKET: f64 = 4.0;
const FEW_LATE_PER_BUCKET: f64 = 1.0;
const MIN_PER_BUCKET_TO_NARROW: f64 = 24.0;
/// Events beyond the wheel are moved twice. Above this share, the wheel is doubled.
const MAX_FAR_SHARE: f64 = 0.05;
/// A judgement rests on at least this many events.
const MIN_SAMPLE: usize = 2048;

/// Where links are shorter than that, a packet's next event should still fall a few buckets ahead.
pub fn first_width_bits(least_delay: Option<Span>) -> u32 {
    least_delay.map_or(FIRST_WIDTH_BITS, |delay| (delay.0 / 8).max(2).ilog2().min(FIRST_WIDTH_BITS))
}

/// Counts since the shape was last judged.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    /// Events that went the usual way, that joined the open bucket, and that lay beyond the wheel.
    pub sorted: usize,
    pub late: usize,
    pub far: usize,
    /// Buckets passed.
    pub buckets: usize,
    /// Judgements to sit out before widening again. It doubles with each narrowing, so that the width settles.
    hold_off: u32,
    narrowings: u32,
}

impl Usage {
    /// Events between judgements: enough to pay for moving all that are `pending`.
    pub fn period(&self, pending: usize) -> usize {
        MIN_SAMPLE + pending
    }

    /// Gives the bits of a bucket's width and the number of buckets, and starts counting anew.
    pub fn next_shape(&mut self, width_bits: u32, buckets: usize) -> (u32, usize) {
        let events = (self.sorted + self.late) as f64;
        let per_bucket = events / self.buckets.max(1) as f64;
        let late_per_bucket = self.late as f64 / self.buckets.max(1) as f64;
        let more_buckets = self.far as f64 > MAX_FAR_SHARE * events && buckets < MAX_BUCKETS;
        let (mut hold_off, mut narrowings) = (self.hold_off.saturating_sub(1), self.narrowings);
        let is_too_wide = per_bucket > MAX_PER_BUCKET
            || (late_per_bucket > MAX_LATE_PER_BUCKET && per_bucket > MIN_PER_BUCKET_TO_NARROW);
        let width_bits = if per_bucket < MIN_PER_BUCKET {
            width_bits + 1 + (MIN_PER_BUCKET / per_bucket).log2() as u32
        } else if is_too_wide {
            narrowings = (narrowings + 1).min(12);
            hold_off = 4 << narrowings;
            width_bits.saturating_sub(1 + (per_bucket / MAX_PER_BUCKET).log2() as u32)
        } else if per_bucket < GOOD_PER_BUCKET && late_per_bucket < FEW_LATE_PER_BUCKET && hold_off == 0 {
            width_bits + 1
        } else {
            width_bits
        };
        *self = Self { hold_off, narrowings, ..Self::default() };
        (width_bits.clamp(1, 56), if more_buckets { buckets * 2 } else { buckets })
    }
}
