//! What an exact or barrier run keeps on disk: a journal that says which run it is, and now and then a snapshot.

use super::Split;
use crate::engine::farm::{Member, SnapshotPeriod, WorkerPool};
use crate::engine::{Convergence, Recovery};
use crate::error::{Doing, Result};
use crate::formats::stored::{
    Draft, JOURNAL, Journal, Meeting, Mode, Modelling, SNAPSHOT, SavedKernel, Snapshot,
};
use genesis_domains::{KernelId, Span};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

#[derive(Serialize, Deserialize)]
struct Point {
    /// The kernel of each domain. A saved kernel cannot be taken apart, so a resumed run keeps these.
    kernels: Vec<KernelId>,
    meeting: Meeting,
}

pub struct LockstepHistory {
    pub journal: Journal,
    pub period: SnapshotPeriod,
    path: PathBuf,
    /// The snapshot that the workers start from.
    start: Option<Snapshot<Point>>,
    newer: Mutex<Newer>,
}

/// What the workers have saved since they started.
#[derive(Default)]
struct Newer {
    whole: Option<Snapshot<Point>>,
    draft: Option<Draft<Point>>,
}

impl LockstepHistory {
    pub fn open(split: Split, barrier: Option<Span>, recovery: Recovery) -> Result<Self> {
        let mode = if barrier.is_some() { Mode::Barrier } else { Mode::Exact };
        let run = split.fingerprint(mode, barrier, Convergence::default());
        let path = split.folders.lasting.join(SNAPSHOT);
        let (journal, start) = if let Some(journal) = split.resume_journal(&run, recovery)? {
            let usable = match (split.obstacle_to_snapshots(), Snapshot::<Point>::open(&path, &run)) {
                (Some(obstacle), _) => Err(obstacle),
                (None, None) if path.exists() => Err("the snapshot is damaged, or from another build"),
                (None, None) => Err("the run was interrupted before its first snapshot"),
                (None, Some(found)) if found.kernel_count() > WorkerPool::largest_mesh() => {
                    Err("the snapshot needs more workers than the system's limits allow")
                }
                (None, Some(found)) => Ok(found),
            };
            match &usable {
                Ok(found) => split.summary().resumed_at_s = Some(found.point.meeting.reached.seconds()),
                Err(reason) => split.tell_of_new_start(reason),
            }
            (journal, usable.ok())
        } else {
            // One that stays is of no harm: it is used only if it is of this very run.
            let _ = std::fs::remove_file(&path);
            (Journal::create(split.folders.lasting.join(JOURNAL), run, Modelling::default())?, None)
        };
        Ok(Self { journal, period: split.snapshot_period(recovery), path, start, newer: Mutex::default() })
    }

    /// The kernel of each domain and the number of kernels, if there is a snapshot to start from.
    pub fn saved_packing(&self) -> Option<(Vec<KernelId>, usize)> {
        self.start.as_ref().map(|snapshot| (snapshot.point.kernels.clone(), snapshot.kernel_count()))
    }

    pub fn saved_member(&self, kernel: KernelId) -> Result<Option<Member>> {
        let Some(snapshot) = &self.start else { return Ok(None) };
        let saved = snapshot.kernel(kernel.index()).doing(|| format!("read {}", self.path.display()))?;
        Ok(Some(Member::Restored(saved, snapshot.point.meeting)))
    }

    /// Stores one of the `count` parts of a snapshot. With the last, it takes the place of the snapshot before.
    pub fn store(
        &self,
        (kernels, count): (&[KernelId], usize),
        meeting: Meeting,
        kernel: KernelId,
        saved: &SavedKernel,
    ) -> Result<()> {
        let (mut newer, writing) = (self.newer(), || format!("write {}", self.path.display()));
        let begin = || {
            let point = Point { kernels: kernels.to_vec(), meeting };
            Draft::create(self.path.with_extension("draft"), self.journal.fingerprint(), point, count)
        };
        let draft = newer.draft.take().map_or_else(begin, Ok).doing(writing)?;
        draft.add(kernel.index(), saved).doing(writing)?;
        if draft.is_whole() {
            self.journal.sync()?;
            newer.whole = Some(draft.commit(&self.path).doing(writing)?);
        } else {
            newer.draft = Some(draft);
        }
        Ok(())
    }

    /// Has the next workers start from the latest whole snapshot. Returns whether that is later than the last ones' start.
    pub fn move_start(&mut self) -> bool {
        let whole = std::mem::take(&mut *self.newer()).whole;
        whole.map(|snapshot| self.start = Some(snapshot)).is_some()
    }

    fn newer(&self) -> MutexGuard<'_, Newer> {
        self.newer.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
