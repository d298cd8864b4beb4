//! Joins the portions' measurements into end-to-end figures.
//!
//! A portion shows what share of its packets it loses and how long it holds them. The ledger applies those to
//! the packets that really left the portion before, so a small error in a fake link does not become an error
//! in a flow's count.

use super::border::{Border, joined};
use super::copies::{self, DomainCopy};
use super::solver::{PortionStates, observed};
use crate::engine::{FlowTotals, Measured};
use genesis_domains::{
    DomainId, FlowId, Histogram, Outcome, PathConditions, Percentiles, Progress, Span, Spread, Tally,
    TcpTotals,
};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;

pub struct Ledger<'a> {
    border: &'a Border,
    accounts: Vec<Account>,
    /// Each portion's tally over the whole run.
    totals: Vec<Tally>,
}

/// What the domains report of crossing flows when the run closes.
#[derive(Debug, Default)]
pub struct Closing {
    /// For each portion.
    pub delays: Vec<Histogram>,
    /// Each domain's copy of each TCP flow.
    pub copies: BTreeMap<(FlowId, DomainId), TcpTotals>,
    /// For each domain.
    pub timelines: Vec<Vec<Progress>>,
}

impl Closing {
    pub fn new(border: &Border) -> Self {
        Self {
            delays: vec![Histogram::default(); border.portions().len()],
            copies: BTreeMap::new(),
            timelines: vec![Vec::new(); border.domain_count()],
        }
    }

    /// Takes what concerns crossing flows out of a domain's outcome.
    pub fn extract(&mut self, border: &Border, domain: usize, outcome: &mut Outcome) {
        self.timelines[domain] = outcome.timeline.clone();
        let crossing = outcome.connections.extract_if(.., |(flow, _)| !border.chains_of(*flow).is_empty());
        self.copies.extend(crossing.map(|(flow, totals)| ((flow, DomainId::at(domain)), totals)));
        let parts = outcome.portions.extract_if(.., |(_, totals)| matches!(totals.spread, Spread::Part(_)));
        for ((_, totals), &portion) in parts.zip(&border.metered[domain]) {
            if let Spread::Part(histogram) = totals.spread {
                self.delays[portion] = histogram;
            }
        }
    }
}

/// One route of a crossing flow.
#[derive(Clone, Copy, Default)]
struct Account {
    delivered: f64,
    dropped: f64,
    delay_seconds: f64,
}

impl<'a> Ledger<'a> {
    pub fn new(border: &'a Border) -> Self {
        let totals = vec![Tally::default(); border.portions().len()];
        Self { border, accounts: vec![Account::default(); border.chains.len()], totals }
    }

    pub fn accept(
        &mut self,
        alive: impl Iterator<Item = usize>,
        PortionStates { tallies, beliefs }: &PortionStates,
    ) {
        for chain in alive {
            self.border
                .chains
                .range(chain)
                .for_each(|portion| self.totals[portion].absorb(&tallies[portion]));
            let account = &mut self.accounts[chain];
            if self.border.is_tcp(chain) {
                let [there, _] = self.border.directions(chain);
                let seen: Vec<_> =
                    there.clone().map(|portion| observed(&tallies[portion], beliefs[portion])).collect();
                let packets =
                    tallies[there].iter().map(|tally| tally.exited).min().map_or(0.0, |count| count as f64);
                // Never quite zero: a route that is idle here may have delivered in another domain's copy.
                let packets = packets.max(1e-9);
                account.delivered += packets;
                account.delay_seconds += packets * joined(&seen).delay.seconds();
                continue;
            }
            let (mut upstream, mut delivered) = (PathConditions::default(), 0.0);
            for portion in self.border.chains.range(chain) {
                let (tally, seen) = (&tallies[portion], observed(&tallies[portion], beliefs[portion]));
                let due = match &self.border.direct {
                    // Such a fake source has bursts of its own, so its count is not the real source's.
                    Some(direct) if direct.feeds(portion) => delivered,
                    Some(_) | None => {
                        (tally.entered + tally.withheld) as f64 * (1.0 - f64::from(upstream.loss))
                    }
                };
                let (exited, dropped) = match tally.entered {
                    0 => (
                        tally.exited as f64 + due * f64::from(1.0 - seen.loss),
                        tally.dropped as f64 + due * f64::from(seen.loss),
                    ),
                    entered => (
                        tally.exited as f64 * due / entered as f64,
                        tally.dropped as f64 * due / entered as f64,
                    ),
                };
                account.dropped += dropped;
                (upstream, delivered) = (upstream.followed_by(seen), exited);
            }
            account.delivered += delivered;
            account.delay_seconds += delivered * upstream.delay.seconds();
        }
    }

    /// Completes the figures of the crossing flows.
    pub fn close(self, closing: &'a Closing, measured: &mut Measured) {
        let mut flows: Vec<FlowId> = self.border.chains.iter().map(|chain| chain[0].flow).collect();
        flows.dedup();
        let totals: Vec<_> = flows.par_iter().map(|&flow| self.flow_totals(flow, closing)).collect();
        flows.into_iter().zip(totals).for_each(|(flow, totals)| measured.flows[flow.index()] = totals);
        measured.border_mismatch = self.mismatch();
    }

    fn flow_totals(&self, flow: FlowId, closing: &'a Closing) -> FlowTotals {
        let chains = self.border.chains_of(flow);
        let mut totals = match self.border.is_tcp(chains.start) {
            true => self.connection_counts(flow, chains.clone(), closing),
            false => self.datagram_counts(chains.clone()),
        };
        let spread = |chain: usize| {
            let delays = &closing.delays[self.border.directions(chain)[0].clone()];
            let sum = delays[1..].iter().fold(delays[0].clone(), |sum, next| sum.followed_by(next));
            (self.accounts[chain].delivered, sum)
        };
        let mut spreads: Vec<_> = chains.clone().map(spread).collect();
        let spread = match spreads.len() {
            1 => spreads.remove(0).1,
            _ => Histogram::mixed(spreads.iter().map(|(packets, delays)| (*packets, delays))),
        };
        let sum = |part: fn(&Account) -> f64| self.accounts[chains.clone()].iter().map(part).sum::<f64>();
        let mean =
            || Span::from_seconds(sum(|account| account.delay_seconds) / sum(|account| account.delivered));
        totals.mean_delay = (totals.delivered > 0).then(mean);
        totals.percentiles = totals
            .mean_delay
            .map(|mean| spread.percentiles().unwrap_or(Percentiles { p50: mean, p99: mean }));
        totals
    }

    fn datagram_counts(&self, chains: Range<usize>) -> FlowTotals {
        let mut totals = FlowTotals::default();
        for chain in chains {
            let (account, portions) = (self.accounts[chain], &self.totals[self.border.chains.range(chain)]);
            let (sent, last) = (portions[0].entered, &portions[portions.len() - 1]);
            let dropped = (account.dropped.round() as u64).min(sent);
            let delivered = (account.delivered.round() as u64).min(sent - dropped);
            totals.sent += sent;
            totals.dropped += dropped;
            totals.delivered += delivered;
            totals.bytes += (last.bytes as f64 * delivered as f64 / last.exited.max(1) as f64).round() as u64;
        }
        totals
    }

    fn connection_counts(&self, flow: FlowId, chains: Range<usize>, closing: &'a Closing) -> FlowTotals {
        let all = self.border.portions_of(flow);
        let copy = |(&(_, domain), totals): (&(FlowId, DomainId), &'a TcpTotals)| {
            let real =
                all.clone().filter(|&portion| self.border.simulators(portion).any(|own| own == domain));
            DomainCopy::new(
                totals,
                real.map(|portion| (&self.border.portions()[portion], &self.totals[portion])),
            )
        };
        let copies = closing.copies.range((flow, DomainId(0))..=(flow, DomainId(u32::MAX)));
        let Some(tcp) = copies::join(&copies.map(copy).collect::<Vec<_>>(), self.border.model.rules) else {
            return FlowTotals::default();
        };
        let (mut entered, mut lost) = (0.0, 0.0);
        for there in chains.map(|chain| &self.totals[self.border.directions(chain)[0].clone()]) {
            let seen: Vec<_> = there.iter().map(|tally| observed(tally, PathConditions::default())).collect();
            entered += there[0].entered as f64;
            lost += there[0].entered as f64 * f64::from(joined(&seen).loss);
        }
        let dropped = ((tcp.sent as f64 * lost / entered.max(1.0)).round() as u64)
            .min(tcp.sent.saturating_sub(tcp.received));
        FlowTotals {
            sent: tcp.sent,
            delivered: tcp.delivered,
            dropped,
            tcp: Some(tcp),
            ..FlowTotals::default()
        }
    }

    /// How far the packets that entered portions differ from those that left the ones before, as a share.
    fn mismatch(&self) -> f64 {
        let ways = (0..self.accounts.len()).flat_map(|chain| self.border.directions(chain));
        let crossings =
            ways.flat_map(|way| self.totals[way].windows(2)).map(|pair| (pair[0].exited, pair[1].entered));
        let (apart, all) = crossings.fold((0, 0), |(apart, all), (left, entered)| {
            (apart + left.abs_diff(entered), all + left.max(entered))
        });
        apart as f64 / all.max(1) as f64
    }
}
