//! `genesis generate`.

use super::options::ScenarioOutput;
use crate::error::{Error, Result};
use crate::formats::scenario::parse_queue;
use crate::formats::text::quantity;
use crate::network::generate::{self, CAMPUS_BACKBONE_DELAY, Fabric, MAX_NODES, Sources};
use crate::network::{MAX_STATIONS, Network};
use genesis_domains::{BitRate, Queue, Span};

/// The defaults that the options' help states.
const DEFAULT_STATIONS: u32 = 200;
const DEFAULT_CAMPUS_NODES: u32 = 10_000;
const DEFAULT_LOCAL_SHARE: f64 = 0.5;

#[derive(clap::Args)]
pub struct Arguments {
    /// Which network
    network: Kind,
    /// How many nodes: for campus, rounded up to hundreds [default: 10000]; for ad-hoc and islands, the mobile ones
    /// [default: 200]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i64::from(MAX_NODES)))]
    nodes: Option<u32>,
    /// For hier27 and hier64: what the flows send [default: cbr]
    #[arg(long)]
    traffic: Option<Sources>,
    /// For islands: the share of the flows that stay in their radio network [default: 0.5]
    #[arg(long, value_name = "SHARE")]
    local: Option<f64>,
    /// Varies start times, places, and who talks to whom
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    output: ScenarioOutput,
    #[command(flatten)]
    data_centre: DataCentre,
}

#[derive(clap::Args, Clone, Copy, Default, PartialEq)]
#[command(next_help_heading = "Data centres")]
struct DataCentre {
    /// How many hosts [default: 128; for leaf-spine, 16 under each leaf]
    #[arg(long, value_name = "N")]
    hosts: Option<u32>,
    /// For fat-tree: the ports of a switch, an even number [default: 8, or what gives --hosts]
    #[arg(long, short, value_name = "N")]
    k: Option<u32>,
    /// For leaf-spine: the switches that have hosts [default: 8]
    #[arg(long, value_name = "N")]
    leaves: Option<u32>,
    /// For leaf-spine: the switches above them [default: 4]
    #[arg(long, value_name = "N")]
    spines: Option<u32>,
    /// How much more a rack's hosts can send than its uplinks carry, such as 4 [default: 1]
    #[arg(long, value_name = "X")]
    oversubscription: Option<f64>,
    /// The speed of a host's link [default: 10Gbps]
    #[arg(long, value_name = "RATE", value_parser = quantity::bandwidth)]
    bandwidth: Option<BitRate>,
    /// The delay of each link [default: 1us]
    #[arg(long, value_name = "T", value_parser = quantity::span)]
    delay: Option<Span>,
    /// The queue of each link [default: 'Threshold(packets: 1000, mark: 65)']
    #[arg(long, value_name = "QUEUE", value_parser = parse_queue, alias = "queue")]
    queues: Option<Queue>,
}

impl DataCentre {
    /// With an example of a workload.
    #[expect(clippy::wildcard_enum_match_arm, reason = "no other kind takes these options")]
    fn network(self, kind: Kind, seed: u64) -> Result<Network> {
        let Self { hosts, k, leaves, spines, oversubscription, bandwidth, delay, queues: queue } = self;
        let fabric = Fabric { oversubscription, bandwidth, delay, queue };
        let mut network = match kind {
            Kind::FatTree if leaves.or(spines).is_none() => fabric.fat_tree(k, hosts)?,
            Kind::LeafSpine if k.is_none() => fabric.leaf_spine(leaves, spines, hosts)?,
            _ => {
                return Err(Error::bad_input(
                    "--k applies only to fat-tree, and --leaves and --spines only to leaf-spine",
                ));
            }
        };
        network.workloads.extend(network.example_workload());
        if !network.end_with_transfers() {
            return Err(Error::bad_input("a data centre needs at least two hosts"));
        }
        Ok(Network { seed: Some(seed), ..network })
    }
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    /// The 27 nodes in 9 domains of Sastry (2003)
    Hier27,
    /// The 64 nodes in 16 domains of Sastry (2003)
    Hier64,
    /// The two routers of Sastry (2003), on T1 links with self-similar traffic
    #[value(alias = "two-routers")]
    TwoRouter,
    /// Two LANs behind two routers, with interactive and bulk TCP, like the one measured at Bellcore
    Bellcore,
    /// A ring of campuses, a domain each
    Campus,
    /// One radio network of moving stations, at constant density, with local traffic
    #[value(alias = "adhoc")]
    AdHoc,
    /// Four radio networks with file transfers, joined by a backbone
    Islands,
    /// A data centre with three tiers of equal switches, and web search transfers
    #[value(alias = "fattree")]
    FatTree,
    /// A data centre whose racks are each joined to every spine switch, with web search transfers
    LeafSpine,
}

pub fn run(
    Arguments { network: kind, nodes, traffic, local, data_centre, seed, output }: Arguments,
) -> Result<()> {
    let is_data_centre = matches!(kind, Kind::FatTree | Kind::LeafSpine);
    if !is_data_centre && data_centre != DataCentre::default() {
        return Err(Error::bad_input(
            "--hosts and the other options for data centres apply only to fat-tree and leaf-spine",
        ));
    }
    let is_radio = matches!(kind, Kind::AdHoc | Kind::Islands);
    if nodes.is_some() && kind != Kind::Campus && !is_radio {
        return Err(Error::bad_input("--nodes applies only to campus, ad-hoc and islands")
            .help("a data centre takes --hosts"));
    }
    let stations = nodes.unwrap_or(DEFAULT_STATIONS) as usize;
    if is_radio && !(2..=MAX_STATIONS).contains(&stations) {
        return Err(Error::bad_input("--nodes is from 2 to 1,000,000 for radio networks"));
    }
    if local.is_some_and(|share| kind != Kind::Islands || !(0.0..=1.0).contains(&share)) {
        return Err(Error::bad_input("--local is a share from 0 to 1, and applies only to islands"));
    }
    if traffic.is_some() && !matches!(kind, Kind::Hier27 | Kind::Hier64) {
        return Err(Error::bad_input("--traffic applies only to hier27 and hier64"));
    }
    let sources = traffic.unwrap_or(Sources::Cbr);
    let network = match kind {
        Kind::Hier27 => generate::hierarchy(3, sources, seed),
        Kind::Hier64 => generate::hierarchy(4, sources, seed),
        Kind::TwoRouter => generate::two_routers(seed),
        Kind::Bellcore => generate::two_lans(seed),
        Kind::AdHoc => generate::ad_hoc(stations, seed)?,
        Kind::Islands => generate::islands(stations, local.unwrap_or(DEFAULT_LOCAL_SHARE), seed)?,
        Kind::FatTree | Kind::LeafSpine => data_centre.network(kind, seed)?,
        Kind::Campus => {
            generate::campuses(nodes.unwrap_or(DEFAULT_CAMPUS_NODES) as usize, CAMPUS_BACKBONE_DELAY, seed)
        }
    };
    let help =
        clap::ValueEnum::to_possible_value(&kind).and_then(|value| value.get_help().map(ToString::to_string));
    output.write(&network, &[format!("{}. Written by `genesis generate`.", help.unwrap_or_default())])
}
