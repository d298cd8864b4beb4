//! Replicated file systems as written, and their checks.

use super::checker::Checker;
use super::events::FindNode;
use super::file::Text;
use crate::error::Result;
use crate::formats::text::quantity;
use crate::network::{Flow, Network, Replication, Shape};
use genesis_domains::{Application, Span, Tcp, Time, Traffic};
use serde::Deserialize;

/// Every replica keeps a version of every file from every replica. This many take 200 MB.
const MAX_VERSIONS: usize = 50_000_000;

#[derive(Debug, Deserialize)]
#[serde(rename = "Replication", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct ReplicationEntry<'a> {
    name: Text<'a>,
    replicas: Vec<Text<'a>>,
    topology: Option<Shape>,
    every: Option<Text<'a>>,
    files: Option<usize>,
    file_bytes: Option<u32>,
    read_gap: Option<Text<'a>>,
    write_gap: Option<Text<'a>>,
}

/// Checks a file system, and adds it to the network with a TCP flow for each pair that reconciles.
pub fn add(
    entry: &ReplicationEntry,
    network: &mut Network,
    find: FindNode,
    components: &[u32],
    checker: Checker,
) -> Result<()> {
    let require = |holds, problem: &str, help: &str| checker.require(holds, &entry.name, problem, help);
    let span =
        |text, seconds: u64| Ok(checker.maybe(text, quantity::span)?.unwrap_or(Span::millis(1000 * seconds)));
    // The defaults are round figures for a small system that is read ten times as often as it is written.
    let system = Replication {
        name: checker.name(&entry.name)?,
        replicas: entry.replicas.iter().map(|name| find(name)).collect::<Result<_>>()?,
        topology: entry.topology.unwrap_or_default(),
        every: span(&entry.every, 10)?,
        files: entry.files.unwrap_or(100),
        file_bytes: entry.file_bytes.unwrap_or(10_000),
        read_gap: span(&entry.read_gap, 1)?,
        write_gap: span(&entry.write_gap, 10)?,
        first_flow: network.flows.len(),
    };
    let (replicas, count) = (&system.replicas, system.replicas.len());
    let are_distinct = replicas.iter().collect::<std::collections::BTreeSet<_>>().len() == count;
    let are_joined = replicas.iter().all(|node| components[node.index()] == components[replicas[0].index()]);
    require(
        count >= 2 && are_distinct && are_joined,
        "these replicas cannot reconcile",
        "name two or more different nodes, with paths between them",
    )?;
    let versions = system.files.saturating_mul(count * count);
    require(
        (1..=MAX_VERSIONS).contains(&versions),
        "the number of files is out of range",
        "files times replicas squared may be from 1 to 50,000,000",
    )?;
    let times = [system.every, system.read_gap, system.write_gap];
    require(
        times.iter().all(|&time| time >= Span::millis(1)),
        "a time is too short",
        "make `every` and the gaps at least \"1ms\"",
    )?;
    let (pairs, prefix) = (system.pairs(), format!("{}:", system.name));
    require(
        !network.flows.iter().any(|flow| flow.name.starts_with(&prefix)),
        "flows with names like its own exist already",
        "choose another name",
    )?;
    for (place, &pair) in (1..).zip(&pairs) {
        let [from, to] = pair.map(|replica| replicas[replica]);
        let application = Application::Periodic { bytes: system.bytes(pair), every: system.every };
        // The pairs' starts are spread evenly over one period.
        let start = Time::ZERO + system.every.scaled(f64::from(place) / pairs.len() as f64);
        let name = format!("{prefix}{}->{}", network.name_of(from), network.name_of(to));
        network.flows.push(Flow::new(
            name,
            [from, to],
            Traffic::Tcp(Tcp { application, ..Tcp::DEFAULT }),
            start,
        ));
    }
    network.replications.push(system);
    Ok(())
}
