//! Files that list transfers, and the workloads that maps get.

mod hpcc;
mod htsim;

use super::demands::Names;
use crate::error::{Error, Result};
use crate::formats::scenario::parse_tcp;
use crate::formats::text::Document;
use crate::network::demands::{TimeOptions, TrafficOptions};
use crate::network::{Network, show};
use genesis_domains::workload::Transfers;
use genesis_domains::{Algorithm, NodeId, Span, Tcp};
use std::path::Path;

const TCP_NOTE: &str = "Transfers use TCP with";

pub fn recognises(text: &str) -> bool {
    htsim::recognises(text) || hpcc::recognises(text)
}

/// `time_unit` is that of the starts, in place of the format's.
pub fn read(
    document: &Document,
    names: &Names,
    time_unit: Option<Span>,
    notes: &mut Vec<String>,
) -> Result<Transfers> {
    let list = match htsim::recognises(&document.text) {
        true => htsim::read(document, names, time_unit, notes)?,
        false if hpcc::recognises(&document.text) => hpcc::read(document, names, time_unit, notes)?,
        false => {
            let error = Error::bad_input("this is not a list of transfers");
            return Err(document.whole(error.help("give htsim's connection matrix, or HPCC's flow file")));
        }
    };
    list.finish().map_err(|(place, error)| document.at_part(place, error))
}

pub fn read_file(path: &Path, network: &Network, notes: &mut Vec<String>) -> Result<Transfers> {
    read(&Document::read(path)?, &Names::of(network, &[]), None, notes)
}

/// The files number their hosts, and a generated fabric puts an `h` before the number.
fn host(number: &str, names: &Names) -> Result<NodeId> {
    names.get(number).or_else(|| names.get(&format!("h{number}"))).map_or_else(|| names.find(number), Ok)
}

/// A start, from a number of some unit.
fn start(value: f64, unit: Span) -> Result<Span> {
    let picos = value * unit.0 as f64;
    let refuse = || Error::bad_input("this start is negative, or over 100 days away");
    (0.0..=Span::MAX.0 as f64).contains(&picos).then(|| Span(picos.round() as u64)).ok_or_else(refuse)
}

/// Puts a list in place of the network's own workloads. Returns the options that are left for its flows.
pub fn add_list(network: &mut Network, list: Transfers, options: &TrafficOptions) -> Result<TrafficOptions> {
    let TrafficOptions { ref demands, packet_size, times: TimeOptions { unit, .. }, .. } = *options;
    let times = TimeOptions { unit, order: None };
    if *options
        != (TrafficOptions { demands: demands.clone(), packet_size, times, ..TrafficOptions::default() })
    {
        return Err(Error::bad_input(
            "--load, --scale, --source and the like do not apply to a list of transfers",
        )
        .help("it takes --tcp, --packet-size and --time-unit"));
    }
    let mut workload = network.workload("transfers", list);
    workload.tcp.size = packet_size.unwrap_or(workload.tcp.size);
    if workload.tcp.size <= Tcp::HEADERS {
        return Err(Error::bad_input("--packet-size leaves no room for data").help("give more than 40 bytes"));
    }
    network.assumptions.retain(|note| !note.starts_with(TCP_NOTE));
    network.assumptions.push(note_of_tcp(&workload.tcp));
    if let own @ 1.. = std::mem::replace(&mut network.workloads, vec![workload]).len() {
        network.assumptions.push(format!(
            "The listed transfers take the place of the scenario's {}.",
            show::counted(own, "workload")
        ));
    }
    Ok(TrafficOptions::default())
}

/// For a data centre that has no traffic, unless the options ask for flows.
pub fn add_example(network: &mut Network, options: &TrafficOptions) {
    let wants_flows = options.source.is_some() || options.packet_size.is_some();
    if network.flows.is_empty()
        && network.workloads.is_empty()
        && !wants_flows
        && let Some(workload) = network.example_workload()
    {
        let note = "No traffic (--demands): made web search transfers among all hosts (--load).";
        network.assumptions.extend([note.to_owned(), note_of_tcp(&workload.tcp)]);
        network.workloads.push(workload);
    }
}

/// Applies `--tcp` to every workload.
pub fn set_tcp(network: &mut Network, text: &str) -> Result<()> {
    if network.workloads.is_empty() {
        return Err(Error::bad_input("--tcp applies to the transfers of workloads, and there are none")
            .help("edit the flows' `traffic`"));
    }
    network.assumptions.retain(|note| !note.starts_with(TCP_NOTE));
    network
        .workloads
        .iter_mut()
        .try_for_each(|workload| parse_tcp(text, workload.tcp.clone()).map(|tcp| workload.tcp = tcp))
}

pub fn note_of_tcp(tcp: &Tcp) -> String {
    let algorithm = match tcp.algorithm {
        Algorithm::Reno | Algorithm::Classic => "Reno",
        Algorithm::Cubic => "CUBIC",
        Algorithm::Dctcp => "DCTCP",
        Algorithm::Bbr => "BBR",
    };
    format!("{TCP_NOTE} {algorithm}, and a least timeout of {} (--tcp).", show::span(tcp.min_rto))
}
