//! Writes what a run produces as it goes: packet traces, finished transfers and `convergence.csv`.

use super::script::ScriptTaps;
use super::trace::TraceFiles;
use super::transfers::Spool;
use super::{ConvergenceLog, Staging};
use crate::engine::plan::Plan;
use crate::engine::{Method, Observer};
use crate::error::{Doing, Result};
use crate::formats::stored::{Interval, PassRecord};
use crate::network::Network;
use genesis_domains::{FinishedTransfer, TraceBatch};
use std::sync::{Mutex, PoisonError};

const SPOOL: &str = "transfers.spool";

pub struct Recorder<'a> {
    traces: TraceFiles<'a>,
    convergence: Option<Mutex<ConvergenceLog<'a>>>,
    spool: Option<Mutex<Spool>>,
    script: Option<Mutex<ScriptTaps>>,
    network: &'a Network,
    progress: &'a (dyn Fn(f64) + Sync),
    /// A run that ends with its transfers is expected to take only one in so many parts of the time allowed.
    allowance: f64,
    warn: fn(&str),
}

/// What is left to be summed up.
pub struct Recorded {
    /// The finished transfers, if there are workloads.
    pub spool: Option<Spool>,
    pub script: Option<ScriptTaps>,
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
        let path = staging.folders().lasting.join(SPOOL);
        let spool = (!plan.network.workloads.is_empty()).then(|| Spool::open(&path, method.recovery.resume));
        Ok(Self {
            spool: spool.transpose().doing(|| format!("open {}", path.display()))?.map(Mutex::new),
            script: plan
                .watch
                .script
                .as_ref()
                .map(|script| ScriptTaps::create(script, staging))
                .transpose()?
                .map(Mutex::new),
            network: plan.network,
            allowance: plan.end.seconds() / plan.expected_seconds(),
            traces: TraceFiles::create(plan, staging)?,
            convergence: log.map(Mutex::new),
            progress,
            warn,
        })
    }

    pub fn finish(self) -> Result<Recorded> {
        self.traces.finish()?;
        self.convergence
            .map_or(Ok(()), |log| log.into_inner().unwrap_or_else(PoisonError::into_inner).finish())?;
        Ok(Recorded {
            spool: self.spool.map(|spool| spool.into_inner().unwrap_or_else(PoisonError::into_inner)),
            script: self.script.map(|taps| taps.into_inner().unwrap_or_else(PoisonError::into_inner)),
        })
    }
}

impl Observer for Recorder<'_> {
    fn progress(&self, share: f64) {
        let expected = share * self.allowance;
        // The guess is from below, so past half of it the bar slows down, and never gets there.
        (self.progress)(if self.allowance == 1.0 || expected < 0.5 {
            expected
        } else {
            1.0 - 0.25 / expected
        });
    }

    fn warn(&self, warning: &str) {
        (self.warn)(warning);
    }

    fn packets_traced(&self, batches: Vec<TraceBatch>) -> Result<()> {
        if let Some(taps) = self.script.as_ref().filter(|_| !batches.is_empty()) {
            taps.lock().unwrap_or_else(PoisonError::into_inner).add(self.network, &batches)?;
        }
        self.traces.add(batches)
    }

    fn transfers_finished(&self, finished: Vec<FinishedTransfer>) -> Result<()> {
        let Some(spool) = &self.spool else { return Ok(()) };
        let added = spool.lock().unwrap_or_else(PoisonError::into_inner).add(finished);
        added.doing(|| "record the finished transfers".to_owned())
    }

    fn interval_accepted(&self, interval: Interval, passes: &[PassRecord]) -> Result<()> {
        let Some(log) = &self.convergence else { return Ok(()) };
        log.lock().unwrap_or_else(PoisonError::into_inner).record(interval, passes)
    }
}
