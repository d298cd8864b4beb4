//! Processes: the launcher, the workers that it forks, their checkpoints, and the farmer's side of them.

mod channel;
mod checkpoint;
#[cfg(feature = "mpi")]
pub mod cluster;
mod external;
#[allow(unsafe_code, reason = "an allocator is unsafe by its trait")]
mod huge_pages;
mod job;
#[allow(unsafe_code, reason = "a signal's handler and a failed allocation can use only bare system calls")]
mod last_words;
mod launcher;
mod lockstep;
mod mesh;
mod pool;
#[allow(unsafe_code, reason = "the one place where processes are forked")]
mod process;
mod protocol;
mod roster;
mod shared_pipe;
mod simulator;
mod snapshot_timer;
mod worker;

pub use channel::Channel;
pub use huge_pages::HugePages;
pub use job::{rank_in_job, refuse_lone_task};
pub use last_words::tell_how_to_resume;
pub use launcher::Launcher;
pub use pool::{MAX_DEATHS, WorkerHandle, WorkerPool, cut_graph};
pub use process::{SingleThreaded, die_with_parent, end_with_caller, run_and_exit, shared_words};
pub use protocol::{Lockstep, LockstepNews, LockstepTotals, Member, Order, Pass};
pub use roster::Rank;
pub use snapshot_timer::{SnapshotPeriod, SnapshotTimer};

/// The cores that this process may use.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
