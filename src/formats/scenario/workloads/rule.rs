//! The rule of a workload that makes its own transfers: among which hosts, of what sizes, and when.

use super::WorkloadEntry;
use crate::error::{Error, Result, clipped};
use crate::formats::distribution::{self, Measure};
use crate::formats::scenario::checker::Checker;
use crate::formats::scenario::file::Text;
use crate::formats::text::Document;
use crate::network::workloads::{checked_bytes, checked_load};
use crate::network::{Network, show};
use genesis_domains::workload::{Arrivals, Generated, Pairing, Published, Timing, Transfers};
use genesis_domains::{Distribution, NodeId};
use rustc_hash::FxHashMap;
use serde::Deserialize;

/// A live transfer takes about a kilobyte in each worker.
const MAX_GROUP: u64 = 10_000_000;
/// Beyond this, nearly all of the mean gap lies in draws too rare for a run to meet.
const MAX_SIGMA: f64 = 4.0;
const DEFAULT_SIGMA: f64 = 1.0;

#[derive(Debug, Deserialize)]
#[serde(rename = "Sizes", bound(deserialize = "'de: 'a"))]
pub enum SizesEntry<'a> {
    WebSearch,
    DataMining,
    Hadoop,
    Bytes(u64),
    File(Text<'a>),
    Points(Vec<(u64, f64)>),
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename = "Pattern", deny_unknown_fields)]
pub enum PatternEntry {
    Uniform,
    Permutation,
    Incast { senders: Option<u32> },
    AllToAll,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename = "Arrivals", deny_unknown_fields)]
pub enum ArrivalsEntry {
    Poisson,
    LogNormal { sigma: Option<f64> },
}

impl WorkloadEntry<'_> {
    /// Whether it has any of the fields that go with `sizes`.
    pub(super) fn has_rule(&self) -> bool {
        let has_hosts = [&self.hosts, &self.from, &self.to].iter().any(|names| names.is_some());
        has_hosts
            || self.pattern.is_some()
            || self.load.is_some()
            || self.rounds.is_some()
            || self.describes_arrivals()
    }

    fn describes_arrivals(&self) -> bool {
        self.arrivals.is_some() || self.stop.is_some() || self.count.is_some()
    }
}

pub fn check(
    entry: &WorkloadEntry,
    sizes: &SizesEntry,
    network: &Network,
    checker: Checker,
    notes: &mut Vec<String>,
) -> Result<Transfers> {
    let near = &*entry.name;
    let [senders, receivers] = check_hosts(entry, network, checker, notes)?;
    let sizes = match sizes {
        SizesEntry::WebSearch => Published::WebSearch.sizes(),
        SizesEntry::DataMining => Published::DataMining.sizes(),
        SizesEntry::Hadoop => Published::Hadoop.sizes(),
        SizesEntry::Bytes(bytes) => Distribution::fixed(checker.read(near, |_| checked_bytes(*bytes))?),
        SizesEntry::File(file) => checker.read(file, |file| {
            distribution::read(&Document::read(&checker.path(file))?, Measure::Bytes, notes)
        })?,
        SizesEntry::Points(points) => checker.read(near, |_| distribution::checked(points.clone()))?,
    };
    let timing = check_timing(entry, || network.capacity_between(&senders, &receivers), checker)?;
    let mut rule = Generated { senders, receivers, pairing: Pairing::Uniform, sizes, timing };
    rule.pairing = match entry.pattern.unwrap_or(PatternEntry::Uniform) {
        PatternEntry::Uniform => Pairing::Uniform,
        PatternEntry::Permutation => Pairing::Permutation,
        PatternEntry::AllToAll => Pairing::AllToAll,
        PatternEntry::Incast { senders } => {
            let most = rule.senders.len() as u32 - u32::from(rule.hosts_on_both_sides() > 0);
            let (senders, help) = (senders.unwrap_or(most), format!("these hosts allow from 1 to {most}"));
            checker.require(
                (1..=most).contains(&senders),
                near,
                "the incast's `senders` are out of range",
                &help,
            )?;
            Pairing::Incast(senders)
        }
    };
    let problem = format!("over {} of this workload's transfers would start at once", show::count(MAX_GROUP));
    checker.require(rule.group_size() <= MAX_GROUP, near, &problem, "name fewer hosts")?;
    Ok(Transfers::Generated(rule))
}

fn check_timing(
    entry: &WorkloadEntry,
    capacity: impl Fn() -> genesis_domains::BitRate,
    checker: Checker,
) -> Result<Timing> {
    let require = |holds, problem, help| checker.require(holds, &entry.name, problem, help);
    require(
        entry.rounds != Some(0) && entry.count != Some(0),
        "this workload would send nothing",
        "give at least 1",
    )?;
    let Some(load) = entry.load else {
        require(
            !entry.describes_arrivals(),
            "`arrivals`, `stop` and `count` need a `load`",
            "add one, such as `load: 0.5`",
        )?;
        return Ok(Timing::Rounds(entry.rounds.unwrap_or(1)));
    };
    require(entry.rounds.is_none(), "this workload has both a `load` and `rounds`", "keep one of them")?;
    let sigma = match entry.arrivals.unwrap_or(ArrivalsEntry::Poisson) {
        ArrivalsEntry::Poisson => None,
        ArrivalsEntry::LogNormal { sigma } => Some(sigma.unwrap_or(DEFAULT_SIGMA)),
    };
    require(
        sigma.is_none_or(|sigma| (0.0..=MAX_SIGMA).contains(&sigma)),
        "`sigma` is out of range",
        "give from 0 to 4",
    )?;
    let (load, stop) =
        (checker.read(&entry.name, |_| checked_load(load))?, checker.positive_span(&entry.stop)?);
    Ok(Timing::Random(Arrivals { load, capacity: capacity(), sigma, stop, count: entry.count }))
}

/// The senders and the receivers.
fn check_hosts(
    entry: &WorkloadEntry,
    network: &Network,
    checker: Checker,
    notes: &mut Vec<String>,
) -> Result<[Vec<NodeId>; 2]> {
    let by_name: FxHashMap<&str, usize> =
        network.real_nodes().iter().map(|node| &*node.name).zip(0..).collect();
    let mut group = |names: &Option<Vec<Text>>| -> Result<Vec<NodeId>> {
        let Some(names) = names.as_ref().or(entry.hosts.as_ref()) else {
            let hosts = network.hosts();
            let note = format!(
                "Took the {} with one link as the workloads' hosts.",
                show::counted(hosts.len(), "node")
            );
            notes.extend((2 * hosts.len() < by_name.len() && !notes.contains(&note)).then_some(note));
            return Ok(hosts);
        };
        let mut hosts = Vec::new();
        for name in names {
            hosts.extend(checker.read(name, |name| matching(name, &by_name, network))?);
        }
        hosts.sort();
        hosts.dedup();
        Ok(hosts)
    };
    let (mut senders, mut receivers) = (group(&entry.from)?, group(&entry.to)?);
    // A host that is alone on one side has nobody to pair with on the other.
    senders.retain(|&host| receivers != [host]);
    receivers.retain(|&host| senders != [host]);
    let (near, components) = (&*entry.name, network.components().0);
    let has_pairs = !senders.is_empty() && !receivers.is_empty();
    checker.require(
        has_pairs,
        near,
        "this workload needs two different hosts",
        "name more in `hosts`, or in `from` and `to`",
    )?;
    match senders
        .iter()
        .chain(&receivers)
        .find(|host| components[host.index()] != components[senders[0].index()])
    {
        None => Ok([senders, receivers]),
        Some(&apart) => {
            let [from, to] = [senders[0], apart].map(|host| clipped(network.name_of(host)));
            let error =
                Error::bad_input(format!("no route joins this workload's hosts \"{from}\" and \"{to}\""));
            Err(checker.0.at_part(near, error.help("add links, or name its `hosts`")))
        }
    }
}

/// A node's name; `a..b` for the nodes from one to the other; or a name in which `*` stands for any text.
fn matching(text: &str, by_name: &FxHashMap<&str, usize>, network: &Network) -> Result<Vec<NodeId>> {
    let find = |name: &str| {
        by_name.get(name).map_or_else(|| network.node_named(name).map(NodeId::index), |&node| Ok(node))
    };
    let found: Vec<_> = match text.split_once("..") {
        _ if by_name.contains_key(text) => vec![by_name[text]],
        Some((first, last)) => (find(first)?..=find(last)?).collect(),
        None if text.contains('*') => {
            by_name.iter().filter(|(name, _)| fits(name, text)).map(|(_, &node)| node).collect()
        }
        None => vec![find(text)?],
    };
    if found.is_empty() {
        return Err(Error::bad_input(format!("\"{}\" names no node", clipped(text)))
            .help("write the like of \"h7\", \"h0..h15\" or \"h*\""));
    }
    Ok(found.into_iter().map(NodeId::at).collect())
}

/// For a pattern with at least one `*`.
fn fits(name: &str, pattern: &str) -> bool {
    let mut parts = pattern.split('*');
    let middle = parts
        .next()
        .zip(parts.next_back())
        .and_then(|(first, last)| name.strip_prefix(first)?.strip_suffix(last));
    middle.and_then(|middle| parts.try_fold(middle, |rest, part| Some(rest.split_once(part)?.1))).is_some()
}
