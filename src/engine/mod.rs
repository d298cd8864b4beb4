//! Takes a network with its routes, and gives measurements: planning, the worker processes, and the sync modes.

mod backplane;
pub mod by_link;
mod choice;
pub mod farm;
mod idle_network;
mod measured;
mod method;
pub mod plan;
mod summaries;
pub mod sync;

pub use choice::Choice;
pub use idle_network::IdleNetwork;
pub use measured::{FlowTotals, Measured, Settling};
pub use method::{BorderTraffic, Convergence, Method, Partners, Recovery};
pub use summaries::{FarmSummary, LockstepSummary};

use crate::error::{Error, Result};
use crate::formats::stored::{Interval, PassRecord};
use backplane::Backplane;
use farm::Launcher;
use genesis_domains::{FinishedTransfer, TraceBatch};
use plan::{Partition, Plan};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use sync::fixed_point::WarmStart;
use sync::{Split, SyncMode, barrier, exact, fixed_point, sequential};

/// Hears of what a run produces as it goes, from any thread.
pub trait Observer: Sync {
    /// This share of the run is done.
    fn progress(&self, share: f64);
    /// The user should know this now. It is no part of the results.
    fn warn(&self, warning: &str);
    fn packets_traced(&self, batches: Vec<TraceBatch>) -> Result<()>;
    /// In no order. A run that has gone back to a snapshot reports some again.
    fn transfers_finished(&self, finished: Vec<FinishedTransfer>) -> Result<()>;
    fn interval_accepted(&self, interval: Interval, passes: &[PassRecord]) -> Result<()>;
}

/// Where a run keeps its own files.
pub struct Folders {
    /// The results so far. An interrupted run loses them.
    pub results: PathBuf,
    /// The journal and the snapshot, which outlast an interrupted run.
    pub lasting: PathBuf,
}

/// One simulation, ready to run.
pub struct Job<'a> {
    pub plan: &'a Plan<'a>,
    pub partition: &'a Partition,
    /// With the mode that was chosen, never `Auto`.
    pub method: &'a Method,
    /// What an earlier fixed-point run of the same network learned.
    pub warm_start: Option<&'a WarmStart>,
    pub launcher: Option<&'a Launcher>,
    pub folders: Folders,
    pub observer: &'a dyn Observer,
}

impl Job<'_> {
    pub fn run(&self, notes: &mut Vec<String>) -> Result<Measured> {
        let Self { plan, partition, method, observer, .. } = *self;
        let backplane = &Backplane::start(plan, partition, method, notes)?;
        if let Some(external) = &plan.network.external_tcp {
            return backplane::foreign_tcp::run(plan, external, observer);
        }
        if !method.needs_workers() {
            return sequential::run(plan, observer);
        }
        let summary = Mutex::default();
        let split = Split {
            plan,
            partition,
            backplane,
            launcher: required(self.launcher)?,
            workers: method.workers.unwrap_or_else(farm::cores),
            only_rank: method.rank,
            folders: &self.folders,
            observer,
            summary: &summary,
        };
        let interval = method.interval.or(plan.network.interval);
        let mut measured = match method.sync {
            SyncMode::Sequential | SyncMode::Exact => exact::run(split, method)?,
            SyncMode::Auto => unreachable!("a job has the mode that was chosen"),
            SyncMode::Barrier => barrier::run(split, interval, method.recovery, notes)?,
            SyncMode::FixedPoint => {
                let Method { convergence, recovery, .. } = *method;
                fixed_point::run(
                    split,
                    fixed_point::Settings { interval, convergence, recovery },
                    self.warm_start,
                )?
            }
        };
        if method.sync != SyncMode::Sequential {
            measured.farm = Some(summary.into_inner().unwrap_or_else(PoisonError::into_inner));
        }
        Ok(measured)
    }
}

fn required(launcher: Option<&Launcher>) -> Result<&Launcher> {
    launcher.ok_or_else(|| {
        Error::bad_input("a split run needs a launcher for its workers")
            .help("call `Launcher::start()` first thing in `main` and pass it to `Simulation::launcher`")
    })
}
