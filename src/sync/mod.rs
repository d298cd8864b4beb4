//! The ways to run a plan. They share one kernel, and differ in what crosses a border and when.

pub mod barrier;
pub mod exact;
pub mod fixed_point;
mod lockstep;
pub mod sequential;

use crate::error::Error;
use crate::farm::Launcher;
use crate::plan::{Partition, Plan};
use crate::results::{Recorder, Staging};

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
}

/// Told the share of the run that is done.
pub type Progress<'a> = &'a (dyn Fn(f64) + Sync);

/// What every split run works with.
#[derive(Clone, Copy)]
pub struct Split<'a> {
    pub plan: &'a Plan<'a>,
    pub partition: &'a Partition,
    pub launcher: &'a Launcher,
    pub workers: usize,
    pub staging: &'a Staging,
    pub recorder: &'a Recorder<'a>,
    pub progress: Progress<'a>,
}

impl std::fmt::Display for SyncMode {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(clap::ValueEnum::to_possible_value(self).unwrap_or_default().get_name())
    }
}

impl Split<'_> {
    fn worker_died(&self, domain: usize) -> Error {
        Error::failed(format!("the worker for domain \"{}\" died", self.partition.names[domain]))
            .help("it may have been killed, or have run out of memory or processes")
    }
}
