//! A scenario's workloads as written, and their checks.

mod rule;

use super::checker::Checker;
use super::events::FindNode;
use super::file::{Text, TrafficEntry};
use super::traffic;
use crate::error::{Error, Result, unknown};
use crate::formats::import;
use crate::formats::text::quantity;
use crate::network::Network;
use crate::network::workloads::{ListBuilder, Waiting};
use genesis_domains::WorkloadId;
use genesis_domains::workload::{Transfers, Workload};
use rule::{ArrivalsEntry, PatternEntry, SizesEntry};
use serde::Deserialize;

#[derive(Debug, Deserialize)]
#[serde(rename = "Workload", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct WorkloadEntry<'a> {
    name: Text<'a>,
    traffic: Option<TrafficEntry<'a>>,
    class: Option<u64>,
    #[serde(default)]
    after: Vec<Text<'a>>,
    start: Option<Text<'a>>,
    /// It has one of these three.
    sizes: Option<SizesEntry<'a>>,
    transfers: Option<Vec<TransferEntry<'a>>>,
    file: Option<Text<'a>>,
    /// The rest go with `sizes`.
    hosts: Option<Vec<Text<'a>>>,
    from: Option<Vec<Text<'a>>>,
    to: Option<Vec<Text<'a>>>,
    pattern: Option<PatternEntry>,
    load: Option<f64>,
    arrivals: Option<ArrivalsEntry>,
    stop: Option<Text<'a>>,
    count: Option<u64>,
    rounds: Option<u32>,
}

#[derive(Debug, Deserialize)]
#[serde(rename = "Transfer", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
struct TransferEntry<'a> {
    from: Text<'a>,
    to: Text<'a>,
    bytes: u64,
    start: Option<Text<'a>>,
    name: Option<Text<'a>>,
    received: Option<Text<'a>>,
    #[serde(default)]
    after: Vec<Text<'a>>,
    count: Option<u32>,
}

pub fn add(entries: &[WorkloadEntry], network: &mut Network, find: FindNode, checker: Checker) -> Result<()> {
    checker.index("workload", entries.iter().map(|entry| &*entry.name))?;
    for entry in entries {
        let (near, mut notes) = (&*entry.name, Vec::new());
        let transfers = match (&entry.sizes, &entry.transfers, &entry.file) {
            (Some(sizes), None, None) => rule::check(entry, sizes, network, checker, &mut notes)?,
            (None, Some(list), None) if !entry.has_rule() => check_list(list, network, find, checker)?,
            (None, None, Some(file)) if !entry.has_rule() => {
                network.provenance.is_imported = true;
                checker.read(file, |file| {
                    import::transfers::read_file(&checker.path(file), network, &mut notes)
                })?
            }
            _ => {
                let help =
                    "give `sizes`, with the fields that go with it; or else only `transfers` or `file`";
                return Err(checker
                    .0
                    .at_part(near, Error::bad_input("it is not clear what this workload sends").help(help)));
            }
        };
        let usual = network.workload(&checker.name(near)?, transfers);
        let tcp = entry.traffic.as_ref().map_or(Ok(usual.tcp.clone()), |tcp| {
            traffic::check_transfer_tcp(tcp, usual.tcp.clone(), near, checker)
        })?;
        if !matches!(entry.traffic, Some(TrafficEntry::Tcp { variant: Some(_), min_rto: Some(_), .. })) {
            notes.push(import::transfers::note_of_tcp(&tcp));
        }
        let mut after = entry
            .after
            .iter()
            .map(|name| checker.read(name, |name| earlier(name, network)))
            .collect::<Result<Vec<_>>>()?;
        after.sort();
        after.dedup();
        let class = traffic::check_class(entry.class, near, checker)?;
        let start = checker.maybe(&entry.start, quantity::span)?.unwrap_or_default();
        network.workloads.push(Workload { tcp, class, after, start, ..usual });
        notes.retain(|note| !network.assumptions.contains(note));
        network.assumptions.append(&mut notes);
    }
    Ok(())
}

fn earlier(name: &str, network: &Network) -> Result<WorkloadId> {
    let names = || network.workloads.iter().map(|workload| &*workload.name);
    let refuse = || {
        unknown("workload", name, names()).more_help("a workload can wait only for those listed before it")
    };
    names().position(|own| own == name).map(WorkloadId::at).ok_or_else(refuse)
}

fn check_list(
    entries: &[TransferEntry],
    network: &Network,
    find: FindNode,
    checker: Checker,
) -> Result<Transfers> {
    let mut list = ListBuilder::new(network);
    for entry in entries {
        let (ends, start) =
            ([find(&entry.from)?, find(&entry.to)?], checker.maybe(&entry.start, quantity::span)?);
        let gives = [entry.received.as_deref(), entry.name.as_deref()];
        gives.into_iter().flatten().try_for_each(|name| checker.name(name).map(drop))?;
        let waiting =
            Waiting { gives, after: entry.after.iter().map(|name| &**name).collect(), count: entry.count };
        checker.read(&entry.from, |_| {
            list.add(&entry.from, ends, entry.bytes, start.unwrap_or_default(), waiting)
        })?;
    }
    list.finish().map_err(|(place, error)| checker.0.at_part(place, error))
}
