//! How the processes of a run fared. These are parts of the public [`Summary`](crate::Summary).

use serde::{Deserialize, Serialize};

/// The farmer's dealings with its workers. None of it bears on the results.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FarmSummary {
    /// How many domains each MPI rank had. A local run has one rank.
    pub domains_by_rank: Vec<usize>,
    /// Bytes that the farmer sent to its workers and received from them.
    pub farmer_bytes: u64,
    /// How often it gave orders and waited for all the replies.
    pub farmer_rounds: u64,
    /// Workers that were rebuilt; in exact and barrier modes, how often they all went back to a snapshot or the start.
    pub restarts: u64,
    /// Intervals that an interrupted run had already accepted.
    pub resumed_intervals: u64,
    /// Those of them that were simulated again, since no snapshot covered them.
    pub replayed_intervals: u64,
    /// The simulated time from which a resumed exact or barrier run went on, in seconds. It is zero for a resumed run
    /// of any mode that had to start from the beginning.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resumed_at_s: Option<f64>,
}

/// How the workers of an exact or barrier run kept in step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LockstepSummary {
    /// The worker processes that the domains were packed into.
    pub workers: usize,
    /// The most regions that a radio channel ran in, each on a core. Zero if there is no channel.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub regions: usize,
    /// The least delay of a link that carries traffic between domains, in seconds, if there is one.
    pub lookahead_s: Option<f64>,
    /// How often the workers met.
    pub windows: u64,
    /// The real time that the average worker spent in those meetings, in seconds.
    pub waiting_s: f64,
    /// The speed-up if meetings were free, and each window took as long as its busiest worker.
    pub ideal_speedup: f64,
    /// Border crossings that a barrier held up.
    pub late_packets: u64,
    /// Their mean lateness, in seconds.
    pub mean_lateness_s: f64,
    /// Their greatest lateness, in seconds.
    pub max_lateness_s: f64,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}
