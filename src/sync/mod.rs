//! The ways to run a plan. They share one kernel, and differ in what crosses a border and when.

pub mod fixed_point;
pub mod sequential;

use crate::farm::Launcher;
use crate::plan::{Partition, Plan};
use crate::results::Staging;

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
    pub progress: Progress<'a>,
}
