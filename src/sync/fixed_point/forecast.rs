//! The first guess at what each segment will do in an interval: what it did in the last, unless the
//! analytic estimate says that its traffic has changed.

use super::border::Border;
use super::intervals::Interval;
use super::solver::observed;
use crate::plan::{Estimate, Plan};
use genesis_domains::{PathConditions, Tally};

/// A measurement of this many packets counts as much as the guess that it replaces.
const GUESS_WEIGHT: f64 = 20.0;

pub struct Forecast<'a> {
    border: &'a Border,
    /// The rates that `analytic` was computed for.
    offered: Vec<f64>,
    analytic: Vec<PathConditions>,
    expected: Vec<PathConditions>,
}

impl<'a> Forecast<'a> {
    pub fn new(border: &'a Border) -> Self {
        Self { border, offered: Vec::new(), analytic: Vec::new(), expected: Vec::new() }
    }

    pub fn predict(&mut self, plan: &Plan, interval: Interval) -> Vec<PathConditions> {
        if self.border.segments().is_empty() {
            return Vec::new();
        }
        let offered = Estimate::offered(plan, interval.start, interval.end);
        let steady = |(now, before): (&f64, &f64)| (now - before).abs() <= 0.01 * now.max(*before);
        if self.offered.is_empty() || !offered.iter().zip(&self.offered).all(steady) {
            let estimate = Estimate::new(plan, offered, interval.middle());
            let segments = self.border.segments().iter();
            let analytic: Vec<_> = segments
                .map(|segment| {
                    estimate.conditions(
                        plan,
                        self.border.links(segment),
                        segment.size,
                        plan.course(segment.course).from,
                    )
                })
                .collect();
            if self.expected.is_empty() {
                self.expected = analytic.clone();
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

fn differ(a: PathConditions, b: PathConditions) -> bool {
    let (delay_a, delay_b) = (a.delay.seconds(), b.delay.seconds());
    (a.loss - b.loss).abs() > 0.005 || (delay_a - delay_b).abs() > 0.1 * delay_a.max(delay_b)
}
