//! What a change would do, at the cost of only the domains that it reaches.

mod difference;
mod failures;
mod question;
mod reach;
mod replay;

pub use difference::{Difference, Totals};
pub use failures::{Failure, each_link, write_failures};
pub use question::Question;

use crate::error::{Error, Result};
use crate::farm::Launcher;
use crate::journal::{Entry, JOURNAL, Journal, PassRecord};
use crate::plan::{Groups, Plan, workload};
use crate::report::Report;
use crate::results::{Results, Staging, Summary};
use crate::routing::Routing;
use crate::scenario::{Changes, Scenario, write};
use crate::simulation::{Settings, Simulation};
use crate::sync::SyncMode;
use crate::sync::fixed_point::{Border, Closing, ConvergenceLog, Interval, WarmStart};
use genesis_domains::FlowId;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A finished run to compare with and build on.
pub struct Baseline {
    pub results: Results,
    /// Only a fixed-point run has one.
    past: Option<Past>,
}

/// What crossed the baseline's borders.
struct Past {
    border: Border,
    entries: Vec<Entry>,
    closing: Arc<Closing>,
    /// For each domain, the flows that use it, with repeats.
    flows_in: Groups<FlowId>,
    tolerance: f64,
    max_passes: u32,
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

    pub fn make(simulation: &Simulation) -> Result<Self> {
        let staging = Staging::open(None)?;
        Self::of(simulation.run_in(&staging)?, staging.path(JOURNAL))
    }

    fn of(mut results: Results, journal: PathBuf) -> Result<Self> {
        // Replay runs no partners.
        let Some(closing) =
            results.measured.closing.take().filter(|_| results.scenario.0.externals.is_empty())
        else {
            return Ok(Self { results, past: None });
        };
        let refuse = Error::bad_input(format!("{} is incomplete, or from another run", journal.display()));
        let (plan, partition, journal) = (results.plan(), &results.partition, Journal::open(journal)?);
        let (entries, border) =
            rayon::join(|| journal.entries().collect::<Result<Vec<_>>>(), || Border::new(&plan, partition));
        let (entries, run) = (entries?, journal.fingerprint());
        let fits = |entry: &Entry| {
            entry.tallies.len() == border.portions().len()
                && entry.inputs.iter().map(Vec::len).eq(border.gaps.iter().map(<[_]>::len))
        };
        if run.seed != plan.seed
            || entries.last().map(|entry| entry.interval.end) != Some(plan.end)
            || !entries.iter().all(fits)
        {
            return Err(refuse.help("make the baseline again with `genesis run`"));
        }
        let homes = plan
            .network
            .flows
            .iter()
            .zip(0..)
            .map(|(flow, id)| (partition.of(flow.from).index(), FlowId(id)));
        let visits = border.portions().iter().map(|portion| (portion.domain.index(), portion.flow));
        let flows_in = Groups::from_pairs(partition.len(), homes.chain(visits));
        let past =
            Past { border, entries, closing, flows_in, tolerance: run.tolerance, max_passes: run.max_passes };
        Ok(Self { results, past: Some(past) })
    }

    /// Whether it has the border statistics that spare simulating everything.
    pub fn can_replay(&self) -> bool {
        self.past.is_some()
    }

    /// Sets how far a domain's inputs may move, and how often it may run, where the baseline's own will not do.
    pub fn set_limits(&mut self, settings: &Settings) {
        if let Some(past) = &mut self.past {
            past.tolerance = settings.tolerance.unwrap_or(past.tolerance);
            past.max_passes = settings.max_passes.unwrap_or(past.max_passes);
        }
    }

    pub fn warm_start(&self) -> Option<WarmStart> {
        let past = self.past.as_ref()?;
        Some(WarmStart::after(&self.results.plan(), &past.border, past.entries.last()?))
    }

    /// Simulates only the domains that the changes reach, unless the whole would take more than `max_hops`.
    pub fn ask(&self, changes: &Changes, max_hops: f64) -> Result<Answer> {
        let (base, past) = (
            &self.results,
            self.past.as_ref().ok_or_else(|| Error::bad_input("this needs a fixed-point baseline"))?,
        );
        let scenario = Scenario::from(changes.applied_to(&base.scenario.0)?);
        let routing = Routing::new(&scenario.0, base.end, base.summary.seed, Some(&base.routing))?;
        let plan = Plan { network: &scenario.0, routing: &routing, ..base.plan() };
        if let Some(hops) = workload::hops_beyond(&plan, max_hops) {
            return Err(Error::bad_input(format!(
                "the changed network has about {hops:.1e} packet-hops; the limit is {max_hops:.1e}"
            )));
        }
        let replay::Replayed { measured, domains, passes } = replay::run(base, past, &plan);
        let Summary { sync, seed, duration_s, domains: all, .. } = base.summary;
        let assumptions = scenario.0.assumptions.clone();
        let summary = Summary {
            sync,
            seed,
            duration_s,
            domains: all,
            domains_simulated: Some(domains),
            assumptions,
            ..Summary::of(&measured)
        };
        let (partition, watch) = (base.partition.clone(), plan.watch);
        let mut results = Results {
            scenario,
            partition,
            routing,
            measured,
            end: base.end,
            watch,
            chosen_link: None,
            summary,
        };
        results.sum_up();
        Ok(Answer { results, passes: Some(passes) })
    }

    /// Simulates the whole changed network, over the baseline's time and, unless `settings` has one, with its seed.
    pub fn rerun(
        &self,
        changes: &Changes,
        settings: &Settings,
        launcher: Option<&Launcher>,
        staging: &Staging,
    ) -> Result<Answer> {
        let (base, scenario) = (&self.results, Scenario::from(changes.applied_to(&self.results.scenario.0)?));
        let settings = Settings {
            sync: if settings.sync == SyncMode::FixedPoint { base.summary.sync } else { settings.sync },
            seed: settings.seed.or(Some(base.summary.seed)),
            duration: Some(base.end.elapsed()),
            partition: Some(base.partition.clone()),
            ..settings.clone()
        };
        let mut results = Simulation::with(&scenario, settings, launcher).run_in(staging)?;
        results.summary.domains_simulated = Some(results.summary.domains);
        Ok(Answer { results, passes: None })
    }
}

impl Answer {
    /// Writes all of a results folder but its summary.
    pub fn write(
        &self,
        before: &Results,
        changes: &Changes,
        report: Report,
        staging: &Staging,
    ) -> Result<()> {
        if let Some(passes) = &self.passes {
            let mut log = ConvergenceLog::create(&self.results.scenario.0, staging)?;
            passes.iter().try_for_each(|(interval, passes)| log.record(*interval, passes))?;
            log.finish()?;
        }
        staging.write("changes.ron", &write::changes(&before.scenario.0, changes))?;
        difference::write_flows(before, &self.results, staging)?;
        self.results.write_with(report, staging)
    }
}
