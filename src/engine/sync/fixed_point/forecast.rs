//! The first guess at what each portion will do in an interval: what it did in the last, unless the
//! analytic estimate says that its traffic has changed. A transfer that is new gets what others met on its links.

use super::border::{Border, Portion, PortionIndex};
use super::link_history::LinkHistory;
use super::solver::{PortionStates, observed};
use crate::engine::plan::{Demand, Estimate, Plan, elastic};
use crate::formats::stored::{Digest, Interval};
use genesis_domains::{PathConditions, RouteId, Time};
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
    plan: &'a Plan<'a>,
    border: &'a Border,
    sending: Sending,
    /// The latest analytic estimate.
    estimate: Option<Estimate>,
    /// For each portion that has been alive.
    guesses: Vec<Option<Guess>>,
    links: LinkHistory,
    warm_start: Option<&'a WarmStart>,
}

#[derive(Clone, Copy, Debug)]
struct Guess {
    /// What the estimate said last.
    analytic: PathConditions,
    expected: PathConditions,
}

/// The routes that the analytic estimate must count, whether or not they cross a border.
struct Sending {
    /// The transfers that have yet to start, latest first.
    waiting: Vec<(Time, RouteId, Time)>,
    /// In order, each with a time after which it is left out.
    routes: Vec<(RouteId, Time)>,
}

/// For each portion at the end of an earlier run, what the estimate said and what was found.
#[derive(Debug, Default)]
pub struct WarmStart(FxHashMap<Digest, Guess>);

impl WarmStart {
    pub fn after(plan: &Plan, border: &Border, last: Interval, beliefs: &[PathConditions]) -> Self {
        let estimate = Estimate::new(plan, Sending::new(plan).demands(plan, last), last.middle());
        let guess = |(portion, &expected): (&Portion, &PathConditions)| {
            (
                key(plan, border, portion),
                Guess { analytic: analytic(plan, border, portion, &estimate), expected },
            )
        };
        Self(border.portions().iter().zip(beliefs).map(guess).collect())
    }

    /// How many of a run's portions it knows.
    pub fn known_of(&self, later: &Self) -> usize {
        later.0.keys().filter(|key| self.0.contains_key(key)).count()
    }
}

fn key(plan: &Plan, border: &Border, portion: &Portion) -> Digest {
    Digest::of(&(&plan.flow(portion.route).name, border.links(portion)))
}

fn analytic(plan: &Plan, border: &Border, portion: &Portion, estimate: &Estimate) -> PathConditions {
    estimate.conditions(plan, border.links(portion), portion.size, plan.route(portion.route).from)
}

impl Sending {
    fn new(plan: &Plan) -> Self {
        let (mut waiting, mut routes) = (Vec::new(), Vec::new());
        for (id, flow, _) in plan.routes() {
            match elastic::likely_end(plan, id) {
                Some(end) => waiting.push((flow.start, id, end)),
                None => routes.push((id, Time::NEVER)),
            }
        }
        waiting.sort_unstable_by(|a, b| b.cmp(a));
        Self { waiting, routes }
    }

    /// Intervals must come in order.
    fn demands(&mut self, plan: &Plan, interval: Interval) -> Vec<Demand> {
        let starting = std::iter::from_fn(|| self.waiting.pop_if(|(start, ..)| *start < interval.end));
        self.routes.extend(starting.map(|(_, id, end)| (id, end)));
        self.routes.retain(|&(_, end)| end > interval.start);
        self.routes.sort();
        Estimate::demands(plan, self.routes.iter().map(|&(id, _)| id), interval.start, interval.end)
    }
}

impl<'a> Forecast<'a> {
    pub fn new(plan: &'a Plan, border: &'a Border, warm_start: Option<&'a WarmStart>) -> Self {
        let (guesses, links) = (vec![None; border.portions().len()], LinkHistory::default());
        Self { plan, border, sending: Sending::new(plan), estimate: None, guesses, links, warm_start }
    }

    /// Sets the beliefs of the chains that are `alive`.
    pub fn predict(&mut self, interval: Interval, alive: &[usize], beliefs: &mut [PathConditions]) {
        if alive.is_empty() {
            return;
        }
        let (plan, border) = (self.plan, self.border);
        let demands = self.sending.demands(plan, interval);
        let earlier = self.estimate.take().filter(|earlier| are_steady(&demands, &earlier.demands));
        let is_new = earlier.is_none();
        let estimate = earlier.unwrap_or_else(|| Estimate::new(plan, demands, interval.middle()));
        for index in alive.iter().flat_map(|&chain| border.chains.range(chain)) {
            let now = || analytic(plan, border, &border.portions()[index], &estimate);
            let guess = match self.guesses[index] {
                Some(guess) if is_new => guess.updated(now()),
                Some(guess) => guess,
                None => self.first_guess(index, now()),
            };
            (self.guesses[index], beliefs[index]) = (Some(guess), guess.expected);
        }
        self.estimate = Some(estimate);
    }

    fn first_guess(&self, index: PortionIndex, analytic: PathConditions) -> Guess {
        let portion = &self.border.portions()[index];
        if let Some(known) =
            self.warm_start.and_then(|earlier| earlier.0.get(&key(self.plan, self.border, portion)))
        {
            return known.updated(analytic);
        }
        let seen = self.links.conditions(self.border, portion);
        Guess { analytic, expected: seen.unwrap_or(analytic) }
    }

    /// Takes in an accepted interval.
    pub fn learn(&mut self, alive: &[usize], PortionStates { tallies, beliefs }: &PortionStates) {
        let portions = alive.iter().flat_map(|&chain| self.border.chains.range(chain));
        for portion in portions.clone() {
            let Some(Guess { expected, .. }) = &mut self.guesses[portion] else { continue };
            let tally = &tallies[portion];
            let (seen, packets) = (observed(tally, beliefs[portion]), (tally.exited + tally.dropped) as f64);
            *expected = expected.towards(seen, packets / (packets + GUESS_WEIGHT));
        }
        if !self.sending.waiting.is_empty() {
            self.links = LinkHistory::of(self.border, portions.map(|portion| (portion, &tallies[portion])));
        }
    }
}

impl Guess {
    fn updated(self, analytic: PathConditions) -> Self {
        Self { analytic, expected: if differ(analytic, self.analytic) { analytic } else { self.expected } }
    }
}

fn are_steady(now: &[Demand], before: &[Demand]) -> bool {
    let is_steady = |(now, before): (&Demand, &Demand)| {
        now.route == before.route
            && (now.packets - before.packets).abs() <= STEADY * now.packets.max(before.packets)
    };
    now.len() == before.len() && now.iter().zip(before).all(is_steady)
}

pub fn differ(a: PathConditions, b: PathConditions) -> bool {
    let (delay_a, delay_b) = (a.delay.seconds(), b.delay.seconds());
    (a.loss - b.loss).abs() > NOTABLE_LOSS || (delay_a - delay_b).abs() > NOTABLE_DELAY * delay_a.max(delay_b)
}
