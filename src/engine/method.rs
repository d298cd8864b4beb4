//! How a network is to be simulated.

use super::sync::{Interrupted, SyncMode};
use crate::error::{Error, Result};
use crate::network::{Network, show};
use genesis_domains::{Span, Time};
use std::time::Duration;

const DEFAULT_TOLERANCE: f64 = 0.01;
const DEFAULT_MAX_PASSES: u32 = 10;
/// More would take days for their freezes alone.
const MAX_INTERVALS: u64 = 100_000_000;

/// What is left unset is chosen.
#[derive(Clone, Debug, Default)]
pub struct Method {
    pub sync: SyncMode,
    /// Whether `sync` was chosen in place of `Auto`.
    pub was_automatic: bool,
    pub domains: Option<usize>,
    /// How many compute at once, on each rank.
    pub workers: Option<usize>,
    /// The rank that is to have all the workers of an exact run.
    pub rank: Option<super::farm::Rank>,
    /// The time between freezes or barriers, in place of the scenario's.
    pub interval: Option<Span>,
    pub convergence: Convergence,
    pub recovery: Recovery,
    pub partners: Partners,
}

/// When a fixed-point run reruns an interval.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Convergence {
    pub tolerance: Option<f64>,
    pub max_passes: Option<u32>,
    /// Whether to repeat each accepted pass from its checkpoint, and require the same tallies.
    pub check_checkpoints: bool,
    /// Whether the caller takes an interval that does not converge for a failure.
    pub is_strict: bool,
    pub border_traffic: BorderTraffic,
}

/// What makes the open-loop traffic that enters a domain in a fixed-point run.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum BorderTraffic {
    /// Copies of the real sources.
    #[default]
    Sources,
    /// Self-similar traffic with a rate, a deviation and H fitted to each border link. Less accurate.
    SelfSimilar,
}

impl BorderTraffic {
    pub(crate) fn is_default(&self) -> bool {
        *self == Self::default()
    }
}

/// How a run outlasts an interruption.
#[derive(Clone, Copy, Debug, Default)]
pub struct Recovery {
    /// Whether to go on from where an interrupted run stopped.
    pub resume: bool,
    /// That run, once its journal is found.
    pub interrupted: Option<Interrupted>,
    /// Real time between snapshots. Without it, they take a small share of the run.
    pub snapshot_period: Option<Duration>,
}

/// What runs outside the kernel.
#[derive(Clone, Debug, Default)]
pub struct Partners {
    /// Whether the scenario may start the commands of its external domains.
    pub allow_external: bool,
    /// The domains whose TCP runs in a process of its own, or `all`.
    pub split_stacks: Vec<String>,
}

impl Convergence {
    pub fn tolerance(self) -> f64 {
        self.tolerance.unwrap_or(DEFAULT_TOLERANCE)
    }

    pub fn max_passes(self) -> u32 {
        self.max_passes.unwrap_or(DEFAULT_MAX_PASSES)
    }
}

impl Method {
    pub fn needs_workers(&self) -> bool {
        self.sync != SyncMode::Sequential || !self.partners.split_stacks.is_empty()
    }

    /// For a method as the user gave it. A study's exact runs inherit the option, and take no notice of it.
    pub fn check_border_traffic(&self) -> Result<()> {
        if self.convergence.border_traffic.is_default()
            || matches!(self.sync, SyncMode::FixedPoint | SyncMode::Auto)
        {
            return Ok(());
        }
        Err(Error::bad_input(format!("--border-traffic does not apply to --sync {}", self.sync))
            .help("only a fixed-point run has fake sources at its borders; leave out one of the two"))
    }

    /// Whether the results have `convergence.csv` and the journal. Those of `Auto` have, whichever mode it chose.
    pub fn keeps_border_files(&self) -> bool {
        match self.sync {
            SyncMode::FixedPoint | SyncMode::Auto => true,
            SyncMode::Exact => self.was_automatic,
            SyncMode::Sequential | SyncMode::Barrier => false,
        }
    }

    pub fn check_warm_up(&self, network: &Network, end: Time) -> Result<()> {
        if network.measured_from() >= end {
            let problem = format!("the warm-up leaves nothing of a run of {}", show::span(end.elapsed()));
            return Err(
                Error::bad_input(problem).help("it is part of the duration; lengthen that, or shorten it")
            );
        }
        let has_partners = network.has_partners() || !self.partners.split_stacks.is_empty();
        if network.warm_up > Span::ZERO && has_partners {
            return Err(Error::bad_input("a warm-up does not go with external domains or --split-stack")
                .help("their counts cannot be begun anew; leave it out"));
        }
        Ok(())
    }

    pub fn check_workloads(&self, network: &Network) -> Result<()> {
        if network.workloads.is_empty() || self.partners.split_stacks.is_empty() {
            return Ok(());
        }
        Err(Error::bad_input("workloads do not go with --split-stack").help("give the transfers as flows"))
    }

    /// `stated_interval` is the scenario's.
    pub fn check(&self, end: Time, stated_interval: Option<Span>) -> Result<()> {
        let require =
            |holds: bool, problem: &str| if holds { Ok(()) } else { Err(Error::bad_input(problem)) };
        require(self.workers != Some(0), "--workers must be at least 1")?;
        require(self.domains != Some(0), "--domains must be at least 1")?;
        require(self.convergence.max_passes() > 0, "--max-passes must be at least 1")?;
        require(
            (0.0..=1.0).contains(&self.convergence.tolerance()),
            "--tolerance is a share from 0 to 1, such as 0.01",
        )?;
        require(
            end > Time::ZERO && end.elapsed() <= Span::MAX,
            "the duration must be above zero and at most 100 days",
        )?;
        let has_intervals = !matches!(self.sync, SyncMode::Sequential | SyncMode::Exact);
        let are_few_enough =
            |length: Span| end.0.checked_div(length.0).is_some_and(|count| count <= MAX_INTERVALS);
        require(
            !has_intervals || self.interval.or(stated_interval).is_none_or(are_few_enough),
            &format!("the interval is too short: a run may have {} of them", show::count(MAX_INTERVALS)),
        )
    }
}
