//! One report from the copies of a TCP flow that its domains ran.
//!
//! TCP's rate follows from its congestion signals and its round-trip time. So a copy is as true as the shares of the
//! flow's signals, and of its queueing delay, that it met in real queues and not on fake links.

use super::border::Portion;
use crate::formats::stored::CopyRules;
use genesis_domains::{Span, Tally, TcpTotals};

pub struct DomainCopy<'a> {
    totals: &'a TcpTotals,
    /// For each packet, on the links that the domain has: loss episodes and marks, and seconds of waiting.
    signals: f64,
    wait: f64,
    /// The longest mean wait on one of those portions.
    longest_wait: Span,
}

impl<'a> DomainCopy<'a> {
    pub fn new(totals: &'a TcpTotals, portions: impl Iterator<Item = (&'a Portion, &'a Tally)>) -> Self {
        let (mut signals, mut wait, mut sent, mut longest_wait) = (0.0, 0.0, 1.0, Span::ZERO);
        for route in portions.collect::<Vec<_>>().chunk_by(|a, b| a.0.route == b.0.route) {
            // Each route counts as much as it carried.
            let packets = route.iter().map(|(_, tally)| tally.entered).max().unwrap_or(0) as f64;
            sent += packets;
            for (portion, tally) in route {
                signals += packets * (tally.episodes + tally.marked) as f64 / tally.entered.max(1) as f64;
                let mean_wait = tally.mean_delay().unwrap_or_default() - portion.min_delay;
                wait += packets * mean_wait.seconds();
                longest_wait = longest_wait.max(mean_wait);
            }
        }
        Self { totals, signals: signals / sent, wait: wait / sent, longest_wait }
    }
}

fn weights(copies: &[DomainCopy], rules: CopyRules) -> Vec<f64> {
    let share = |part: fn(&DomainCopy) -> f64, copy: &DomainCopy| {
        part(copy) / copies.iter().map(part).sum::<f64>().max(f64::MIN_POSITIVE)
    };
    match rules {
        // With no congestion anywhere, the copies weigh the same.
        CopyRules::Format2 => {
            let weight =
                |copy| share(|copy| copy.signals, copy) + share(|copy| copy.wait, copy) + f64::EPSILON;
            copies.iter().map(weight).collect()
        }
        CopyRules::Format1 if copies.iter().any(|copy| copy.signals > 0.0) => {
            copies.iter().map(|copy| copy.signals).collect()
        }
        CopyRules::Format1 => {
            let longest = copies.iter().map(|copy| copy.longest_wait).max();
            let chosen = copies.iter().position(|copy| Some(copy.longest_wait) == longest);
            (0..copies.len()).map(|index| f64::from(Some(index) == chosen)).collect()
        }
    }
}

/// Counts are the copies' weighted mean. Completion times and series are those of the copy that weighs most.
pub fn join(copies: &[DomainCopy], rules: CopyRules) -> Option<Box<TcpTotals>> {
    let weighed: Vec<_> =
        weights(copies, rules).into_iter().zip(copies.iter().map(|copy| copy.totals)).collect();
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
