//! All that decides what a split run does. The workers and ranks do not.

use super::Digest;
use genesis_domains::{Span, Time};
use serde::{Deserialize, Serialize};

/// The sync modes whose runs can be resumed. It is stored, so a new one goes last.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Mode {
    #[default]
    FixedPoint,
    Exact,
    Barrier,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Fingerprint {
    pub mode: Mode,
    pub scenario: Digest,
    pub watch: Digest,
    pub partition: Digest,
    pub seed: u64,
    pub end: Time,
    pub interval: Option<Span>,
    pub tolerance: f64,
    pub max_passes: u32,
}

impl Fingerprint {
    /// The first thing that differs. Each can change those after it.
    pub fn difference(&self, other: &Self) -> Option<&'static str> {
        let adds_option = |a: &Self, b: &Self| a.scenario.with_self_similar_borders() == b.scenario;
        let parts = [
            (self.end == other.end, "the duration"),
            (self.seed == other.seed, "the seed"),
            (!adds_option(self, other) && !adds_option(other, self), "--border-traffic"),
            (self.scenario == other.scenario, "the scenario"),
            (self.mode == other.mode, "the sync mode"),
            (self.partition == other.partition, "the partition into domains"),
            (self.watch == other.watch, "what is watched or traced"),
            (self.interval == other.interval, "the interval"),
            (self.tolerance == other.tolerance, "--tolerance"),
            (self.max_passes == other.max_passes, "--max-passes"),
        ];
        parts.into_iter().find(|&(same, _)| !same).map(|(_, name)| name)
    }
}
