//! A run from start to end: scenario, plan, partition, simulation, results.

use crate::backplane::Backplane;
use crate::error::{Error, ErrorKind, Result};
use crate::farm::{self, Launcher};
use crate::plan::{Partition, Plan, workload};
use crate::report::Report;
use crate::results::{Recorder, Results, Staging, Summary};
use crate::routing::Routing;
use crate::scenario::{Scenario, Watch};
use crate::show;
use crate::sync::fixed_point::WarmStart;
use crate::sync::{Progress, Split, SyncMode, barrier, exact, fixed_point, sequential};
use genesis_domains::{LinkId, Span, Time};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

const DEFAULT_TOLERANCE: f64 = 0.01;
const DEFAULT_MAX_PASSES: u32 = 10;
const MAX_INTERVALS: u64 = 100_000_000;

/// A run of a scenario, to be set up and then [`run`](Self::run).
///
/// The same scenario and settings give the same results, whatever the number of workers.
#[derive(Clone)]
#[must_use]
pub struct Simulation<'a> {
    scenario: &'a Scenario,
    launcher: Option<&'a Launcher>,
    progress: Progress<'a>,
    pub(crate) settings: Settings,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    pub sync: SyncMode,
    pub workers: Option<usize>,
    pub domains: Option<usize>,
    pub interval: Option<Span>,
    pub tolerance: Option<f64>,
    pub max_passes: Option<u32>,
    pub check_checkpoints: bool,
    pub resume: bool,
    pub allow_external: bool,
    /// The domains whose TCP runs in a process of its own, or `all`.
    pub split_stacks: Vec<String>,
    pub snapshot_period: Option<Duration>,
    pub duration: Option<Span>,
    pub seed: Option<u64>,
    pub out: Option<PathBuf>,
    /// Beside what the scenario watches.
    pub watch: Watch,
    /// What the report calls the scenario.
    pub name: Option<String>,
    /// Adds to what is watched, once the partition is known.
    pub choose_link: Option<fn(&mut Plan, &Partition) -> Option<LinkId>>,
    /// In place of choosing one.
    pub partition: Option<Partition>,
    /// What an earlier run of the same network learned.
    pub warm_start: Option<Arc<WarmStart>>,
    /// Told before a long run begins.
    pub forewarn: Option<fn(&str)>,
    /// When the program began, if loading should count towards `wall_s`.
    pub started: Option<Instant>,
}

impl<'a> Simulation<'a> {
    /// A fixed-point run with the scenario's own settings.
    pub fn new(scenario: &'a Scenario) -> Self {
        Self { scenario, launcher: None, progress: &|_| {}, settings: Settings::default() }
    }

    pub(crate) fn with(scenario: &'a Scenario, settings: Settings, launcher: Option<&'a Launcher>) -> Self {
        Self { launcher, settings, ..Self::new(scenario) }
    }

    /// The source of worker processes, which every mode but [`SyncMode::Sequential`] needs.
    pub fn launcher(self, launcher: &'a Launcher) -> Self {
        Self { launcher: Some(launcher), ..self }
    }

    /// Calls `report` now and then, from any thread, with the share of the run that is done.
    pub fn on_progress(self, report: &'a (dyn Fn(f64) + Sync)) -> Self {
        Self { progress: report, ..self }
    }

    /// How the domains keep in step.
    pub fn sync(mut self, mode: SyncMode) -> Self {
        self.settings.sync = mode;
        self
    }

    /// How many workers compute at once. The default is one for each core.
    pub fn workers(mut self, count: usize) -> Self {
        self.settings.workers = Some(count);
        self
    }

    /// Partitions the network into this many domains, whatever the scenario says.
    pub fn domains(mut self, count: usize) -> Self {
        self.settings.domains = Some(count);
        self
    }

    /// The simulated time between freezes, in place of the scenario's.
    pub fn interval(mut self, length: Duration) -> Self {
        self.settings.interval = Some(span_of(length));
        self
    }

    /// The share by which the traffic entering a domain may change without a rerun. The default is 0.01.
    pub fn tolerance(mut self, share: f64) -> Self {
        self.settings.tolerance = Some(share);
        self
    }

    /// The most passes over one interval. The default is 10.
    pub fn max_passes(mut self, count: u32) -> Self {
        self.settings.max_passes = Some(count);
        self
    }

    /// The simulated time, in place of the scenario's.
    pub fn duration(mut self, length: Duration) -> Self {
        self.settings.duration = Some(span_of(length));
        self
    }

    /// The seed of every random stream, in place of the scenario's.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = Some(seed);
        self
    }

    /// Also writes a results folder. It appears whole or not at all, and replaces only an earlier result.
    pub fn out(mut self, folder: impl Into<PathBuf>) -> Self {
        self.settings.out = Some(folder.into());
        self
    }

    /// Finishes the interrupted fixed-point run that had the same scenario, settings and [`out`](Self::out)
    /// folder, in place of starting anew. The number of workers may differ.
    pub fn resume(mut self) -> Self {
        self.settings.resume = true;
        self
    }

    /// Lets the scenario start the commands of its external domains. Only do this for a scenario that you trust.
    pub fn allow_external(mut self) -> Self {
        self.settings.allow_external = true;
        self
    }

    /// Runs the simulation.
    pub fn run(&self) -> Result<Results> {
        let started = self.settings.started.unwrap_or_else(Instant::now);
        let resumable = self.settings.sync == SyncMode::FixedPoint;
        if self.settings.resume && !resumable {
            return Err(Error::bad_input("only a fixed-point run can be resumed"));
        }
        let mut staging = Staging::open(self.settings.out.as_deref())?;
        if self.settings.resume {
            staging.require_resumable()?;
        }
        self.run_and_publish(&mut staging, started).map_err(|error| match error.kind() {
            ErrorKind::Failed if resumable && staging.is_resumable() => {
                error.more_help("the journal is kept: add --resume to the same command to go on from here")
            }
            _ => error,
        })
    }

    fn run_and_publish(&self, staging: &mut Staging, started: Instant) -> Result<Results> {
        let mut results = self.run_in(staging)?;
        if staging.is_kept() {
            let report = Report::named(self.settings.name.as_deref().unwrap_or("scenario"));
            let (tables, record) =
                rayon::join(|| results.write_with(report, staging), || results.write_record(staging));
            tables.and(record)?;
        }
        results.summary.wall_s = started.elapsed().as_secs_f64();
        staging.publish(&results.summary)?;
        Ok(results)
    }

    pub(crate) fn run_in(&self, staging: &Staging) -> Result<Results> {
        let (settings, network, started) = (&self.settings, &*self.scenario.0, Instant::now());
        let end = Time::ZERO + settings.duration.unwrap_or(network.duration);
        let interval = settings.interval.or(network.interval);
        settings.check(end, interval)?;
        let seed = settings.seed.unwrap_or(network.seed());
        let mut watch = network.watch.and(&settings.watch);
        if !staging.is_kept() {
            (watch.pcap, watch.ns2_trace) = Default::default();
        }
        let routing = Routing::new(network, end, seed, None)?;
        let mut plan = Plan { network, routing: &routing, seed, end, watch };
        let workers = settings.workers.unwrap_or_else(farm::cores);
        let cores = match (settings.sync, self.launcher) {
            (SyncMode::Sequential, _) | (_, None) => 1,
            (_, Some(launcher)) => workers.min(farm::cores()) * launcher.ranks(),
        };
        workload::check(&plan, cores)?
            .zip(settings.forewarn)
            .into_iter()
            .for_each(|(warning, tell)| tell(&warning));
        let mut assumptions = network.assumptions.clone();
        let partition = self.partition(&plan, &mut assumptions)?;
        let chosen_link = settings.choose_link.and_then(|choose| choose(&mut plan, &partition));
        let plan = &plan;
        plan.watch.check(end)?;
        let recorder = &Recorder::create(plan, staging)?;
        let report = Mutex::default();

        let backplane = &self.backplane(plan, &partition, &mut assumptions)?;
        let split_stacks = &settings.split_stacks(&partition, backplane)?;
        let mut measured = if settings.sync == SyncMode::Sequential && split_stacks.is_empty() {
            sequential::run(plan, recorder, self.progress)?
        } else {
            let launcher = self.required_launcher()?;
            let split = Split {
                plan,
                partition: &partition,
                backplane,
                split_stacks,
                launcher,
                workers,
                staging,
                recorder,
                report: &report,
                progress: self.progress,
            };
            match settings.sync {
                SyncMode::Sequential | SyncMode::Exact => exact::run(split)?,
                SyncMode::Barrier => barrier::run(split, interval, &mut assumptions)?,
                _ => fixed_point::run(
                    split,
                    settings.for_fixed_point(interval),
                    settings.warm_start.as_deref(),
                )?,
            }
        };
        recorder.finish()?;
        measured.mix_routes();
        let (sync, domains) = (settings.sync, partition.len());
        let summary = Summary {
            sync,
            seed,
            wall_s: started.elapsed().as_secs_f64(),
            duration_s: end.seconds(),
            domains,
            farm: (sync != SyncMode::Sequential)
                .then(|| report.into_inner().unwrap_or_else(PoisonError::into_inner)),
            assumptions,
            ..Summary::of(&measured)
        };
        let (scenario, watch) = (self.scenario.clone(), plan.watch.clone());
        let mut results =
            Results { scenario, partition, routing, measured, end, chosen_link, watch, summary };
        results.sum_up();
        Ok(results)
    }

    fn partition(&self, plan: &Plan, notes: &mut Vec<String>) -> Result<Partition> {
        if self.settings.sync == SyncMode::Sequential {
            return Ok(Partition::whole(plan.network));
        }
        let launcher = self.required_launcher()?;
        let cut = |graph, parts| farm::cut_graph(launcher, graph, parts);
        let chosen = || Partition::choose(plan, self.settings.domains, &cut, notes);
        let mut partition = self.settings.partition.clone().map_or_else(chosen, Ok)?;
        if self.settings.sync != SyncMode::FixedPoint {
            partition.merge_instant_borders(plan.network, notes);
        }
        Ok(partition)
    }

    fn backplane(&self, plan: &Plan, partition: &Partition, notes: &mut Vec<String>) -> Result<Backplane> {
        let Some(first) = plan.network.externals.first() else { return Ok(Backplane::default()) };
        if self.settings.sync == SyncMode::Sequential {
            notes.push(
                "A sequential run starts no partner: Genesis simulates the external domains itself."
                    .to_owned(),
            );
            return Ok(Backplane::default());
        }
        if !self.settings.allow_external {
            let commands = plan
                .network
                .externals
                .iter()
                .map(|external| format!("{:?}", external.command))
                .collect::<Vec<_>>()
                .join(", ");
            return Err(Error::bad_input(format!(
                "the domain \"{}\" is external, and the scenario would run {commands}",
                first.domain
            ))
            .help("if you trust it, add --allow-external; --sync sequential runs without it"));
        }
        Backplane::register(plan, partition)
    }

    fn required_launcher(&self) -> Result<&'a Launcher> {
        self.launcher.ok_or_else(|| {
            Error::bad_input("a split run needs a launcher for its workers")
                .help("call `Launcher::start()` first thing in `main` and pass it to `Simulation::launcher`")
        })
    }
}

impl Settings {
    fn split_stacks(&self, partition: &Partition, backplane: &Backplane) -> Result<Vec<usize>> {
        if self.sync == SyncMode::FixedPoint && !self.split_stacks.is_empty() {
            return Err(Error::bad_input("--split-stack needs --sync sequential, exact or barrier"));
        }
        let names = || partition.names.iter().map(String::as_str);
        if let Some(name) =
            self.split_stacks.iter().find(|&name| name != "all" && !names().any(|known| known == name))
        {
            return Err(crate::scenario::unknown("domain", name, names()));
        }
        let is_split = |&domain: &usize| {
            self.split_stacks.iter().any(|name| name == "all" || *name == partition.names[domain])
        };
        Ok((0..partition.len())
            .filter(is_split)
            .filter(|&domain| backplane.domains().all(|external| external != domain))
            .collect())
    }

    fn for_fixed_point(&self, interval: Option<Span>) -> fixed_point::Settings {
        fixed_point::Settings {
            interval,
            tolerance: self.tolerance.unwrap_or(DEFAULT_TOLERANCE),
            max_passes: self.max_passes.unwrap_or(DEFAULT_MAX_PASSES),
            check_checkpoints: self.check_checkpoints,
            resume: self.resume,
            snapshot_period: self.snapshot_period,
        }
    }

    pub fn check(&self, end: Time, interval: Option<Span>) -> Result<()> {
        let require =
            |holds: bool, problem: &str| if holds { Ok(()) } else { Err(Error::bad_input(problem)) };
        require(self.workers != Some(0), "--workers must be at least 1")?;
        require(self.domains != Some(0), "--domains must be at least 1")?;
        require(self.max_passes != Some(0), "--max-passes must be at least 1")?;
        require(
            self.tolerance.is_none_or(|share| (0.0..=1.0).contains(&share)),
            "--tolerance is a share from 0 to 1, such as 0.01",
        )?;
        require(
            end > Time::ZERO && end.elapsed() <= Span::MAX,
            "the duration must be above zero and at most 100 days",
        )?;
        let few_enough =
            |length: Span| end.0.checked_div(length.0).is_some_and(|count| count <= MAX_INTERVALS);
        let problem =
            format!("the interval is too short: a run may have {} of them", show::count(MAX_INTERVALS));
        require(
            matches!(self.sync, SyncMode::Sequential | SyncMode::Exact) || interval.is_none_or(few_enough),
            &problem,
        )
    }
}

fn span_of(length: Duration) -> Span {
    Span(u64::try_from(length.as_nanos() * 1000).unwrap_or(u64::MAX))
}
