//! One report from the copies of a TCP flow that its domains ran.
//!
//! A copy is as true as the share of the flow's congestion that it met in real queues, and not on fake links.

use super::border::Portion;
use genesis_domains::{Span, Tally, TcpTotals};

#[derive(Clone)]
pub struct DomainCopy {
    totals: TcpTotals,
    /// Losses and marks for each packet, and the longest mean wait, in the domain's own queues.
    signals: f64,
    wait: Span,
}

impl DomainCopy {
    pub fn new<'a>(totals: TcpTotals, portions: impl Iterator<Item = (&'a Portion, &'a Tally)>) -> Self {
        let mut copy = Self { totals, signals: 0.0, wait: Span::ZERO };
        let mut sent = 1;
        for route in portions.collect::<Vec<_>>().chunk_by(|a, b| a.0.route == b.0.route) {
            // Each route counts as much as it carried.
            let packets = route.iter().map(|(_, tally)| tally.entered).max().unwrap_or(0);
            sent += packets;
            for (portion, tally) in route {
                copy.signals +=
                    (tally.episodes + tally.marked) as f64 / tally.entered.max(1) as f64 * packets as f64;
                copy.wait = copy.wait.max(tally.mean_delay().unwrap_or_default() - portion.min_delay);
            }
        }
        copy.signals /= sent as f64;
        copy
    }
}

/// Counts are the copies' weighted mean. Completion times and series are those of the copy that met most congestion.
pub fn join(copies: Vec<DomainCopy>) -> Option<Box<TcpTotals>> {
    let congestion_met = |copy: &DomainCopy| (copy.signals, copy.wait);
    let most_congested = copies
        .iter()
        .reduce(|best, next| if congestion_met(next) > congestion_met(best) { next } else { best })?;
    let signals: f64 = copies.iter().map(|copy| copy.signals).sum();
    let mean = |count: fn(&TcpTotals) -> u64| match signals {
        0.0 => count(&most_congested.totals),
        _ => {
            copies.iter().map(|copy| count(&copy.totals) as f64 * copy.signals / signals).sum::<f64>().round()
                as u64
        }
    };
    Some(Box::new(TcpTotals {
        sent: mean(|totals| totals.sent),
        retransmitted: mean(|totals| totals.retransmitted),
        timeouts: mean(|totals| totals.timeouts),
        received: mean(|totals| totals.received),
        delivered: mean(|totals| totals.delivered),
        delivered_bytes: mean(|totals| totals.delivered_bytes),
        marked: mean(|totals| totals.marked),
        ..most_congested.totals.clone()
    }))
}
