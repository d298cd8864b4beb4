//! Before and after: who got worse, who lost their route, and what is now congested.

use crate::error::Result;
use crate::error::clipped;
use crate::network::Changes;
use crate::network::show::arrow;
use crate::results::{Cell, FlowResult, LinkResult, Results, Staging};
use genesis_analysis::top;
use genesis_domains::FlowId;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

/// The most flows, links and changes that are listed: as many as a report's tables have.
const ROWS: usize = 300;
/// A flow counts as changed when its loss moves by one percentage point, its mean delay by 5% or, for TCP, its
/// throughput by 10%. All three are judgements of what a user would notice.
const NOTABLE_LOSS: f64 = 0.01;
const NOTABLE_DELAY: f64 = 0.05;
const NOTABLE_THROUGHPUT: f64 = 0.1;
/// A link is listed as busier from one percentage point.
const NOTABLE_UTILIZATION: f64 = 0.01;
/// Drops are taken as Poisson counts. A difference within this many standard deviations (about 95%) is noise.
const NOISE_DEVIATIONS: f64 = 2.0;
/// A change's description is cut to about two lines.
const MAX_CHANGE_CHARS: usize = 200;

/// What a change did. Each pair of values is before and after.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Difference {
    pub changes: Vec<String>,
    pub domains: usize,
    pub domains_simulated: usize,
    pub totals: [Totals; 2],
    pub stranded_flows: usize,
    pub worse_flows: usize,
    pub better_flows: usize,
    /// The throughput that the stranded and the worse have lost.
    pub lost_bps: f64,
    pub newly_congested_links: usize,
    pub relieved_links: usize,
    /// The stranded and the worse, worst first.
    pub flows: Vec<FlowChange>,
    /// The newly congested, and then those whose load has grown most.
    pub links: Vec<LinkChange>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Totals {
    pub throughput_bps: f64,
    pub loss: f64,
    pub mean_delay_s: f64,
    pub peak_utilization: f64,
    pub congested_links: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FlowChange {
    pub flow: String,
    pub path: String,
    pub stranded: bool,
    pub loss: [f64; 2],
    pub mean_delay_s: [Option<f64>; 2],
    pub throughput_bps: [f64; 2],
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LinkChange {
    pub link: String,
    pub newly_congested: bool,
    pub utilization: [f64; 2],
    pub loss: [f64; 2],
}

/// What a change did to a flow, from best to worst. A stranded flow has lost its route.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Fate {
    Better,
    Worse,
    Stranded,
}

/// The flows that changed notably, each with the harm done to it and its results before and after.
fn fates<'a>(before: &'a Results, after: &'a Results) -> Vec<(Fate, f64, [FlowResult<'a>; 2])> {
    let [was_stranded, is_stranded] =
        [before, after].map(|run| run.routing.stranded(&run.scenario.0).collect::<BTreeSet<_>>());
    let fate = |(id, (old, new)): (u32, (FlowResult<'a>, FlowResult<'a>))| {
        let is_noise = (new.dropped as f64 - old.dropped as f64).abs()
            <= NOISE_DEVIATIONS * ((old.dropped + new.dropped) as f64).sqrt();
        let growth = |old: f64, new: f64| if old > 0.0 { new / old - 1.0 } else { 0.0 };
        // Each is in units of its threshold. Delay counts up to a doubling, so that it cannot outweigh heavy loss.
        let harms = [
            if is_noise { 0.0 } else { (new.loss() - old.loss()) / NOTABLE_LOSS },
            old.mean_delay_s
                .zip(new.mean_delay_s)
                .map_or(0.0, |(old, new)| growth(old, new).min(1.0) / NOTABLE_DELAY),
            old.tcp.map_or(0.0, |_| -growth(old.throughput_bps, new.throughput_bps) / NOTABLE_THROUGHPUT),
        ];
        let harm = harms.into_iter().filter(|harm| harm.abs() >= 1.0).sum::<f64>();
        let fate = match [&was_stranded, &is_stranded].map(|flows| flows.contains(&FlowId(id))) {
            [false, true] => Fate::Stranded,
            _ if harm > 0.0 => Fate::Worse,
            _ if harm < 0.0 => Fate::Better,
            _ => return None,
        };
        Some((fate, harm, [old, new]))
    };
    (0..).zip(before.flows().zip(after.flows())).filter_map(fate).collect()
}

impl Totals {
    pub fn of(results: &Results) -> Self {
        let summary = &results.summary;
        let (mut throughput_bps, mut delay) = (0.0, 0.0);
        for flow in results.flows() {
            throughput_bps += flow.throughput_bps;
            delay += flow.delivered as f64 * flow.mean_delay_s.unwrap_or(0.0);
        }
        let (mut peak_utilization, mut congested_links) = (0.0f64, 0);
        for link in results.links() {
            peak_utilization = peak_utilization.max(link.utilization);
            congested_links += usize::from(link.is_congested());
        }
        let loss = summary.loss();
        Self {
            throughput_bps,
            loss,
            mean_delay_s: delay / summary.delivered.max(1) as f64,
            peak_utilization,
            congested_links,
        }
    }
}

impl Difference {
    pub fn between(before: &Results, after: &Results, changes: &Changes) -> Self {
        let links = || before.links().zip(after.links()).filter(|(old, new)| old != new).collect::<Vec<_>>();
        let ((fates, links), totals) =
            rayon::join(|| (fates(before, after), links()), || [before, after].map(Totals::of));
        let count = |wanted| fates.iter().filter(|(fate, ..)| *fate == wanted).count();
        let harmed = || fates.iter().filter(|(fate, ..)| *fate != Fate::Better);
        let flow = |(fate, _, pair): &(Fate, f64, [FlowResult; 2])| FlowChange {
            flow: clipped(pair[0].flow),
            path: arrow(pair[0].from, pair[0].to),
            stranded: *fate == Fate::Stranded,
            loss: pair.map(|flow| flow.loss()),
            mean_delay_s: pair.map(|flow| flow.mean_delay_s),
            throughput_bps: pair.map(|flow| flow.throughput_bps),
        };
        // A link that is down drops everything, but is not congested.
        let is_new = |(old, new): &(LinkResult, LinkResult)| {
            new.is_congested() && !old.is_congested() && new.utilization > old.utilization
        };
        let growth = |(old, new): &(LinkResult, LinkResult)| new.utilization - old.utilization;
        let link = |pair @ (old, new): &(LinkResult, LinkResult)| LinkChange {
            link: arrow(old.from, old.to),
            newly_congested: is_new(pair),
            utilization: [old.utilization, new.utilization],
            loss: [old.loss(), new.loss()],
        };
        let busier = links.iter().filter(|pair| is_new(pair) || growth(pair) >= NOTABLE_UTILIZATION);
        Self {
            changes: changes
                .describe(&before.scenario.0)
                .iter()
                .take(ROWS)
                .map(|change| change.chars().take(MAX_CHANGE_CHARS).collect())
                .collect(),
            domains: after.summary.domains,
            domains_simulated: after.summary.domains_simulated.unwrap_or(after.summary.domains),
            totals,
            stranded_flows: count(Fate::Stranded),
            worse_flows: count(Fate::Worse),
            better_flows: count(Fate::Better),
            lost_bps: harmed()
                .fold(0.0, |sum, (.., [old, new])| sum + (old.throughput_bps - new.throughput_bps).max(0.0)),
            newly_congested_links: links.iter().filter(|pair| is_new(pair)).count(),
            relieved_links: links
                .iter()
                .filter(|(old, new)| old.is_congested() && !new.is_congested())
                .count(),
            flows: top(ROWS, harmed(), |&&(fate, harm, _)| (fate, harm)).into_iter().map(flow).collect(),
            links: top(ROWS, busier, |pair| (is_new(pair), growth(pair))).into_iter().map(link).collect(),
        }
    }
}

pub fn write_flows(before: &Results, after: &Results, staging: &Staging) -> Result<()> {
    let header =
        "flow,fate,loss_before,loss,mean_delay_before_s,mean_delay_s,throughput_before_bps,throughput_bps";
    let mut table = staging.table("changed_flows.csv", header)?;
    for (fate, _, pair) in fates(before, after) {
        let names = [Cell::Text(pair[0].flow), Cell::Text(["better", "worse", "stranded"][fate as usize])];
        let (loss, delay) =
            (pair.map(|flow| Cell::Real(flow.loss())), pair.map(|flow| Cell::seconds(flow.mean_delay_s)));
        table.row(&[names, loss, delay, pair.map(|flow| Cell::Real(flow.throughput_bps))].concat())?;
    }
    table.finish()
}
