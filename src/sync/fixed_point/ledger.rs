//! Joins the segments' measurements into end-to-end figures.
//!
//! A segment shows what share of its packets it loses and how long it holds them. The ledger applies those to
//! the packets that really left the segment before, so a small error in a fake link does not become an error
//! in a flow's count.

use super::border::Border;
use super::solver::observed;
use crate::results::{FlowTotals, Measured};
use genesis_domains::{Histogram, Outcome, PathConditions, Span, Spread, Tally};
use rayon::prelude::*;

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
        for (mut outcome, metered) in outcomes.into_iter().zip(self.border.metered.iter()) {
            let parts =
                outcome.segments.extract_if(.., |(_, totals)| matches!(totals.spread, Spread::Part(_)));
            for ((_, totals), &segment) in parts.zip(metered) {
                if let Spread::Part(histogram) = totals.spread {
                    delays[segment] = histogram;
                }
            }
            measured.absorb(outcome);
        }
        let flows: Vec<_> =
            (0..self.accounts.len()).into_par_iter().map(|chain| self.flow_totals(chain, &delays)).collect();
        for (chain, totals) in self.border.chains.iter().zip(flows) {
            measured.flows[chain[0].flow.index()] = totals;
        }
        measured.border_mismatch = self.mismatch();
    }

    fn flow_totals(&self, chain: usize, delays: &[Histogram]) -> FlowTotals {
        let (account, segments) = (self.accounts[chain], self.border.chains.range(chain));
        let first = &self.totals[segments.start];
        let dropped = (account.dropped.round() as u64).min(first.entered);
        let delivered = (account.delivered.round() as u64).min(first.entered - dropped);
        let (start, rest) = (delays[segments.start].clone(), &delays[segments.start + 1..segments.end]);
        let spread = rest.iter().fold(start, |sum, next| sum.followed_by(next));
        let mean_delay =
            (delivered > 0).then(|| Span::from_seconds(account.delay_seconds / account.delivered));
        let percentiles = mean_delay.map(|mean| {
            spread.percentiles().unwrap_or(genesis_domains::Percentiles { p50: mean, p99: mean })
        });
        FlowTotals { sent: first.entered, delivered, dropped, mean_delay, percentiles }
    }

    /// How far the packets that entered segments differ from those that left the ones before, as a share.
    fn mismatch(&self) -> f64 {
        let crossings = self
            .border
            .gaps
            .items()
            .iter()
            .map(|gap| (self.totals[gap.covers.end - 1].exited, self.totals[gap.covers.end].entered));
        let (apart, all) = crossings.fold((0, 0), |(apart, all), (left, entered)| {
            (apart + left.abs_diff(entered), all + left.max(entered))
        });
        apart as f64 / all.max(1) as f64
    }
}
