//! What a change would do, at the cost of only the links or the domains that it reaches.

mod changed;
mod difference;
pub mod failures;
mod grain;
pub mod groups;
mod harm;
mod history;
mod links;
mod loads;
mod question;
mod reach;
mod replay;

pub use difference::{Difference, FlowChange, LinkChange, Totals};
pub use failures::Failure;
pub use grain::{Asking, Grain};
pub use links::Doubt;
pub use question::Question;

use crate::engine::by_link::Detail;
use crate::engine::plan::workload;
use crate::engine::sync::SyncMode;
use crate::engine::sync::fixed_point::WarmStart;
use crate::engine::{Convergence, Method};
use crate::error::{Error, Result};
use crate::formats::scenario::write;
use crate::formats::stored::{Interval, JOURNAL, PassRecord};
use crate::network::{Changes, Scenario, Watch};
use crate::results::{AnswerMethod, ConvergenceLog, Results, Staging};
use crate::simulation::{self, Host, Prepared, Settings};
use genesis_domains::BitRate;
use history::BorderHistory;
use links::ByLink;
use std::path::{Path, PathBuf};

const APPROXIMATE_BASELINE: &str = "The baseline is a fixed-point run and this one is exact, so some differences may \
    be the baseline's error. Make it with --sync exact.";

/// A finished run to compare with and build on.
pub struct Baseline {
    pub results: Results,
    /// Only a fixed-point run has one.
    history: Option<BorderHistory>,
}

pub struct Answer {
    pub results: Results,
    /// If it was found link by link: how far the traffic that is lost may be off, where no packets were simulated.
    pub doubt: Option<BitRate>,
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

    /// One that is found link by link, if that will do for the network with these changes too. For a single question,
    /// whose delays matter, the network must also be a backbone.
    pub fn by_link(
        scenario: &Scenario,
        changes: &Changes,
        settings: &Settings,
        asking: Asking,
    ) -> Result<Option<Self>> {
        if !scenario.0.workloads.is_empty()
            || scenario.0.flows.iter().chain(&changes.flows).any(|flow| flow.rated().is_none())
        {
            return Ok(None);
        }
        let prepare = |scenario: &Scenario| Prepared::undivided(scenario, settings);
        let (prepared, changed) = (prepare(scenario)?, prepare(&changes.applied_to(&scenario.0)?.into())?);
        let will_do = |plan| {
            grain::objection_to_links(&plan, asking).is_none()
                && (asking == Asking::ManyFailures || grain::is_backbone(&plan))
        };
        if !will_do(prepared.plan()) || !will_do(changed.plan()) {
            return Ok(None);
        }
        Ok(Some(Self { results: links::from_scratch(prepared, doubt_of(settings)).results, history: None }))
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
        let is_replayable = !results.scenario.0.has_partners() && results.summary.border_traffic.is_default();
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

    /// Answers without workers, unless the whole would take more than `max_hops`. It is for a fixed-point baseline.
    pub fn ask(&self, changes: &Changes, max_hops: f64) -> Result<Answer> {
        let prepared = self.prepare(changes, max_hops)?;
        match self.grain_for(&prepared.plan()) {
            Grain::Links => Ok(ByLink::new(&self.results, Detail::Everything).ask(prepared, Doubt::USUAL)),
            Grain::Domains | Grain::Whole(_) => self.replay(prepared),
        }
    }

    /// Answers at the grain that the settings name, or else at the one that suits. `tell` hears of it first.
    pub fn answer(
        &self,
        changes: &Changes,
        settings: &Settings,
        host: Host,
        staging: &Staging,
        tell: fn(Grain),
    ) -> Result<Answer> {
        let prepared = self.prepare(changes, workload::MAX_HOPS)?;
        let grain = self.grain_by(settings, &prepared.plan());
        tell(grain);
        match grain {
            Grain::Links => {
                Ok(ByLink::new(&self.results, Detail::Everything).ask(prepared, doubt_of(settings)))
            }
            Grain::Domains => self.replay(prepared),
            Grain::Whole(_)
                if self.can_replay()
                    && settings.method.sync == SyncMode::Auto
                    && settings.watch == Watch::default() =>
            {
                let method = Method { sync: SyncMode::Exact, ..settings.method.clone() };
                let mut answer =
                    self.rerun(changes, &Settings { method, ..settings.clone() }, host, staging)?;
                answer.results.summary.warnings.push(APPROXIMATE_BASELINE.to_owned());
                Ok(answer)
            }
            Grain::Whole(_) => self.rerun(changes, settings, host, staging),
        }
    }

    fn prepare(&self, changes: &Changes, max_hops: f64) -> Result<Prepared> {
        let prepared = Prepared::changed(&self.results, changes)?;
        match workload::hops_beyond(&prepared.plan(), max_hops) {
            None => Ok(prepared),
            Some(hops) => Err(Error::bad_input(format!(
                "the changed network has about {hops:.1e} packet-hops; the limit is {max_hops:.1e}"
            ))),
        }
    }

    /// Simulates only the domains that the changes reach.
    fn replay(&self, prepared: Prepared) -> Result<Answer> {
        let history =
            self.history.as_ref().ok_or_else(|| Error::bad_input("this needs a fixed-point baseline"))?;
        let replay::Replayed { measured, domains, passes } =
            replay::run(&self.results, history, &prepared.plan());
        let mut results = prepared.with_measurements(measured).collect();
        (results.summary.answered_by, results.summary.domains_simulated) =
            (Some(AnswerMethod::Domains), Some(domains));
        Ok(Answer { results, doubt: None, passes: Some(passes) })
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
        let scenario = Scenario::from(changes.applied_to(&base.scenario.0)?);
        let settings = Settings {
            method: Method { sync, convergence, ..method.clone() },
            seed: settings.seed.or(Some(base.summary.seed)),
            duration: Some(base.end_for(&scenario.0).elapsed()),
            watch: settings.watch.clone(),
        };
        let prepared = Prepared::new(&scenario, &settings, Some(&base.partition), host)?;
        Answer::in_full(prepared, host, staging)
    }
}

/// `--tolerance` also bounds the doubt of an answer that is found link by link.
fn doubt_of(settings: &Settings) -> Doubt {
    settings.method.convergence.tolerance.map_or(Doubt::USUAL, Doubt::Share)
}

impl Answer {
    fn in_full(prepared: Prepared, host: Host, staging: &Staging) -> Result<Self> {
        let mut results = prepared.execute(None, host, staging)?.collect();
        let summary = &mut results.summary;
        (summary.answered_by, summary.domains_simulated) = (Some(AnswerMethod::Full), Some(summary.domains));
        Ok(Self { results, doubt: None, passes: None })
    }

    /// Writes the files that only a what-if has.
    pub fn write(&self, before: &Results, changes: &Changes, staging: &Staging) -> Result<()> {
        if let Some(passes) = &self.passes {
            let mut log = ConvergenceLog::create(&self.results.scenario.0, staging)?;
            passes.iter().try_for_each(|(interval, passes)| log.record(*interval, passes))?;
            log.finish()?;
        }
        staging.write("changes.ron", &write::changes(&before.scenario.0, changes))?;
        loads::write(before, &self.results, staging)?;
        groups::write_classes(before, &self.results, staging)?;
        difference::write_flows(before, &self.results, staging)
    }
}
