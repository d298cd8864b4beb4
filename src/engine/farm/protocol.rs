//! What the farmer tells a worker. Each order has one reply, of the type named here.

use super::SnapshotPeriod;
use crate::engine::backplane::Assignment;
use crate::engine::plan::metis::Graph;
use crate::formats::stored::{Meeting, SavedKernel};
use genesis_domains::{
    BorderInputs, BorderTallies, FinishedTransfer, KernelId, Outcome, Slice, Span, Time, TraceBatch,
};
use serde::{Deserialize, Serialize};

#[derive(Debug, Serialize, Deserialize)]
pub enum Order {
    /// Cut a graph into parts. Reply: `Result<Vec<u32>, String>`.
    Cut(Graph, usize),
    /// Take on these domains. Reply: `()`.
    Host(Vec<Slice>),
    /// Take on one domain, whose links are a partner's. Reply: `()`.
    HostExternal(Box<Assignment>, Slice),
    /// Take on these domains as they once were. Reply: `()`.
    Restore(Vec<SavedKernel>),
    /// Reply: `Vec<SavedKernel>`, the domains as the last pass left them.
    Save,
    /// Accept the last pass, take a checkpoint, and simulate each domain to the next freeze.
    /// Reply: a `Vec<Pass>`, one for each domain.
    Advance { until: Time, inputs: Vec<BorderInputs> },
    /// Go back to the checkpoint, and simulate again the domains that have inputs here.
    /// Reply: as for `Advance`, for those domains.
    Rerun(Vec<Option<BorderInputs>>),
    /// Simulate the whole run in step with the other workers. Replies: `LockstepNews`, until the last.
    Lockstep(Lockstep),
    /// End the run. Reply: `Vec<Outcome>`.
    Finish,
}

/// What one domain found in one pass over an interval.
#[derive(Debug, Serialize, Deserialize)]
pub struct Pass {
    pub tallies: BorderTallies,
    pub traces: Vec<TraceBatch>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Lockstep {
    pub kernel: KernelId,
    pub member: Member,
    pub end: Time,
    /// For each kernel, the least time from one of its events to a packet's arrival in another.
    pub lookaheads: Vec<Span>,
    /// If set, windows end only at multiples of this.
    pub grid: Option<Span>,
    /// Whether the workers are on one machine with a core each, so that they may meet in memory and spin meanwhile.
    pub shares_memory: bool,
    /// The cores that this worker may use for the regions of a radio channel.
    pub threads: usize,
    pub snapshots: SnapshotPeriod,
}

/// What simulates a slice.
#[derive(Debug, Serialize, Deserialize)]
pub enum Member {
    Kernel(Slice),
    /// A kernel as it was after a meeting.
    Restored(SavedKernel, Meeting),
    SplitStack(Slice),
    Partner(Box<Assignment>, Slice),
}

#[derive(Debug, Serialize, Deserialize)]
pub enum LockstepNews {
    Reached(Time),
    Traces(Vec<TraceBatch>),
    Transfers(Vec<FinishedTransfer>),
    /// This worker's part of a snapshot. It waits for a `()`, which says that the part is stored.
    Saved(SavedKernel, Meeting),
    Finished(Outcome, LockstepTotals),
    /// Another worker has died.
    Abandoned,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct LockstepTotals {
    pub last_meeting: Meeting,
    /// Real time spent exchanging packets and waiting for the others.
    pub waiting: std::time::Duration,
    /// The most that a radio channel was cut into at the end.
    pub regions: usize,
}
