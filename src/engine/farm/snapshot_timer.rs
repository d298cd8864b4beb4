//! When a run takes its next snapshot.

use serde::{Deserialize, Serialize};
use std::time::{Duration, Instant};

/// An interruption loses about this much work at most.
const DEFAULT_PERIOD: Duration = Duration::from_secs(60);
/// By default, a run goes on for at least this many times as long as its last snapshot took, so they cost 2%.
const WORK_PER_SNAPSHOT: u32 = 50;

/// The real time from one snapshot to the next.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum SnapshotPeriod {
    Never,
    /// Long enough for snapshots to take a small share of the run.
    Adaptive,
    Fixed(Duration),
}

pub struct SnapshotTimer {
    period: SnapshotPeriod,
    since: Instant,
    last_cost: Duration,
}

impl SnapshotTimer {
    pub fn start(period: SnapshotPeriod) -> Self {
        Self { period, since: Instant::now(), last_cost: Duration::ZERO }
    }

    pub fn is_due(&self) -> bool {
        let period = match self.period {
            SnapshotPeriod::Never => return false,
            SnapshotPeriod::Adaptive => DEFAULT_PERIOD.max(self.last_cost * WORK_PER_SNAPSHOT),
            SnapshotPeriod::Fixed(period) => period,
        };
        self.since.elapsed() >= period
    }

    /// Starts again, after a snapshot that took from `began` until now.
    pub fn restart(&mut self, began: Instant) {
        (self.since, self.last_cost) = (Instant::now(), began.elapsed());
    }
}
