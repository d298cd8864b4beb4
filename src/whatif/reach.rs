//! The flows that a change has touched so far, and what the baseline knows of them.
//!
//! Their segments in simulated domains are measured anew. The others borrow the baseline's measurements.

use super::Past;
use crate::farm::Inputs;
use crate::plan::{Groups, Plan};
use crate::results::Results;
use crate::sync::fixed_point::{Border, Gap, SegmentIndex, differ, joined, observed};
use genesis_domains::{CourseId, FlowId, LinkId, PathConditions, Tally, Traffic};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// A TCP flow has felt a change that moves its round trip by this share.
const FELT_DELAY: f64 = 0.03;

/// Each simulated domain's tallies, for each interval that it has run.
pub type Measurements<'a> = BTreeMap<usize, &'a [Vec<Tally>]>;

pub struct Reach<'a> {
    pub base: &'a Results,
    pub past: &'a Past,
    pub plan: &'a Plan<'a>,
    /// The flows whose traffic or courses differ from the baseline's.
    changed: &'a BTreeSet<FlowId>,
    pub simulated: BTreeSet<usize>,
    /// The changed flows, and all that use a simulated domain.
    pub flows: Vec<FlowId>,
    pub border: Border,
    /// For each segment, the baseline's segments of that flow over the same links.
    origins: Groups<SegmentIndex>,
}

/// What each segment did in an interval, as far as is known.
pub struct Picture {
    pub tallies: Vec<Tally>,
    pub beliefs: Vec<PathConditions>,
}

/// Packets and bits that reach a link, beyond the baseline's.
pub type Shifts = BTreeMap<LinkId, [f64; 2]>;

pub fn changed_flows(base: &Results, plan: &Plan) -> BTreeSet<FlowId> {
    let (old, new) = (&base.routing, plan.routing);
    let differs = |&flow: &FlowId| {
        let same_course = |(a, b): (usize, usize)| {
            let [one, other] = [a, b].map(CourseId::at);
            old.courses[a] == new.courses[b]
                && old.forward(one) == new.forward(other)
                && old.back(one) == new.back(other)
        };
        base.scenario
            .0
            .flows
            .get(flow.index())
            .is_none_or(|known| known.traffic != plan.network.flows[flow.index()].traffic)
            || old.of(flow).len() != new.of(flow).len()
            || !old.of(flow).zip(new.of(flow)).all(same_course)
    };
    (0..plan.network.flows.len()).map(FlowId::at).filter(differs).collect()
}

/// The packets due at each segment of an open-loop flow, given what those before it lose.
fn arrivals<'a>(
    border: &'a Border,
    flow: FlowId,
    tallies: &'a [Tally],
    beliefs: &'a [PathConditions],
) -> impl Iterator<Item = (SegmentIndex, f64)> + 'a {
    border.chains_of(flow).flat_map(move |chain| {
        border.chains.range(chain).scan(1.0, |kept, segment| {
            let due = (tallies[segment].entered + tallies[segment].withheld) as f64 * *kept;
            *kept *= 1.0 - f64::from(observed(&tallies[segment], beliefs[segment]).loss);
            Some((segment, due))
        })
    })
}

impl<'a> Reach<'a> {
    pub fn new(
        base: &'a Results,
        past: &'a Past,
        plan: &'a Plan,
        changed: &'a BTreeSet<FlowId>,
        simulated: BTreeSet<usize>,
    ) -> Self {
        let mut flows: Vec<_> =
            simulated.iter().flat_map(|&domain| &past.flows_in[domain]).chain(changed).copied().collect();
        flows.sort_unstable();
        flows.dedup();
        let (border, mut origins) =
            (Border::of_flows(plan, &base.partition, flows.iter().copied()), Groups::default());
        for &flow in &flows {
            let (own, known) = (border.segments_of(flow), past.border.segments_of(flow));
            for (offset, segment) in border.segments()[own].iter().enumerate() {
                let is_origin = |&other: &usize| {
                    let other = &past.border.segments()[other];
                    other.backward == segment.backward && past.border.links(other) == border.links(segment)
                };
                match changed.contains(&flow) {
                    true => origins.push(known.clone().filter(is_origin)),
                    false => origins.push([known.start + offset]),
                }
            }
        }
        Self { base, past, plan, changed, simulated, flows, border, origins }
    }

    /// The domains that have nothing to borrow: a changed source's, a changed connection's, and those on new paths.
    pub fn unknown_domains(&self) -> BTreeSet<usize> {
        let homes = self
            .changed
            .iter()
            .map(|flow| self.base.partition.of(self.plan.network.flows[flow.index()].from));
        let segments = self.border.segments().iter().zip(self.origins.iter());
        let unknown = segments.filter(|(segment, origins)| {
            origins.is_empty() || self.changed.contains(&segment.flow) && self.is_tcp(segment.flow)
        });
        homes.chain(unknown.map(|(segment, _)| segment.domain)).map(|domain| domain.index()).collect()
    }

    fn is_tcp(&self, flow: FlowId) -> bool {
        matches!(self.plan.network.flows[flow.index()].traffic, Traffic::Tcp(_))
    }

    fn is_simulated(&self, segment: SegmentIndex) -> bool {
        self.simulated.contains(&self.border.segments()[segment].domain.index())
    }

    /// The baseline's segment that best stands for one, over some intervals: the busiest.
    pub fn origin(&self, segment: SegmentIndex, intervals: Range<usize>) -> Option<SegmentIndex> {
        let packets = |&origin: &usize| {
            self.past.entries[intervals.clone()]
                .iter()
                .map(|entry| entry.tallies[origin].entered)
                .sum::<u64>()
        };
        self.origins[segment].iter().copied().max_by_key(packets)
    }

    /// What the baseline believed, or else what an idle path would do.
    fn assumed(&self, segment: SegmentIndex, interval: usize) -> PathConditions {
        let idle = || {
            let own = &self.border.segments()[segment];
            let kept: f64 =
                self.border.links(own).iter().map(|&link| 1.0 - self.plan.network.link(link).loss).product();
            PathConditions { delay: own.least_delay, loss: 1.0 - kept as f32, ..PathConditions::default() }
        };
        self.origin(segment, interval..interval + 1)
            .map_or_else(idle, |origin| self.past.entries[interval].beliefs[origin])
    }

    pub fn picture(&self, interval: usize, measurements: &Measurements) -> Picture {
        let (entry, count) = (&self.past.entries[interval], self.border.segments().len());
        let borrowed = |segment| {
            self.origin(segment, interval..interval + 1)
                .map_or(Tally::default(), |origin| entry.tallies[origin])
        };
        let mut tallies: Vec<Tally> = (0..count).map(borrowed).collect();
        let mut beliefs: Vec<_> = (0..count).map(|segment| self.assumed(segment, interval)).collect();
        for (&domain, measured) in measurements {
            for (place, &segment) in self.border.metered[domain].iter().enumerate() {
                if let Some(tally) = measured.get(interval).map(|tallies| tallies[place]) {
                    if std::mem::replace(&mut tallies[segment], tally) != tally {
                        beliefs[segment] = observed(&tally, beliefs[segment]);
                    }
                } else if let Some(before) = interval.checked_sub(1).filter(|&before| before < measured.len())
                {
                    // What the change did in the last interval, it will likely do again.
                    let assumed = self.assumed(segment, before);
                    let seen = observed(&measured[before][place], assumed);
                    beliefs[segment] = if differ(seen, assumed) { seen } else { beliefs[segment] };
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
                .filter(|&segment| !self.is_simulated(segment))
                .for_each(|segment| tallies[segment] = rescaled(&tallies[segment], sent));
        }
        Picture { tallies, beliefs }
    }

    /// Where nothing before a fake link has changed, it is set as in the baseline, so that the packets repeat.
    pub fn inputs(&self, domain: usize, interval: usize, beliefs: &[PathConditions]) -> Inputs {
        let entry = &self.past.entries[interval];
        let recorded: FxHashMap<_, _> = self.past.border.gaps[domain]
            .iter()
            .map(|gap| gap.covers.clone())
            .zip(&entry.inputs[domain])
            .collect();
        let input = |gap: &Gap| {
            let origin = |segment: usize| self.origins[segment][0];
            let is_as_before = !self.changed.contains(&self.border.chains[gap.chain][0].flow)
                && gap.covers.clone().all(|segment| beliefs[segment] == entry.beliefs[origin(segment)]);
            let known = is_as_before
                .then(|| recorded.get(&(origin(gap.covers.start)..origin(gap.covers.end - 1) + 1)));
            known.flatten().map_or_else(|| gap.conditions(beliefs), |&&input| input)
        };
        self.border.gaps[domain].iter().map(input).collect()
    }

    /// Whether a TCP flow's loss or round trip has changed by more than noise. Its packets differ after the
    /// slightest nudge, which says nothing.
    pub fn has_felt(&self, flow: FlowId, now: &[Tally], before: &[Tally]) -> bool {
        if self.changed.contains(&flow) {
            return true;
        }
        let pairs = || {
            self.border.segments_of(flow).map(|segment| (&now[segment], &before[self.origins[segment][0]]))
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
            || (delay - earlier_delay).abs() > FELT_DELAY * earlier_delay
    }

    /// Adds what an interval brings to the links of the domains that are not simulated.
    pub fn add_shifts(&self, interval: usize, picture: &Picture, shifts: &mut Shifts) {
        let (entry, old, new) = (&self.past.entries[interval], &self.past.border, &self.border);
        let mut shift = |border: &Border, segment: SegmentIndex, packets: f64| {
            let segment = &border.segments()[segment];
            if packets != 0.0 && !self.simulated.contains(&segment.domain.index()) {
                for &link in self.plan.network.real(border.links(segment)) {
                    let [all_packets, all_bits] = shifts.entry(link).or_default();
                    *all_packets += packets;
                    *all_bits += packets * segment.size.bits();
                }
            }
        };
        for &flow in &self.flows {
            if !self.is_tcp(flow) {
                let now: Vec<_> = arrivals(new, flow, &picture.tallies, &picture.beliefs).collect();
                let before: Vec<_> = arrivals(old, flow, &entry.tallies, &entry.beliefs).collect();
                if self.changed.contains(&flow)
                    || now.iter().zip(&before).any(|(now, before)| now.1 != before.1)
                {
                    now.into_iter().for_each(|(segment, packets)| shift(new, segment, packets));
                    before.into_iter().for_each(|(segment, packets)| shift(old, segment, -packets));
                }
            } else if self.changed.contains(&flow) {
                old.segments_of(flow)
                    .for_each(|segment| shift(old, segment, -(entry.tallies[segment].entered as f64)));
            } else if self.has_felt(flow, &picture.tallies, &entry.tallies) {
                let measured = || new.segments_of(flow).filter(|&segment| self.is_simulated(segment));
                let now: u64 = measured().map(|segment| picture.tallies[segment].entered).sum();
                let before: u64 =
                    measured().map(|segment| entry.tallies[self.origins[segment][0]].entered).sum();
                let growth = (now as f64 - before as f64) / before.max(1) as f64;
                old.segments_of(flow)
                    .for_each(|segment| shift(old, segment, growth * entry.tallies[segment].entered as f64));
            }
        }
    }
}

/// What a segment would have counted had its source sent this many packets.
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
