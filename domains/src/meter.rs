//! What is measured on a segment: the stretch of a flow's path that one kernel simulates.

use crate::histogram::{Histogram, Percentiles};
use crate::units::Span;
use serde::{Deserialize, Serialize};

/// Packet counts on one segment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    /// Packets that reached its first link.
    pub entered: u64,
    /// Packets that reach its end before the run does.
    pub exited: u64,
    /// Packets that a queue or a lossy link dropped.
    pub dropped: u64,
    /// For TCP data on a partial path: the windows in which any packet was dropped.
    pub episodes: u64,
    /// Packets that a queue marked.
    pub marked: u64,
    /// Packets that the fake link before it kept out.
    pub withheld: u64,
    /// The summed delay of those that exited, in picoseconds.
    pub delay_sum: f64,
}

impl Tally {
    /// The mean delay, if any packet exited.
    pub fn mean_delay(&self) -> Option<Span> {
        (self.exited > 0).then(|| Span((self.delay_sum / self.exited as f64).round() as u64))
    }

    /// Adds the counts of another period or another kernel.
    pub fn absorb(&mut self, other: &Self) {
        self.entered += other.entered;
        self.exited += other.exited;
        self.dropped += other.dropped;
        self.episodes += other.episodes;
        self.marked += other.marked;
        self.withheld += other.withheld;
        self.delay_sum += other.delay_sum;
    }
}

/// A segment's figures at the end of a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SegmentTotals {
    /// Its counts since they were last taken.
    pub tally: Tally,
    /// Its delays over the whole run.
    pub spread: Spread,
}

/// How a segment's delays are spread.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Spread {
    /// The delays were measured end to end, so the percentiles are final.
    Whole(Option<Percentiles>),
    /// The delays must be added to those of the flow's other segments.
    Part(Histogram),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Meter {
    pub tally: Tally,
    pub delays: Histogram,
}

impl Meter {
    #[inline]
    pub fn exit(&mut self, delay: Span) {
        self.tally.exited += 1;
        self.tally.delay_sum += delay.picos();
        self.delays.record(delay);
    }
}
