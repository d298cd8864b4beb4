//! One report from the copies of a TCP flow that its domains ran.
//!
//! TCP's rate follows from its congestion signals and its round-trip time. So a copy is as true as the shares of the
//! flow's signals, and of its queueing delay, that it met in real queues and not on fake links.

use super::border::Portion;
use genesis_domains::{Tally, TcpTotals};

pub struct DomainCopy<'a> {
    totals: &'a TcpTotals,
    /// For each packet, on the links that the domain has: loss episodes and marks, and seconds of waiting.
    signals: f64,
    wait: f64,
}

impl<'a> DomainCopy<'a> {
    pub fn new(totals: &'a TcpTotals, portions: impl Iterator<Item = (&'a Portion, &'a Tally)>) -> Self {
        let (mut signals, mut wait, mut sent) = (0.0, 0.0, 1.0);
        for route in portions.collect::<Vec<_>>().chunk_by(|a, b| a.0.route == b.0.route) {
            // Each route counts as much as it carried.
            let packets = route.iter().map(|(_, tally)| tally.entered).max().unwrap_or(0) as f64;
            sent += packets;
            for (portion, tally) in route {
                signals += packets * (tally.episodes + tally.marked) as f64 / tally.entered.max(1) as f64;
                wait += packets * (tally.mean_delay().unwrap_or_default() - portion.min_delay).seconds();
            }
        }
        Self { totals, signals: signals / sent, wait: wait / sent }
    }
}

/// Counts are the copies' weighted mean. Completion times and series are those of the copy that weighs most.
pub fn join(copies: &[DomainCopy]) -> Option<Box<TcpTotals>> {
    let share = |part: fn(&DomainCopy) -> f64, copy: &DomainCopy| {
        part(copy) / copies.iter().map(part).sum::<f64>().max(f64::MIN_POSITIVE)
    };
    // With no congestion anywhere, the copies weigh the same.
    let weight = |copy| share(|copy| copy.signals, copy) + share(|copy| copy.wait, copy) + f64::EPSILON;
    let weighed: Vec<_> = copies.iter().map(|copy| (weight(copy), copy.totals)).collect();
    let &(_, heaviest) = weighed.iter().reduce(|best, next| if next.0 > best.0 { next } else { best })?;
    let all: f64 = weighed.iter().map(|(weight, _)| weight).sum();
    let mean = |count: fn(&TcpTotals) -> u64| {
        weighed.iter().map(|&(weight, totals)| count(totals) as f64 * weight / all).sum::<f64>().round()
            as u64
    };
    Some(Box::new(TcpTotals {
        sent: mean(|totals| totals.sent),
        retransmitted: mean(|totals| totals.retransmitted),
        timeouts: mean(|totals| totals.timeouts),
        received: mean(|totals| totals.received),
        delivered: mean(|totals| totals.delivered),
        delivered_bytes: mean(|totals| totals.delivered_bytes),
        marked: mean(|totals| totals.marked),
        ..heaviest.clone()
    }))
}
