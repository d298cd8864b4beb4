//! `genesis validate`.

use super::input::Input;
use super::options::{RunOptions, share};
use super::{print, progress, run, tell};
use crate::error::{Error, Result};
use crate::network::show::{self, percent};
use crate::report::Report;
use crate::results::Staging;
use crate::simulation::Host;
use crate::studies::validation::{Agreement, Subject, Validation};
use std::path::Path;

const OFFENDERS_SHOWN: usize = 3;

#[derive(clap::Args)]
pub struct Arguments {
    /// Exit with status 1 unless 95% of flows are within this share, in packets and in mean delay
    #[arg(long, value_name = "X", value_parser = share)]
    max_error: Option<f64>,
    #[command(flatten)]
    options: RunOptions,
    #[command(flatten)]
    input: Input,
}

pub fn run(Arguments { max_error, options, input }: Arguments, host: Host) -> Result<()> {
    let scenario = input.load()?;
    let out = options.out.clone().unwrap_or_else(|| Path::new("results").join(input.name() + "-validation"));
    let mut staging = Staging::open(Some(&out))?;
    let settings = options.settings(&input, &scenario)?;
    let duration = input.duration.unwrap_or(scenario.0.duration);
    let validation = progress::with_bar("Three runs of", duration, |progress| {
        Validation::run(&scenario, &settings, Host { progress, ..host }, &staging)
    })?;

    let summary = validation.approximate.summary();
    validation.write(&staging)?;
    let mut report = Report::named(&input.name());
    report.validation = Some(validation.digest());
    report.write_with(&validation.approximate, &staging)?;
    staging.publish(summary)?;
    run::tell_planning_notes(&validation.approximate);
    print(&format!(
        "{}\nResults are in {}; open report.html there\n",
        describe(&input.name(), &validation),
        out.display()
    ))?;
    summary.warnings.iter().for_each(|warning| tell("warning", warning));
    if let Some(limit) = max_error.filter(|&limit| validation.error() > limit) {
        return Err(Error::failed(format!(
            "the error of {} is above --max-error {}",
            percent(validation.error()),
            percent(limit)
        )));
    }
    options.check_strict(summary)
}

fn describe(name: &str, validation: &Validation) -> String {
    let (approximate, exact) = (validation.approximate.summary(), validation.exact.summary());
    let mut text = format!(
        "{name}: {} with {} against exact\n{}\nSpeed-up {:.2}: {} against {}\n\nError (and the noise between two seeds)\n",
        approximate.sync,
        show::counted(approximate.domains, "domain"),
        validation.conclusion(),
        validation.speedup(),
        show::seconds(approximate.wall_s),
        show::seconds(exact.wall_s),
    );
    let rows = validation.findings.iter().map(|finding| {
        let (error, noise) = (finding.error_summary, finding.noise_summary);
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
