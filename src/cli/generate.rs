//! `genesis generate`.

use super::options::ScenarioOutput;
use crate::error::{Error, Result};
use crate::network::MAX_STATIONS;
use crate::network::generate::{self, CAMPUS_BACKBONE_DELAY, MAX_NODES, Sources};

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
}

pub fn run(Arguments { network: kind, nodes, traffic, local, seed, output }: Arguments) -> Result<()> {
    let is_radio = matches!(kind, Kind::AdHoc | Kind::Islands);
    if nodes.is_some() && kind != Kind::Campus && !is_radio {
        return Err(Error::bad_input("--nodes applies only to campus, ad-hoc and islands"));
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
        Kind::Campus => {
            generate::campuses(nodes.unwrap_or(DEFAULT_CAMPUS_NODES) as usize, CAMPUS_BACKBONE_DELAY, seed)
        }
    };
    let help =
        clap::ValueEnum::to_possible_value(&kind).and_then(|value| value.get_help().map(ToString::to_string));
    output.write(&network, &[format!("{}. Written by `genesis generate`.", help.unwrap_or_default())])
}
