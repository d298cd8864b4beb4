//! The farmer's reasoning within one interval: tallies come in, and new inputs go out. It does no I/O.

use super::border::{Border, Gap, Portion, PortionIndex, joined};
use crate::formats::stored::{Entry, Interval, PassRecord};
use crate::network::Groups;
use genesis_analysis::{Changes, noise_factor};
use genesis_domains::{BorderInputs, BorderTallies, LinkId, PathConditions, Span, Tally};

/// The chance that noise alone makes a domain run again.
const FALSE_ALARM: f64 = 0.01;

/// A belief first goes all the way to its measurement, which settles a chain of domains in one pass for each.
const FIRST_GAIN: f64 = 1.0;
/// An error that changes sign and keeps more than this share of its size is swinging, not settling.
const SWING: f64 = 0.5;
/// The answer then lies between the last two beliefs, so the gain is halved, as in bisection.
const GAIN_AFTER_SWING: f64 = 0.5;

/// The border tallies of the domains that ran in a pass.
pub type PassTallies = Vec<(usize, BorderTallies)>;

/// What is known of each portion in one interval. Only the entries of the chains that are alive mean anything.
pub struct PortionStates {
    /// What fake links are set from.
    pub beliefs: Vec<PathConditions>,
    /// The latest measurements.
    pub tallies: Vec<Tally>,
}

/// It outlasts an interval, so that each costs only as much as is alive in it.
pub struct Solver<'a> {
    border: &'a Border,
    tolerance: f64,
    interval_length: Span,
    is_first_interval: bool,
    pub states: PortionStates,
    damping: Vec<Damping>,
    /// What each domain's latest pass was given.
    inputs: Vec<BorderInputs>,
    /// The portions that have been measured in this interval, with repeats.
    reported: Vec<PortionIndex>,
    /// For each chain, its fake links: a domain, and a place among that domain's.
    gaps_of_chain: Groups<(u32, u32)>,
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

impl Damping {
    const FIRST: Self = Self { gain: FIRST_GAIN, last_error: 0.0 };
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

impl PortionStates {
    pub fn idle(border: &Border) -> Self {
        let idle =
            |portion: &Portion| PathConditions { delay: portion.min_delay, ..PathConditions::default() };
        let beliefs: Vec<_> = border.portions().iter().map(idle).collect();
        Self { tallies: vec![Tally::default(); beliefs.len()], beliefs }
    }

    /// Takes on what an accepted interval ended with.
    pub fn restore(&mut self, entry: &Entry) {
        for &(portion, belief) in &entry.beliefs {
            (self.beliefs[portion], self.tallies[portion]) = (belief, Tally::default());
        }
        entry.tallies.iter().for_each(|&(portion, tally)| self.tallies[portion] = tally);
    }
}

impl<'a> Solver<'a> {
    pub fn new(border: &'a Border, tolerance: f64, states: PortionStates) -> Self {
        let gaps = (0..)
            .zip(border.gaps.iter())
            .flat_map(|(domain, gaps)| (0..).zip(gaps).map(move |(place, gap)| (gap.chain, (domain, place))));
        Self {
            border,
            tolerance,
            interval_length: Span::ZERO,
            is_first_interval: true,
            damping: vec![Damping::FIRST; states.beliefs.len()],
            states,
            inputs: vec![Vec::new(); border.domain_count()],
            reported: Vec::new(),
            gaps_of_chain: Groups::from_pairs(border.chains.len(), gaps),
        }
    }

    /// Sets the inputs of a first pass from the beliefs.
    pub fn begin(&mut self, interval: Interval, alive: &[usize]) {
        (self.interval_length, self.is_first_interval) = (interval.length(), interval.number == 1);
        self.reported.clear();
        self.inputs.iter_mut().for_each(Vec::clear);
        for &chain in alive {
            self.states.tallies[self.border.chains.range(chain)].fill(Tally::default());
            self.damping[self.border.chains.range(chain)].fill(Damping::FIRST);
            for &(domain, place) in &self.gaps_of_chain[chain] {
                let conditions =
                    self.border.gaps[domain as usize][place as usize].conditions(&self.states.beliefs);
                self.inputs[domain as usize].push((place, conditions));
            }
        }
    }

    /// For an interval over which a first pass has been made. A domain with no inputs is never asked to run.
    pub fn take_up(&mut self, interval: Interval, inputs: Vec<BorderInputs>) {
        (self.interval_length, self.inputs) = (interval.length(), inputs);
    }

    pub fn inputs(&self) -> &[BorderInputs] {
        &self.inputs
    }

    /// The journal's entry for the interval as it now stands.
    pub fn entry(&mut self, interval: Interval, alive: &[usize], passes: Vec<PassRecord>) -> Entry {
        self.reported.sort_unstable();
        self.reported.dedup();
        let portions = alive.iter().flat_map(|&chain| self.border.chains.range(chain));
        Entry {
            interval,
            passes,
            inputs: self.inputs.clone(),
            tallies: self.reported.iter().map(|&portion| (portion, self.states.tallies[portion])).collect(),
            beliefs: portions.map(|portion| (portion, self.states.beliefs[portion])).collect(),
        }
    }

    /// Takes in a pass, and finds the domains that must run again.
    pub fn judge(&mut self, pass: PassTallies) -> Verdict {
        let mut verdict = Verdict { simulated: pass.len(), moved: Vec::new(), worst: None };
        for (domain, tallies) in pass {
            for (place, tally) in tallies {
                let portion = self.border.metered[domain][place as usize];
                self.reported.push(portion);
                self.states.tallies[portion] = tally;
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
    pub fn revise(&mut self, moved: &[usize]) -> Vec<Option<BorderInputs>> {
        let mut revised = vec![None; self.inputs.len()];
        for &domain in moved {
            for (place, conditions) in &mut self.inputs[domain] {
                *conditions = self.border.gaps[domain][*place as usize].conditions(&self.states.beliefs);
            }
            revised[domain] = Some(self.inputs[domain].clone());
        }
        revised
    }

    /// Moves a belief towards the latest measurement.
    fn update_belief(&mut self, portion: usize) {
        let (belief, damping) = (&mut self.states.beliefs[portion], &mut self.damping[portion]);
        let seen = observed(&self.states.tallies[portion], *belief);
        let error = f64::from(seen.loss - belief.loss);
        let overshot = error * damping.last_error < 0.0 && error.abs() > SWING * damping.last_error.abs();
        *damping =
            Damping { gain: damping.gain * if overshot { GAIN_AFTER_SWING } else { 1.0 }, last_error: error };
        *belief = belief.towards(seen, damping.gain);
    }

    /// The entry to a domain whose traffic differs most from what the domain was given.
    fn largest_change(&self, domain: usize) -> Option<(LinkId, f64)> {
        let given = self.inputs[domain].iter();
        let mut gaps: Vec<_> =
            given.map(|&(place, given)| (&self.border.gaps[domain][place as usize], given)).collect();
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
        let (found, fed) = (gap.conditions(&self.states.beliefs), &self.states.tallies[gap.covers.end]);
        let sent = (self.states.tallies[gap.covers.start].entered.max(fed.entered + fed.withheld)) as f64;
        let (kept_given, kept_found) = (1.0 - f64::from(given.loss), 1.0 - f64::from(found.loss));
        let kept = (kept_given + kept_found) / 2.0;
        // A delay shifts an open-loop flow's packets into or out of the interval, and does no more.
        let shifted = (given.delay.seconds() - found.delay.seconds()) / self.interval_length.seconds();
        Effect {
            packets: sent * kept_given.max(kept_found),
            change: sent * (kept_found - kept_given + kept * shifted.clamp(-1.0, 1.0)),
            variance: sent * kept * (1.0 - kept) + sent.min(1.0),
        }
    }

    /// TCP's rate goes as one over its round-trip time and over the square root of its congestion signals.
    fn effect_on_tcp(&self, gap: &Gap, given: PathConditions) -> Effect {
        let (found, chain) = (gap.conditions(&self.states.beliefs), self.border.chains.range(gap.chain));
        let [there, _] = self.border.directions(gap.chain);
        let sent =
            self.states.tallies[there.clone()].iter().map(|tally| tally.entered).max().unwrap_or(0) as f64;
        let signals = |path: PathConditions| {
            sent * f64::from(if path.episodes > 0.0 { path.episodes } else { path.loss } + path.marks)
        };
        let all_signals = signals(joined(&self.states.beliefs[there.clone()]));
        let more = if there.contains(&gap.covers.start) { signals(found) - signals(given) } else { 0.0 };
        let signals = all_signals - more / 2.0 + 1.0;
        let longer = found.delay.seconds() - given.delay.seconds();
        let round_trip = joined(&self.states.beliefs[chain]).delay.seconds() - longer / 2.0;
        let change = -sent * (longer / round_trip + more / signals / 2.0);
        let variance = sent * sent / signals / 2.0;
        let Some(users) = self.border.chains[gap.chain][0].users_with_set_demand else {
            return Effect { packets: sent, change, variance };
        };
        // Users with a set amount to send will send it at any rate, and only some of it slips past the freeze. The
        // copies show how much, since they ran under different conditions; but the first interval's guess was not
        // measured, and may have misled them all alike.
        let least_sent =
            self.states.tallies[there].iter().map(|tally| tally.entered).min().unwrap_or(0) as f64;
        let slipped = if self.is_first_interval { f64::INFINITY } else { sent - least_sent };
        let change = change.clamp(-slipped, slipped);
        // Whether one user's transfer is held up is a matter of chance.
        Effect { packets: sent, change, variance: variance.max(change * change / f64::from(users)) }
    }
}

/// What setting a fake link anew would do to the packets of its flow.
struct Effect {
    packets: f64,
    change: f64,
    /// Of the change, if it were only noise.
    variance: f64,
}
