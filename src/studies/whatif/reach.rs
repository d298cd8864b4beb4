//! The flows that a change has touched so far, and what the baseline knows of them.
//!
//! Their portions in simulated domains are measured anew. The others borrow the baseline's measurements.

use super::BorderHistory;
use crate::engine::plan::Plan;
use crate::engine::sync::fixed_point::{Border, Gap, PortionIndex, PortionStates, differ, joined, observed};
use crate::network::Groups;
use crate::results::Results;
use genesis_domains::{BorderInputs, FlowId, LinkId, PathConditions, Tally};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// A TCP flow is affected by a change that moves its round trip by this share, or its losses and marks by two
/// standard deviations.
const NOTABLE_DELAY: f64 = 0.03;

/// Each simulated domain's tallies, for each interval that it has run.
pub type Measurements<'a> = BTreeMap<usize, &'a [Vec<Tally>]>;

pub struct Reach<'a> {
    pub base: &'a Results,
    pub history: &'a BorderHistory,
    pub plan: &'a Plan<'a>,
    /// The flows whose traffic or routes differ from the baseline's.
    changed: &'a BTreeSet<FlowId>,
    pub simulated: BTreeSet<usize>,
    /// The changed flows, and all that use a simulated domain.
    pub flows: Vec<FlowId>,
    pub border: Border,
    /// For each portion, the baseline's portions of that flow over the same links.
    origins: Groups<PortionIndex>,
}

/// Packets and bits that reach a link, beyond the baseline's.
pub type Shifts = BTreeMap<LinkId, [f64; 2]>;

/// The packets due at each portion of an open-loop flow, given what those before it lose.
fn arrivals<'a>(
    border: &'a Border,
    flow: FlowId,
    tallies: &'a [Tally],
    beliefs: &'a [PathConditions],
) -> impl Iterator<Item = (PortionIndex, f64)> + 'a {
    border.chains_of(flow).flat_map(move |chain| {
        border.chains.range(chain).scan(1.0, |kept, portion| {
            let due = (tallies[portion].entered + tallies[portion].withheld) as f64 * *kept;
            *kept *= 1.0 - f64::from(observed(&tallies[portion], beliefs[portion]).loss);
            Some((portion, due))
        })
    })
}

impl<'a> Reach<'a> {
    pub fn new(
        base: &'a Results,
        history: &'a BorderHistory,
        plan: &'a Plan,
        changed: &'a BTreeSet<FlowId>,
        simulated: BTreeSet<usize>,
    ) -> Self {
        let mut flows: Vec<_> =
            simulated.iter().flat_map(|&domain| &history.flows_in[domain]).chain(changed).copied().collect();
        flows.sort_unstable();
        flows.dedup();
        let (border, mut origins) = (
            Border::of_flows(plan, &base.partition, history.border.model.clone(), flows.iter().copied()),
            Groups::default(),
        );
        for &flow in &flows {
            let (own, known) = (border.portions_of(flow), history.border.portions_of(flow));
            for (offset, portion) in border.portions()[own].iter().enumerate() {
                let is_origin = |&other: &usize| {
                    let other = &history.border.portions()[other];
                    other.backward == portion.backward && history.border.links(other) == border.links(portion)
                };
                match changed.contains(&flow) {
                    true => origins.push(known.clone().filter(is_origin)),
                    false => origins.push([known.start + offset]),
                }
            }
        }
        Self { base, history, plan, changed, simulated, flows, border, origins }
    }

    /// The domains that have nothing to borrow: a changed source's, a changed connection's, and those on new paths.
    pub fn unknown_domains(&self) -> BTreeSet<usize> {
        let homes = self
            .changed
            .iter()
            .map(|flow| self.base.partition.of(self.plan.network.flows[flow.index()].from));
        let portions = self.border.portions().iter().zip(self.origins.iter());
        let unknown = portions.filter(|(portion, origins)| {
            origins.is_empty() || self.changed.contains(&portion.flow) && self.is_tcp(portion.flow)
        });
        // A mirror must have all of its link's traffic, so it feels a change wherever the flow went or goes.
        let mirrors = [&self.border, &self.history.border].into_iter().flat_map(|border| {
            let portions = self.changed.iter().flat_map(|&flow| border.portions_of(flow));
            portions.flat_map(|portion| border.simulators(portion).skip(1))
        });
        homes
            .chain(unknown.map(|(portion, _)| portion.domain))
            .chain(mirrors)
            .map(|domain| domain.index())
            .collect()
    }

    fn is_tcp(&self, flow: FlowId) -> bool {
        self.plan.network.flows[flow.index()].traffic.is_closed_loop()
    }

    fn is_simulated(&self, portion: PortionIndex) -> bool {
        self.simulated.contains(&self.border.portions()[portion].domain.index())
    }

    /// The baseline's portion that best stands for one, over some intervals: the busiest.
    pub fn origin(&self, portion: PortionIndex, intervals: Range<usize>) -> Option<PortionIndex> {
        let packets = |&origin: &usize| {
            self.history.entries[intervals.clone()]
                .iter()
                .map(|entry| entry.states.tallies[origin].entered)
                .sum::<u64>()
        };
        self.origins[portion].iter().copied().max_by_key(packets)
    }

    /// The chains that count in an interval: those that did in the baseline, and any that may differ from it.
    pub fn alive_in(&self, interval: usize, state: &PortionStates) -> impl Iterator<Item = usize> {
        (0..self.border.chains.len()).filter(move |&chain| {
            let portions = self.border.chains.range(chain);
            self.changed.contains(&self.border.chains[chain][0].flow)
                || self.history.entries[interval].is_alive[self.origins[portions.start][0]]
                || state.tallies[portions].iter().any(|tally| *tally != Tally::default())
        })
    }

    /// What the baseline counted, or else nothing.
    fn recorded(&self, portion: PortionIndex, interval: usize) -> Tally {
        self.origin(portion, interval..interval + 1)
            .map_or(Tally::default(), |origin| self.history.entries[interval].states.tallies[origin])
    }

    /// What the baseline believed, or else what an idle path would do.
    fn assumed(&self, portion: PortionIndex, interval: usize) -> PathConditions {
        let idle = || {
            let own = &self.border.portions()[portion];
            let kept: f64 =
                self.border.links(own).iter().map(|&link| 1.0 - self.plan.network.loss(link)).product();
            PathConditions { delay: own.min_delay, loss: 1.0 - kept as f32, ..PathConditions::default() }
        };
        self.origin(portion, interval..interval + 1)
            .map_or_else(idle, |origin| self.history.entries[interval].states.beliefs[origin])
    }

    pub fn state_in(&self, interval: usize, measurements: &Measurements) -> PortionStates {
        let count = self.border.portions().len();
        let mut tallies: Vec<Tally> = (0..count).map(|portion| self.recorded(portion, interval)).collect();
        let mut beliefs: Vec<_> = (0..count).map(|portion| self.assumed(portion, interval)).collect();
        for (&domain, measured) in measurements {
            for (place, &portion) in self.border.metered[domain].iter().enumerate() {
                if let Some(tally) = measured.get(interval).map(|tallies| tallies[place]) {
                    if std::mem::replace(&mut tallies[portion], tally) != tally {
                        beliefs[portion] = observed(&tally, beliefs[portion]);
                    }
                } else if let Some(before) = interval.checked_sub(1).filter(|&before| before < measured.len())
                    && measured[before][place] != self.recorded(portion, before)
                {
                    // What the change did in the last interval, it will likely do again.
                    let assumed = self.assumed(portion, before);
                    let seen = observed(&measured[before][place], assumed);
                    beliefs[portion] = if differ(seen, assumed) { seen } else { beliefs[portion] };
                }
            }
        }
        for chain in self
            .changed
            .iter()
            .flat_map(|&flow| self.border.chains_of(flow))
            .map(|chain| self.border.chains.range(chain))
        {
            let sent = tallies[chain.start].entered;
            chain
                .filter(|&portion| !self.is_simulated(portion))
                .for_each(|portion| tallies[portion] = rescaled(&tallies[portion], sent));
        }
        PortionStates { tallies, beliefs }
    }

    /// Where nothing before a fake link has changed, it is set as in the baseline, so that the packets repeat.
    pub fn inputs(&self, domain: usize, interval: usize, beliefs: &[PathConditions]) -> BorderInputs {
        let entry = &self.history.entries[interval];
        let recorded: FxHashMap<_, _> = self.history.border.gaps[domain]
            .iter()
            .map(|gap| gap.covers.clone())
            .zip(&entry.inputs[domain])
            .collect();
        let input = |gap: &Gap| {
            let origin = |portion: usize| self.origins[portion][0];
            let is_as_before = !self.changed.contains(&self.border.chains[gap.chain][0].flow)
                && gap
                    .covers
                    .clone()
                    .all(|portion| beliefs[portion] == entry.states.beliefs[origin(portion)]);
            let known = is_as_before
                .then(|| recorded.get(&(origin(gap.covers.start)..origin(gap.covers.end - 1) + 1)));
            known.flatten().map_or_else(|| gap.conditions(beliefs), |&&input| input)
        };
        (0..).zip(self.border.gaps[domain].iter().map(input)).collect()
    }

    /// Whether a TCP flow's loss or round trip has changed by more than noise. Its packets differ after the
    /// slightest change anywhere, so their count says nothing.
    pub fn is_affected(&self, flow: FlowId, now: &[Tally], before: &[Tally]) -> bool {
        if self.changed.contains(&flow) {
            return true;
        }
        let pairs = || {
            self.border.portions_of(flow).map(|portion| (&now[portion], &before[self.origins[portion][0]]))
        };
        let packets = pairs().map(|(now, before)| now.entered.min(before.entered)).max().unwrap_or(0) as f64;
        let path = |tallies: Vec<&Tally>| {
            let path = joined(
                &tallies.iter().map(|tally| observed(tally, PathConditions::default())).collect::<Vec<_>>(),
            );
            (packets * f64::from(path.episodes + path.marks), path.delay.seconds())
        };
        let ((signals, delay), (earlier_signals, earlier_delay)) =
            (path(pairs().map(|pair| pair.0).collect()), path(pairs().map(|pair| pair.1).collect()));
        (signals - earlier_signals).abs() > 2.0 * (signals + earlier_signals + 1.0).sqrt()
            || (delay - earlier_delay).abs() > NOTABLE_DELAY * earlier_delay
    }

    /// Adds what an interval brings to the links of the domains that are not simulated.
    pub fn add_shifts(&self, interval: usize, state: &PortionStates, shifts: &mut Shifts) {
        let (entry, old, new) = (&self.history.entries[interval], &self.history.border, &self.border);
        let mut shift = |border: &Border, portion: PortionIndex, packets: f64| {
            let portion = &border.portions()[portion];
            if packets != 0.0 && !self.simulated.contains(&portion.domain.index()) {
                for &link in self.plan.network.real(border.links(portion)) {
                    let [all_packets, all_bits] = shifts.entry(link).or_default();
                    *all_packets += packets;
                    *all_bits += packets * portion.size.bits();
                }
            }
        };
        for &flow in &self.flows {
            if !self.is_tcp(flow) {
                let now: Vec<_> = arrivals(new, flow, &state.tallies, &state.beliefs).collect();
                let before: Vec<_> =
                    arrivals(old, flow, &entry.states.tallies, &entry.states.beliefs).collect();
                if self.changed.contains(&flow)
                    || now.iter().zip(&before).any(|(now, before)| now.1 != before.1)
                {
                    now.into_iter().for_each(|(portion, packets)| shift(new, portion, packets));
                    before.into_iter().for_each(|(portion, packets)| shift(old, portion, -packets));
                }
            } else if self.changed.contains(&flow) {
                old.portions_of(flow)
                    .for_each(|portion| shift(old, portion, -(entry.states.tallies[portion].entered as f64)));
            } else if self.is_affected(flow, &state.tallies, &entry.states.tallies) {
                let measured = || new.portions_of(flow).filter(|&portion| self.is_simulated(portion));
                let now: u64 = measured().map(|portion| state.tallies[portion].entered).sum();
                let before: u64 =
                    measured().map(|portion| entry.states.tallies[self.origins[portion][0]].entered).sum();
                let growth = (now as f64 - before as f64) / before.max(1) as f64;
                old.portions_of(flow).for_each(|portion| {
                    shift(old, portion, growth * entry.states.tallies[portion].entered as f64)
                });
            }
        }
    }
}

/// What a portion would have counted had its source sent this many packets.
fn rescaled(tally: &Tally, sent: u64) -> Tally {
    let share = sent as f64 / (tally.entered + tally.withheld).max(1) as f64;
    let [entered, exited, dropped, bytes] = [tally.entered, tally.exited, tally.dropped, tally.bytes]
        .map(|count| (count as f64 * share).round() as u64);
    let delay_sum = tally.delay_sum * exited as f64 / tally.exited.max(1) as f64;
    Tally {
        entered,
        exited,
        dropped,
        bytes,
        delay_sum,
        withheld: sent.saturating_sub(entered),
        ..Tally::default()
    }
}
