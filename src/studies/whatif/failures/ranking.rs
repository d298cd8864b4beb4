//! What each failure does, worst first.

use super::{Outage, Trial};
use crate::error::{Result, clipped};
use crate::network::show::{self, counted};
use crate::results::{AnswerMethod, Cell, Staging};
use crate::studies::whatif::{Answer, Difference};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Failure {
    /// As in [`Outage`]. A report of the first release has only the ends.
    name: String,
    pub ends: [String; 2],
    pub lost_bps: f64,
    pub stranded_bps: f64,
    pub stranded_flows: usize,
    pub worse_flows: usize,
    pub newly_congested_links: usize,
    pub added_delay_s: f64,
    pub peak_utilization: f64,
    /// The link that suffers most, and how.
    pub worst_link: Option<String>,
    pub headline: Option<String>,
    /// `None` if no flow uses what fails.
    pub answered_by: Option<AnswerMethod>,
    pub domains_simulated: usize,
    pub links_simulated: Option<usize>,
    pub doubt_bps: Option<f64>,
    /// If there are classes, the throughput that each loses.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub lost_bps_by_class: Vec<(u8, f64)>,
    /// If there are workloads, the highest of theirs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub p99_slowdown: Option<f64>,
}

impl Failure {
    pub(super) fn new(outage: &Outage, difference: &Difference, answer: &Answer) -> Self {
        let ([before, after], worst) = (difference.totals, difference.links.first());
        Self {
            name: outage.name.clone(),
            ends: outage.ends.clone(),
            lost_bps: difference.lost_bps,
            stranded_bps: difference.stranded_bps,
            stranded_flows: difference.stranded_flows,
            worse_flows: difference.worse_flows,
            newly_congested_links: difference.newly_congested_links,
            added_delay_s: after.mean_delay_s - before.mean_delay_s,
            peak_utilization: after.peak_utilization,
            worst_link: worst.map(|link| link.link.replace('→', "->")),
            headline: worst.map(|link| link.headline()),
            answered_by: difference.answered_by,
            domains_simulated: difference.domains_simulated,
            links_simulated: answer.results.summary.links_simulated,
            lost_bps_by_class: difference
                .classes
                .iter()
                .map(|[old, new]| (new.class, new.lost_bps_since(old)))
                .collect(),
            p99_slowdown: answer
                .results
                .summary
                .workloads
                .iter()
                .filter_map(|own| Some(own.all?.p99_slowdown))
                .reduce(f64::max),
            doubt_bps: answer.doubt.map(|doubt| doubt.0),
        }
    }

    pub fn name(&self) -> String {
        if self.name.is_empty() { format!("link {}", self.ends.join(" - ")) } else { self.name.clone() }
    }

    /// What it loses, and where.
    pub fn sentence(&self) -> String {
        let cause = match &self.headline {
            Some(headline) if 2.0 * self.stranded_bps < self.lost_bps => headline.clone(),
            _ if self.stranded_flows == 0 && self.p99_slowdown.is_some() => {
                "it leaves transfers with no route".to_owned()
            }
            _ => format!("it leaves {} with no route", counted(self.stranded_flows, "flow")),
        };
        format!("{} loses {}: {cause}", clipped(&self.name()), show::bits_per_second(self.lost_bps))
    }

    /// How it was answered, in a word.
    pub fn method(&self) -> &'static str {
        match self.answered_by {
            None => "unused",
            Some(AnswerMethod::Rates) => "rates",
            Some(AnswerMethod::Links) => "links",
            Some(AnswerMethod::Domains) => "domains",
            Some(AnswerMethod::Full) => "full",
        }
    }
}

pub fn sort(trials: &mut [Trial]) {
    let harm = |Trial { failure, .. }: &Trial| {
        (
            failure.lost_bps,
            failure.stranded_flows,
            failure.p99_slowdown,
            failure.newly_congested_links,
            failure.added_delay_s,
        )
    };
    trials.sort_by(|a, b| harm(b).partial_cmp(&harm(a)).expect("the figures are finite"));
}

pub fn write_failures(trials: &[Trial], staging: &Staging) -> Result<()> {
    let header = "from,to,lost_bps,stranded_flows,worse_flows,newly_congested_links,domains_simulated,added_delay_s,\
        peak_utilization,failure,stranded_bps,worst_link,method,links_simulated,doubt_bps";
    let has_slowdowns = trials.iter().any(|trial| trial.failure.p99_slowdown.is_some());
    let classes = trials.iter().take(1).flat_map(|trial| &trial.failure.lost_bps_by_class);
    let more = classes
        .map(|(class, _)| format!(",class_{class}_lost_bps"))
        .chain(has_slowdowns.then(|| ",p99_slowdown".to_owned()));
    let mut table = staging.table("failures.csv", &(header.to_owned() + &more.collect::<String>()))?;
    let count = |count: usize| Cell::Count(count as u64);
    for Trial { failure, .. } in trials {
        let mut cells = vec![
            Cell::Text(&failure.ends[0]),
            Cell::Text(&failure.ends[1]),
            Cell::Real(failure.lost_bps),
            count(failure.stranded_flows),
            count(failure.worse_flows),
            count(failure.newly_congested_links),
            count(failure.domains_simulated),
            Cell::Real((failure.added_delay_s * 1e9).round() / 1e9),
            Cell::Real(failure.peak_utilization),
            Cell::Text(&failure.name),
            Cell::Real(failure.stranded_bps),
            Cell::Text(failure.worst_link.as_deref().unwrap_or_default()),
            Cell::Text(failure.method()),
            failure.links_simulated.map_or(Cell::Empty, count),
            failure.doubt_bps.map_or(Cell::Empty, |doubt| Cell::Real(doubt.round())),
        ];
        cells.extend(failure.lost_bps_by_class.iter().map(|&(_, lost)| Cell::Real(lost.round())));
        cells.extend(has_slowdowns.then(|| failure.p99_slowdown.map_or(Cell::Empty, Cell::Real)));
        table.row(&cells)?;
    }
    table.finish()
}
