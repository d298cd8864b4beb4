//! What a change would do, at the cost of only the domains that it reaches.

mod difference;
mod failures;
mod history;
mod question;
mod reach;
mod replay;

pub use difference::{Difference, Totals};
pub use failures::{Failure, each_link, write_failures};
pub use question::Question;

use crate::engine::plan::workload;
use crate::engine::sync::SyncMode;
use crate::engine::sync::fixed_point::WarmStart;
use crate::engine::{Convergence, Method};
use crate::error::{Error, Result};
use crate::formats::scenario::write;
use crate::formats::stored::{Interval, JOURNAL, PassRecord};
use crate::network::{Changes, Scenario};
use crate::results::{ConvergenceLog, Results, Staging};
use crate::simulation::{self, Host, Prepared, Settings};
use history::BorderHistory;
use std::path::{Path, PathBuf};

/// A finished run to compare with and build on.
pub struct Baseline {
    pub results: Results,
    /// Only a fixed-point run has one.
    history: Option<BorderHistory>,
}

pub struct Answer {
    pub results: Results,
    /// For `convergence.csv`, unless a full run has written that.
    passes: Option<Vec<(Interval, Vec<PassRecord>)>>,
}

impl Baseline {
    pub fn open(folder: &Path, scenario: &Scenario) -> Result<Self> {
        Self::of(Results::open(folder, scenario)?, folder.join(JOURNAL))
    }

    pub fn make(scenario: &Scenario, settings: &Settings, host: Host) -> Result<Self> {
        let staging = Staging::open(None)?;
        Self::of(simulation::run(scenario, settings, host, &staging)?, staging.path(JOURNAL))
    }

    /// A baseline of the same nodes and links in another state, begun from what this one learned.
    pub fn successor(
        &self,
        scenario: &Scenario,
        warm_start: &WarmStart,
        settings: &Settings,
        host: Host,
    ) -> Result<Self> {
        let staging = Staging::open(None)?;
        let prepared = Prepared::new(scenario, settings, Some(&self.results.partition), host)?;
        let results = prepared.execute(Some(warm_start), host, &staging)?.collect();
        Self::of(results, staging.path(JOURNAL))
    }

    fn of(mut results: Results, journal: PathBuf) -> Result<Self> {
        // Replay runs no partners, and its fake sources are copies of the real ones.
        let is_replayable =
            results.scenario.0.externals.is_empty() && results.summary.border_traffic.is_default();
        let Some(closing) = results.measured.closing.take().filter(|_| is_replayable) else {
            return Ok(Self { results, history: None });
        };
        let history = Some(BorderHistory::read(&results, journal, closing)?);
        Ok(Self { results, history })
    }

    /// Whether it has the border statistics that spare simulating everything.
    pub fn can_replay(&self) -> bool {
        self.history.is_some()
    }

    /// Sets how far a domain's inputs may move, and how often it may run, where the baseline's own will not do.
    pub fn set_limits(&mut self, limits: Convergence) {
        if let Some(history) = &mut self.history {
            history.tolerance = limits.tolerance.unwrap_or(history.tolerance);
            history.max_passes = limits.max_passes.unwrap_or(history.max_passes);
        }
    }

    pub fn warm_start(&self) -> Option<WarmStart> {
        let history = self.history.as_ref()?;
        let last = history.entries.last()?;
        Some(WarmStart::after(&self.results.plan(), &history.border, last.interval, &last.states.beliefs))
    }

    /// Simulates only the domains that the changes reach, unless the whole would take more than `max_hops`.
    pub fn ask(&self, changes: &Changes, max_hops: f64) -> Result<Answer> {
        let history =
            self.history.as_ref().ok_or_else(|| Error::bad_input("this needs a fixed-point baseline"))?;
        let prepared = Prepared::changed(&self.results, changes)?;
        if let Some(hops) = workload::hops_beyond(&prepared.plan(), max_hops) {
            return Err(Error::bad_input(format!(
                "the changed network has about {hops:.1e} packet-hops; the limit is {max_hops:.1e}"
            )));
        }
        let replay::Replayed { measured, domains, passes } =
            replay::run(&self.results, history, &prepared.plan());
        let mut results = prepared.with_measurements(measured).collect();
        results.summary.domains_simulated = Some(domains);
        Ok(Answer { results, passes: Some(passes) })
    }

    /// Simulates the whole changed network, over the baseline's time and, unless `settings` has one, with its seed.
    pub fn rerun(
        &self,
        changes: &Changes,
        settings: &Settings,
        host: Host,
        staging: &Staging,
    ) -> Result<Answer> {
        let (base, method) = (&self.results, &settings.method);
        let sync = if matches!(method.sync, SyncMode::FixedPoint | SyncMode::Auto) {
            base.summary.sync
        } else {
            method.sync
        };
        let convergence = Convergence { border_traffic: base.summary.border_traffic, ..method.convergence };
        let settings = Settings {
            method: Method { sync, convergence, ..method.clone() },
            seed: settings.seed.or(Some(base.summary.seed)),
            duration: Some(base.end.elapsed()),
            watch: settings.watch.clone(),
        };
        let scenario = Scenario::from(changes.applied_to(&base.scenario.0)?);
        let prepared = Prepared::new(&scenario, &settings, Some(&base.partition), host)?;
        let mut results = prepared.execute(None, host, staging)?.collect();
        results.summary.domains_simulated = Some(results.summary.domains);
        Ok(Answer { results, passes: None })
    }
}

impl Answer {
    /// Writes the files that only a what-if has.
    pub fn write(&self, before: &Results, changes: &Changes, staging: &Staging) -> Result<()> {
        if let Some(passes) = &self.passes {
            let mut log = ConvergenceLog::create(&self.results.scenario.0, staging)?;
            passes.iter().try_for_each(|(interval, passes)| log.record(*interval, passes))?;
            log.finish()?;
        }
        staging.write("changes.ron", &write::changes(&before.scenario.0, changes))?;
        difference::write_flows(before, &self.results, staging)
    }
}
