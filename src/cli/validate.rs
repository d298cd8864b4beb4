//! `genesis validate`.

use super::input::Input;
use super::options::{RunOptions, share};
use super::{print, progress, run};
use crate::error::{Error, Result};
use crate::network::show::{self, percent};
use crate::report::Report;
use crate::results::Staging;
use crate::simulation::Host;
use crate::studies::validation::{Agreement, Criteria, Subject, Validation};
use std::path::Path;

const OFFENDERS_SHOWN: usize = 3;
/// The fewest whose spread is not one lucky pair's.
const DEFAULT_NOISE_RUNS: u32 = 3;
/// This many give the noise to within a few percent of itself.
const MAX_NOISE_RUNS: i64 = 1000;

#[derive(clap::Args)]
pub struct Arguments {
    /// Exit with status 1 if the error is above this share, in flows' packets, delays or completion times, link loads or H
    #[arg(long, value_name = "X", value_parser = share)]
    max_error: Option<f64>,
    /// How many more exact runs measure the noise between seeds, and as many that of shifted starts
    #[arg(long, value_name = "N", default_value_t = DEFAULT_NOISE_RUNS)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=MAX_NOISE_RUNS))]
    noise_runs: u32,
    #[command(flatten)]
    options: RunOptions,
    #[command(flatten)]
    input: Input,
}

pub fn run(Arguments { max_error, noise_runs, options, input }: Arguments, host: Host) -> Result<()> {
    let scenario = input.load()?;
    scenario.0.refuse_workloads("validate")?;
    let out = options.out.clone().unwrap_or_else(|| Path::new("results").join(input.name() + "-validation"));
    let mut staging = Staging::open(Some(&out))?;
    let settings = options.settings(&input, &scenario)?;
    let duration = input.duration.unwrap_or(scenario.0.duration);
    let label = format!("{} runs of", Validation::runs(noise_runs));
    let validation = progress::with_bar(&label, &show::span(duration), |progress| {
        Validation::run(&scenario, &settings, noise_runs, Host { progress, ..host }, &staging)
    })?;

    let (summary, criteria) = (validation.approximate.summary(), validation.criteria());
    validation.write(&staging)?;
    let mut report = Report::named(&input.name());
    report.validation = Some(validation.digest());
    report.write_with(&validation.approximate, &staging)?;
    staging.publish(summary)?;
    run::tell_planning_notes(&validation.approximate);
    print(&format!(
        "{}\nResults are in {}; open report.html there\n",
        describe(&input.name(), &validation, &criteria),
        out.display()
    ))?;
    run::tell_warnings(summary, &scenario);
    let highest = criteria.highest();
    if let Some(limit) = max_error.filter(|&limit| highest.error > limit) {
        return Err(Error::failed(format!(
            "the error of {} is above --max-error {}: {}",
            percent(highest.error),
            percent(limit),
            highest.finding
        )));
    }
    options.check_strict(summary)
}

fn describe(name: &str, validation: &Validation, criteria: &Criteria) -> String {
    let (approximate, exact) = (validation.approximate.summary(), validation.exact.summary());
    let mut text = format!(
        "{name}: {} with {} against exact\n{}\nSpeed-up {:.2}: {} against {}\n\nWhat the verdict counts\n",
        approximate.sync,
        show::counted(approximate.domains, "domain"),
        criteria.conclusion(),
        validation.speedup(),
        show::seconds(approximate.wall_s),
        show::seconds(exact.wall_s),
    );
    let rows = criteria.0.iter().map(|criterion| {
        let shares = [criterion.error, criterion.limit, criterion.noise, criterion.chaos].map(percent);
        [criterion.name.clone()].into_iter().chain(shares).collect()
    });
    text += &show::table(1, ["", "error", "large above", "noise", "chaos"], rows);

    text += "\nError (and the noise between seeds)\n";
    let rows = validation.findings.iter().map(|finding| {
        let (error, noise) = (finding.error_summary, finding.noise.summary());
        let pairs = [
            (error.total, noise.total),
            (error.median, noise.median),
            (error.p95, noise.p95),
            (error.max, noise.max),
        ];
        let names = [finding.metric.subject.name().to_owned(), finding.metric.name.replace('_', " ")];
        names
            .into_iter()
            .chain(pairs.map(|(error, noise)| format!("{} ({})", percent(error), percent(noise))))
            .collect()
    });
    text += &show::table(2, ["", "", "total", "median", "95th percentile", "worst"], rows);

    let worst = |subject| {
        let rows = validation.offender_rows(subject).take(OFFENDERS_SHOWN);
        rows.map(|(texts, shares)| texts.into_iter().chain(shares.map(percent)).collect())
    };
    let rows: Vec<_> = worst(Subject::Flows).chain(worst(Subject::Links)).collect();
    if !rows.is_empty() {
        text += "\nWorst offenders\n";
        text +=
            &show::table(2, ["flow or link", "", "approximate", "exact", "error", "noise"], rows.into_iter());
    }
    for check in &validation.hurst.checks {
        let verdict = match check.agreement() {
            Agreement::Close => "is kept",
            Agreement::WithinNoise => "is kept to within the noise",
            Agreement::Apart => "is not kept",
        };
        text += &format!("\nSelf-similarity {verdict}. {}\n", check.sentence());
    }
    text.extend(
        validation.hurst.skipped.iter().map(|why| format!("\nSelf-similarity was not measured. {why}\n")),
    );
    for culprit in &validation.culprits {
        text += &format!(
            "\nBorder {} -> {} causes {} of the error\n  {}\n",
            culprit.from,
            culprit.to,
            percent(culprit.share),
            culprit.advice
        );
    }
    text
}
