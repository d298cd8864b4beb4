//! Transfers by size, with the spread of their slowdowns and completion times.

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The largest size of each band but the last.
const LIMITS: [u64; 5] = [1000, 10_000, 100_000, 1_000_000, 10_000_000];
/// A float's exponent and leading ten bits number its bucket, which is then at most 0.1% wide.
const DROPPED_BITS: u32 = 42;

/// The finished transfers of a range of sizes. A percentile is that of one of them, to within 0.1%.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SizeBand {
    /// The least bytes that belong to it.
    pub min_bytes: u64,
    /// The most, if there is a limit.
    pub max_bytes: Option<u64>,
    /// How many finished.
    pub transfers: u64,
    /// Their mean size.
    pub mean_bytes: f64,
    /// The median of their slowdowns. A slowdown is a transfer's time over that which it takes on an idle network.
    pub p50_slowdown: f64,
    /// The 99th percentile of those.
    pub p99_slowdown: f64,
    /// Their median time, in seconds, from the start until the sender has all acknowledged.
    pub p50_completion_s: f64,
    /// The 99th percentile of that.
    pub p99_completion_s: f64,
}

/// The bands of one workload, as they fill.
#[derive(Clone, Default)]
pub struct Bands {
    all: Band,
    by_size: [Band; LIMITS.len() + 1],
}

#[derive(Clone, Default)]
struct Band {
    transfers: u64,
    bytes: f64,
    /// The count in each bucket, and the greatest value there.
    slowdowns: BTreeMap<u64, (u64, f64)>,
    seconds: BTreeMap<u64, (u64, f64)>,
}

impl Bands {
    pub fn add(&mut self, bytes: u64, seconds: f64, slowdown: f64) {
        for band in [&mut self.all, &mut self.by_size[LIMITS.partition_point(|&limit| limit < bytes)]] {
            (band.transfers, band.bytes) = (band.transfers + 1, band.bytes + bytes as f64);
            for (buckets, value) in [(&mut band.slowdowns, slowdown), (&mut band.seconds, seconds)] {
                let (count, greatest) = buckets.entry(value.to_bits() >> DROPPED_BITS).or_default();
                (*count, *greatest) = (*count + 1, greatest.max(value));
            }
        }
    }

    /// Unless there are no transfers.
    pub fn all(&self) -> Option<SizeBand> {
        self.all.sum_up(1, None)
    }

    /// The bands that have any.
    pub fn by_size(&self) -> Vec<SizeBand> {
        let firsts = [0].into_iter().chain(LIMITS).map(|before| before + 1);
        let bands = self.by_size.iter().zip(firsts).enumerate();
        bands.filter_map(|(place, (band, first))| band.sum_up(first, LIMITS.get(place).copied())).collect()
    }
}

impl Band {
    fn sum_up(&self, min_bytes: u64, max_bytes: Option<u64>) -> Option<SizeBand> {
        let percentile = |buckets: &BTreeMap<u64, (u64, f64)>, percent: u64| {
            let (rank, mut within) = ((self.transfers * percent).div_ceil(100), 0);
            buckets.values().find_map(|&(count, greatest)| {
                within += count;
                (within >= rank).then_some(greatest)
            })
        };
        Some(SizeBand {
            min_bytes,
            max_bytes,
            transfers: self.transfers,
            mean_bytes: self.bytes / self.transfers as f64,
            p50_slowdown: percentile(&self.slowdowns, 50)?,
            p99_slowdown: percentile(&self.slowdowns, 99)?,
            p50_completion_s: percentile(&self.seconds, 50)?,
            p99_completion_s: percentile(&self.seconds, 99)?,
        })
    }
}

impl SizeBand {
    /// Such as `10 kB to 100 kB`.
    pub(crate) fn describe(&self) -> String {
        let bytes = |count: u64| crate::network::show::bytes(count as f64);
        match (self.min_bytes.saturating_sub(1), self.max_bytes) {
            (0, None) => "all".to_owned(),
            (0, Some(most)) => format!("up to {}", bytes(most)),
            (below, Some(most)) => format!("{} to {}", bytes(below), bytes(most)),
            (below, None) => format!("over {}", bytes(below)),
        }
    }
}
