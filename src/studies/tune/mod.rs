//! A search for better settings: simulated annealing on the analytic estimate, then local search by simulation.

mod knobs;
mod objective;

pub use knobs::{Kind, Knobs};
pub use objective::{Figures, Objective};

use crate::engine::plan::workload;
use crate::error::Result;
use crate::network::Changes;
use crate::simulation::Prepared;
use crate::studies::whatif::Baseline;
use genesis_analysis::top;
use genesis_domains::{LinkId, Purpose, Random, StreamKey};
use knobs::Setting;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

const RESTARTS: usize = 4;
const STEPS_PER_KNOB: usize = 100;
/// At first a step that is this much worse is often taken; at last, only one that is a hundredth of that.
const FIRST_HEAT: f64 = 0.05;
const SHORTLIST: usize = 5;
/// A candidate whose estimate is this much above the best one's is not simulated.
const SCREEN: f64 = 1.03;
/// What each turned knob adds to a score, so that none is turned for nothing.
const FUSS: f64 = 0.001;

pub struct Search<'a> {
    baseline: &'a Baseline,
    knobs: Knobs,
    objective: Objective,
    random: Random,
    /// The figures with nothing changed: estimated, and measured.
    start: [Figures; 2],
    /// Each setting's score and busiest link.
    estimates: BTreeMap<Setting, (f64, Option<LinkId>)>,
    trials: BTreeMap<Setting, f64>,
    /// The settings that were simulated, in order.
    pub log: Vec<(Changes, Figures, f64)>,
    pub ran_out_of_time: bool,
}

impl<'a> Search<'a> {
    pub fn new(baseline: &'a Baseline, knobs: Knobs, objective: Objective) -> Self {
        let base = &baseline.results;
        Self {
            baseline,
            knobs,
            objective,
            random: Random::new(base.summary.seed, Purpose::Scenario, StreamKey::of_name("tune")),
            start: [Figures::estimated(&base.plan()).0, Figures::measured(base)],
            estimates: BTreeMap::new(),
            trials: BTreeMap::new(),
            log: Vec::new(),
            ran_out_of_time: false,
        }
    }

    pub fn screened(&self) -> usize {
        self.estimates.len()
    }

    /// The best changes found before the search stalls or the budget is spent.
    pub fn run(&mut self, budget: Duration, progress: &dyn Fn(f64)) -> Result<Changes> {
        let began = Instant::now();
        let spent = || {
            let share = began.elapsed().as_secs_f64() / budget.as_secs_f64();
            progress(share.min(1.0));
            share
        };
        for restart in 0..RESTARTS {
            self.anneal(&|| spent() * 2.0 * RESTARTS as f64 - restart as f64)?;
        }
        let mut best = Setting::new();
        let promising = top(SHORTLIST, self.estimates.iter(), |(_, (score, _))| -score);
        for setting in promising.into_iter().map(|(setting, _)| setting.clone()).collect::<Vec<_>>() {
            // The first is tried however late it is, or the estimates would have been for nothing.
            if (self.trials.is_empty() || spent() < 1.0) && self.simulate(&setting)? < self.simulate(&best)? {
                best = setting;
            }
        }
        let (all, mut stale) = (Vec::from_iter(0..self.knobs.len()), 0);
        while stale < 30 + 5 * all.len() {
            if spent() >= 1.0 {
                self.ran_out_of_time = true;
                break;
            }
            let (bar, busiest) = self.estimate(&best)?;
            let next = self.knobs.step(&best, &all, busiest, &mut self.random);
            let keeps_routes =
                all.iter().all(|knob| !self.knobs.routes(*knob) || next.get(knob) == best.get(knob));
            let is_worth_trying = keeps_routes || self.estimate(&next)?.0 <= bar * SCREEN;
            stale += 1;
            if is_worth_trying && self.simulate(&next)? < self.simulate(&best)? {
                (best, stale) = (next, 0);
            }
        }
        Ok(self.knobs.changes(&self.baseline.results, &best))
    }

    /// `spent` tells what share of this round's time is gone.
    fn anneal(&mut self, spent: &dyn Fn() -> f64) -> Result<()> {
        let routing: Vec<usize> = (0..self.knobs.len()).filter(|&knob| self.knobs.routes(knob)).collect();
        let (steps, mut current, mut best) = (STEPS_PER_KNOB * routing.len(), Setting::new(), Setting::new());
        for step in 0..steps {
            if spent() >= 1.0 {
                self.ran_out_of_time = true;
                break;
            }
            let (score, busiest) = self.estimate(&current)?;
            let next = self.knobs.step(&current, &routing, busiest, &mut self.random);
            let heat = FIRST_HEAT * libm::pow(0.01, step as f64 / steps as f64);
            if self.estimate(&next)?.0 <= score * (1.0 + heat * self.random.exponential()) {
                current = next;
            }
            if self.estimate(&current)?.0 < self.estimate(&best)?.0 {
                best = current.clone();
            }
        }
        // Annealing leaves knobs turned that no longer matter.
        for knob in Vec::from_iter(best.keys().copied()) {
            let mut simpler = best.clone();
            simpler.remove(&knob);
            if self.estimate(&simpler)?.0 <= self.estimate(&best)?.0 {
                best = simpler;
            }
        }
        Ok(())
    }

    fn score(&self, setting: &Setting, figures: Figures, start: Figures) -> f64 {
        (self.objective.score(figures, start) + 1e-9) * (1.0 + FUSS * setting.len() as f64)
    }

    fn estimate(&mut self, setting: &Setting) -> Result<(f64, Option<LinkId>)> {
        if let Some(&known) = self.estimates.get(setting) {
            return Ok(known);
        }
        let base = &self.baseline.results;
        let prepared = Prepared::changed(base, &self.knobs.changes(base, setting))?;
        let plan = prepared.plan();
        let (figures, loads) = Figures::estimated(&plan);
        let busiest =
            top(1, plan.network.wired_link_ids(), |id| loads[id.index()]).pop().map(LinkId::first_direction);
        let settles = plan.routing.log.unsettled.len() <= base.routing.log.unsettled.len();
        let found =
            (if settles { self.score(setting, figures, self.start[0]) } else { f64::INFINITY }, busiest);
        self.estimates.insert(setting.clone(), found);
        Ok(found)
    }

    /// Every trial has the baseline's random streams, so that differences are due to the settings.
    fn simulate(&mut self, setting: &Setting) -> Result<f64> {
        if let Some(&known) = self.trials.get(setting) {
            return Ok(known);
        }
        let changes = self.knobs.changes(&self.baseline.results, setting);
        let figures = Figures::measured(&self.baseline.ask(&changes, workload::MAX_HOPS)?.results);
        let score = if self.estimate(setting)?.0.is_finite() {
            self.score(setting, figures, self.start[1])
        } else {
            f64::INFINITY
        };
        self.trials.insert(setting.clone(), score);
        self.log.push((changes, figures, self.objective.score(figures, self.start[1])));
        Ok(score)
    }
}
