//! Joins the segments' measurements into end-to-end figures.
//!
//! A segment shows what share of its packets it loses and how long it holds them. The ledger applies those to
//! the packets that really left the segment before, so a small error in a fake link does not become an error
//! in a flow's count.

use super::border::{Border, joined};
use super::copies::{self, DomainCopy};
use super::solver::observed;
use crate::results::{FlowTotals, Measured};
use genesis_domains::{FlowId, Histogram, Outcome, PathConditions, Span, Spread, Tally, TcpTotals};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

pub struct Ledger<'a> {
    border: &'a Border,
    accounts: Vec<Account>,
    /// Each segment's tally over the whole run.
    totals: Vec<Tally>,
}

/// One crossing flow.
#[derive(Clone, Copy, Default)]
struct Account {
    delivered: f64,
    dropped: f64,
    delay_seconds: f64,
}

impl<'a> Ledger<'a> {
    pub fn new(border: &'a Border) -> Self {
        let totals = vec![Tally::default(); border.segments().len()];
        Self { border, accounts: vec![Account::default(); border.chains.len()], totals }
    }

    pub fn accept(&mut self, tallies: &[Tally], beliefs: &[PathConditions]) {
        self.totals.iter_mut().zip(tallies).for_each(|(total, tally)| total.absorb(tally));
        for (chain, account) in self.accounts.iter_mut().enumerate() {
            if self.border.is_tcp(chain) {
                let [there, _] = self.border.directions(chain);
                let seen: Vec<_> =
                    there.clone().map(|segment| observed(&tallies[segment], beliefs[segment])).collect();
                let packets =
                    tallies[there].iter().map(|tally| tally.exited).min().unwrap_or(0).max(1) as f64;
                account.delivered += packets;
                account.delay_seconds += packets * joined(&seen).delay.seconds();
                continue;
            }
            let (mut upstream, mut delivered) = (PathConditions::default(), 0.0);
            for segment in self.border.chains.range(chain) {
                let (tally, seen) = (&tallies[segment], observed(&tallies[segment], beliefs[segment]));
                let due = (tally.entered + tally.withheld) as f64 * (1.0 - f64::from(upstream.loss));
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

    /// Takes each domain's outcome, in order, and completes the run's figures.
    pub fn close(self, outcomes: Vec<Outcome>, measured: &mut Measured) {
        let mut delays = vec![Histogram::default(); self.totals.len()];
        let tcp = (0..self.accounts.len()).filter(|&chain| self.border.is_tcp(chain));
        let tcp_chains: FxHashMap<FlowId, usize> =
            tcp.map(|chain| (self.border.chains[chain][0].flow, chain)).collect();
        let mut copies: Vec<Vec<DomainCopy>> = vec![Vec::new(); self.accounts.len()];
        for (domain, (mut outcome, metered)) in
            outcomes.into_iter().zip(self.border.metered.iter()).enumerate()
        {
            for (flow, totals) in
                outcome.connections.extract_if(.., |(flow, _)| tcp_chains.contains_key(flow))
            {
                let chain = tcp_chains[&flow];
                let segments =
                    self.border.chains[chain].iter().zip(&self.totals[self.border.chains.range(chain)]);
                copies[chain].push(DomainCopy::new(
                    totals,
                    segments.filter(|(segment, _)| segment.domain.index() == domain),
                ));
            }
            let parts =
                outcome.segments.extract_if(.., |(_, totals)| matches!(totals.spread, Spread::Part(_)));
            for ((_, totals), &segment) in parts.zip(metered) {
                if let Spread::Part(histogram) = totals.spread {
                    delays[segment] = histogram;
                }
            }
            measured.absorb(outcome);
        }
        let flows: Vec<_> = copies
            .into_par_iter()
            .enumerate()
            .map(|(chain, copies)| self.flow_totals(chain, copies::join(copies), &delays))
            .collect();
        for (chain, totals) in self.border.chains.iter().zip(flows) {
            measured.flows[chain[0].flow.index()] = totals;
        }
        measured.border_mismatch = self.mismatch();
    }

    fn flow_totals(&self, chain: usize, tcp: Option<Box<TcpTotals>>, delays: &[Histogram]) -> FlowTotals {
        let (account, [segments, _]) = (self.accounts[chain], self.border.directions(chain));
        let (sent, delivered, dropped) = match &tcp {
            Some(tcp) => {
                let seen = self.totals[segments.clone()]
                    .iter()
                    .map(|tally| observed(tally, PathConditions::default()));
                let lost = tcp.sent as f64 * f64::from(joined(&seen.collect::<Vec<_>>()).loss);
                (tcp.sent, tcp.delivered, (lost.round() as u64).min(tcp.sent.saturating_sub(tcp.received)))
            }
            None => {
                let sent = self.totals[segments.start].entered;
                let dropped = (account.dropped.round() as u64).min(sent);
                (sent, (account.delivered.round() as u64).min(sent - dropped), dropped)
            }
        };
        let (start, rest) = (delays[segments.start].clone(), &delays[segments.start + 1..segments.end]);
        let spread = rest.iter().fold(start, |sum, next| sum.followed_by(next));
        let mean_delay =
            (delivered > 0).then(|| Span::from_seconds(account.delay_seconds / account.delivered));
        let percentiles = mean_delay.map(|mean| {
            spread.percentiles().unwrap_or(genesis_domains::Percentiles { p50: mean, p99: mean })
        });
        let last = &self.totals[segments.end - 1];
        let bytes = (last.bytes as f64 * delivered as f64 / last.exited.max(1) as f64).round() as u64;
        FlowTotals { sent, delivered, dropped, bytes, mean_delay, percentiles, tcp }
    }

    /// How far the packets that entered segments differ from those that left the ones before, as a share.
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
