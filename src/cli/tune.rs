//! `genesis tune`.

use super::input::Input;
use super::options::RunOptions;
use super::whatif::make_baseline;
use super::{difference, print, progress, routes, tell};
use crate::engine::Method;
use crate::engine::sync::SyncMode;
use crate::error::{Error, Result};
use crate::formats::text::quantity;
use crate::network::show::{self, counted};
use crate::network::{Changes, Network};
use crate::report::{Report, Tuning};
use crate::results::{Cell, Staging, Summary};
use crate::simulation::{Host, Settings};
use crate::studies::tune::{Figures, Kind, Knobs, Objective, Search};
use crate::studies::whatif::Difference;
use genesis_domains::{Asn, Span};
use std::path::Path;
use std::time::{Duration, Instant};

#[derive(clap::Args)]
pub struct Arguments {
    /// What to vary [default: local-pref with BGP and weights without; and red]
    #[arg(long, value_name = "KIND", value_enum, value_delimiter = ',')]
    vary: Vec<Kind>,
    /// The AS whose exits to balance [default: the multi-homed one that sends most]
    #[arg(long = "as", value_name = "ASN", value_parser = routes::asn)]
    asn: Option<Asn>,
    /// What to make small: utilization, loss, delay, or a mix such as utilization=1,loss=10
    #[arg(long, value_name = "WHAT", default_value = "utilization", value_parser = Objective::parse)]
    objective: Objective,
    /// The most real time for the search, without the baseline and the confirming runs
    #[arg(long, value_name = "T", default_value = "60s", value_parser = quantity::positive_span)]
    budget: Span,
    #[command(flatten)]
    options: RunOptions,
    #[command(flatten)]
    input: Input,
}

pub fn run(Arguments { vary, asn, objective, budget, options, input }: Arguments, host: Host) -> Result<()> {
    let started = Instant::now();
    if options.rules_out_fixed_point() {
        return Err(Error::bad_input(
            "tune searches in fixed-point mode and confirms exactly; leave out --sync",
        ));
    }
    options.refuse_border_traffic("tune")?;
    let scenario = input.load()?;
    scenario.0.refuse_workloads("tune")?;
    if scenario.0.has_partners() {
        return Err(Error::bad_input("tune cannot search a scenario with external domains"));
    }
    let settings = options.settings(&input, &scenario)?;
    let out = options.out.clone().unwrap_or_else(|| Path::new("results").join(input.name() + "-tuned"));
    let mut staging = Staging::open(Some(&out))?;
    let baseline = make_baseline(&scenario, &settings, host)?;
    let mut search = Search::new(&baseline, Knobs::new(&baseline.results, &vary, asn)?, objective);
    let found = progress::with_bar("Searching for up to", &show::span(budget), |report| {
        search.run(Duration::from_secs_f64(budget.seconds()), report)
    })?;
    write_trials(&search, &scenario.0, &staging)?;

    // The search may have fitted the noise of its seed, or the error of the split.
    let exact = Settings {
        method: Method { sync: SyncMode::Exact, ..settings.method },
        seed: Some(baseline.results.summary.seed.wrapping_add(1)),
        ..settings
    };
    let before = baseline.rerun(&Changes::default(), &exact, host, &Staging::open(None)?)?.results;
    let mut after = baseline.rerun(&found, &exact, host, &staging)?;
    let [old, new] = [&before, &after.results]
        .map(|run| objective.score(Figures::measured(run), Figures::measured(&before)));
    let scores = format!("{} to {}", show::significant(old), show::significant(new));
    let gain = (found != Changes::default() && new < old).then_some([old, new]);
    let (changes, verdict) = match (found == Changes::default(), new < old) {
        (true, _) => (found, "Found nothing better than the present settings.".to_owned()),
        (false, true) => {
            (found, format!("Confirmed by exact runs on a fresh seed: the objective falls from {scores}."))
        }
        (false, false) => {
            after = baseline.rerun(&Changes::default(), &exact, host, &staging)?;
            (
                Changes::default(),
                format!(
                    "Exact runs on a fresh seed did not confirm the best find ({scores}), so nothing is changed."
                ),
            )
        }
    };
    after.results.summary.assumptions.push(verdict.clone());
    let mut report = Report::named(&input.name());
    let text = difference::describe(report.difference.insert(Difference::between(&before, &after, &changes)));
    after.write(&before, &changes, &staging)?;
    report.tuning = Some(Tuning { verdict: verdict.clone(), scores: gain });
    report.write_after(Some(&before), &after.results, &staging)?;
    staging.publish(&Summary { wall_s: started.elapsed().as_secs_f64(), ..after.results.summary })?;
    let effort = format!(
        "Estimated {} and simulated {}.",
        counted(search.screened(), "setting"),
        show::count(search.log.len())
    );
    print(&format!(
        "{effort} {verdict}\n\n{text}\nThe changes are in {}\n",
        out.join("changes.ron").display()
    ))?;
    if search.ran_out_of_time {
        tell(
            "note",
            "The budget cut the search short, so a longer one or a faster machine may find more (--budget).",
        );
    }
    Ok(())
}

fn write_trials(search: &Search, network: &Network, staging: &Staging) -> Result<()> {
    let mut table = staging.table("trials.csv", "objective,peak_load,loss,mean_delay_s,changes")?;
    for (changes, figures, score) in &search.log {
        let numbers = [*score, figures.peak_load, figures.loss, figures.mean_delay_s].map(Cell::Real);
        table.row(&[&numbers[..], &[Cell::Text(&changes.describe(network).join("; "))]].concat())?;
    }
    table.finish()
}
