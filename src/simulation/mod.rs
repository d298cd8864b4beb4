//! The pipeline, in three typed stages: prepare, execute, collect. Every command goes through it.

mod builder;
mod stages;

pub use builder::Simulation;
pub use stages::Prepared;

use crate::engine::Method;
use crate::engine::farm::Launcher;
use crate::error::Result;
use crate::network::{Scenario, Watch};
use crate::results::{Results, Staging};
use genesis_domains::Span;
use std::path::Path;

/// Simulates a scenario. Files that are written as the run goes, such as traces, go to `staging`.
pub fn run(scenario: &Scenario, settings: &Settings, host: Host, staging: &Staging) -> Result<Results> {
    let prepared = Prepared::new(scenario, settings, None, host)?;
    let mut executed = prepared.execute(None, host, staging)?;
    let (script, mut results) = (executed.script.take(), executed.collect());
    if let Some(taps) = script {
        let warnings = taps.finish(&results, staging)?;
        results.summary.warnings.extend(warnings);
    }
    Ok(results)
}

/// The user's say in a run.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// In place of the scenario's.
    pub duration: Option<Span>,
    pub seed: Option<u64>,
    /// Beside what the scenario watches.
    pub watch: Watch,
    pub method: Method,
}

/// Told the share of some work that is done.
pub type Progress<'a> = &'a (dyn Fn(f64) + Sync);

/// What the program around a run provides. None of it bears on the results.
#[derive(Clone, Copy)]
pub struct Host<'a> {
    pub launcher: Option<&'a Launcher>,
    pub progress: Progress<'a>,
    /// Told what a user should know before a run begins.
    pub warn: fn(&str),
    /// Told where the journal of a run that can be resumed is going to be.
    pub before_journal: fn(&Path),
}

impl Host<'_> {
    pub const QUIET: Self = Self { launcher: None, progress: &|_| {}, warn: |_| {}, before_journal: |_| {} };
}
