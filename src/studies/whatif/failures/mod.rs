//! Tries many failures, each on its own, and ranks them by harm.

mod outages;
mod ranking;
mod upgrades;
mod worst_loads;

pub use outages::{Kinds, Outage};
pub use ranking::{Failure, write_failures};
pub use upgrades::Upgrades;
pub use worst_loads::WorstLoad;

use super::links::{ByLink, Doubt};
use super::{Answer, Asking, Baseline, Difference, Grain, doubt_of, grain, loads};
use crate::engine::by_link::Detail;
use crate::engine::farm;
use crate::engine::plan::workload;
use crate::engine::sync::SyncMode;
use crate::error::Result;
use crate::network::{Changes, Event};
use crate::results::{AnswerMethod, Results, Staging};
use crate::simulation::{Host, Prepared, Progress, Settings};
use crate::studies::threads::on_threads;
use genesis_domains::{BitRate, LinkId, Time};

/// A failure's lost traffic may be in doubt by this share of the largest, before packets are simulated for it.
const MAX_DOUBT: f64 = 0.01;
/// A link counts as busier in a failure from this share of its speed.
const NOTABLE_LOAD: f64 = 1e-4;

/// A network on which failures are tried.
pub struct Sweep<'a> {
    baseline: &'a Baseline,
    /// What is changed throughout, and when each failure happens.
    other: Changes,
    at: Time,
    settings: &'a Settings,
    pub grain: Grain,
    /// The network with the other changes, and no failure.
    pub intact: Answer,
    demands: Vec<BitRate>,
}

/// What came of one outage.
pub struct Trial {
    pub outage: Outage,
    pub failure: Failure,
    /// The links that are asked for more than without it, and for how much in all.
    busier: Vec<(LinkId, BitRate)>,
}

impl<'a> Sweep<'a> {
    pub fn new(baseline: &'a Baseline, other: Changes, at: Time, settings: &'a Settings) -> Result<Self> {
        let (base, prepared) = (&baseline.results, baseline.prepare(&other, workload::MAX_HOPS)?);
        let objection = if at > Time::ZERO {
            Some("links fail during the run")
        } else {
            grain::objection_to_links(&prepared.plan(), Asking::ManyFailures)
        };
        let grain = match (settings.method.sync, objection) {
            (SyncMode::Auto, None) => Grain::Links,
            (SyncMode::Auto, Some(why))
                if baseline.history.as_ref().is_none_or(|history| history.is_of_backbone) =>
            {
                Grain::Whole(why)
            }
            (SyncMode::Auto, Some(_)) => Grain::Domains,
            _ => baseline.grain_by(settings, &prepared.plan()),
        };
        let is_exact = matches!(base.summary.sync, SyncMode::Exact | SyncMode::Sequential);
        let intact = match grain {
            Grain::Links => ByLink::new(base, Detail::Everything).ask(prepared, doubt_of(settings)),
            Grain::Domains => baseline.replay(prepared)?,
            Grain::Whole(_)
                if is_exact && other == Changes::default() && base.summary.workloads.is_empty() =>
            {
                Answer::as_baseline(prepared, base)
            }
            Grain::Whole(_) => in_full(prepared)?,
        };
        Ok(Self { baseline, other, at, settings, grain, demands: loads::demands(&intact.results), intact })
    }

    /// Tries the outages of some kinds. The worst comes first.
    pub fn run(&self, kinds: Kinds, progress: Progress) -> Result<Vec<Trial>> {
        let network = &self.intact.results.scenario.0;
        let singles = outages::singles(network, kinds)?;
        let pairs = kinds.pair_count(network, self.grain);
        let share = singles.len() as f64 / (singles.len() + pairs).max(1) as f64;
        let mut trials = self.try_all(singles, &|done| progress(done * share))?;
        if pairs > 0 {
            let pairs = outages::likeliest_pairs(network, &trials, &self.demands, pairs);
            trials.extend(self.try_all(pairs, &|done| progress(share + done * (1.0 - share)))?);
        }
        ranking::sort(&mut trials);
        Ok(trials)
    }

    /// Tries every link's failure where that needs no run for each, and otherwise only so many of those that carry most.
    /// The worst comes first.
    pub fn run_quickly(&self, most: usize) -> Result<Vec<Trial>> {
        let mut outages =
            outages::singles(&self.intact.results.scenario.0, Kinds { links: true, ..Kinds::default() })?;
        if self.grain != Grain::Links {
            let carried =
                |duplex| LinkId::pair(duplex).map(|link| self.demands[link.index()].0).iter().sum::<f64>();
            let busiest =
                genesis_analysis::top(most, outages.into_iter().enumerate(), |&(duplex, _)| carried(duplex));
            outages = busiest.into_iter().map(|(_, outage)| outage).collect();
        }
        let mut trials = self.try_all(outages, &|_| {})?;
        ranking::sort(&mut trials);
        Ok(trials)
    }

    /// Link by link, all are first tried with as few packets as may be. That shows whose doubt matters.
    fn try_all(&self, outages: Vec<Outage>, progress: Progress) -> Result<Vec<Trial>> {
        let by_link = (self.grain == Grain::Links).then(|| ByLink::new(&self.intact.results, Detail::Means));
        let is_used = self.used_links();
        let try_one = |outage: &Outage, allowed: Doubt| {
            if outage.links().is_some_and(|links| links.iter().all(|link| !is_used[link.duplex()])) {
                return Ok(self.trial(outage, &self.intact).without_work());
            }
            let prepare = || Prepared::changed(&self.intact.results, &self.changes_for(outage));
            let answer = match (&by_link, self.grain) {
                (Some(by_link), _) => by_link.ask(prepare()?, allowed),
                (None, Grain::Domains) => {
                    let changes = self.other.clone().and(self.changes_for(outage));
                    self.baseline.replay(Prepared::changed(&self.baseline.results, &changes)?)?
                }
                (None, Grain::Links | Grain::Whole(_)) => in_full(prepare()?)?,
            };
            Ok(self.trial(outage, &answer))
        };
        let threads = self.settings.method.workers.unwrap_or_else(farm::cores);
        let share = self.settings.method.convergence.tolerance.unwrap_or(MAX_DOUBT);
        let first = if share == 0.0 { Doubt::Share(0.0) } else { Doubt::Rate(BitRate(f64::MAX)) };
        let mut trials = on_threads(threads, &outages, &|_, outage| try_one(outage, first), progress)?;
        let mut allowed = f64::MAX;
        // Simulating the worst failure may show it to be milder, and the others' doubt to matter after all.
        while let Some(lower) = trials
            .iter()
            .map(|trial| share * trial.failure.lost_bps)
            .reduce(f64::max)
            .filter(|&lower| lower < allowed)
        {
            allowed = lower;
            let doubtful: Vec<_> =
                (0..trials.len()).filter(|&index| trials[index].failure.doubt_bps > Some(allowed)).collect();
            let again = on_threads(
                threads,
                &doubtful,
                &|_, &index| try_one(&outages[index], Doubt::Rate(BitRate(allowed))),
                &|_| {},
            )?;
            doubtful.into_iter().zip(again).for_each(|(index, trial)| trials[index] = trial);
        }
        Ok(trials)
    }

    /// For each duplex link, whether its failure can move anything. With BGP or tunnels an idle one's can, and transfers may take any.
    fn used_links(&self) -> Vec<bool> {
        let (results, network) = (&self.intact.results, &self.intact.results.scenario.0);
        let mut is_used =
            vec![
                network.bgp.is_some() || !network.tunnels.is_empty() || !network.workloads.is_empty();
                network.links.len()
            ];
        for (id, ..) in results.plan().routes() {
            for link in results.routing.round_trip(id).filter(|&link| !network.is_sink(link)) {
                is_used[link.duplex()] = true;
            }
        }
        is_used
    }

    fn changes_for(&self, outage: &Outage) -> Changes {
        let events = outage.changes.iter().map(|change| Event { at: self.at, change: change.clone() });
        Changes { events: events.collect(), ..Changes::default() }
    }

    fn trial(&self, outage: &Outage, answer: &Answer) -> Trial {
        let difference = Difference::between(&self.intact.results, answer, &Changes::default());
        let demands = (0..).map(LinkId).zip(loads::demands(&answer.results)).zip(answer.results.links());
        let busier = demands.filter(|((id, demand), link)| {
            demand.0 - self.demands[id.index()].0 > NOTABLE_LOAD * link.bandwidth_bps
        });
        Trial {
            outage: outage.clone(),
            failure: Failure::new(outage, &difference, answer),
            busier: busier.map(|(demand, _)| demand).collect(),
        }
    }
}

impl Trial {
    /// For an outage that touches nothing, and so was given the figures of the intact network.
    fn without_work(mut self) -> Self {
        let failure = &mut self.failure;
        (failure.answered_by, failure.domains_simulated, failure.links_simulated, failure.doubt_bps) =
            (None, 0, None, None);
        self
    }
}

impl Answer {
    /// The figures of a baseline, for a question that changes nothing.
    fn as_baseline(prepared: Prepared, base: &Results) -> Self {
        let mut results = prepared.with_measurements(base.measured.clone()).collect();
        (results.summary.answered_by, results.summary.domains_simulated) =
            (Some(AnswerMethod::Full), Some(0));
        Self { results, doubt: None, passes: None }
    }
}

/// With many failures to try, a core for each is quicker than all the cores for each in turn.
fn in_full(prepared: Prepared) -> Result<Answer> {
    Answer::in_full(prepared.sequential(), Host::QUIET, &Staging::open(None)?)
}
