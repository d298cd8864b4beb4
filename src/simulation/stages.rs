//! The stages of the pipeline. A study may look at a run, or adjust it, between two of them.

use super::{Host, Settings};
use crate::engine::plan::{Estimate, Partition, Plan, workload};
use crate::engine::sync::SyncMode;
use crate::engine::sync::fixed_point::WarmStart;
use crate::engine::{Choice, Job, Measured, Method, Recovery, farm};
use crate::error::Result;
use crate::network::routing::Routing;
use crate::network::{Changes, Scenario, Watch};
use crate::results::script::ScriptTaps;
use crate::results::transfers::{self, Spool};
use crate::results::{Recorded, Recorder, Results, Staging, Summary, WorkloadResult};
use genesis_domains::Time;
use std::sync::OnceLock;
use std::time::Instant;

/// A scenario with its routes and its domains.
pub struct Prepared {
    scenario: Scenario,
    routing: Routing,
    estimate: OnceLock<Estimate>,
    seed: u64,
    end: Time,
    pub watch: Watch,
    pub partition: Partition,
    /// With the mode that was chosen.
    method: Method,
    /// What was assumed in reading the scenario and in planning the run.
    assumptions: Vec<String>,
    started: Instant,
}

/// A run that has ended, with the raw figures of its kernels.
pub struct Executed {
    prepared: Prepared,
    measured: Measured,
    workloads: Vec<WorkloadResult>,
    ended_with_transfers: bool,
    /// What has been followed for an ns-2 script.
    pub script: Option<ScriptTaps>,
}

impl Prepared {
    /// Without a `partition`, one is chosen.
    pub fn new(
        scenario: &Scenario,
        settings: &Settings,
        partition: Option<&Partition>,
        host: Host,
    ) -> Result<Self> {
        let (seed, started) = (settings.seed.unwrap_or(scenario.0.seed()), Instant::now());
        let scenario = &scenario.clone().with_starts_drawn(seed);
        let (network, method) = (&*scenario.0, &settings.method);
        let end = Time::ZERO + settings.duration.unwrap_or(network.duration);
        method.check(end, network.interval)?;
        method.check_warm_up(network, end)?;
        method.check_workloads(network)?;
        let routing = Routing::new(network, end, seed, None)?;
        let (watch, estimate) = (network.watch.and(&settings.watch), OnceLock::new());
        let plan = Plan { network, routing: &routing, seed, end, watch, whole_run: &estimate };
        if let Some(warning) = workload::check(&plan, usable_cores(method, host))? {
            (host.warn)(&warning);
        }
        let was_automatic = method.sync == SyncMode::Auto;
        let mut choice = Choice::make(&plan, method, partition, host.launcher)?;
        // An interrupted run goes on in its own mode. A choice that agrees with it stands, since its notes are results.
        if let Some(earlier) = method.recovery.interrupted
            && was_automatic
            && !earlier.was_split_as(choice.sync, &choice.partition)
        {
            choice = Choice::make(
                &plan,
                &Method { sync: earlier.sync, ..method.clone() },
                partition,
                host.launcher,
            )?;
        }
        let Choice { sync, partition, notes, warning } = choice;
        warning.iter().for_each(|warning| (host.warn)(warning));
        let (method, assumptions) =
            (Method { sync, was_automatic, ..method.clone() }, [network.assumptions.clone(), notes].concat());
        let watch = plan.watch;
        Ok(Self {
            scenario: scenario.clone(),
            routing,
            estimate,
            seed,
            end,
            watch,
            partition,
            method,
            assumptions,
            started,
        })
    }

    /// In one domain, which needs no workers. It suits a run that is only looked at, or worked out without packets.
    pub fn undivided(scenario: &Scenario, settings: &Settings) -> Result<Self> {
        let method = Method { sync: SyncMode::Sequential, ..settings.method.clone() };
        Self::new(scenario, &Settings { method, ..settings.clone() }, None, Host::QUIET)
    }

    /// An earlier run's network with some changes, and with its duration, seed, watches and domains. The paths that
    /// the changes leave alone are not searched for again.
    pub fn changed(base: &Results, changes: &Changes) -> Result<Self> {
        let (Plan { seed, watch, .. }, started) = (base.plan(), Instant::now());
        let scenario = Scenario::from(changes.applied_to(&base.scenario.0)?).with_starts_drawn(seed);
        let (network, end) = (&scenario.0, base.end_for(&scenario.0));
        let routing = Routing::new(network, end, seed, Some(&base.routing))?;
        let (partition, assumptions) = (base.partition.clone(), network.assumptions.clone());
        Ok(Self {
            scenario,
            routing,
            estimate: OnceLock::new(),
            seed,
            end,
            watch,
            partition,
            method: Method { sync: base.summary.sync, ..Method::default() },
            assumptions,
            started,
        })
    }

    /// To be run on the calling thread, with the results of an exact run.
    pub fn sequential(self) -> Self {
        Self { method: Method { sync: SyncMode::Sequential, ..self.method }, ..self }
    }

    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    pub fn plan(&self) -> Plan<'_> {
        let Self { seed, end, .. } = *self;
        Plan {
            network: &self.scenario.0,
            routing: &self.routing,
            seed,
            end,
            watch: self.watch.clone(),
            whole_run: &self.estimate,
        }
    }

    pub fn execute(
        mut self,
        warm_start: Option<&WarmStart>,
        host: Host,
        staging: &Staging,
    ) -> Result<Executed> {
        if !staging.is_kept() {
            self.watch = self.watch.without_traces();
        }
        let ended_with_transfers = self.plan().is_open_ended();
        // Time series need the run's length ahead, so a first run finds it.
        if ended_with_transfers && !self.watch.links.is_empty() {
            let watch = std::mem::take(&mut self.watch);
            let method = Method { recovery: Recovery::default(), ..self.method.clone() };
            let (_, Recorded { spool, .. }) =
                self.run_job(&method, None, host, &Staging::open(None)?, &mut Vec::new())?;
            self.end_after(spool.as_ref());
            self.watch = watch;
        }
        self.watch.check(self.end)?;
        let mut notes = Vec::new();
        let (mut measured, Recorded { spool, script }) =
            self.run_job(&self.method, warm_start, host, staging, &mut notes)?;
        self.assumptions.append(&mut notes);
        if let Some(limit) = self.plan().is_open_ended().then_some(self.end) {
            self.end_after(spool.as_ref());
            measured.cut_timeline(limit, self.end);
        }
        let workloads =
            spool.map(|spool| transfers::sum_up(&spool, &self.plan(), &measured, staging)).transpose()?;
        Ok(Executed {
            prepared: self,
            measured,
            workloads: workloads.unwrap_or_default(),
            ended_with_transfers,
            script,
        })
    }

    fn run_job(
        &self,
        method: &Method,
        warm_start: Option<&WarmStart>,
        host: Host,
        staging: &Staging,
        notes: &mut Vec<String>,
    ) -> Result<(Measured, Recorded)> {
        let plan = &self.plan();
        let recorder = Recorder::create(plan, method, staging, host.progress, host.warn)?;
        let (partition, launcher, folders) = (&self.partition, host.launcher, staging.folders());
        let job = Job { plan, partition, method, warm_start, launcher, folders, observer: &recorder };
        Ok((job.run(notes)?, recorder.finish()?))
    }

    /// Moves the end to the nanosecond after the last transfer finished, if any did.
    fn end_after(&mut self, spool: Option<&Spool>) {
        const NANOSECOND: u64 = 1000;
        if let Some(last) = spool.map(|spool| spool.last_end).filter(|&last| last > Time::ZERO) {
            (self.end, self.estimate) = (Time((last.0 + 1).next_multiple_of(NANOSECOND)), OnceLock::new());
        }
    }

    /// For figures that were obtained another way, as a what-if does by replay.
    pub fn with_measurements(self, measured: Measured) -> Executed {
        Executed {
            prepared: self,
            measured,
            workloads: Vec::new(),
            ended_with_transfers: false,
            script: None,
        }
    }
}

impl Executed {
    pub fn collect(self) -> Results {
        let Self { prepared, mut measured, workloads, ended_with_transfers, script: _ } = self;
        let Prepared {
            scenario,
            routing,
            estimate,
            seed,
            end,
            watch,
            partition,
            method,
            assumptions,
            started,
        } = prepared;
        measured.mix_routes();
        let summary = Summary {
            sync: method.sync,
            seed,
            wall_s: started.elapsed().as_secs_f64(),
            duration_s: end.seconds(),
            domains: partition.len(),
            assumptions,
            workloads,
            ended_with_transfers,
            ..Summary::of(&measured)
        };
        let receiving_times = OnceLock::new();
        let mut results = Results {
            scenario,
            partition,
            routing,
            estimate,
            receiving_times,
            measured,
            end,
            watch,
            summary,
        };
        results.sum_up();
        results
    }
}

fn usable_cores(method: &Method, host: Host) -> usize {
    let launcher = host.launcher.filter(|_| method.sync != SyncMode::Sequential);
    launcher.map_or(1, |launcher| method.workers.unwrap_or(usize::MAX).min(farm::cores()) * launcher.ranks())
}
