//! The ways to run a plan. They share one kernel, and differ in what crosses a border and when.

pub mod barrier;
pub mod exact;
pub mod fixed_point;
mod lockstep;
mod lockstep_history;
mod resuming;
pub mod sequential;

pub use resuming::Interrupted;

use crate::engine::FarmSummary;
use crate::engine::backplane::Backplane;
use crate::engine::farm::{self, Launcher, MAX_DEATHS, Rank, WorkerPool};
use crate::engine::plan::{Partition, Plan};
use crate::engine::{Folders, Observer};
use crate::error::{Error, Result};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// How the domains of a run keep in step.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SyncMode {
    /// Domains exchange per-flow statistics, and rerun each interval until those settle. Approximate.
    #[default]
    FixedPoint,
    /// The whole network in one process: the reference.
    Sequential,
    /// Domains exchange timestamped packets. The same results as a sequential run.
    Exact,
    /// Domains exchange packets once an interval. Approximate if that is longer than a border link's delay.
    Barrier,
    /// Fixed-point where that is both much faster and close, and exact otherwise. The scenario alone decides.
    Auto,
}

/// What every split run works with.
#[derive(Clone, Copy)]
pub struct Split<'a> {
    pub plan: &'a Plan<'a>,
    pub partition: &'a Partition,
    pub backplane: &'a Backplane,
    pub launcher: &'a Launcher,
    /// On each rank.
    pub workers: usize,
    pub only_rank: Option<Rank>,
    pub folders: &'a Folders,
    pub observer: &'a dyn Observer,
    pub summary: &'a Mutex<FarmSummary>,
}

impl std::fmt::Display for SyncMode {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(clap::ValueEnum::to_possible_value(self).unwrap_or_default().get_name())
    }
}

impl Split<'_> {
    /// A rank for each domain, such that the ranks expect equal work.
    fn spread(&self) -> Result<Vec<Rank>> {
        let cut = |graph, parts| farm::cut_graph(self.launcher, graph, parts);
        let parts = self.partition.pack(self.plan, self.launcher.ranks(), &cut)?;
        Ok(parts.into_iter().map(|part| Rank::at(part.index())).collect())
    }

    fn summary(&self) -> MutexGuard<'_, FarmSummary> {
        self.summary.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn note_ranks(&self, of_domains: impl Iterator<Item = Rank>) {
        let mut counts = vec![0; self.launcher.ranks()];
        of_domains.for_each(|rank| counts[rank.index()] += 1);
        self.summary().domains_by_rank = counts;
    }

    fn note_round(&self, pool: &mut WorkerPool) {
        let mut summary = self.summary();
        summary.farmer_rounds += 1;
        summary.farmer_bytes += pool.take_bytes();
    }

    fn kept_dying(&self, domains: &[usize]) -> Error {
        let name = &self.partition.names[domains.first().copied().unwrap_or(0)];
        let others =
            if domains.len() > 1 { format!(" and {} more", domains.len() - 1) } else { String::new() };
        Error::failed(format!(
            "the worker for domain \"{name}\"{others} died, and {} restarts did not help",
            MAX_DEATHS - 1
        ))
        .help("it may have been killed, or have run out of memory or processes")
    }
}
