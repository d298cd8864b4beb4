//! A search for better settings: simulated annealing on the analytic estimate, then local search by simulation.
//!
//! The constants are heuristics. They trade the time that a search takes against its chance of finding the best
//! setting. Whatever they are, a setting is returned only if simulation shows that it is better.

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

/// Annealing runs this often from the unchanged network, since one run can end in a local minimum.
const RESTARTS: usize = 4;
/// The length of one annealing run, for each knob that moves traffic.
const STEPS_PER_KNOB: usize = 100;
/// The first temperature, as a share of the score: a step that is 5% worse is taken with a chance of 1/e.
const INITIAL_TEMPERATURE: f64 = 0.05;
/// The temperature falls geometrically, to this share of the first.
const COOLING: f64 = 0.01;
/// How many of the settings with the best estimates are simulated.
const SHORTLIST: usize = 5;
/// A candidate whose estimate is above the best one's by this factor is not simulated. The margin allows for the
/// estimate's error.
const SCREENING_MARGIN: f64 = 1.03;
/// The share that each changed knob adds to a score, so that none is changed for nothing.
const CHANGE_PENALTY: f64 = 0.001;
/// Added to every score, so that the penalty still counts where the objective is zero.
const SCORE_FLOOR: f64 = 1e-9;
/// The local search ends after this many steps in a row with no gain, and this many more for each knob.
const PATIENCE: usize = 30;
const PATIENCE_PER_KNOB: usize = 5;

pub struct Search<'a> {
    baseline: &'a Baseline,
    knobs: Knobs,
    objective: Objective,
    random: Random,
    /// The figures with nothing changed: estimated, and measured.
    start: [Figures; 2],
    /// Each setting's score and busiest link.
    estimates: BTreeMap<Setting, (f64, Option<LinkId>)>,
    /// The score of each setting that has been simulated.
    trials: BTreeMap<Setting, f64>,
    /// The settings that were simulated, in order, each with its figures and its objective.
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

    /// How many settings have been estimated.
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
        // Annealing may take half of the budget, in equal parts.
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
        let all = Vec::from_iter(0..self.knobs.len());
        let mut steps_without_gain = 0;
        while steps_without_gain < PATIENCE + PATIENCE_PER_KNOB * all.len() {
            if spent() >= 1.0 {
                self.ran_out_of_time = true;
                break;
            }
            let (best_estimate, busiest) = self.estimate(&best)?;
            let next = self.knobs.step(&best, &all, busiest, &mut self.random);
            let keeps_routes =
                all.iter().all(|knob| !self.knobs.routes(*knob) || next.get(knob) == best.get(knob));
            let is_worth_trying = keeps_routes || self.estimate(&next)?.0 <= best_estimate * SCREENING_MARGIN;
            steps_without_gain += 1;
            if is_worth_trying && self.simulate(&next)? < self.simulate(&best)? {
                (best, steps_without_gain) = (next, 0);
            }
        }
        Ok(self.knobs.changes(&self.baseline.results, &best))
    }

    /// One run of simulated annealing, which fills `estimates`. `spent` tells what share of its time is gone.
    fn anneal(&mut self, spent: &dyn Fn() -> f64) -> Result<()> {
        let routing: Vec<usize> = (0..self.knobs.len()).filter(|&knob| self.knobs.routes(knob)).collect();
        let steps = STEPS_PER_KNOB * routing.len();
        let mut current = Setting::new();
        let mut best = Setting::new();
        for step in 0..steps {
            if spent() >= 1.0 {
                self.ran_out_of_time = true;
                break;
            }
            let (score, busiest) = self.estimate(&current)?;
            let next = self.knobs.step(&current, &routing, busiest, &mut self.random);
            let temperature = INITIAL_TEMPERATURE * libm::pow(COOLING, step as f64 / steps as f64);
            if self.estimate(&next)?.0 <= score * (1.0 + temperature * self.random.exponential()) {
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
        (self.objective.score(figures, start) + SCORE_FLOOR) * (1.0 + CHANGE_PENALTY * setting.len() as f64)
    }

    /// A setting's score by the analytic estimate, and its busiest link. One that keeps BGP from settling scores
    /// infinity.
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

    /// A setting's score by simulation. Every trial has the baseline's random streams, so that differences are due
    /// to the settings.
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
