//! The farmer's reasoning within one interval: tallies come in, and new inputs go out. It does no I/O.

use super::border::{Border, Gap, joined};
use crate::engine::farm::Inputs;
use crate::formats::stored::Interval;
use genesis_analysis::{Changes, noise_factor};
use genesis_domains::{LinkId, PathConditions, Tally};

/// The chance that noise alone makes a domain run again.
const FALSE_ALARM: f64 = 0.01;

/// A belief first goes all the way to its measurement, which settles a chain of domains in one pass for each.
const FIRST_GAIN: f64 = 1.0;
/// An error that changes sign and keeps more than this share of its size is swinging, not settling.
const SWING: f64 = 0.5;
/// The answer then lies between the last two beliefs, so the gain is halved, as in bisection.
const GAIN_AFTER_SWING: f64 = 0.5;

/// The border tallies of the domains that ran in a pass.
pub type PassTallies = Vec<(usize, Vec<Tally>)>;

pub struct Solver<'a> {
    border: &'a Border,
    interval: Interval,
    tolerance: f64,
    /// For each portion: its *belief*, which fake links are set from; how that is damped; and its latest tally.
    beliefs: Vec<PathConditions>,
    damping: Vec<Damping>,
    tallies: Vec<Tally>,
    /// What each domain's latest pass was given.
    inputs: Vec<Inputs>,
}

pub struct Verdict {
    /// How many domains ran in the pass.
    pub simulated: usize,
    /// The domains whose inputs no longer match what the others measured.
    pub moved: Vec<usize>,
    /// The cut link whose traffic changed most beyond noise, and by what share.
    pub worst: Option<(LinkId, f64)>,
}

#[derive(Clone, Copy)]
struct Damping {
    gain: f64,
    last_error: f64,
}

/// What a tally shows, or `otherwise` where it shows nothing.
pub fn observed(tally: &Tally, otherwise: PathConditions) -> PathConditions {
    let decided = tally.exited + tally.dropped;
    if decided == 0 {
        return otherwise;
    }
    let [loss, episodes, marks] = [tally.dropped, tally.episodes, tally.marked]
        .map(|count| (count as f64 / decided as f64).min(1.0) as f32);
    PathConditions { delay: tally.mean_delay().unwrap_or(otherwise.delay), loss, episodes, marks }
}

impl<'a> Solver<'a> {
    pub fn new(border: &'a Border, interval: Interval, tolerance: f64, beliefs: Vec<PathConditions>) -> Self {
        let inputs = border
            .gaps
            .iter()
            .map(|gaps| gaps.iter().map(|gap| gap.conditions(&beliefs)).collect())
            .collect();
        let damping = vec![Damping { gain: FIRST_GAIN, last_error: 0.0 }; beliefs.len()];
        Self {
            border,
            interval,
            tolerance,
            tallies: vec![Tally::default(); beliefs.len()],
            beliefs,
            damping,
            inputs,
        }
    }

    /// For an interval of which something is known already. A domain with no inputs is never asked to run.
    pub fn given(self, inputs: Vec<Inputs>, tallies: Vec<Tally>) -> Self {
        Self { inputs, tallies, ..self }
    }

    pub fn inputs(&self) -> &[Inputs] {
        &self.inputs
    }

    pub fn tallies(&self) -> &[Tally] {
        &self.tallies
    }

    pub fn beliefs(&self) -> &[PathConditions] {
        &self.beliefs
    }

    /// Takes in a pass, and finds the domains that must run again.
    pub fn judge(&mut self, pass: PassTallies) -> Verdict {
        let mut verdict = Verdict { simulated: pass.len(), moved: Vec::new(), worst: None };
        for (domain, tallies) in pass {
            for (&portion, tally) in self.border.metered[domain].iter().zip(tallies) {
                self.tallies[portion] = tally;
                self.update_belief(portion);
            }
        }

        for domain in 0..self.border.domain_count() {
            if let Some((link, change)) = self.largest_change(domain) {
                verdict.moved.extend((change > self.tolerance).then_some(domain));
                verdict.worst = verdict.worst.filter(|&(_, worst)| worst >= change).or(Some((link, change)));
            }
        }
        verdict
    }

    /// New inputs for the domains that moved; `None` for the rest.
    pub fn revise(&mut self, moved: &[usize]) -> Vec<Option<Inputs>> {
        let mut revised = vec![None; self.inputs.len()];
        for &domain in moved {
            self.inputs[domain] =
                self.border.gaps[domain].iter().map(|gap| gap.conditions(&self.beliefs)).collect();
            revised[domain] = Some(self.inputs[domain].clone());
        }
        revised
    }

    /// Moves a belief towards the latest measurement.
    fn update_belief(&mut self, portion: usize) {
        let (belief, damping) = (&mut self.beliefs[portion], &mut self.damping[portion]);
        let seen = observed(&self.tallies[portion], *belief);
        let error = f64::from(seen.loss - belief.loss);
        let overshot = error * damping.last_error < 0.0 && error.abs() > SWING * damping.last_error.abs();
        *damping =
            Damping { gain: damping.gain * if overshot { GAIN_AFTER_SWING } else { 1.0 }, last_error: error };
        *belief = belief.towards(seen, damping.gain);
    }

    /// The entry to a domain whose traffic differs most from what the domain was given.
    fn largest_change(&self, domain: usize) -> Option<(LinkId, f64)> {
        let mut gaps: Vec<(&Gap, PathConditions)> =
            self.border.gaps[domain].iter().zip(self.inputs[domain].iter().copied()).collect();
        gaps.sort_by_key(|(gap, _)| gap.entry);
        let entries = || gaps.chunk_by(|a, b| a.0.entry == b.0.entry);
        let factor = noise_factor(FALSE_ALARM, entries().count());
        let changes = entries().map(|gaps| (gaps[0].0.entry, self.change_at_entry(gaps, factor)));
        changes.filter(|&(_, change)| change > 0.0).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The share by which the bytes entering on one link would change, if noise does not explain it.
    fn change_at_entry(&self, gaps: &[(&Gap, PathConditions)], factor: f64) -> f64 {
        let (mut changes, mut total) = (Changes::default(), 0.0);
        for &(gap, given) in gaps {
            let effect =
                if self.border.is_tcp(gap.chain) { Self::effect_on_tcp } else { Self::effect_on_datagrams };
            let Effect { packets, change, variance } = effect(self, gap, given);
            let bytes = f64::from(self.border.chains[gap.chain][0].size.0);
            changes.add(change * bytes, variance * bytes * bytes);
            total += packets * bytes;
        }
        if total > 0.0 { changes.beyond_noise(factor) / total } else { 0.0 }
    }

    fn effect_on_datagrams(&self, gap: &Gap, given: PathConditions) -> Effect {
        let (found, fed) = (gap.conditions(&self.beliefs), &self.tallies[gap.covers.end]);
        let sent = (self.tallies[gap.covers.start].entered.max(fed.entered + fed.withheld)) as f64;
        let (kept_given, kept_found) = (1.0 - f64::from(given.loss), 1.0 - f64::from(found.loss));
        let kept = (kept_given + kept_found) / 2.0;
        // A delay shifts an open-loop flow's packets into or out of the interval, and does no more.
        let shifted = (given.delay.seconds() - found.delay.seconds()) / self.interval.length().seconds();
        Effect {
            packets: sent * kept_given.max(kept_found),
            change: sent * (kept_found - kept_given + kept * shifted.clamp(-1.0, 1.0)),
            variance: sent * kept * (1.0 - kept) + sent.min(1.0),
        }
    }

    /// TCP's rate goes as one over its round-trip time and over the square root of its congestion signals.
    fn effect_on_tcp(&self, gap: &Gap, given: PathConditions) -> Effect {
        let (found, chain) = (gap.conditions(&self.beliefs), self.border.chains.range(gap.chain));
        let [there, _] = self.border.directions(gap.chain);
        let sent = self.tallies[there.clone()].iter().map(|tally| tally.entered).max().unwrap_or(0) as f64;
        let signals = |path: PathConditions| {
            sent * f64::from(if path.episodes > 0.0 { path.episodes } else { path.loss } + path.marks)
        };
        let all_signals = signals(joined(&self.beliefs[there.clone()]));
        let more = if there.contains(&gap.covers.start) { signals(found) - signals(given) } else { 0.0 };
        let signals = all_signals - more / 2.0 + 1.0;
        let longer = found.delay.seconds() - given.delay.seconds();
        let round_trip = joined(&self.beliefs[chain]).delay.seconds() - longer / 2.0;
        Effect {
            packets: sent,
            change: -sent * (longer / round_trip + more / signals / 2.0),
            variance: sent * sent / signals / 2.0,
        }
    }
}

/// What setting a fake link anew would do to the packets of its flow.
struct Effect {
    packets: f64,
    change: f64,
    /// Of the change, if it were only noise.
    variance: f64,
}
