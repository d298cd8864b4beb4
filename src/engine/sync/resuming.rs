//! What the sync modes share in outlasting an interruption.

use super::{Split, SyncMode};
use crate::engine::farm::SnapshotPeriod;
use crate::engine::plan::Partition;
use crate::engine::{BorderTraffic, Convergence, Recovery};
use crate::error::Result;
use crate::formats::stored::{Digest, Fingerprint, JOURNAL, Journal, Mode};
use genesis_domains::Span;
use std::path::Path;

/// How an interrupted run was split, as its journal tells.
#[derive(Clone, Copy, Debug)]
pub struct Interrupted {
    pub sync: SyncMode,
    partition: Digest,
}

impl Interrupted {
    pub fn read(lasting_folder: &Path) -> Result<Self> {
        let Fingerprint { mode, partition, .. } = *Journal::open(lasting_folder.join(JOURNAL))?.fingerprint();
        let sync = match mode {
            Mode::FixedPoint => SyncMode::FixedPoint,
            Mode::Exact => SyncMode::Exact,
            Mode::Barrier => SyncMode::Barrier,
        };
        Ok(Self { sync, partition })
    }

    pub fn was_split_as(self, sync: SyncMode, partition: &Partition) -> bool {
        self.sync == sync && self.partition == Digest::of(&partition.of_node)
    }
}

impl Split<'_> {
    pub(super) fn fingerprint(
        &self,
        mode: Mode,
        interval: Option<Span>,
        convergence: Convergence,
    ) -> Fingerprint {
        let scenario = Digest::of_scenario(self.plan.network);
        Fingerprint {
            mode,
            scenario: match convergence.border_traffic {
                BorderTraffic::Sources => scenario,
                BorderTraffic::SelfSimilar => scenario.with_self_similar_borders(),
            },
            watch: Digest::of_watch(&self.plan.watch),
            partition: Digest::of(&self.partition.of_node),
            seed: self.plan.seed,
            end: self.plan.end,
            interval,
            tolerance: convergence.tolerance(),
            max_passes: convergence.max_passes(),
        }
    }

    /// The interrupted run's journal, if this run is to go on from it.
    pub(super) fn resume_journal(&self, run: &Fingerprint, recovery: Recovery) -> Result<Option<Journal>> {
        if !recovery.resume {
            return Ok(None);
        }
        let path = self.folders.lasting.join(JOURNAL);
        // Releases partition some scenarios differently, and no option would bring the old partition back.
        if Journal::open(path.clone())?.has_outdated_partition(run) {
            self.tell_of_new_start("an earlier release began the run, with another partition into domains");
            return Ok(None);
        }
        Journal::resume(path, run).map(Some)
    }

    pub(super) fn tell_of_new_start(&self, reason: &str) {
        self.summary().resumed_at_s = Some(0.0);
        self.observer.warn(&format!("Starting from the beginning: {reason}."));
    }

    /// Why the run takes no snapshots, if it takes none.
    pub(super) fn obstacle_to_snapshots(&self) -> Option<&'static str> {
        let watch = &self.plan.watch;
        if watch.has_traces() {
            Some("packet traces must be written again")
        } else if self.backplane.domains().next().is_some() {
            Some("the state of a partner cannot be saved")
        } else if !self.backplane.split_stacks.is_empty() {
            Some("the state of a split stack cannot be saved")
        } else {
            None
        }
    }

    pub(super) fn snapshot_period(&self, recovery: Recovery) -> SnapshotPeriod {
        if self.obstacle_to_snapshots().is_some() {
            return SnapshotPeriod::Never;
        }
        recovery.snapshot_period.map_or(SnapshotPeriod::Adaptive, SnapshotPeriod::Fixed)
    }
}
