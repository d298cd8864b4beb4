//! The first guess at what each portion will do in an interval: what it did in the last, unless the
//! analytic estimate says that its traffic has changed.

use super::border::Border;
use super::solver::observed;
use crate::engine::plan::{Estimate, Plan};
use crate::formats::stored::Interval;
use crate::formats::stored::{Digest, Entry};
use genesis_domains::{PathConditions, Tally};
use rustc_hash::FxHashMap;

/// A measurement of this many packets counts as much as the guess that it replaces. Fewer cannot tell a loss of 5%
/// from none.
const GUESS_WEIGHT: f64 = 20.0;
/// Rates within this share of the last estimate's need no new one. It is the default tolerance.
const STEADY: f64 = 0.01;
/// Conditions differ by more than the analytic model's own error when loss moves by half a point, or delay by a tenth.
const NOTABLE_LOSS: f32 = 0.005;
const NOTABLE_DELAY: f64 = 0.1;

pub struct Forecast<'a> {
    border: &'a Border,
    /// The rates that `analytic` was computed for.
    offered: Vec<f64>,
    analytic: Vec<PathConditions>,
    expected: Vec<PathConditions>,
    warm_start: Option<&'a WarmStart>,
}

/// For each portion at the end of an earlier run, what the estimate said and what was found.
#[derive(Debug, Default)]
pub struct WarmStart(FxHashMap<Digest, [PathConditions; 2]>);

impl WarmStart {
    pub fn after(plan: &Plan, border: &Border, last: &Entry) -> Self {
        let analytic = analytic(
            plan,
            border,
            &Estimate::new(
                plan,
                Estimate::offered(plan, last.interval.start, last.interval.end),
                last.interval.middle(),
            ),
        );
        Self(
            keys(plan, border)
                .zip(analytic.into_iter().zip(last.beliefs.iter().copied()).map(Into::into))
                .collect(),
        )
    }

    /// How many of a run's portions it knows.
    pub fn known_of(&self, later: &Self) -> usize {
        later.0.keys().filter(|key| self.0.contains_key(key)).count()
    }
}

fn keys(plan: &Plan, border: &Border) -> impl Iterator<Item = Digest> {
    border
        .portions()
        .iter()
        .map(|portion| Digest::of(&(&plan.flow(portion.route).name, border.links(portion))))
}

fn analytic(plan: &Plan, border: &Border, estimate: &Estimate) -> Vec<PathConditions> {
    let portions = border.portions().iter();
    portions
        .map(|portion| {
            estimate.conditions(plan, border.links(portion), portion.size, plan.route(portion.route).from)
        })
        .collect()
}

impl<'a> Forecast<'a> {
    pub fn new(border: &'a Border, warm_start: Option<&'a WarmStart>) -> Self {
        Self { border, offered: Vec::new(), analytic: Vec::new(), expected: Vec::new(), warm_start }
    }

    pub fn predict(&mut self, plan: &Plan, interval: Interval) -> Vec<PathConditions> {
        if self.border.portions().is_empty() {
            return Vec::new();
        }
        let offered = Estimate::offered(plan, interval.start, interval.end);
        let steady = |(now, before): (&f64, &f64)| (now - before).abs() <= STEADY * now.max(*before);
        if self.offered.is_empty() || !offered.iter().zip(&self.offered).all(steady) {
            let estimate = Estimate::new(plan, offered, interval.middle());
            let analytic = analytic(plan, self.border, &estimate);
            if self.expected.is_empty() {
                (self.analytic, self.expected) = (analytic.clone(), analytic.clone());
                for (portion, key) in
                    self.warm_start.into_iter().flat_map(|_| keys(plan, self.border).enumerate())
                {
                    if let Some(&known) = self.warm_start.and_then(|earlier| earlier.0.get(&key)) {
                        [self.analytic[portion], self.expected[portion]] = known;
                    }
                }
            }
            for ((expected, now), before) in self.expected.iter_mut().zip(&analytic).zip(&self.analytic) {
                if differ(*now, *before) {
                    *expected = *now;
                }
            }
            (self.offered, self.analytic) = (estimate.offered, analytic);
        }
        self.expected.clone()
    }

    /// Takes in an accepted interval.
    pub fn learn(&mut self, tallies: &[Tally], beliefs: &[PathConditions]) {
        for ((expected, tally), &belief) in self.expected.iter_mut().zip(tallies).zip(beliefs) {
            let (seen, packets) = (observed(tally, belief), (tally.exited + tally.dropped) as f64);
            *expected = expected.towards(seen, packets / (packets + GUESS_WEIGHT));
        }
    }
}

pub fn differ(a: PathConditions, b: PathConditions) -> bool {
    let (delay_a, delay_b) = (a.delay.seconds(), b.delay.seconds());
    (a.loss - b.loss).abs() > NOTABLE_LOSS || (delay_a - delay_b).abs() > NOTABLE_DELAY * delay_a.max(delay_b)
}
