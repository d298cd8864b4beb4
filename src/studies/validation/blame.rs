//! Traces a large error back to the borders that cause it.
//!
//! A flow's error arises at the links whose loss or wait is wrong. Each such link's share is laid on the border
//! by which its traffic last entered the domain.

use crate::engine::sync::SyncMode;
use crate::network::show;
use crate::results::Results;
use genesis_analysis::top;
use genesis_domains::{LinkId, LinkTotals, RouteId};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

const MAX_CULPRITS: usize = 3;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Culprit {
    pub from: String,
    pub to: String,
    pub from_domain: String,
    pub to_domain: String,
    /// Its share of the blame.
    pub share: f64,
    pub advice: String,
}

pub fn culprits(approximate: &Results, exact: &Results) -> Vec<Culprit> {
    let (network, partition) = (&*exact.scenario.0, &approximate.partition);
    // The harm that each border does at each link after it.
    let mut harm: BTreeMap<LinkId, BTreeMap<LinkId, f64>> = BTreeMap::new();
    let interval = approximate.summary.duration_s / approximate.summary.intervals as f64;
    for (id, route) in (0..).zip(&exact.routing.routes) {
        let flow = &exact.measured.flows[route.flow.index()];
        let (mut border, delay) = (None, flow.mean_delay.unwrap_or_default().seconds().max(1e-9));
        for &link in network.real(exact.routing.forward(RouteId(id))) {
            let mut blame = |border, error: f64| {
                *harm.entry(border).or_default().entry(link).or_default() += error * flow.sent as f64
            };
            let cut = partition.cuts(network.link(link));
            if approximate.summary.sync == SyncMode::Barrier {
                cut.then(|| blame(link, (interval - network.link(link).delay.seconds()).max(0.0) / delay));
            } else if let Some(border) = border {
                let [found, expected] =
                    [approximate, exact].map(|run| loss_and_wait(&run.measured.links[link.index()]));
                blame(border, (found.0 - expected.0).abs() + (found.1 - expected.1).abs() / delay);
            }
            border = cut.then_some(link).or(border);
        }
    }
    let totals: Vec<(LinkId, f64)> = harm.iter().map(|(&border, at)| (border, at.values().sum())).collect();
    let all: f64 = totals.iter().map(|(_, harm)| harm).sum();
    let culprit = |(border, total): (LinkId, f64)| {
        let victim =
            top(1, harm[&border].iter(), |(_, harm)| **harm).first().map_or(border, |(link, _)| **link);
        let [from, to] = [network.tail(border), network.head(border)];
        let [from_domain, to_domain] =
            [from, to].map(|node| partition.names[partition.of(node).index()].clone());
        let advice = advice(approximate, border, victim, [&from_domain, &to_domain]);
        let [from, to] = [from, to].map(|node| network.name_of(node).to_owned());
        Culprit { from, to, from_domain, to_domain, share: total / all, advice }
    };
    top(MAX_CULPRITS, totals.into_iter().filter(|&(_, harm)| harm > 0.0), |&(_, harm)| harm)
        .into_iter()
        .map(culprit)
        .collect()
}

/// The share lost, and the mean wait in seconds.
fn loss_and_wait(link: &LinkTotals) -> (f64, f64) {
    (
        link.dropped as f64 / (link.packets + link.dropped).max(1) as f64,
        link.waited / 1e12 / link.packets.max(1) as f64,
    )
}

fn advice(run: &Results, border: LinkId, victim: LinkId, [from, to]: [&str; 2]) -> String {
    let network = &run.scenario.0;
    if run.summary.sync == SyncMode::Barrier {
        let delay = show::span(network.link(border).delay);
        return format!(
            "Packets wait here for the barrier. Shorten --interval to the link's {delay}, or use --sync exact."
        );
    }
    let victim = network.describe(victim);
    let cause = if run.summary.unconverged_intervals > 0 {
        format!("The traffic from here to {victim} did not settle. Raise --max-passes, or put")
    } else if loss_and_wait(&run.measured.links[border.index()]).0 > 0.01 {
        format!(
            "This link is congested and feeds the queue at {victim}, where the timing of packets matters. Put"
        )
    } else {
        format!(
            "The queue at {victim} depends on timing that a fake link averages away. Shorten --interval, or put"
        )
    };
    format!("{cause} \"{from}\" and \"{to}\" in one domain, or use --sync exact.")
}
