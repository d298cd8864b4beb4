//! Options that several commands share.

use super::{tell, write_to};
use crate::error::{Error, Result};
use crate::import::ImportOptions;
use crate::input::quantity;
use crate::results::Summary;
use crate::scenario::{self, Network, Scenario, Watch};
use crate::simulation::Settings;
use crate::sync::SyncMode;
use clap::Args;
use genesis_domains::{BitRate, Span};
use std::path::PathBuf;

/// What to read, and how to fill its gaps.
#[derive(Args)]
#[command(next_help_heading = None::<&str>)]
pub struct Input {
    /// A RON scenario, or a GraphML map
    #[arg(value_name = "SCENARIO")]
    pub path: PathBuf,
    /// Simulated time, such as 30s [default: the scenario's]
    #[arg(long, value_name = "T", value_parser = quantity::positive_span)]
    pub duration: Option<Span>,
    /// Scale the traffic so that the busiest link is offered this share of its speed [default: 0.8]
    #[arg(long, value_name = "X", value_parser = share, help_heading = "Maps")]
    load: Option<f64>,
    /// The speed of links that have none, such as 10Gbps [default: the median of the rest]
    #[arg(long, value_name = "RATE", value_parser = quantity::bandwidth, help_heading = "Maps")]
    default_bandwidth: Option<BitRate>,
    /// The delay of links that have no delay or coordinates [default: the median of the rest]
    #[arg(long, value_name = "T", value_parser = quantity::span, help_heading = "Maps")]
    default_delay: Option<Span>,
}

impl Input {
    /// Reads the scenario, and tells what was assumed.
    pub fn load(&self) -> Result<Scenario> {
        let Self { load, default_bandwidth, default_delay, duration, .. } = *self;
        let scenario = Scenario::load_with(
            &self.path,
            &ImportOptions { load, default_bandwidth, default_delay, duration },
        )?;
        scenario.assumptions().iter().for_each(|assumption| tell("note", assumption));
        Ok(scenario)
    }

    /// The file's name without its folder or ending.
    pub fn name(&self) -> String {
        self.path
            .file_stem()
            .map_or("scenario".into(), |stem| stem.to_string_lossy().replace(char::is_control, " "))
    }
}

/// How to simulate.
#[derive(Args)]
pub struct Method {
    /// How the domains keep in step
    #[arg(long, value_name = "MODE", value_enum, default_value_t)]
    pub sync: SyncMode,
    /// How many workers compute at once, on each MPI rank [default: one for each core]
    #[arg(long, value_name = "N")]
    workers: Option<usize>,
    /// Partition into this many domains, whatever the file says
    #[arg(long, value_name = "N")]
    domains: Option<usize>,
    /// Simulated time between freezes [default: the scenario's, or else adaptive]
    #[arg(long, value_name = "T", value_parser = quantity::positive_span)]
    interval: Option<Span>,
    /// Rerun a domain if the traffic entering it changes by more than this share [default: 0.01]
    #[arg(long, value_name = "X", value_parser = share)]
    tolerance: Option<f64>,
    /// The most passes over one interval [default: 10]
    #[arg(long, value_name = "N")]
    max_passes: Option<u32>,
    /// The seed of every random stream [default: the scenario's, or else 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Fail if an interval does not converge
    #[arg(long)]
    strict: bool,
    /// Repeat every accepted pass from its checkpoint, and fail if it differs
    #[arg(long, hide_short_help = true)]
    check_checkpoints: bool,
    /// The results folder [default: results/NAME]
    #[arg(long, short, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    watch: Watched,
}

#[derive(Args)]
#[command(next_help_heading = "Time series and traces")]
struct Watched {
    /// Record the load and queue of the link between two nodes over time
    #[arg(long, num_args = 2, value_names = ["A", "B"])]
    watch_link: Vec<String>,
    /// Record a TCP flow's congestion window over time
    #[arg(long, value_name = "FLOW")]
    watch_flow: Vec<String>,
    /// The time between samples [default: a thousandth of the run]
    #[arg(long, value_name = "T", value_parser = quantity::positive_span)]
    every: Option<Span>,
    /// Capture a link's packets as pcap
    #[arg(long, num_args = 2, value_names = ["A", "B"])]
    pcap: Vec<String>,
    /// Trace a link's packets in ns-2's format
    #[arg(long, num_args = 2, value_names = ["A", "B"])]
    ns2_trace: Vec<String>,
}

impl Watched {
    fn check(&self, network: &Network) -> Result<Watch> {
        let links = |names: &[String]| {
            let found = names.chunks(2).map(|pair| network.links_between(&pair[0], &pair[1]));
            Ok(found.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
        };
        Ok(Watch {
            every: self.every,
            links: links(&self.watch_link)?,
            flows: self.watch_flow.iter().map(|name| network.tcp_flow(name)).collect::<Result<_>>()?,
            pcap: links(&self.pcap)?,
            ns2_trace: links(&self.ns2_trace)?,
        })
    }
}

impl Method {
    pub fn settings(&self, input: &Input, scenario: &Scenario) -> Result<Settings> {
        let Self { sync, workers, domains, interval, tolerance, max_passes, seed, .. } = *self;
        Ok(Settings {
            watch: self.watch.check(&scenario.0)?,
            sync,
            workers,
            domains,
            interval,
            tolerance,
            max_passes,
            seed,
            duration: input.duration,
            name: Some(input.name()),
            check_checkpoints: self.check_checkpoints,
            ..Settings::default()
        })
    }

    /// Fails a `--strict` run that did not converge.
    pub fn check_strict(&self, summary: &Summary) -> Result<()> {
        if self.strict && summary.unconverged_intervals > 0 {
            return Err(Error::failed("some intervals did not converge, and --strict is set"));
        }
        Ok(())
    }
}

/// Where to write a scenario.
#[derive(Args)]
pub struct ScenarioOutput {
    /// The file to write [default: standard output]
    #[arg(long, short, value_name = "FILE", alias = "output")]
    out: Option<PathBuf>,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
}

impl ScenarioOutput {
    pub fn write(&self, network: &Network, comments: &[String]) -> Result<()> {
        let path = self.out.as_deref().filter(|path| path.as_os_str() != "-");
        if let Some(path) = path
            && let Ok(found) = path.metadata()
        {
            if !found.is_file() {
                return Err(Error::bad_input(format!("{} is not a plain file", path.display())));
            }
            if found.len() > 0 && !self.force {
                return Err(Error::bad_input(format!("{} already exists", path.display()))
                    .help("add --force to replace it"));
            }
        }
        write_to(path, |out| scenario::write::write(network, comments, out))
    }
}

/// `0.05` or `5%`.
pub fn share(text: &str) -> Result<f64> {
    let value = match text.trim().strip_suffix('%') {
        Some(percent) => quantity::number(percent).map(|percent| percent / 100.0),
        None => quantity::number(text),
    };
    value
        .filter(|&value| value >= 0.0)
        .ok_or_else(|| Error::bad_input("expected a share, such as 0.05 or 5%"))
}
