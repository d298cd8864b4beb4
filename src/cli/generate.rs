//! `genesis generate`.

use super::options::ScenarioOutput;
use crate::error::{Error, Result};
use crate::generate::{self, CAMPUS_NODES, Sources};

#[derive(clap::Args)]
pub struct Arguments {
    /// Which network
    network: Kind,
    /// For campus: how many nodes, rounded up to whole campuses of 100 [default: 10000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=20_000_000))]
    nodes: Option<u32>,
    /// For hier27 and hier64: what the flows send [default: cbr]
    #[arg(long)]
    traffic: Option<Sources>,
    /// Varies start times and, for campus, who talks to whom
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    output: ScenarioOutput,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    /// The paper's 27 nodes in 9 domains
    Hier27,
    /// The paper's 64 nodes in 16 domains
    Hier64,
    /// The paper's two routers on T1 links, with self-similar traffic
    #[value(alias = "two-routers")]
    TwoRouter,
    /// Two LANs behind two routers, with interactive and bulk TCP, like the one measured at Bellcore
    Bellcore,
    /// A ring of campuses, a domain each
    Campus,
}

pub fn run(Arguments { network: kind, nodes, traffic, seed, output }: Arguments) -> Result<()> {
    if nodes.is_some() && kind != Kind::Campus {
        return Err(Error::bad_input("--nodes applies only to campus"));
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
        Kind::Campus => generate::campuses((nodes.unwrap_or(10_000) as usize).div_ceil(CAMPUS_NODES), seed),
    };
    let help =
        clap::ValueEnum::to_possible_value(&kind).and_then(|value| value.get_help().map(ToString::to_string));
    output.write(&network, &[format!("{}. Written by `genesis generate`.", help.unwrap_or_default())])
}
