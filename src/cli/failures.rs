//! `genesis whatif` with many failures.

use super::options::share;
use super::whatif::tell_grain;
use super::{progress, tell};
use crate::error::{Error, Result, clipped};
use crate::formats::scenario::write;
use crate::network::show::{self, counted, percent};
use crate::report::Report;
use crate::results::{AnswerMethod, Staging};
use crate::studies::whatif::Answer;
use crate::studies::whatif::failures::{Kinds, Sweep, Trial, Upgrades, WorstLoad, write_failures};
use std::collections::BTreeMap;

/// The rows of a table in the report, and on the screen.
const REPORTED: usize = 300;
const SHOWN_FAILURES: usize = 10;
const SHOWN_LINKS: usize = 5;

#[derive(clap::Args)]
#[command(next_help_heading = "Many failures")]
pub struct Failures {
    /// Fail every link in turn, and rank them by harm
    #[arg(long)]
    each_link: bool,
    /// Fail every node in turn
    #[arg(long)]
    each_node: bool,
    /// Fail every shared-risk group in turn
    #[arg(long)]
    each_group: bool,
    /// Fail every link, and then the pairs of links that are likeliest to do harm
    #[arg(long)]
    worst_pairs: bool,
    /// How many pairs to try [default: 5000, or 100 where each needs a full run]
    #[arg(long, value_name = "N", requires = "worst_pairs")]
    max_pairs: Option<usize>,
    /// Write the upgrades that keep every link under this load in those failures, such as 0.8
    #[arg(long, value_name = "X", value_parser = load)]
    max_load: Option<f64>,
}

fn load(text: &str) -> Result<f64> {
    let load = Some(share(text)?).filter(|&load| load > 0.0 && load <= 1.0);
    load.ok_or_else(|| Error::bad_input("expected a share of a link's speed up to 1, such as 0.8 or 80%"))
}

impl Failures {
    pub fn are_wanted(&self) -> bool {
        self.kinds() != Kinds::default()
    }

    fn kinds(&self) -> Kinds {
        let Self { each_link, each_node: nodes, each_group: groups, worst_pairs: pairs, max_pairs, max_load } =
            *self;
        Kinds {
            links: each_link || (max_load.is_some() && !nodes && !groups),
            nodes,
            groups,
            pairs,
            max_pairs,
        }
    }

    /// Writes the files about the failures. Returns the text to print, and the answer with no failure.
    pub fn run(&self, sweep: Sweep, report: &mut Report, staging: &Staging) -> Result<(String, Answer)> {
        let (network, duration) =
            (&sweep.intact.results.scenario.0, &show::span(sweep.intact.results.end.elapsed()));
        tell_grain(sweep.grain);
        let (pairs, all_pairs) = (self.kinds().pair_count(network, sweep.grain), Kinds::all_pairs(network));
        if self.worst_pairs && pairs < all_pairs {
            let all = counted(all_pairs, "pair");
            tell(
                "note",
                &format!("Trying the {} likeliest of {all} of links (--max-pairs).", show::count(pairs)),
            );
        }
        let trials = progress::with_bar("Trying each failure for", duration, |progress| {
            sweep.run(self.kinds(), progress)
        })?;
        let loads = sweep.worst_loads(&trials);
        write_failures(&trials, staging)?;
        WorstLoad::write_all(&loads, staging)?;
        let mut text = describe(&trials, &loads);
        report.failures = trials.iter().take(REPORTED).map(|trial| trial.failure.clone()).collect();
        report.worst_loads = loads.into_iter().take(REPORTED).collect();
        if let Some(max_load) = self.max_load {
            let upgrades = progress::with_bar("Trying the upgrades for", duration, |progress| {
                sweep.upgrades(&trials, max_load, progress)
            })?;
            staging.write("upgrades.ron", &write::changes(network, &upgrades.changes))?;
            let verdict = verdict(&upgrades, max_load);
            text += &describe_upgrades(&upgrades, &verdict);
            report.upgrades = Some(verdict);
        }
        Ok((text, sweep.intact))
    }
}

fn describe(trials: &[Trial], loads: &[WorstLoad]) -> String {
    let mut methods: BTreeMap<_, usize> = BTreeMap::new();
    trials.iter().for_each(|trial| *methods.entry(explained(trial.failure.answered_by)).or_default() += 1);
    let methods: Vec<_> =
        methods.into_iter().map(|(method, count)| format!("{} {method}", show::count(count))).collect();
    let mut text = format!("Tried    {}: {}\n", counted(trials.len(), "failure"), methods.join(", "));
    text += &match trials.first().map(|trial| &trial.failure).filter(|worst| worst.lost_bps > 0.0) {
        None => "Worst    no failure loses any traffic\n".to_owned(),
        Some(worst) => format!("Worst    {}\n", worst.sentence().replace('→', "->")),
    };
    let slowdowns = trials.iter().filter_map(|trial| Some((trial.failure.p99_slowdown?, &trial.failure)));
    text.extend(slowdowns.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(slowdown, failure)| {
        format!(
            "Slowest  with {} down, the 99th percentile of slowdown is {slowdown:.2}\n",
            clipped(&failure.name())
        )
    }));
    let rows = trials.iter().take(SHOWN_FAILURES).map(|Trial { failure, .. }| {
        let counts =
            [failure.stranded_flows, failure.worse_flows, failure.newly_congested_links].map(show::count);
        [clipped(&failure.name()), show::bits_per_second(failure.lost_bps)]
            .into_iter()
            .chain(counts)
            .collect()
    });
    let headings = ["failure", "traffic lost", "flows with no route", "flows worse", "newly congested"];
    text += &format!("\nThe worst failures\n{}", show::table(1, headings, rows));
    let rows = loads.iter().take(SHOWN_LINKS).map(|load| {
        let link = load.ends.each_ref().map(|end| clipped(end)).join(" -> ");
        vec![
            link,
            clipped(load.cause.as_deref().unwrap_or("none")),
            percent(load.load),
            percent(load.worst_load),
        ]
    });
    text + &format!(
        "\nThe highest loads\n{}",
        show::table(2, ["link", "failure", "without it", "with it"], rows)
    )
}

fn explained(method: Option<AnswerMethod>) -> &'static str {
    match method {
        Some(AnswerMethod::Rates) => "from rates alone",
        Some(AnswerMethod::Links) => "with packets at some links",
        Some(AnswerMethod::Domains) => "by the domains that they reach",
        Some(AnswerMethod::Full) => "simulated in full",
        None => "of links that no flow uses",
    }
}

fn verdict(upgrades: &Upgrades, max_load: f64) -> String {
    let (limit, worst) = (show::round_percent(max_load), upgrades.worst.as_ref());
    let (peak, links) = (worst.map_or(0.0, |load| load.worst_load), counted(upgrades.links.len(), "link"));
    let mut text = match peak <= max_load {
        true if upgrades.links.is_empty() => {
            format!("No upgrade is needed to keep every link under {limit}.")
        }
        true => format!("Upgrading {links} keeps every link under {limit}."),
        false => format!(
            "Upgrading {links} does not keep every link under {limit}, since TCP takes what is added."
        ),
    };
    if let Some(WorstLoad { ends: [from, to], cause, .. }) = worst {
        let when = cause
            .as_ref()
            .map_or("with no failure".to_owned(), |name| format!("with {} down", clipped(name)));
        text += &format!(
            " The highest load is then {}, on {} -> {} {when}. Simulated in full, that case keeps the busiest link {} busy.",
            percent(peak),
            clipped(from),
            clipped(to),
            percent(upgrades.simulated_peak)
        );
    }
    if upgrades.stranding_failures > 0 {
        let failures = counted(upgrades.stranding_failures, "failure");
        text += &format!(" No speed gives back the routes that are lost in {failures}.");
    }
    text
}

fn describe_upgrades(upgrades: &Upgrades, verdict: &str) -> String {
    let rows = upgrades
        .links
        .iter()
        .take(SHOWN_FAILURES)
        .map(|(link, speeds)| [clipped(link)].into_iter().chain(speeds.map(show::bit_rate)).collect());
    let table = if upgrades.links.is_empty() {
        String::new()
    } else {
        show::table(1, ["link", "now", "needs"], rows)
    };
    format!("\nUpgrades, which upgrades.ron has for --changes\n{table}{}\n", verdict.replace(". ", ".\n"))
}
