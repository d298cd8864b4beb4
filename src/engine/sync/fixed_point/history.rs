//! The accepted past of a run, on disk: its journal, and now and then a snapshot.

use super::Settings;
use crate::engine::BorderTraffic;
use crate::engine::plan::Mirrors;
use crate::engine::sync::Split;
use crate::error::{Doing, Result};
use crate::formats::stored::{
    Digest, Draft, Fingerprint, JOURNAL, Journal, Modelling, SNAPSHOT, SavedKernel, Snapshot,
};
use genesis_domains::DomainId;
use std::time::{Duration, Instant};

/// An interruption loses about this much work at most.
const SNAPSHOT_PERIOD: Duration = Duration::from_secs(60);
/// By default, a run goes on for at least this many times as long as its last snapshot took, so they cost 2%.
const WORK_PER_SNAPSHOT: u32 = 50;

pub struct History<'a> {
    split: Split<'a>,
    pub journal: Journal,
    snapshot: Option<Snapshot>,
    period: Option<Duration>,
    last_snapshot: Instant,
    snapshot_cost: Duration,
}

impl<'a> History<'a> {
    pub fn open(split: Split<'a>, settings: Settings) -> Result<Self> {
        let scenario = Digest::of_scenario(split.plan.network);
        let run = Fingerprint {
            scenario: match settings.convergence.border_traffic {
                BorderTraffic::Sources => scenario,
                BorderTraffic::SelfSimilar => scenario.with_self_similar_borders(),
            },
            watch: Digest::of_watch(&split.plan.watch),
            partition: Digest::of(&split.partition.of_node),
            seed: split.plan.seed,
            end: split.plan.end,
            interval: settings.interval,
            tolerance: settings.convergence.tolerance(),
            max_passes: settings.convergence.max_passes(),
        };
        let [journal, snapshot] = [JOURNAL, SNAPSHOT].map(|name| split.folders.lasting.join(name));
        let (journal, snapshot) = if settings.recovery.resume {
            let journal = Journal::resume(journal, &run)?;
            let found = Snapshot::open(&snapshot, &run, split.partition.len());
            let usable = found.filter(|found| found.intervals <= journal.intervals());
            (journal, usable)
        } else {
            // One that stays is of no harm: it is used only if it is of this very run.
            let _ = std::fs::remove_file(snapshot);
            let is_own =
                |domain: DomainId| split.backplane.domains().all(|external| external != domain.index());
            let mirrors = Mirrors::choose(split.plan, split.partition, &is_own);
            (
                Journal::create(
                    journal,
                    run,
                    Modelling { mirrors: mirrors.pairs(), loss_runs: Default::default() },
                )?,
                None,
            )
        };
        let (period, last_snapshot) = (settings.recovery.snapshot_period, Instant::now());
        Ok(Self { split, journal, snapshot, period, last_snapshot, snapshot_cost: Duration::ZERO })
    }

    /// The intervals that need no replay.
    pub fn saved_intervals(&self) -> u64 {
        self.snapshot.as_ref().map_or(0, |snapshot| snapshot.intervals)
    }

    /// The domains' state after those intervals, if there are any.
    pub fn saved_kernels(&self, domains: &[usize]) -> Result<Option<Vec<SavedKernel>>> {
        let read = |snapshot: &Snapshot| domains.iter().map(|&domain| snapshot.kernel(domain)).collect();
        let kernels: Option<std::io::Result<_>> = self.snapshot.as_ref().map(read);
        kernels.transpose().doing(|| format!("read {}", self.split.folders.lasting.join(SNAPSHOT).display()))
    }

    /// A run with packet traces takes none, since resuming writes the traces again from the start. Nor does
    /// one with partners, which cannot be saved.
    pub fn wants_snapshot(&self) -> bool {
        let watch = &self.split.plan.watch;
        let period = self.period.unwrap_or(SNAPSHOT_PERIOD.max(self.snapshot_cost * WORK_PER_SNAPSHOT));
        self.last_snapshot.elapsed() >= period
            && self.split.backplane.domains().next().is_none()
            && watch.pcap.is_empty()
            && watch.ns2_trace.is_empty()
    }

    /// Takes a snapshot at the journal's end. `gather` hands each domain's state to the function that it is given.
    pub fn take_snapshot(&mut self, gather: impl FnOnce(&Self, Keep) -> Result<()>) -> Result<()> {
        let (began, folders) = (Instant::now(), self.split.folders);
        let path = folders.lasting.join(SNAPSHOT);
        let writing = || format!("write {}", path.display());
        let (run, intervals) = (self.journal.fingerprint(), self.journal.intervals());
        let draft = Draft::create(folders.results.join(SNAPSHOT), run, intervals, self.split.partition.len())
            .doing(writing)?;
        gather(self, &|domain, kernel| draft.add(domain, kernel).doing(writing))?;
        self.journal.sync()?;
        self.snapshot = Some(draft.commit(&path).doing(writing)?);
        (self.last_snapshot, self.snapshot_cost) = (Instant::now(), began.elapsed());
        Ok(())
    }
}

pub type Keep<'a> = &'a (dyn Fn(usize, &SavedKernel) -> Result<()> + Sync);
