//! Replicated file systems as written. Each becomes TCP flows, one for each direction in which replicas reconcile.

use super::check::Checker;
use super::events::FindNode;
use super::file::Text;
use super::{Flow, Network};
use crate::error::Result;
use crate::input::quantity;
use genesis_domains::{Application, NodeId, Span, Tcp, Time, Traffic};
use serde::{Deserialize, Serialize};

/// What a replica tells of each file, changed or not: its name and version.
const SUMMARY_BYTES: f64 = 32.0;
/// Every replica keeps a version of every file from every replica.
const MAX_VERSIONS: usize = 50_000_000;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Replication {
    pub name: String,
    pub replicas: Vec<NodeId>,
    pub topology: Shape,
    pub every: Span,
    pub files: usize,
    pub file_bytes: u32,
    /// The mean time between two at one replica.
    pub read_gap: Span,
    pub write_gap: Span,
    /// The position of its first flow. The rest follow in the order of [`Self::pairs`].
    pub first_flow: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Shape {
    #[default]
    Ring,
    Star,
    Tree,
}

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

impl Replication {
    /// Who sends to whom, by position among the replicas. The first is the centre of a star, and the root of a tree.
    pub fn pairs(&self) -> Vec<[usize; 2]> {
        let count = self.replicas.len();
        let with_parent = |parent: fn(usize) -> usize| {
            (1..count).flat_map(|child| [[child, parent(child)], [parent(child), child]]).collect()
        };
        match self.topology {
            Shape::Ring => (0..count).map(|from| [from, (from + 1) % count]).collect(),
            Shape::Star => with_parent(|_| 0),
            Shape::Tree => with_parent(|child| (child - 1) / 2),
        }
    }

    pub fn flows(&self) -> std::ops::Range<usize> {
        self.first_flow..self.first_flow + self.pairs().len()
    }

    /// A summary of all files, and the files expected to have been written since the last time by the replicas whose
    /// updates come this way.
    fn bytes(&self, [from, to]: [usize; 2]) -> u64 {
        let count = self.replicas.len();
        let below = |root: usize| match self.topology {
            Shape::Tree => (root..count)
                .filter(|&node| {
                    std::iter::successors(Some(node), |&at| Some(at.checked_sub(1)? / 2)).any(|at| at == root)
                })
                .count(),
            _ => 1,
        };
        let writers = match self.topology {
            Shape::Ring => count - 1,
            _ if from > to => below(from),
            _ => count - below(to),
        };
        let (files, writes) =
            (self.files as f64, writers as f64 * self.every.seconds() / self.write_gap.seconds());
        (files * (SUMMARY_BYTES - libm::expm1(-writes / files) * f64::from(self.file_bytes))).ceil() as u64
    }
}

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
        // They take turns through the period.
        let start = Time::ZERO + system.every.scaled(f64::from(place) / pairs.len() as f64);
        let name = format!("{prefix}{}->{}", network.name_of(from), network.name_of(to));
        network.flows.push(Flow {
            name,
            from,
            to,
            traffic: Traffic::Tcp(Tcp { application, ..Tcp::DEFAULT }),
            start,
            stop: Time::NEVER,
        });
    }
    network.replications.push(system);
    Ok(())
}
