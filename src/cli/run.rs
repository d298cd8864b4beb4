//! `genesis run`.

use super::input::Input;
use super::options::Method;
use super::{print, progress, summary, tell};
use crate::error::Result;
use crate::input::quantity;
use crate::simulation::Settings;
use crate::{Launcher, Results, Simulation};
use genesis_domains::Span;
use std::path::Path;
use std::time::{Duration, Instant};

#[derive(clap::Args)]
pub struct Arguments {
    /// Finish an interrupted fixed-point run; give the same scenario and options
    #[arg(long)]
    resume: bool,
    /// Real time between the snapshots that shorten --resume [default: a minute or more]
    #[arg(long, value_name = "T", value_parser = quantity::span, hide_short_help = true)]
    snapshot_every: Option<Span>,
    #[command(flatten)]
    method: Method,
    #[command(flatten)]
    input: Input,
}

pub fn run(
    Arguments { resume, snapshot_every, method, input }: Arguments,
    launcher: Option<&Launcher>,
) -> Result<()> {
    let started = Instant::now();
    let own = (launcher.is_none() && method.needs_workers()).then(Launcher::start).transpose()?;
    let scenario = input.load()?;
    let out = method.out.clone().unwrap_or_else(|| Path::new("results").join(input.name()));
    let mut simulation = Simulation::new(&scenario);
    simulation.settings = Settings {
        out: Some(out.clone()),
        started: Some(started),
        resume,
        snapshot_period: snapshot_every.map(|period| Duration::from_secs_f64(period.seconds())),
        ..method.settings(&input, &scenario)?
    };
    if let Some(launcher) = launcher.or(own.as_ref()) {
        simulation = simulation.launcher(launcher);
    }
    let duration = input.duration.unwrap_or(scenario.0.duration);
    let results = progress::with_bar("Simulating", duration, |report| simulation.on_progress(report).run())?;

    let found = results.summary();
    tell_planning_notes(&results);
    print(&format!(
        "{}\nResults are in {}; open report.html there\n",
        summary::describe(&input.name(), &results),
        out.display()
    ))?;
    found.warnings.iter().for_each(|warning| tell("warning", warning));
    let verdict = method.check_strict(found);
    // Freeing a large network name by name takes longer than leaving it to the exit.
    std::mem::forget(results);
    verdict
}

/// The scenario's own assumptions were told when it was read.
pub fn tell_planning_notes(results: &Results) {
    let notes = &results.summary().assumptions[results.scenario.assumptions().len()..];
    notes.iter().for_each(|note| tell("note", note));
}
