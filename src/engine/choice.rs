//! Chooses a run's mode and its domains, from the scenario and the options alone.

use super::Method;
use super::farm::{self, Launcher};
use super::plan::{Partition, Plan};
use super::sync::SyncMode;
use crate::error::Result;

pub struct Choice {
    /// Never `Auto`.
    pub sync: SyncMode,
    pub partition: Partition,
    /// What was chosen and why, a sentence each.
    pub notes: Vec<String>,
    /// Why the answer may be far off, to be told before the run begins.
    pub warning: Option<String>,
}

impl Choice {
    pub fn make(
        plan: &Plan,
        method: &Method,
        given: Option<&Partition>,
        launcher: Option<&Launcher>,
    ) -> Result<Self> {
        let mut notes = Vec::new();
        if method.sync == SyncMode::Sequential {
            return Ok(Self {
                sync: method.sync,
                partition: Partition::whole(plan.network),
                notes,
                warning: None,
            });
        }
        let launcher = super::required(launcher)?;
        let cut = |graph, parts| farm::cut_graph(launcher, graph, parts);
        let mut partition = match given {
            Some(given) => given.clone(),
            None => Partition::choose(plan, method.domains, &cut, &mut notes)?,
        };
        let sync = if method.sync == SyncMode::Auto { SyncMode::Exact } else { method.sync };
        if sync != SyncMode::FixedPoint {
            partition.merge_instant_borders(plan.network, &mut notes);
        }
        Ok(Self { sync, partition, notes, warning: None })
    }
}
