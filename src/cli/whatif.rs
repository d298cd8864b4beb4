//! `genesis whatif`.

use super::failures::Failures;
use super::input::Input;
use super::options::RunOptions;
use super::question::Asked;
use super::{difference, print, progress, run, tell};
use crate::engine::sync::SyncMode;
use crate::error::{Error, Result};
use crate::network::{Changes, Scenario, Watch, show};
use crate::report::Report;
use crate::results::{Staging, Summary};
use crate::simulation::{Host, Settings};
use crate::studies::whatif::failures::Sweep;
use crate::studies::whatif::{Asking, Baseline, Difference, Grain};
use genesis_domains::Time;
use std::path::{Path, PathBuf};
use std::time::Instant;

#[derive(clap::Args)]
pub struct Arguments {
    /// The results of `genesis run` for this scenario [default: make them first]
    #[arg(long, value_name = "DIR")]
    baseline: Option<PathBuf>,
    #[command(flatten)]
    asked: Asked,
    #[command(flatten)]
    failures: Failures,
    #[command(flatten)]
    options: RunOptions,
    #[command(flatten)]
    input: Input,
}

pub fn run(
    Arguments { baseline: folder, asked, failures, options, input }: Arguments,
    host: Host,
) -> Result<()> {
    let started = Instant::now();
    let scenario = input.load()?;
    let (changes, at) = (asked.check(&scenario)?, asked.time()?);
    let mut settings = options.settings(&input, &scenario)?;
    settings.method.sync = options.sync.unwrap_or(SyncMode::Auto);
    let out = options.out.clone().unwrap_or_else(|| Path::new("results").join(input.name() + "-whatif"));
    if folder
        .as_ref()
        .and_then(|folder| folder.canonicalize().ok())
        .is_some_and(|folder| out.canonicalize().ok() == Some(folder))
    {
        return Err(Error::bad_input("the results would replace the baseline")
            .help("choose another folder with --out"));
    }
    if failures.are_wanted() {
        options.refuse_border_traffic("trying many failures")?;
        if settings.watch != Watch::default()
            || scenario.0.has_partners()
            || settings.method.sync == SyncMode::Barrier
        {
            return Err(Error::bad_input(
                "trying many failures takes no watches, external domains or --sync barrier",
            ));
        }
    }
    let mut staging = Staging::open(Some(&out))?;
    let baseline = match &folder {
        Some(folder) if failures.are_wanted() => {
            replayable(open_baseline(folder, &scenario, &settings)?, &settings, host)?
        }
        Some(folder) => open_baseline(folder, &scenario, &settings)?,
        None if failures.are_wanted() => {
            new_baseline(&scenario, (&changes, at), Asking::ManyFailures, &settings, host)?
        }
        None => new_baseline(&scenario, (&changes, at), Asking::OneChange, &settings, host)?,
    };
    let base = &baseline.results;
    if options.border_traffic.is_some_and(|kind| kind != base.summary.border_traffic) {
        return Err(Error::bad_input("the baseline was run with another --border-traffic")
            .help("leave the option out, or make a new baseline"));
    }
    if at >= base.end {
        return Err(Error::bad_input(format!(
            "--at is past the end of the run, at {}",
            show::span(base.end.elapsed())
        )));
    }

    let mut report = Report::named(&input.name());
    let (text, answer) = if failures.are_wanted() {
        failures.run(Sweep::new(&baseline, changes.clone(), at, &settings)?, &mut report, &staging)?
    } else {
        let answer = baseline.answer(&changes, &settings, host, &staging, tell_grain)?;
        (difference::describe(report.difference.insert(Difference::between(base, &answer, &changes))), answer)
    };
    let (own, common) = rayon::join(
        || answer.write(base, &changes, &staging),
        || report.write_after(Some(base).filter(|_| !failures.are_wanted()), &answer.results, &staging),
    );
    own.and(common)?;
    let summary = Summary { wall_s: started.elapsed().as_secs_f64(), ..answer.results.summary };
    staging.publish(&summary)?;
    print(&format!("{text}\nResults are in {}; open report.html there\n", out.display()))?;
    run::tell_warnings(&summary, &scenario);
    options.check_strict(&summary)
}

pub fn tell_grain(grain: Grain) {
    if let Grain::Whole(why) = grain {
        tell("note", &format!("Simulating everything, since {why}."));
    }
}

/// Where the answer will need no run of the whole network, neither does its baseline.
fn new_baseline(
    scenario: &Scenario,
    (changes, at): (&Changes, Time),
    asking: Asking,
    settings: &Settings,
    host: Host,
) -> Result<Baseline> {
    let is_free =
        settings.method.sync == SyncMode::Auto && settings.method.convergence.border_traffic.is_default();
    if is_free
        && at == Time::ZERO
        && let Some(baseline) = Baseline::by_link(scenario, changes, settings, asking)?
    {
        tell(
            "note",
            "No baseline: worked one out link by link. One from `genesis run` is exact (--baseline).",
        );
        return Ok(baseline);
    }
    tell("note", "No baseline: making one. To ask again for less, keep one from `genesis run` (--baseline).");
    make_baseline(scenario, settings, host)
}

pub fn make_baseline(scenario: &Scenario, settings: &Settings, host: Host) -> Result<Baseline> {
    progress::with_bar(
        "Simulating the baseline,",
        &scenario.0.describe_duration(settings.duration),
        |progress| Baseline::make(scenario, settings, Host { progress, ..host }),
    )
}

/// `--sync fixed-point` asks for failures to be tried by domains, and an exact run has none to reuse.
fn replayable(baseline: Baseline, settings: &Settings, host: Host) -> Result<Baseline> {
    let base = &baseline.results;
    let is_wanted = settings.method.sync == SyncMode::FixedPoint;
    if !base.summary.border_traffic.is_default() {
        return Err(Error::bad_input("trying many failures needs a baseline without --border-traffic"));
    }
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
    base.outdated_models().iter().for_each(|warning| tell("warning", warning));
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
