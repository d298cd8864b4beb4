//! A run as a whole.

use super::{ClassResult, ReplicationResult, RoutingSummary, WorkloadResult};
use crate::engine::sync::SyncMode;
use crate::engine::{BorderTraffic, FarmSummary, FlowTotals, LockstepSummary, Measured};
use genesis_domains::WorkloadTotals;
use serde::{Deserialize, Serialize};

/// The version of the results folder that this release writes.
const FORMAT_VERSION: u32 = 1;
/// See [`Summary::revision`].
const REVISION: u32 = 3;

/// A run as a whole; the content of `summary.json`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of the results folder.
    pub format: u32,
    /// Rises when a release corrects a model, or how a file is read. It is 0 in the first release's results.
    #[serde(default)]
    pub revision: u32,
    /// How the domains kept in step.
    pub sync: SyncMode,
    /// What made the open-loop traffic that entered domains. `summary.json` leaves out the default.
    #[serde(default, skip_serializing_if = "BorderTraffic::is_default")]
    pub border_traffic: BorderTraffic,
    /// The seed of the random streams.
    pub seed: u64,
    /// The simulated time, in seconds.
    pub duration_s: f64,
    /// Whether the run had no set duration, and ended with its transfers.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub ended_with_transfers: bool,
    /// The first part of that time, which is left out of the figures.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub warm_up_s: Option<f64>,
    /// The number of domains.
    pub domains: usize,
    /// In a what-if, how many of them were simulated; the rest are the baseline's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub domains_simulated: Option<usize>,
    /// In a what-if, how the answer was obtained.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub answered_by: Option<AnswerMethod>,
    /// In a what-if that was answered by links, the link directions at which packets were simulated.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub links_simulated: Option<usize>,
    /// The number of intervals.
    pub intervals: u64,
    /// One for each time that a domain simulated an interval.
    pub domain_passes: u64,
    /// Intervals that were still changing after the last pass allowed.
    pub unconverged_intervals: u64,
    /// How far the packets entering domains differ from those leaving the domains before, as a share.
    pub border_mismatch: f64,
    /// Packets sent by all flows.
    pub sent: u64,
    /// Packets delivered.
    pub delivered: u64,
    /// Packets dropped.
    pub dropped: u64,
    /// Events simulated in the passes that were accepted.
    pub events: u64,
    /// The real time that the run took, in seconds.
    pub wall_s: f64,
    /// In exact and barrier modes, how the workers kept in step.
    #[serde(flatten)]
    pub lockstep: Option<LockstepSummary>,
    /// In every mode but sequential, what the farmer did.
    #[serde(flatten)]
    pub farm: Option<FarmSummary>,
    /// If the scenario has events or BGP, how the routes fared.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub routing: Option<RoutingSummary>,
    /// How each replicated file system fared.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub replication: Vec<ReplicationResult>,
    /// How each workload fared.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub workloads: Vec<WorkloadResult>,
    /// If any traffic is of another class than the default, how each class fared, from the most urgent.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub classes: Vec<ClassResult>,
    /// The channel of each radio network.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub channels: Vec<super::ChannelResult>,
    /// What was assumed, in reading the scenario and in planning the run.
    pub assumptions: Vec<String>,
    /// Reasons to doubt the results.
    pub warnings: Vec<String>,
}

/// How a what-if was answered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum AnswerMethod {
    /// From the sources' rates and queueing formulas, with no packets.
    Rates,
    /// The same, but with packets at the links where formulas left doubt.
    Links,
    /// By simulating the domains that the change reaches.
    Domains,
    /// By simulating the whole network.
    Full,
}

impl Summary {
    /// Without what depends on the machine or the number of workers.
    pub(crate) fn repeatable(&self) -> Self {
        let lockstep = self.lockstep.map(|lockstep| LockstepSummary {
            workers: 0,
            regions: 0,
            windows: 0,
            waiting_s: 0.0,
            ideal_speedup: 0.0,
            ..lockstep
        });
        Self { wall_s: 0.0, farm: None, events: 0, lockstep, ..self.clone() }
    }

    /// The figures that follow from the measurements alone.
    pub(crate) fn of(measured: &Measured) -> Self {
        let total = |of_flow: fn(&FlowTotals) -> u64, of_workload: fn(&WorkloadTotals) -> u64| {
            measured.flows.iter().map(of_flow).chain(measured.workloads.iter().map(of_workload)).sum()
        };
        Self {
            format: FORMAT_VERSION,
            revision: REVISION,
            border_traffic: measured
                .border_fits
                .as_ref()
                .map_or(BorderTraffic::Sources, |_| BorderTraffic::SelfSimilar),
            intervals: measured.intervals,
            domain_passes: measured.domain_passes,
            unconverged_intervals: measured.unconverged_intervals,
            border_mismatch: measured.border_mismatch,
            sent: total(|flow| flow.sent, |workload| workload.tcp.sent),
            delivered: total(|flow| flow.delivered, |workload| workload.tcp.delivered),
            dropped: total(|flow| flow.dropped, |workload| workload.dropped),
            events: measured.events,
            lockstep: measured.lockstep,
            farm: measured.farm.clone(),
            warnings: measured.warnings(),
            ..Self::default()
        }
    }
}
