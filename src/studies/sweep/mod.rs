//! Runs a scenario at every combination of some values, each with several seeds, and averages what they find.

mod axes;
mod journal;
pub mod metrics;

pub use axes::{Axis, points, with_unit};

use super::threads::on_threads;
use crate::engine::Method;
use crate::engine::farm::{self, Rank};
use crate::engine::sync::SyncMode;
use crate::error::{Error, Result};
use crate::formats::scenario::Override;
use crate::formats::stored::Digest;
use crate::network::Scenario;
use crate::network::show::{self, counted};
use crate::results::{Cell, Staging};
use crate::simulation::{self, Host, Settings};
use genesis_analysis::Mean;
use genesis_domains::Kernel;
use journal::{Journal, Record};
use metrics::Chosen;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Their figures are held in memory.
const MAX_RUNS: usize = 1_000_000;
/// Runs tend to repeat each other's.
const MAX_WARNINGS: usize = 10;
const SEEDS_CHANGE_NOTHING: &str = "so the intervals have no width. To vary the runs, start the flows at random, as with \
    --set 'flows.*.start_spread=1s', or add a Poisson flow, a link's `loss` or a RED queue.";

/// A sweep that is ready to run.
pub struct Sweep {
    axes: Vec<Axis>,
    /// Each point's place on the axes, and its scenario.
    points: Vec<(Vec<usize>, Scenario)>,
    seeds: u64,
    chosen: Chosen,
    settings: Settings,
}

/// What a sweep found.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Curves {
    pub axes: Vec<Axis>,
    pub seeds: u64,
    pub metrics: Vec<String>,
    pub points: Vec<Point>,
    pub warnings: Vec<String>,
}

/// One combination of values.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Point {
    /// Its position on each axis.
    pub place: Vec<usize>,
    /// For each metric.
    pub means: Vec<Option<Mean>>,
}

/// How much work a sweep was.
#[derive(Clone, Copy, Serialize)]
pub struct Effort {
    pub runs: usize,
    /// Those that an interrupted sweep had finished.
    pub resumed_runs: usize,
    /// How many ran at once.
    pub workers: usize,
    /// The real time of the rest, added up.
    pub simulation_s: f64,
}

/// A point, by its position, and a seed.
type Run = (usize, u64);

impl Sweep {
    /// Reads every point's scenario, so that a bad value is refused before any work.
    pub fn new(
        axes: Vec<Axis>,
        load: &dyn Fn(Vec<Override>) -> Result<Scenario>,
        seeds: u64,
        chosen: Chosen,
        settings: Settings,
    ) -> Result<Self> {
        let places = points(&axes)?;
        if places.len().saturating_mul(seeds as usize) > MAX_RUNS {
            return Err(Error::bad_input(format!("a sweep may have {} runs", show::count(MAX_RUNS))));
        }
        if settings.seed.is_some() && axes.iter().any(|axis| axis.path == "seed") {
            return Err(Error::bad_input("--seed would overrule --set seed")
                .help("--seeds N runs N seeds, from --seed on"));
        }
        let loaded = |place: Vec<usize>| {
            let value = |(axis, &at): (&Axis, _)| Override {
                path: axis.path.clone(),
                value: String::clone(&axis.values[at]),
            };
            let scenario = load(axes.iter().zip(&place).map(value).collect())?;
            chosen.check(&scenario.0).map(|()| (place, scenario))
        };
        let points = places.into_iter().map(loaded).collect::<Result<_>>()?;
        Ok(Self { axes, points, seeds, chosen, settings })
    }

    pub fn first_scenario(&self) -> &Scenario {
        &self.points[0].1
    }

    /// An approximate mode draws random numbers of its own.
    fn is_random(&self, scenario: &Scenario) -> bool {
        scenario.0.may_depend_on_seed() || self.settings.method.sync == SyncMode::FixedPoint
    }

    /// Every point has the same seeds, so that chance moves neighbours alike. Where nothing is random, one is enough.
    pub fn runs(&self) -> Vec<Run> {
        let seeds_of = |(point, (_, scenario)): (usize, &(_, Scenario))| {
            let first = self.settings.seed.unwrap_or(scenario.0.seed());
            (0..if self.is_random(scenario) { self.seeds } else { 1 })
                .map(move |nth| (point, first.wrapping_add(nth)))
        };
        self.points.iter().enumerate().flat_map(seeds_of).collect()
    }

    /// Runs what the journal lacks, and writes the tables.
    pub fn run(&self, host: Host, staging: &Staging) -> Result<(Curves, Effort)> {
        let (journal, runs) = (Journal::open(staging.sweep_journal())?, self.runs());
        let digests: Vec<_> =
            self.points.iter().map(|(_, scenario)| Digest::of_scenario(&scenario.0)).collect();
        let Method { sync, domains, interval, convergence, .. } = self.settings.method;
        let common = format!(
            "{} {:?}",
            Kernel::LAYOUT,
            (sync, domains, interval, convergence, self.settings.duration, &self.chosen)
        );
        let key = |(point, seed): Run| {
            twox_hash::XxHash64::oneshot(seed, format!("{common} {:?}", digests[point]).as_bytes())
        };
        let ranks = host.launcher.map_or(1, |launcher| launcher.ranks());
        let workers =
            self.settings.method.workers.unwrap_or_else(farm::cores).saturating_mul(ranks).min(runs.len());
        let work = |thread: usize, &run: &Run| match journal.earlier(key(run)) {
            Some(record) => Ok(Record { wall_s: 0.0, ..record.clone() }),
            None => {
                let record = self.simulate(run, key(run), Rank::at(thread % ranks), host)?;
                journal.add(&record).map(|()| record)
            }
        };
        let records = on_threads(workers, &runs, &work, host.progress)?;
        let effort = Effort {
            runs: runs.len(),
            resumed_runs: runs.iter().filter(|&&run| journal.earlier(key(run)).is_some()).count(),
            workers,
            simulation_s: records.iter().map(|record| record.wall_s).sum(),
        };
        let found: Vec<_> = runs.into_iter().zip(records).collect();
        let curves = self.curves(&found);
        self.write_runs(&found, staging).and_then(|()| curves.write(staging)).map(|()| (curves, effort))
    }

    /// Many runs keep the cores busier than the parts of one do, so each gets one core. On another rank that is a
    /// worker's, whose exact run has the same results.
    fn simulate(&self, (point, seed): Run, key: u64, rank: Rank, host: Host) -> Result<Record> {
        let (place, scenario) = &self.points[point];
        let given = Method { workers: Some(1), ..self.settings.method.clone() };
        let method = match given.sync {
            SyncMode::Sequential if rank != Rank::FARMER => {
                Method { sync: SyncMode::Exact, domains: Some(1), rank: Some(rank), ..given }
            }
            SyncMode::Sequential
            | SyncMode::Exact
            | SyncMode::Barrier
            | SyncMode::FixedPoint
            | SyncMode::Auto => given,
        };
        let settings = Settings { seed: Some(seed), method, ..self.settings.clone() };
        let quiet = Host { launcher: host.launcher, ..Host::QUIET };
        let results =
            simulation::run(scenario, &settings, quiet, &Staging::open(None)?).map_err(|error| {
                error
                    .more_help(&format!("this was the run with seed {seed}; {}", describe(&self.axes, place)))
            })?;
        let (figures, summary) = (metrics::of(&results, &self.chosen), results.summary);
        Ok(Record { key, figures, warnings: summary.warnings, wall_s: summary.wall_s })
    }

    fn curves(&self, found: &[(Run, Record)]) -> Curves {
        let mut metrics: Vec<String> = Vec::new();
        for (name, _) in found.iter().flat_map(|(_, record)| &record.figures) {
            if !metrics.contains(name) {
                metrics.push(name.clone());
            }
        }
        let point = |runs: &[(Run, Record)]| {
            let (place, scenario) = &self.points[runs[0].0.0];
            let figures = || runs.iter().flat_map(|(_, record)| &record.figures);
            let mean = |metric: &String| {
                let mean =
                    Mean::of(&figures().filter(|own| own.0 == *metric).map(|own| own.1).collect::<Vec<_>>())?;
                Some(if self.is_random(scenario) { mean } else { Mean { margin: Some(0.0), ..mean } })
            };
            Point { place: place.clone(), means: metrics.iter().map(mean).collect() }
        };
        let points: Vec<_> = found.chunk_by(|a, b| a.0.0 == b.0.0).map(point).collect();
        let warnings = self.warning_of_seeds(&points).into_iter().chain(warnings_of_runs(found)).collect();
        Curves { axes: self.axes.clone(), seeds: self.seeds, metrics, points, warnings }
    }

    fn warning_of_seeds(&self, points: &[Point]) -> Option<String> {
        let is_flat = |point: &&Point| point.means.iter().flatten().all(|mean| mean.margin == Some(0.0));
        let flat = points.iter().filter(is_flat).count();
        if self.points.iter().all(|(_, scenario)| !self.is_random(scenario)) {
            Some(format!("Nothing in this scenario is random: seeds change nothing, {SEEDS_CHANGE_NOTHING}"))
        } else if self.seeds == 1 {
            Some("One seed gives no intervals; add --seeds 10.".to_owned())
        } else {
            let points = counted(points.len(), "point");
            (flat > 0)
                .then(|| format!("At {flat} of {points} the seeds change nothing, {SEEDS_CHANGE_NOTHING}"))
        }
    }

    fn write_runs(&self, found: &[(Run, Record)], staging: &Staging) -> Result<()> {
        let mut table =
            staging.table_of("runs.csv", &headings(&self.axes, &["run_seed", "metric", "value"]))?;
        for ((point, seed), record) in found {
            for (metric, value) in &record.figures {
                let rest = [Cell::Count(*seed), Cell::Text(metric), Cell::Exact(*value)];
                table.row(&[&values(&self.axes, &self.points[*point].0)[..], &rest].concat())?;
            }
        }
        table.finish()
    }
}

/// The commonest first.
fn warnings_of_runs(found: &[(Run, Record)]) -> Vec<String> {
    let mut counts = BTreeMap::<_, usize>::new();
    found
        .iter()
        .flat_map(|(_, record)| &record.warnings)
        .for_each(|warning| *counts.entry(warning).or_default() += 1);
    let commonest = genesis_analysis::top(MAX_WARNINGS, counts.into_iter(), |&(_, count)| count);
    let runs = counted(found.len(), "run");
    commonest.into_iter().map(|(warning, count)| format!("In {count} of {runs}: {warning}")).collect()
}

fn headings<'a>(axes: &'a [Axis], rest: &[&'a str]) -> Vec<&'a str> {
    axes.iter().map(|axis| &*axis.path).chain(rest.iter().copied()).collect()
}

fn values<'a>(axes: &'a [Axis], place: &[usize]) -> Vec<Cell<'a>> {
    axes.iter().zip(place).map(|(axis, &at)| Cell::Text(&axis.values[at])).collect()
}

/// The values at a place, of the axes that have several. The last part of a path stands for it, if that is enough.
pub fn describe(axes: &[Axis], place: &[usize]) -> String {
    let varied = axes.iter().zip(place).filter(|(axis, _)| axis.values.len() > 1);
    let field = |axis: &Axis| axis.path.rsplit('.').next().unwrap_or_default().to_owned();
    let name = |axis: &Axis| {
        let is_clear = axes.iter().filter(|other| field(other) == field(axis)).count() == 1;
        if is_clear { field(axis) } else { axis.path.clone() }
    };
    let settings: Vec<_> = varied.map(|(axis, &at)| format!("{} {}", name(axis), axis.values[at])).collect();
    settings.join(", ")
}

impl Curves {
    fn write(&self, staging: &Staging) -> Result<()> {
        let mut table = staging
            .table_of("sweep.csv", &headings(&self.axes, &["metric", "mean", "low", "high", "runs"]))?;
        for point in &self.points {
            for (metric, mean) in
                self.metrics.iter().zip(&point.means).filter_map(|(name, mean)| Some((name, (*mean)?)))
            {
                let [low, high] = mean.interval().map_or([Cell::Empty; 2], |ends| ends.map(Cell::Exact));
                let rest =
                    [Cell::Text(metric), Cell::Exact(mean.value), low, high, Cell::Count(mean.count as u64)];
                table.row(&[&values(&self.axes, &point.place)[..], &rest].concat())?;
            }
        }
        table.finish()
    }
}
