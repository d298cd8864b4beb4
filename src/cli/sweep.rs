//! `genesis sweep`.

use super::input::Input;
use super::options::RunOptions;
use super::{print, progress, tell};
use crate::engine::farm;
use crate::engine::sync::SyncMode;
use crate::error::{Error, Result};
use crate::network::show::{self, counted};
use crate::report::Report;
use crate::results::Staging;
use crate::simulation::Host;
use crate::studies::sweep::metrics::{self, Chosen};
use crate::studies::sweep::{Axis, Curves, Effort, Point, Sweep};
use serde::Serialize;
use std::path::Path;
use std::time::Instant;

const FORMAT_VERSION: u32 = 1;
/// The fewest for which an interval is not mostly a guess at its own width.
const DEFAULT_SEEDS: u64 = 5;
const SHOWN_POINTS: usize = 30;

#[derive(clap::Args)]
#[command(after_help = "Here --set takes several values, and every combination is run:\n  \
    --set flows.f0.rate=1Mbps,2Mbps   --set import.load=0.5..0.9:0.1   --set 'links.*.queue.packets=8..256:x2'")]
pub struct Arguments {
    /// How many seeds to run at each combination, from --seed on
    #[arg(long, value_name = "N", default_value_t = DEFAULT_SEEDS, value_parser = clap::value_parser!(u64).range(1..))]
    seeds: u64,
    /// Also give this flow's own figures
    #[arg(long, value_name = "FLOW")]
    flow: Vec<String>,
    /// Also give the figures of the link from A to B
    #[arg(long, num_args = 2, value_names = ["A", "B"])]
    link: Vec<String>,
    /// Go on with an interrupted sweep. The same command does so without this, too
    #[arg(long)]
    resume: bool,
    #[command(flatten)]
    options: RunOptions,
    #[command(flatten)]
    input: Input,
}

/// The content of a sweep's `summary.json`.
#[derive(Serialize)]
struct Summary<'a> {
    format: u32,
    axes: &'a [Axis],
    points: usize,
    seeds: u64,
    #[serde(flatten)]
    effort: Effort,
    wall_s: f64,
    assumptions: &'a [String],
    warnings: &'a [String],
}

pub fn run(Arguments { seeds, flow, link, resume, options, input }: Arguments, host: Host) -> Result<()> {
    let started = Instant::now();
    let axes = input.overrides.iter().map(Axis::parse).collect::<Result<_>>()?;
    let chosen = Chosen { flows: flow, links: link.as_chunks().0.to_vec() };
    let mut settings = options.settings_without_watches(&input, "sweep")?;
    settings.method.sync =
        options.sync.filter(|&sync| sync != SyncMode::Auto).unwrap_or(SyncMode::Sequential);
    if settings.method.workers == Some(0) {
        return Err(Error::bad_input("--workers must be at least 1"));
    }
    let sweep = Sweep::new(axes, &|overrides| input.load_quietly_with(overrides), seeds, chosen, settings)?;
    let assumptions = sweep.first_scenario().assumptions();
    assumptions.iter().for_each(|assumption| tell("note", assumption));

    let out = options.out.clone().unwrap_or_else(|| Path::new("results").join(input.name() + "-sweep"));
    let mut staging = Staging::open(Some(&out))?;
    farm::tell_how_to_resume(&staging.sweep_journal());
    let (curves, effort) =
        progress::with_bar("Simulating", &counted(sweep.runs().len(), "run"), |progress| {
            sweep.run(Host { progress, ..host }, &staging)
        })?;
    if resume || effort.resumed_runs > 0 {
        tell("note", &format!("An interrupted sweep had finished {}.", counted(effort.resumed_runs, "run")));
    }
    let mut report = Report::named(&input.name());
    report.sweep = Some(curves.clone());
    report.write(&staging)?;
    let (Curves { axes, points, warnings, .. }, wall_s) = (&curves, started.elapsed().as_secs_f64());
    let points = points.len();
    staging.publish(&Summary {
        format: FORMAT_VERSION,
        axes,
        points,
        seeds,
        effort,
        wall_s,
        assumptions,
        warnings,
    })?;
    print(&format!(
        "{}: {} at {}, {} at once, in {}\n\n{}\nResults are in {}; open report.html there, or sweep.csv\n",
        input.name(),
        counted(effort.runs, "run"),
        counted(points, "point"),
        effort.workers,
        show::seconds(wall_s),
        table(&curves),
        out.display()
    ))?;
    warnings.iter().for_each(|warning| tell("warning", warning));
    Ok(())
}

fn table(curves: &Curves) -> String {
    let varied: Vec<_> = curves.axes.iter().enumerate().filter(|(_, axis)| axis.values.len() > 1).collect();
    let shown: Vec<_> =
        curves.metrics.iter().enumerate().filter(|(_, name)| metrics::is_headline(name)).collect();
    let headings =
        varied.iter().map(|(_, axis)| &axis.path).chain(shown.iter().map(|(_, name)| *name)).cloned();
    let row = |point: &Point| {
        let values = varied.iter().map(|&(at, axis)| axis.values[point.place[at]].clone());
        let mean =
            |&(at, name): &(usize, &String)| point.means[at].map(|mean| metrics::with_margin(name, mean));
        values.chain(shown.iter().map(|metric| mean(metric).unwrap_or_default())).collect()
    };
    let rows = std::iter::once(headings.collect()).chain(curves.points.iter().take(SHOWN_POINTS).map(row));
    let mut text = show::columns(varied.len(), rows.collect());
    if curves.points.len() > SHOWN_POINTS {
        text += &format!("  and {} more\n", show::count(curves.points.len() - SHOWN_POINTS));
    }
    if text.contains('±') { text + "\nEach ± gives a 95% interval over the seeds.\n" } else { text }
}
