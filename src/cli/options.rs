//! Options that several commands share.

use super::input::Input;
use super::write_to;
use crate::engine::sync::SyncMode;
use crate::engine::{BorderTraffic, Convergence, Method, Partners};
use crate::error::{Error, Result};
use crate::formats::scenario;
use crate::formats::text::quantity;
use crate::network::{Network, Scenario, Watch};
use crate::results::Summary;
use crate::simulation::Settings;
use clap::Args;
use genesis_domains::Span;
use std::path::PathBuf;

/// How to simulate.
#[derive(Args)]
pub struct RunOptions {
    /// How the domains keep in step [default: auto for `run` and `whatif`, sequential for `sweep`, and otherwise fixed-point]
    #[arg(long, value_name = "MODE", value_enum)]
    pub sync: Option<SyncMode>,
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
    /// What makes the open-loop traffic that enters a domain in a fixed-point run [default: sources]
    #[arg(long, value_name = "KIND", value_enum, hide_short_help = true)]
    pub border_traffic: Option<BorderTraffic>,
    /// The seed of every random stream [default: the scenario's, or else 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Fail if an interval does not converge
    #[arg(long)]
    strict: bool,
    /// Let the scenario start the commands of its external domains
    #[arg(long)]
    pub allow_external: bool,
    /// Run this domain's TCP in a process of its own, or that of `all`
    #[arg(long, value_name = "DOMAIN", hide_short_help = true)]
    split_stack: Vec<String>,
    /// Repeat every accepted pass from its checkpoint, and fail if it differs
    #[arg(long, hide_short_help = true)]
    check_checkpoints: bool,
    /// The results folder [default: results/NAME]
    #[arg(long, short, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    watch: Watched,
}

#[derive(Args, Default, PartialEq)]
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
    /// Capture the frames that a radio station sends and decodes, as pcap
    #[arg(long, value_name = "NODE")]
    pcap_station: Vec<String>,
    /// Trace a radio station in ns-2's wireless format
    #[arg(long, value_name = "NODE")]
    ns2_trace_station: Vec<String>,
}

impl Watched {
    fn check(&self, network: &Network) -> Result<Watch> {
        let links = |names: &[String]| -> Result<std::collections::BTreeSet<_>> {
            let found = names.chunks(2).map(|pair| network.links_named(&pair[0], &pair[1]));
            Ok(found.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
        };
        let traced = |pairs, stations: &[String]| -> Result<_> {
            let ports = stations.iter().map(|name| network.port_named(name));
            Ok(&links(pairs)? | &ports.collect::<Result<_>>()?)
        };
        Ok(Watch {
            every: self.every,
            links: links(&self.watch_link)?,
            flows: self.watch_flow.iter().map(|name| network.tcp_flow(name)).collect::<Result<_>>()?,
            pcap: traced(&self.pcap, &self.pcap_station)?,
            ns2_trace: traced(&self.ns2_trace, &self.ns2_trace_station)?,
            script: None,
        })
    }
}

impl RunOptions {
    pub fn settings(&self, input: &Input, scenario: &Scenario) -> Result<Settings> {
        self.method().check_border_traffic()?;
        let watch = self.watch.check(&scenario.0)?;
        Ok(Settings { duration: input.duration, seed: self.seed, watch, method: self.method() })
    }

    /// For a `command` that keeps no single run's files.
    pub fn settings_without_watches(&self, input: &Input, command: &str) -> Result<Settings> {
        if self.watch != Watched::default() {
            return Err(Error::bad_input(format!("{command} keeps no time series or traces"))
                .help("get those from `genesis run`, with the same --set and --seed"));
        }
        self.method().check_border_traffic()?;
        Ok(Settings {
            duration: input.duration,
            seed: self.seed,
            watch: Watch::default(),
            method: self.method(),
        })
    }

    pub fn method(&self) -> Method {
        let Self {
            sync,
            workers,
            domains,
            interval,
            tolerance,
            max_passes,
            check_checkpoints,
            allow_external,
            ..
        } = *self;
        Method {
            sync: sync.unwrap_or_default(),
            was_automatic: false,
            domains,
            workers,
            rank: None,
            interval,
            convergence: Convergence {
                tolerance,
                max_passes,
                check_checkpoints,
                is_strict: self.strict,
                border_traffic: self.border_traffic.unwrap_or_default(),
            },
            recovery: Default::default(),
            partners: Partners { allow_external, split_stacks: self.split_stack.clone() },
        }
    }

    /// Whether `--sync` names a mode other than fixed-point, which a study that needs that one cannot take.
    pub fn rules_out_fixed_point(&self) -> bool {
        self.sync.is_some_and(|sync| sync != SyncMode::FixedPoint)
    }

    /// For a `command` that replays single domains, whose fake sources are always copies of the real ones.
    pub fn refuse_border_traffic(&self, command: &str) -> Result<()> {
        if self.border_traffic.unwrap_or_default().is_default() {
            return Ok(());
        }
        Err(Error::bad_input(format!(
            "{command} needs copies of the real sources; leave out --border-traffic"
        )))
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
        path.map_or(Ok(()), |path| super::output::check_replaceable(path, self.force))?;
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
