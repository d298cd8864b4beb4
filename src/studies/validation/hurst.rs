//! Whether a split run keeps the self-similarity of the traffic at some links.

use crate::engine::plan::{Partition, Plan};
use crate::error::clipped;
use crate::network::Watch;
use crate::results::Results;
use genesis_analysis::hurst::{Analysis, analyse, analyse_like};
use genesis_analysis::top;
use genesis_domains::{LinkId, Span};
use serde::{Deserialize, Serialize};

/// Two values of H this close count as the same.
const CLOSE: f64 = 0.03;
const MAX_CHECKS: usize = 6;
/// Bins with fewer packets show their spacing, and not how the rate varies.
const PACKETS_PER_BIN: f64 = 20.0;
const BINS: std::ops::RangeInclusive<u64> = 1024..=32_768;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct HurstChecks {
    pub checks: Vec<HurstCheck>,
    /// Why a link could not be checked, a sentence each.
    pub skipped: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HurstCheck {
    pub link: String,
    pub bin_s: f64,
    pub split: Analysis,
    pub exact: Analysis,
    /// How far H moved with another seed of the exact run.
    pub noise: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Agreement {
    Close,
    WithinNoise,
    Apart,
}

/// The mean of the estimates, which is steadier than any one of them.
pub fn consensus(analysis: &Analysis) -> f64 {
    let values = analysis.estimates().map(|(_, estimate)| estimate.h);
    values.iter().sum::<f64>() / values.len() as f64
}

/// Watches the link that is expected to be busiest just past a border, unless links are watched already.
/// Also returns the direction chosen.
pub fn watch_for(plan: &Plan, partition: &Partition) -> (Watch, Option<LinkId>) {
    let mut watch = plan.watch.clone();
    let estimate = plan.estimate();
    let packets = |link: &LinkId| estimate.links[link.index()].packets;
    let pairs = plan.routes().flat_map(|(_, _, path)| plan.network.real(path).windows(2));
    let past = pairs
        .filter(|pair| partition.cuts(plan.network.link(pair[0])))
        .map(|pair| pair[1])
        .filter(|&link| plan.network.port(link).is_none());
    let chosen = top(1, past, packets).pop().or_else(|| top(1, plan.network.wired_link_ids(), packets).pop());
    let chosen = chosen.filter(|_| watch.links.is_empty());
    watch.links.extend(chosen.map(LinkId::first_direction));
    let rate = chosen.or_else(|| top(1, watch.all_links(), packets).pop()).map_or(0.0, |link| packets(&link));
    let bins = ((rate * plan.end.seconds() / PACKETS_PER_BIN) as u64).clamp(*BINS.start(), *BINS.end());
    watch.every.get_or_insert(Span(plan.end.0.div_ceil(1 << bins.ilog2())));
    (watch, chosen)
}

impl HurstChecks {
    pub fn of([split, exact, reseeded]: [&Results; 3], chosen_link: Option<LinkId>) -> Self {
        let traffic = |link: &LinkId| exact.measured.links[link.index()].packets;
        let watched = exact
            .measured
            .link_series
            .keys()
            .copied()
            .filter(|link| chosen_link.is_none_or(|own| own == *link));
        let mut found = Self::default();
        for id in top(MAX_CHECKS, watched.filter(|link| traffic(link) > 0), traffic) {
            let link = clipped(&exact.scenario.0.describe(id));
            let series = |run: &Results| -> Vec<f64> {
                run.measured.link_series[&id].iter().map(|sample| sample.arrivals as f64).collect()
            };
            let bin_s = exact.bin().seconds();
            // All are fitted over the scales that suit the exact run.
            match analyse(&series(exact)).and_then(|exact| Ok((analyse_like(&series(split), &exact)?, exact)))
            {
                Ok((split, exact)) => {
                    let other = analyse_like(&series(reseeded), &exact);
                    let noise = other.map_or(0.0, |other| (consensus(&other) - consensus(&exact)).abs());
                    found.checks.push(HurstCheck { link, bin_s, split, exact, noise });
                }
                Err(cause) => found.skipped.push(format!("At {link}, {cause}.")),
            }
        }
        if found.checks.is_empty() && found.skipped.is_empty() {
            found.skipped.push("No watched link carried packets.".to_owned());
        }
        found
    }

    pub fn worst(&self) -> Option<&HurstCheck> {
        top(1, self.checks.iter(), |check| (check.agreement(), check.difference().abs())).pop()
    }
}

impl HurstCheck {
    pub fn difference(&self) -> f64 {
        consensus(&self.split) - consensus(&self.exact)
    }

    pub fn agreement(&self) -> Agreement {
        match self.difference().abs() {
            ..=CLOSE => Agreement::Close,
            apart if apart <= self.noise => Agreement::WithinNoise,
            _ => Agreement::Apart,
        }
    }

    pub fn sentence(&self) -> String {
        let [split, exact] = [&self.split, &self.exact].map(consensus);
        format!(
            "At {}, H is {split:.3} split and {exact:.3} exact; two seeds differ by {:.3}.",
            self.link, self.noise
        )
    }
}
