//! Before and after: who got worse, who lost their route, and what is now congested.

use super::Answer;
use super::groups::{self, BandChange};
use super::harm::{ChangedFlow, Fate, Harm};
use crate::error::Result;
use crate::error::clipped;
use crate::network::Changes;
use crate::network::show::{self, arrow, counted};
use crate::results::{AnswerMethod, Cell, ClassResult, FlowResult, LinkResult, Results, Staging, Summary};
use genesis_analysis::top;
use serde::{Deserialize, Serialize};

/// The most flows, links and changes that are listed: as many as a report's tables have.
const ROWS: usize = 300;
/// A link is listed as busier from one percentage point.
const NOTABLE_UTILIZATION: f64 = 0.01;
/// It is also listed if it drops this share more of its packets.
const NOTABLE_LINK_LOSS: f64 = 0.001;
/// A change's description is cut to about two lines.
const MAX_CHANGE_CHARS: usize = 200;

/// What a change did. Each pair of values is before and after.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Difference {
    pub changes: Vec<String>,
    pub domains: usize,
    pub domains_simulated: usize,
    /// How the answer was obtained, and that in a sentence.
    pub answered_by: Option<AnswerMethod>,
    #[serde(default)]
    pub method: String,
    pub totals: [Totals; 2],
    pub stranded_flows: usize,
    pub worse_flows: usize,
    pub better_flows: usize,
    /// The traffic that has no route any more, is dropped in addition, or that TCP gives up; and the first of those.
    pub lost_bps: f64,
    #[serde(default)]
    pub stranded_bps: f64,
    pub newly_congested_links: usize,
    pub relieved_links: usize,
    /// The stranded and the worse, worst first.
    pub flows: Vec<FlowChange>,
    /// Those that drop most in addition, then the newly congested, and then those whose load has grown most.
    pub links: Vec<LinkChange>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub classes: Vec<[ClassResult; 2]>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub transfers: Vec<BandChange>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub channels: Vec<[crate::results::ChannelResult; 2]>,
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
    /// Its two ends.
    pub path: String,
    /// The nodes between those, after the change.
    #[serde(default)]
    pub via: String,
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

impl Totals {
    pub fn of(results: &Results) -> Self {
        Self::over(&results.summary, results.flows(), results.links())
    }

    pub fn over<'a>(
        summary: &Summary,
        flows: impl Iterator<Item = FlowResult<'a>>,
        links: impl Iterator<Item = LinkResult<'a>>,
    ) -> Self {
        let (mut throughput_bps, mut delay) = (0.0, 0.0);
        for flow in flows {
            throughput_bps += flow.throughput_bps;
            delay += flow.delivered as f64 * flow.mean_delay_s.unwrap_or(0.0);
        }
        for workload in &summary.workloads {
            throughput_bps += workload.throughput_bps;
            delay += workload.delivered as f64 * workload.mean_delay_s.unwrap_or(0.0);
        }
        let (mut peak_utilization, mut congested_links) = (0.0f64, 0);
        for link in links {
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
    pub fn between(before: &Results, answer: &Answer, changes: &Changes) -> Self {
        let after = &answer.results;
        let other_links = || {
            (0..)
                .zip(before.links().zip(after.links()))
                .filter(|(_, (old, new))| old != new)
                .collect::<Vec<_>>()
        };
        let ((harm, links), totals) =
            rayon::join(|| (Harm::between(before, after), other_links()), || [before, after].map(Totals::of));
        let is_telling = harm.telling_links(before, after);
        let links: Vec<_> =
            links.into_iter().filter_map(|(link, pair)| is_telling[link].then_some(pair)).collect();
        let count = |wanted| harm.flows.iter().filter(|flow| flow.fate == wanted).count();
        let harmed = harm.flows.iter().filter(|flow| flow.fate != Fate::Better);
        let flow = |flow: &ChangedFlow| {
            FlowChange::between(flow.results, flow.fate == Fate::Stranded, after.via(flow.id))
        };
        let growth = |(old, new): &(LinkResult, LinkResult)| new.utilization - old.utilization;
        let added_drops = |(old, new): &(LinkResult, LinkResult)| {
            if new.loss() - old.loss() >= NOTABLE_LINK_LOSS {
                new.dropped.saturating_sub(old.dropped)
            } else {
                0
            }
        };
        let busier = links
            .iter()
            .filter(|pair| added_drops(pair) > 0 || is_new(pair) || growth(pair) >= NOTABLE_UTILIZATION);
        let stranded_transfers = groups::stranded_transfers(before, after);
        Self {
            classes: groups::classes(before, after),
            channels: groups::channels(before, after),
            transfers: groups::bands(before, after).into_iter().take(ROWS).collect(),
            changes: changes
                .describe(&before.scenario.0)
                .iter()
                .take(ROWS)
                .map(|change| change.chars().take(MAX_CHANGE_CHARS).collect())
                .collect(),
            domains: after.summary.domains,
            domains_simulated: after.summary.domains_simulated.unwrap_or(after.summary.domains),
            answered_by: after.summary.answered_by,
            method: describe_method(answer),
            totals,
            stranded_flows: count(Fate::Stranded),
            worse_flows: count(Fate::Worse),
            better_flows: count(Fate::Better),
            lost_bps: harm.lost.0 + stranded_transfers.0,
            stranded_bps: harm.stranded.0 + stranded_transfers.0,
            newly_congested_links: links.iter().filter(|pair| is_new(pair)).count(),
            relieved_links: links
                .iter()
                .filter(|(old, new)| old.is_congested() && !new.is_congested())
                .count(),
            flows: top(ROWS, harmed, |flow| (flow.fate, flow.harm)).into_iter().map(flow).collect(),
            links: top(ROWS, busier, |pair| (added_drops(pair), is_new(pair), growth(pair)))
                .into_iter()
                .map(|&pair| LinkChange::between(pair.into()))
                .collect(),
        }
    }
}

/// How an answer was obtained, and so how far it can be trusted.
fn describe_method(answer: &Answer) -> String {
    let summary = &answer.results.summary;
    let doubt = answer.doubt.filter(|doubt| doubt.0 >= 1.0);
    let doubt = doubt.map_or(String::new(), |doubt| {
        format!("; chance may move the traffic lost by {}", show::bit_rate(doubt))
    });
    match summary.answered_by.unwrap_or(AnswerMethod::Full) {
        AnswerMethod::Rates => format!("from the sources' rates, with no packets{doubt}"),
        AnswerMethod::Links => format!(
            "packets at {} of {}, and rates at the rest{doubt}",
            summary.links_simulated.unwrap_or(0),
            counted(answer.results.links().len(), "link direction")
        ),
        AnswerMethod::Domains => {
            format!(
                "{} of {} simulated",
                summary.domains_simulated.unwrap_or(0),
                counted(summary.domains, "domain")
            )
        }
        AnswerMethod::Full => format!("everything simulated, in {} mode", summary.sync),
    }
}

impl FlowChange {
    pub fn between(pair: [FlowResult; 2], stranded: bool, via: String) -> Self {
        Self {
            flow: clipped(pair[0].flow),
            path: arrow(pair[0].from, pair[0].to),
            via,
            stranded,
            loss: pair.map(|flow| flow.loss()),
            mean_delay_s: pair.map(|flow| flow.mean_delay_s),
            throughput_bps: pair.map(|flow| flow.throughput_bps),
        }
    }
}

/// A link that is down drops everything, but is not congested.
fn is_new((old, new): &(LinkResult, LinkResult)) -> bool {
    new.is_congested() && !old.is_congested() && new.utilization > old.utilization
}

impl LinkChange {
    pub fn between([old, new]: [LinkResult; 2]) -> Self {
        Self {
            link: arrow(old.from, old.to),
            newly_congested: is_new(&(old, new)),
            utilization: [old.utilization, new.utilization],
            loss: [old.loss(), new.loss()],
        }
    }

    /// What is wrong with it now, as a sentence's main clause.
    pub fn headline(&self) -> String {
        let [busy, lost] = [self.utilization, self.loss].map(|pair| pair.map(show::percent));
        match self.loss[1] - self.loss[0] >= NOTABLE_LINK_LOSS {
            true => format!("{} drops {} of its packets, up from {}", self.link, lost[1], lost[0]),
            false => format!("{} is {} busy, up from {}", self.link, busy[1], busy[0]),
        }
    }
}

pub fn write_flows(before: &Results, after: &Results, staging: &Staging) -> Result<()> {
    let header =
        "flow,fate,loss_before,loss,mean_delay_before_s,mean_delay_s,throughput_before_bps,throughput_bps";
    let mut table = staging.table("changed_flows.csv", header)?;
    for ChangedFlow { fate, results: pair, .. } in Harm::between(before, after).flows {
        let names = [Cell::Text(pair[0].flow), Cell::Text(["better", "worse", "stranded"][fate as usize])];
        let (loss, delay) =
            (pair.map(|flow| Cell::Real(flow.loss())), pair.map(|flow| Cell::seconds(flow.mean_delay_s)));
        table.row(&[names, loss, delay, pair.map(|flow| Cell::Real(flow.throughput_bps))].concat())?;
    }
    table.finish()
}
