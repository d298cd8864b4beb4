//! `genesis routes`.

use super::{tell, write_to};
use crate::error::{Error, Result};
use crate::formats::import::ImportOptions;
use crate::formats::text::quantity;
use crate::network::Scenario;
use crate::network::routing;
use crate::network::show;
use crate::results::never_settles;
use genesis_domains::{Asn, Span, Time};
use std::collections::BTreeMap;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// A scenario or a map with AS numbers, such as CAIDA's AS relationships
    file: PathBuf,
    /// The AS whose prefix is announced
    #[arg(long, value_name = "ASN", value_parser = asn)]
    to: Asn,
    /// Leave out the events after this time [default: apply them all]
    #[arg(long, value_name = "T", value_parser = quantity::span)]
    at: Option<Span>,
    /// The seed of the timers [default: the scenario's, or else 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}

pub fn run(Arguments { file, to, at, seed }: Arguments) -> Result<()> {
    let network =
        Scenario::load_with(&file, &ImportOptions { without_traffic: true, ..ImportOptions::default() })?.0;
    if network.nodes.iter().any(|node| node.asn.is_none()) {
        let error = Error::bad_input("not every node has an AS number").at(file.display().to_string(), None);
        return Err(error.help("give each an `asn`, or name a CAIDA or BRITE file"));
    }
    network.require_as(to)?;
    // One tick later, so that an event at that very time counts.
    let end = at.map_or(Time::NEVER, |at| Time::ZERO + at + Span(1));
    let history = routing::settle(&network, to, end, seed.unwrap_or(network.seed()))?;
    if let Some((_, routers)) = &history.unsettled {
        return Err(Error::failed(never_settles(&network, to, routers)));
    }
    // The routers of one AS may differ; the first that has a route speaks for it.
    let mut routes = BTreeMap::new();
    for (node, &route) in network.nodes.iter().zip(&history.routes) {
        let known = routes.entry(node.asn.unwrap_or_default()).or_insert(route);
        *known = known.or(route);
    }
    write_to(None, |out| {
        writeln!(out, "as,path")?;
        for (Asn(own), route) in routes.iter().filter_map(|(&asn, &route)| Some((asn, route?))) {
            write!(out, "{own},{own}")?;
            history.paths.of(route).try_for_each(|Asn(next)| write!(out, " {next}"))?;
            writeln!(out)?;
        }
        Ok(())
    })?;
    if let missing @ 1.. = routes.values().filter(|route| route.is_none()).count() {
        tell(
            "note",
            &format!("No route from {} of {} ASes.", show::count(missing), show::count(routes.len())),
        );
    }
    Ok(())
}

pub fn asn(text: &str) -> Result<Asn> {
    let number = text.trim().trim_start_matches(['A', 'S', 'a', 's']).parse();
    number.map(Asn).map_err(|_| Error::bad_input("expected an AS number, such as 3356"))
}
