//! Delay distributions.

use crate::cache::prefetch_at;
use crate::units::Span;
use serde::{Deserialize, Serialize};

/// A float's exponent and leading five bits number its bucket: 32 buckets to each doubling.
const DROPPED_BITS: u32 = 47;
/// What the counts of a derived distribution add up to.
const TOTAL_WEIGHT: f64 = (1u64 << 48) as f64;

/// Counts of delays, in buckets at most 3.1% wide. It stores only the range that it has seen.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Histogram {
    /// The count of each bucket from `first` on.
    pub counts: Box<[u64]>,
    /// A bucket's number is the leading 17 bits of its delay in picoseconds, as a 64-bit float.
    pub first: u32,
    /// The shortest delay.
    pub min: Span,
    /// The longest.
    pub max: Span,
}

/// The points of a delay distribution that results report.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Percentiles {
    /// The median.
    pub p50: Span,
    /// The 99th percentile.
    pub p99: Span,
}

impl Default for Histogram {
    fn default() -> Self {
        Self { counts: Box::default(), first: 0, min: Span(u64::MAX), max: Span::ZERO }
    }
}

impl Histogram {
    /// Counts one delay.
    #[inline]
    pub fn record(&mut self, delay: Span) {
        self.add(delay, 1);
    }

    #[inline]
    fn add(&mut self, delay: Span, count: u64) {
        self.min = self.min.min(delay);
        self.max = self.max.max(delay);
        *slot(&mut self.counts, &mut self.first, bucket_of(delay)) += count;
    }

    /// Adds another's counts. The sum does not depend on the order.
    pub fn absorb(&mut self, other: &Self) {
        (self.min, self.max) = (self.min.min(other.min), self.max.max(other.max));
        for (bucket, &count) in (other.first..).zip(&other.counts).filter(|&(_, &count)| count > 0) {
            *slot(&mut self.counts, &mut self.first, bucket) += count;
        }
    }

    /// Each bucket that is in use: its bounds, narrowed to the delays seen, and its count.
    fn buckets(&self) -> impl Iterator<Item = (Span, Span, u64)> + '_ {
        let edge = |bucket: u32| Span(f64::from_bits(u64::from(bucket) << DROPPED_BITS) as u64);
        (self.first..).zip(&self.counts).filter(|&(_, &count)| count > 0).map(move |(bucket, &count)| {
            (edge(bucket).clamp(self.min, self.max), edge(bucket + 1).clamp(self.min, self.max), count)
        })
    }

    /// The middle of each bucket that is in use, with its count.
    pub fn points(&self) -> impl Iterator<Item = (Span, u64)> + '_ {
        self.buckets().map(|(low, high, count)| (low + Span((high - low).0 / 2), count))
    }

    /// The delay that the given share of the packets do not exceed, if there were any.
    pub fn quantile(&self, share: f64) -> Option<Span> {
        let mut wanted = share * self.counts.iter().sum::<u64>() as f64;
        for (low, high, count) in self.buckets() {
            if wanted <= count as f64 {
                return Some(low + (high - low).scaled(wanted / count as f64));
            }
            wanted -= count as f64;
        }
        None
    }

    /// The reported points, if there were any packets.
    pub fn percentiles(&self) -> Option<Percentiles> {
        Some(Percentiles { p50: self.quantile(0.5)?, p99: self.quantile(0.99)? })
    }

    /// The distribution of the delays of several groups, each with its number of packets.
    pub fn mixed<'a>(groups: impl Iterator<Item = (f64, &'a Self)> + Clone) -> Self {
        let packets: f64 = groups.clone().map(|(packets, _)| packets).sum();
        let mut all = Self::default();
        for (own, group) in groups.filter(|(own, group)| *own > 0.0 && group.min <= group.max) {
            let scale = TOTAL_WEIGHT * own / packets / group.counts.iter().sum::<u64>() as f64;
            all.add(group.min, 0);
            all.add(group.max, 0);
            group.points().for_each(|(delay, count)| all.add(delay, (count as f64 * scale) as u64));
        }
        all
    }

    /// The distribution of this delay plus an independent one. Its counts are relative weights.
    pub fn followed_by(&self, next: &Self) -> Self {
        let total = |histogram: &Self| histogram.counts.iter().sum::<u64>() as f64;
        let scale = TOTAL_WEIGHT / (total(self) * total(next));
        let later: Vec<_> = next.points().map(|(delay, count)| (delay, count as f64 * scale)).collect();
        let mut sum = Self::default();
        if later.is_empty() || self.counts.is_empty() {
            return sum;
        }
        sum.add(self.min + next.min, 0);
        sum.add(self.max + next.max, 0);
        for (first, count) in self.points() {
            for &(second, weight) in &later {
                sum.add(first + second, (count as f64 * weight) as i64 as u64);
            }
        }
        sum
    }
}

/// A [`Histogram`] being filled. Its counters are narrow, so that a domain's all fit in the cache.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct CompactHistogram {
    counts: Box<[u16]>,
    first: u32,
    min: Span,
    max: Span,
    /// What the counters have wrapped past.
    carried: Option<Box<Histogram>>,
}

impl Default for CompactHistogram {
    fn default() -> Self {
        Self { counts: Box::default(), first: 0, min: Span(u64::MAX), max: Span::ZERO, carried: None }
    }
}

impl CompactHistogram {
    #[inline]
    pub fn prefetch(&self, delay: Span) {
        prefetch_at(&self.counts, bucket_of(delay).saturating_sub(self.first) as usize);
    }

    #[inline]
    pub fn record(&mut self, delay: Span) {
        self.min = self.min.min(delay);
        self.max = self.max.max(delay);
        match self.counts.get_mut(bucket_of(delay).wrapping_sub(self.first) as usize) {
            Some(count) if *count < u16::MAX => *count += 1,
            _ => self.record_slowly(delay),
        }
    }

    #[cold]
    fn record_slowly(&mut self, delay: Span) {
        let count = slot(&mut self.counts, &mut self.first, bucket_of(delay));
        if *count == u16::MAX {
            self.carried.get_or_insert_default().add(delay, std::mem::take(count).into());
        }
        *count += 1;
    }
}

impl From<CompactHistogram> for Histogram {
    fn from(CompactHistogram { counts, first, min, max, carried }: CompactHistogram) -> Self {
        let mut all = Self { counts: counts.iter().map(|&count| count.into()).collect(), first, min, max };
        carried.iter().for_each(|carried| all.absorb(carried));
        all
    }
}

/// The counter of a bucket, in a range that is widened if need be.
fn slot<'a, T: Copy + Default>(counts: &'a mut Box<[T]>, first: &mut u32, bucket: u32) -> &'a mut T {
    /// The range grows by half a doubling at a time, so that it is seldom moved.
    const GRAIN: u32 = 16;
    if bucket.wrapping_sub(*first) as usize >= counts.len() {
        let own = bucket - bucket % GRAIN;
        let old = if counts.is_empty() { own } else { *first };
        *first = old.min(own);
        let mut wider = vec![T::default(); ((old + counts.len() as u32).max(own + GRAIN) - *first) as usize];
        wider[(old - *first) as usize..][..counts.len()].copy_from_slice(counts);
        *counts = wider.into();
    }
    &mut counts[(bucket - *first) as usize]
}

#[inline]
fn bucket_of(delay: Span) -> u32 {
    (Span(delay.0.clamp(1, i64::MAX as u64)).picos().to_bits() >> DROPPED_BITS) as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    fn uniform(low_us: u64, high_us: u64) -> Histogram {
        let mut histogram = Histogram::default();
        (low_us..=high_us).rev().for_each(|us| histogram.record(Span::micros(us)));
        histogram
    }

    #[test]
    fn a_constant_delay_is_reported_exactly() {
        assert_eq!(uniform(2341, 2341).quantile(0.99), Some(Span::micros(2341)));
        assert_eq!(Histogram::default().percentiles(), None);
    }

    #[test]
    fn narrow_counters_lose_nothing() {
        let (mut compact, mut plain) = (CompactHistogram::default(), Histogram::default());
        for delay in (0..400_000).map(|n| Span::micros([700, 3, 700, 90_000 - n % 7][n as usize % 4])) {
            compact.record(delay);
            plain.record(delay);
        }
        assert_eq!(Histogram::from(compact), plain);
    }

    #[test]
    fn quantiles_are_interpolated() {
        let found = uniform(1, 10_000).percentiles().unwrap();
        assert!((found.p50.seconds() / 5e-3 - 1.0).abs() < 1e-3);
        assert!((found.p99.seconds() / 9.9e-3 - 1.0).abs() < 1e-3);
    }

    #[test]
    fn two_uniform_delays_add_to_a_triangle() {
        let sum = uniform(1, 10_000).followed_by(&uniform(1, 10_000));
        let p99 = 0.02 - 0.01 * 0.02f64.sqrt();
        assert!((sum.quantile(0.99).unwrap().seconds() / p99 - 1.0).abs() < 0.01);
    }
}
