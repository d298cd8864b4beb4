//! The options that say what to read.

use super::options::share;
use super::tell;
use crate::error::{Error, Result};
use crate::formats::import::{ImportOptions, LossUnit, MapOptions};
use crate::formats::scenario::{Override, parse_queue};
use crate::formats::text::quantity;
use crate::network::Scenario;
use crate::network::demands::{DateOrder, DemandUnit, SourceKind, TimeOptions, TrafficOptions};
use crate::network::script::ScriptOptions;
use clap::Args;
use genesis_domains::{BitRate, PacketSize, Queue, Span};
use std::path::PathBuf;

#[derive(Args)]
#[command(next_help_heading = None::<&str>)]
pub struct Input {
    /// A RON scenario, an ns-2 script, or a map in any format that can be imported
    #[arg(value_name = "SCENARIO")]
    pub path: PathBuf,
    /// Simulated time, such as 30s [default: the scenario's]
    #[arg(long, value_name = "T", value_parser = quantity::positive_span)]
    pub duration: Option<Span>,
    /// Change a field of the scenario, such as flows.f0.rate=2Mbps or 'links.*.queue=CoDel()'
    #[arg(long = "set", value_name = "PATH=VALUE", value_parser = Override::parse)]
    pub overrides: Vec<Override>,
    /// Leave this first part of the simulated time out of the figures
    #[arg(long, value_name = "T", value_parser = quantity::span)]
    warm_up: Option<Span>,
    /// Split each demand evenly at each hop among the paths of equal weight
    #[arg(long)]
    ecmp: bool,
    /// The TCP of every workload: cubic, dctcp, bbr, or the like of 'Tcp(min_rto: "1ms")'
    #[arg(long, value_name = "TCP")]
    tcp: Option<String>,
    /// Go on without what an ns-2 script has that Genesis lacks
    #[arg(long)]
    skip_unsupported: bool,
    /// The real time that an ns-2 script may take to evaluate [default: 30s]
    #[arg(long, value_name = "T", value_parser = quantity::positive_span, hide_short_help = true)]
    script_time: Option<Span>,
    /// For an ns-2 script
    #[arg(last = true, value_name = "ARGUMENTS")]
    arguments: Vec<String>,
    #[command(flatten)]
    map: Map,
    #[command(flatten)]
    traffic: Traffic,
}

#[derive(Args)]
#[command(next_help_heading = "Maps")]
struct Map {
    /// A table of nodes, to go with a table of links
    #[arg(long, value_name = "FILE")]
    nodes: Option<PathBuf>,
    /// Rocketfuel's latencies, to go with its weights [default: the file beside them]
    #[arg(long, value_name = "FILE")]
    latencies: Option<PathBuf>,
    /// The speed of links that have none, such as 10Gbps [default: the median of the rest]
    #[arg(long, value_name = "RATE", value_parser = quantity::bandwidth)]
    default_bandwidth: Option<BitRate>,
    /// The delay of links that have no delay or coordinates [default: the median of the rest]
    #[arg(long, value_name = "T", value_parser = quantity::span)]
    default_delay: Option<Span>,
    /// The unit of speeds that have none, such as Mbps
    #[arg(long, value_name = "UNIT", value_parser = quantity::rate_unit)]
    bandwidth_unit: Option<BitRate>,
    /// The unit of delays that have none, such as ms
    #[arg(long, value_name = "UNIT", value_parser = quantity::time_unit)]
    delay_unit: Option<Span>,
    /// The unit of lengths that have none, such as m [default: what fits the coordinates, or else km]
    #[arg(long, value_name = "UNIT", value_parser = quantity::length_unit)]
    length_unit: Option<f64>,
    /// The unit of losses that have none [default: share, or percent if any is 1 or more]
    #[arg(long, value_name = "UNIT", value_enum)]
    loss_unit: Option<LossUnit>,
    /// The packets that each queue holds [default: the map's, or else 100]
    #[arg(long, value_name = "N")]
    queue_packets: Option<u32>,
    /// What each queue holds, as the time that its link takes to send it, such as 10ms
    #[arg(long, value_name = "T", value_parser = quantity::span, conflicts_with = "queue_packets")]
    queue_time: Option<Span>,
    /// Each link's queue as a scenario writes it, such as 'Priority()' or 'Threshold(mark: 65)'
    #[arg(long, value_name = "QUEUE", value_parser = parse_queue, conflicts_with_all = ["queue_packets", "queue_time"])]
    queues: Option<Queue>,
    /// Take the lines from A to B and from B to A as two links, not as the directions of one
    #[arg(long)]
    unpaired: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Traffic")]
struct Traffic {
    /// A CSV list or matrix, an SNDlib file, a folder of timed matrices, or htsim's or HPCC's transfers [default: the map's own]
    #[arg(long, value_name = "PATH")]
    demands: Option<PathBuf>,
    /// The unit of demands that have none, such as Mbps or pps
    #[arg(long, value_name = "UNIT", value_parser = quantity::demand_unit)]
    demand_unit: Option<DemandUnit>,
    /// Let each demand that has no opposite flow both ways, as in a triangular matrix
    #[arg(long)]
    both_ways: bool,
    #[command(flatten)]
    times: Times,
    /// The simulated time for each timed matrix [default: as measured]
    #[arg(long, value_name = "T", value_parser = quantity::positive_span)]
    step: Option<Span>,
    /// Multiply the traffic by this factor
    #[arg(long, value_name = "X", value_parser = share, conflicts_with = "load")]
    scale: Option<f64>,
    /// Scale the traffic so that the busiest link is offered this share of its speed, such as 0.8; or set the workloads' load
    #[arg(long, value_name = "X", value_parser = share)]
    load: Option<f64>,
    /// What each demand becomes [default: poisson]
    #[arg(long, value_name = "KIND", value_enum, ignore_case = true)]
    source: Option<SourceKind>,
    /// The size of its packets [default: 1000, or 1500 for TCP]
    #[arg(long, value_name = "BYTES", value_parser = packet_size)]
    packet_size: Option<PacketSize>,
}

/// How to read a table's times.
#[derive(Args, Clone, Copy)]
pub struct Times {
    /// The unit of a table's times, such as ms [default: the heading's, or what the numbers suggest]
    #[arg(long, value_name = "UNIT", value_parser = quantity::time_unit)]
    time_unit: Option<Span>,
    /// How to read a date such as 3/4/2024 [default: the only way that fits]
    #[arg(long, value_name = "ORDER", value_enum)]
    date_order: Option<DateOrder>,
}

impl From<Times> for TimeOptions {
    fn from(Times { time_unit, date_order }: Times) -> Self {
        Self { unit: time_unit, order: date_order }
    }
}

impl Input {
    /// Reads the scenario, and tells what was assumed.
    pub fn load(&self) -> Result<Scenario> {
        self.load_with(&self.options())
    }

    /// Like [`Self::load`], for a command that receives demands later. It allows their options though there are
    /// none yet.
    pub fn load_for_later_demands(&self) -> Result<Scenario> {
        self.load_with(&ImportOptions { demands_follow: true, ..self.options() })
    }

    /// Reads the scenario with these changes in place of `--set`'s, and tells nothing.
    pub fn load_quietly_with(&self, overrides: Vec<Override>) -> Result<Scenario> {
        Scenario::load_with(&self.path, &ImportOptions { overrides, ..self.options() })
    }

    fn load_with(&self, options: &ImportOptions) -> Result<Scenario> {
        let scenario = Scenario::load_with(&self.path, options)?;
        scenario.assumptions().iter().for_each(|assumption| tell("note", assumption));
        scenario.0.warnings.iter().for_each(|warning| tell("warning", warning));
        Ok(scenario)
    }

    fn options(&self) -> ImportOptions {
        let Map {
            default_bandwidth,
            default_delay,
            bandwidth_unit,
            delay_unit,
            length_unit,
            loss_unit,
            unpaired,
            ..
        } = self.map;
        let queue = self
            .map
            .queue_packets
            .map(Queue::DropTailPackets)
            .or(self.map.queue_time.map(Queue::DropTailTime))
            .or(self.map.queues);
        let Traffic { demand_unit, both_ways, times, step, scale, load, source, packet_size, .. } =
            self.traffic;
        let (nodes, latencies) = (self.map.nodes.clone(), self.map.latencies.clone());
        let demands = self.traffic.demands.clone();
        ImportOptions {
            map: MapOptions {
                nodes,
                latencies,
                default_bandwidth,
                default_delay,
                bandwidth_unit,
                delay_unit,
                length_unit,
                loss_unit,
                queue,
                unpaired,
            },
            traffic: TrafficOptions {
                demands,
                demand_unit,
                times: times.into(),
                both_ways,
                step,
                scale,
                load,
                source,
                packet_size,
            },
            script: ScriptOptions {
                arguments: self.arguments.clone(),
                skips_unsupported: self.skip_unsupported,
                time_limit: self.script_time,
            },
            duration: self.duration,
            warm_up: self.warm_up,
            ecmp: self.ecmp,
            tcp: self.tcp.clone(),
            overrides: self.overrides.clone(),
            ..ImportOptions::default()
        }
    }

    /// The file's name without its folder or endings.
    pub fn name(&self) -> String {
        let packed = self.path.extension().is_some_and(|ending| ending == "gz" || ending == "bz2");
        let path = if packed { self.path.with_extension("") } else { self.path.clone() };
        path.file_stem()
            .map_or("scenario".into(), |stem| stem.to_string_lossy().replace(char::is_control, " "))
    }
}

fn packet_size(text: &str) -> Result<PacketSize> {
    let size = text.parse().ok().filter(|&size| size > 0);
    size.map(PacketSize).ok_or_else(|| Error::bad_input("expected from 1 to 65535 bytes"))
}
