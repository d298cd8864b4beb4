//! Barrier synchronisation: domains meet once an interval.
//!
//! Packets gathered in one interval are replayed in the next with their spacing kept. That is the same as
//! giving each border link a delay of at least the interval, which is how it is done.

use super::lockstep_history::LockstepHistory;
use super::{Split, lockstep};
use crate::engine::{Measured, Recovery};
use crate::error::Result;
use crate::network::show;
use genesis_domains::Span;

pub fn run(
    split: Split,
    interval: Option<Span>,
    recovery: Recovery,
    notes: &mut Vec<String>,
) -> Result<Measured> {
    let (network, duration) = (split.plan.network, split.plan.end.elapsed());
    let interval = interval.unwrap_or_else(|| {
        let lookahead = lockstep::lookahead(split).unwrap_or(duration);
        notes.push(format!(
            "No interval given: meeting every {}, so that no packet is late (--interval).",
            show::span(lookahead)
        ));
        lookahead
    });
    let mut history = LockstepHistory::open(split, Some(interval), recovery)?;
    let mut measured = lockstep::run(split, Some(interval), &mut history)?;
    measured.intervals = duration.0.div_ceil(interval.0);
    measured.domain_passes = measured.intervals.saturating_mul(split.partition.len() as u64);

    let summary = measured.lockstep.get_or_insert_default();
    let mut lateness_sum = 0.0;
    for id in network.link_ids().filter(|&id| split.partition.cuts(network.link(id))) {
        let (packets, lateness) =
            (measured.links[id.index()].packets, (interval - network.link(id).delay).seconds());
        if packets > 0 && lateness > 0.0 {
            summary.late_packets += packets;
            summary.max_lateness_s = summary.max_lateness_s.max(lateness);
            lateness_sum += packets as f64 * lateness;
        }
    }
    summary.mean_lateness_s = lateness_sum / summary.late_packets.max(1) as f64;
    Ok(measured)
}
