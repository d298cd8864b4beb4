//! `genesis whatif`.

use super::input::Input;
use super::options::{RunOptions, share};
use super::{difference, print, progress, tell};
use crate::engine::plan::workload;
use crate::engine::sync::SyncMode;
use crate::error::{Error, Result};
use crate::formats::text::quantity;
use crate::network::Scenario;
use crate::network::{Changes, Watch};
use crate::report::Report;
use crate::results::{Staging, Summary};
use crate::simulation::{Host, Settings};
use crate::studies::whatif::{self, Baseline, Difference, Question};
use genesis_domains::Time;
use std::path::{Path, PathBuf};
use std::time::Instant;

const REPORTED_FAILURES: usize = 300;

#[derive(clap::Args)]
pub struct Arguments {
    /// The results of `genesis run` for this scenario [default: make them first]
    #[arg(long, value_name = "DIR")]
    baseline: Option<PathBuf>,
    #[command(flatten)]
    asked: Asked,
    #[command(flatten)]
    options: RunOptions,
    #[command(flatten)]
    input: Input,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Changes")]
struct Asked {
    /// Take down the links between two nodes
    #[arg(long, num_args = 2, value_names = ["A", "B"])]
    fail_link: Vec<String>,
    /// Take down a node
    #[arg(long, value_name = "NODE")]
    fail_node: Vec<String>,
    /// Set a link's speed
    #[arg(long, num_args = 3, value_names = ["A", "B", "RATE"])]
    bandwidth: Vec<String>,
    /// Set a link's routing weight
    #[arg(long, num_args = 3, value_names = ["A", "B", "WEIGHT"])]
    weight: Vec<String>,
    /// Set a link's queue: a number of packets, or the like of 'Red(min: 10)'
    #[arg(long, num_args = 3, value_names = ["A", "B", "QUEUE"])]
    queue: Vec<String>,
    /// Set the LOCAL_PREF that a router gives to a neighbour's routes
    #[arg(long, num_args = 3, value_names = ["ROUTER", "NEIGHBOUR", "N"])]
    local_pref: Vec<String>,
    /// Multiply the rate of every flow that has one
    #[arg(long, value_name = "X", value_parser = share)]
    scale_traffic: Option<f64>,
    /// Multiply one flow's rate
    #[arg(long, num_args = 2, value_names = ["FLOW", "X"])]
    scale_flow: Vec<String>,
    /// Add a Poisson flow of 1000-byte packets
    #[arg(long, num_args = 3, value_names = ["A", "B", "RATE"])]
    add_flow: Vec<String>,
    /// When these changes happen [default: before the start, with the routes settled]
    #[arg(long, value_name = "T")]
    at: Option<String>,
    /// A RON file of further changes, such as `tune` writes
    #[arg(long, value_name = "FILE")]
    changes: Option<PathBuf>,
    /// Fail every link in turn, and rank them by harm
    #[arg(long)]
    each_link: bool,
}

impl Asked {
    fn check(&self, scenario: &Scenario) -> Result<Changes> {
        fn groups<const N: usize>(words: &[String]) -> Vec<[String; N]> {
            words.as_chunks().0.to_vec()
        }
        let question = Question {
            at: self.at.clone(),
            fail_link: groups(&self.fail_link),
            fail_node: self.fail_node.clone(),
            bandwidth: groups(&self.bandwidth),
            weight: groups(&self.weight),
            queue: groups(&self.queue),
            local_pref: groups(&self.local_pref),
            scale_traffic: self.scale_traffic,
            scale_flow: groups(&self.scale_flow),
            add_flow: groups(&self.add_flow),
        };
        let filed = self.changes.as_ref().map(|path| Changes::read(path, &scenario.0)).transpose()?;
        Ok(filed.unwrap_or_default().and(question.check(&scenario.0)?))
    }
}

pub fn run(Arguments { baseline: folder, asked, options, input }: Arguments, host: Host) -> Result<()> {
    let started = Instant::now();
    let scenario = input.load()?;
    let (changes, mut settings) = (asked.check(&scenario)?, options.settings(&input, &scenario)?);
    // A baseline decides the mode of a what-if, so there is then nothing left to choose.
    if folder.is_some() && settings.method.sync == SyncMode::Auto {
        settings.method.sync = SyncMode::FixedPoint;
    }
    let out = options.out.clone().unwrap_or_else(|| Path::new("results").join(input.name() + "-whatif"));
    if folder
        .as_ref()
        .and_then(|folder| folder.canonicalize().ok())
        .is_some_and(|folder| out.canonicalize().ok() == Some(folder))
    {
        return Err(Error::bad_input("the results would replace the baseline")
            .help("choose another folder with --out"));
    }
    let mut staging = Staging::open(Some(&out))?;
    let baseline = match &folder {
        Some(folder) if asked.each_link => {
            replayable(open_baseline(folder, &scenario, &settings)?, &settings, host)?
        }
        Some(folder) => open_baseline(folder, &scenario, &settings)?,
        None => {
            tell(
                "note",
                "No baseline: making one. To ask again for less, keep one from `genesis run` (--baseline).",
            );
            make_baseline(&scenario, &settings, host)?
        }
    };
    let base = &baseline.results;
    if options.border_traffic.is_some_and(|kind| kind != base.summary.border_traffic) {
        return Err(Error::bad_input("the baseline was run with another --border-traffic")
            .help("leave the option out, or make a new baseline"));
    }
    let at = Time::ZERO + asked.at.as_deref().map(quantity::span).transpose()?.unwrap_or_default();
    if at >= base.end {
        return Err(Error::bad_input(format!(
            "--at is past the end of the run, at {}",
            crate::network::show::span(base.end.elapsed())
        )));
    }
    let replays = baseline.can_replay()
        && matches!(settings.method.sync, SyncMode::FixedPoint | SyncMode::Auto)
        && settings.watch == Watch::default();
    if !replays && folder.is_some() {
        tell(
            "note",
            "Simulating everything: only a fixed-point run with no new watches, partners or --border-traffic can reuse a baseline's domains.",
        );
    }
    let ask = |changes: &Changes, staging: &Staging| match replays {
        true => baseline.ask(changes, workload::MAX_HOPS),
        false => baseline.rerun(changes, &settings, host, staging),
    };

    let mut report = Report::named(&input.name());
    let (text, summary) = if asked.each_link {
        if !replays {
            return Err(Error::bad_input(
                "--each-link needs a fixed-point baseline, and takes no --sync, --border-traffic or watches",
            ));
        }
        let ask = |changes: &Changes| baseline.ask(changes, workload::MAX_HOPS);
        let failures = progress::with_bar("Failing each link for", base.end.elapsed(), |progress| {
            whatif::each_link(base, at, &changes, &ask, progress)
        })?;
        whatif::write_failures(&failures, &staging)?;
        report.failures = failures.iter().take(REPORTED_FAILURES).cloned().collect();
        let whole = ask(&changes)?;
        whole.write(base, &changes, &staging)?;
        report.write_with(&whole.results, &staging)?;
        (difference::describe_failures(&failures), whole.results.summary)
    } else {
        let answer = ask(&changes, &staging)?;
        let found = Difference::between(base, &answer.results, &changes);
        let text = difference::describe(&found);
        report.difference = Some(found);
        answer.write(base, &changes, &staging)?;
        report.write_with(&answer.results, &staging)?;
        (text, answer.results.summary)
    };
    let summary = Summary { wall_s: started.elapsed().as_secs_f64(), ..summary };
    staging.publish(&summary)?;
    print(&format!("{text}\nResults are in {}; open report.html there\n", out.display()))?;
    summary.warnings.iter().for_each(|warning| tell("warning", warning));
    options.check_strict(&summary)
}

pub fn make_baseline(scenario: &Scenario, settings: &Settings, host: Host) -> Result<Baseline> {
    let duration = settings.duration.unwrap_or(scenario.0.duration);
    progress::with_bar("Simulating the baseline,", duration, |progress| {
        Baseline::make(scenario, settings, Host { progress, ..host })
    })
}

/// Failing every link is affordable only by replay, and a run that `auto` made exact has nothing to replay.
fn replayable(baseline: Baseline, settings: &Settings, host: Host) -> Result<Baseline> {
    let base = &baseline.results;
    let is_wanted = settings.method.sync == SyncMode::FixedPoint && base.scenario.0.externals.is_empty();
    if baseline.can_replay() || !is_wanted {
        return Ok(baseline);
    }
    tell(
        "note",
        "The baseline has no border statistics: making those first, with its seed, duration and domains.",
    );
    let settings =
        Settings { seed: Some(base.summary.seed), duration: Some(base.end.elapsed()), ..settings.clone() };
    baseline.successor(&base.scenario, &Default::default(), &settings, host)
}

fn open_baseline(folder: &Path, scenario: &Scenario, settings: &Settings) -> Result<Baseline> {
    let mut baseline = Baseline::open(folder, scenario)?;
    let base = &baseline.results;
    settings.method.check(base.end, None)?;
    let disagreements = [
        ("--seed", settings.seed.is_some_and(|seed| seed != base.summary.seed)),
        ("--duration", settings.duration.is_some_and(|duration| duration != base.end.elapsed())),
        (
            "--domains",
            baseline.can_replay()
                && settings
                    .method
                    .domains
                    .is_some_and(|count| count.min(scenario.node_count()) != base.summary.domains),
        ),
    ];
    if let Some((option, _)) = disagreements.iter().find(|(_, differs)| *differs) {
        return Err(Error::bad_input(format!("the baseline was run with another {option}"))
            .help("leave the option out, or make a new baseline"));
    }
    baseline.set_limits(settings.method.convergence);
    Ok(baseline)
}
