//! Writes what a run produces as it goes: packet traces and `convergence.csv`.

use super::trace::TraceFiles;
use super::{ConvergenceLog, Staging};
use crate::engine::plan::Plan;
use crate::engine::{Method, Observer};
use crate::error::Result;
use crate::formats::stored::{Interval, PassRecord};
use genesis_domains::TraceBatch;
use std::sync::{Mutex, PoisonError};

pub struct Recorder<'a> {
    traces: TraceFiles<'a>,
    convergence: Option<Mutex<ConvergenceLog<'a>>>,
    progress: &'a (dyn Fn(f64) + Sync),
    warn: fn(&str),
}

impl<'a> Recorder<'a> {
    pub fn create(
        plan: &Plan<'a>,
        method: &Method,
        staging: &Staging,
        progress: &'a (dyn Fn(f64) + Sync),
        warn: fn(&str),
    ) -> Result<Self> {
        let log =
            method.keeps_border_files().then(|| ConvergenceLog::create(plan.network, staging)).transpose()?;
        Ok(Self {
            traces: TraceFiles::create(plan, staging)?,
            convergence: log.map(Mutex::new),
            progress,
            warn,
        })
    }

    pub fn finish(self) -> Result<()> {
        self.traces.finish()?;
        self.convergence
            .map_or(Ok(()), |log| log.into_inner().unwrap_or_else(PoisonError::into_inner).finish())
    }
}

impl Observer for Recorder<'_> {
    fn progress(&self, share: f64) {
        (self.progress)(share);
    }

    fn warn(&self, warning: &str) {
        (self.warn)(warning);
    }

    fn packets_traced(&self, batches: Vec<TraceBatch>) -> Result<()> {
        self.traces.add(batches)
    }

    fn interval_accepted(&self, interval: Interval, passes: &[PassRecord]) -> Result<()> {
        let Some(log) = &self.convergence else { return Ok(()) };
        log.lock().unwrap_or_else(PoisonError::into_inner).record(interval, passes)
    }
}
