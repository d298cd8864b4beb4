//! `genesis run`.

use super::input::Input;
use super::options::RunOptions;
use super::{print, progress, summary, tell};
use crate::engine::sync::SyncMode;
use crate::engine::{Recovery, farm};
use crate::error::Result;
use crate::formats::text::quantity;
use crate::network::Scenario;
use crate::report::Report;
use crate::results::{Results, Summary, script};
use crate::simulation::{Host, Simulation};
use genesis_domains::Span;
use std::path::Path;
use std::time::{Duration, Instant};

const NOTHING_RANDOM: &str = "Nothing in this scenario is random, so every seed gives the same results. To vary them, \
    start the flows at random with --set 'flows.*.start_spread=1s', or add a Poisson flow, a link's `loss` or a RED queue.";

#[derive(clap::Args)]
pub struct Arguments {
    /// Finish an interrupted run, in the mode that it had; give the same scenario and options
    #[arg(long)]
    resume: bool,
    /// Real time between the snapshots from which --resume and restarted workers go on [default: a minute or more]
    #[arg(long, value_name = "T", value_parser = quantity::span, hide_short_help = true)]
    snapshot_every: Option<Span>,
    #[command(flatten)]
    options: RunOptions,
    #[command(flatten)]
    input: Input,
}

impl Arguments {
    pub fn needs_workers(&self) -> bool {
        self.options.method().needs_workers()
    }
}

pub fn run(Arguments { resume, snapshot_every, options, input }: Arguments, host: Host) -> Result<()> {
    let started = Instant::now();
    let scenario = input.load()?;
    let out = options.out.clone().unwrap_or_else(|| Path::new("results").join(input.name()));
    let mut settings = options.settings(&input, &scenario)?;
    let snapshot_period = snapshot_every.map(|period| Duration::from_secs_f64(period.seconds()));
    settings.method.sync = options.sync.unwrap_or(SyncMode::Auto);
    settings.method.recovery = Recovery { resume, interrupted: None, snapshot_period };
    let has_seed = settings.seed.is_some();
    let write_files = |results: &_, staging: &_| Report::named(&input.name()).write_with(results, staging);
    let results =
        progress::with_bar("Simulating", &scenario.0.describe_duration(input.duration), |progress| {
            let simulation = Simulation {
                scenario: &scenario,
                settings,
                host: Host { progress, before_journal: farm::tell_how_to_resume, ..host },
                out: Some(out.clone()),
            };
            simulation.run_and_publish(started, &write_files)
        })?;

    let found = results.summary();
    tell_planning_notes(&results);
    let has_fake_links = found.sync == SyncMode::FixedPoint && found.domains > 1;
    if has_seed && !has_fake_links && !scenario.0.may_depend_on_seed() {
        tell("note", NOTHING_RANDOM);
    }
    if let Ok(printed) = std::fs::read_to_string(out.join(script::PRINTED)) {
        print(
            &(printed.replace(|c: char| c.is_control() && !"\n\t".contains(c), " ").trim_end().to_owned()
                + "\n\n"),
        )?;
    }
    print(&format!(
        "{}\nResults are in {}; open report.html there\n",
        summary::describe(&input.name(), &results),
        out.display()
    ))?;
    tell_warnings(found, &scenario);
    let verdict = options.check_strict(found);
    // Freeing a large network name by name takes longer than leaving it to the exit.
    std::mem::forget(results);
    verdict
}

/// The scenario's own warnings were told when it was read.
pub fn tell_warnings(summary: &Summary, scenario: &Scenario) {
    let new = summary.warnings.iter().filter(|&warning| !scenario.0.warnings.contains(warning));
    new.for_each(|warning| tell("warning", warning));
}

/// The scenario's own assumptions were told when it was read.
pub fn tell_planning_notes(results: &Results) {
    let notes = &results.summary().assumptions[results.scenario.assumptions().len()..];
    notes.iter().for_each(|note| tell("note", note));
}
