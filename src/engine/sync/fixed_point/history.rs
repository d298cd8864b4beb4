//! The accepted past of a run, on disk: its journal, and now and then a snapshot.

use super::Settings;
use crate::engine::farm::SnapshotTimer;
use crate::engine::plan::Mirrors;
use crate::engine::sync::Split;
use crate::error::{Doing, Result};
use crate::formats::stored::{Draft, JOURNAL, Journal, Mode, Modelling, SNAPSHOT, SavedKernel, Snapshot};
use genesis_domains::DomainId;
use std::time::Instant;

pub struct History<'a> {
    split: Split<'a>,
    pub journal: Journal,
    /// Its point is the number of intervals behind it.
    snapshot: Option<Snapshot<u64>>,
    timer: SnapshotTimer,
}

impl<'a> History<'a> {
    pub fn open(split: Split<'a>, settings: Settings) -> Result<Self> {
        let run = split.fingerprint(Mode::FixedPoint, settings.interval, settings.convergence);
        let [journal, snapshot] = [JOURNAL, SNAPSHOT].map(|name| split.folders.lasting.join(name));
        let (journal, snapshot) = if let Some(journal) = split.resume_journal(&run, settings.recovery)? {
            let found = Snapshot::<u64>::open(&snapshot, &run);
            let usable = found.filter(|found| found.point <= journal.intervals());
            (journal, usable)
        } else {
            // One that stays is of no harm: it is used only if it is of this very run.
            let _ = std::fs::remove_file(snapshot);
            let is_own =
                |domain: DomainId| split.backplane.domains().all(|external| external != domain.index());
            let mirrors = Mirrors::choose(split.plan, split.partition, &is_own);
            let modelling = Modelling { mirrors: mirrors.pairs(), ..Modelling::default() };
            (Journal::create(journal, run, modelling)?, None)
        };
        Ok(Self {
            split,
            journal,
            snapshot,
            timer: SnapshotTimer::start(split.snapshot_period(settings.recovery)),
        })
    }

    /// The intervals that need no replay.
    pub fn saved_intervals(&self) -> u64 {
        self.snapshot.as_ref().map_or(0, |snapshot| snapshot.point)
    }

    /// The domains' state after those intervals, if there are any.
    pub fn saved_kernels(&self, domains: &[usize]) -> Result<Option<Vec<SavedKernel>>> {
        let read = |snapshot: &Snapshot<u64>| domains.iter().map(|&domain| snapshot.kernel(domain)).collect();
        let kernels: Option<std::io::Result<_>> = self.snapshot.as_ref().map(read);
        kernels.transpose().doing(|| format!("read {}", self.split.folders.lasting.join(SNAPSHOT).display()))
    }

    pub fn wants_snapshot(&self) -> bool {
        self.timer.is_due()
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
        self.timer.restart(began);
        Ok(())
    }
}

pub type Keep<'a> = &'a (dyn Fn(usize, &SavedKernel) -> Result<()> + Sync);
