//! All that decides the route of a fixed-point run. The workers and ranks do not.

use crate::plan::{Partition, Plan};
use crate::scenario::Network;
use crate::sync::fixed_point::Settings;
use genesis_domains::{NodeId, Span, Time};
use serde::{Deserialize, Serialize};
use std::hash::Hasher;
use std::io::{self, BufWriter, Write};
use twox_hash::XxHash64;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Fingerprint {
    pub release: String,
    pub scenario: Digest,
    pub watch: Digest,
    pub partition: Digest,
    pub seed: u64,
    pub end: Time,
    pub interval: Option<Span>,
    pub tolerance: f64,
    pub max_passes: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Digest(u64);

struct Hashing(XxHash64);

impl Write for Hashing {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Digest {
    /// Of what is simulated, and not of how long or what is watched.
    pub fn of_scenario(network: &Network) -> Self {
        let Network { nodes, domain_names, links, flows, events, interior, bgp, .. } = network;
        let partners: Vec<_> =
            network.externals.iter().map(|external| (&external.domain, &external.command)).collect();
        Self::of(&(
            nodes,
            domain_names,
            links,
            flows,
            events,
            interior,
            bgp,
            partners,
            &network.radios,
            &network.replications,
        ))
    }

    pub fn of(value: &impl Serialize) -> Self {
        let mut hasher = Hashing(XxHash64::with_seed(0));
        let buffer = postcard::to_io(value, BufWriter::new(&mut hasher)).ok();
        buffer.and_then(|mut buffer| buffer.flush().ok()).expect("a hasher takes any write");
        Self(hasher.0.finish())
    }
}

impl Fingerprint {
    pub fn of(plan: &Plan, partition: &Partition, settings: Settings) -> Self {
        let domains: Vec<_> =
            (0..plan.network.nodes.len()).map(|node| partition.of(NodeId::at(node))).collect();
        Self {
            release: env!("CARGO_PKG_VERSION").to_owned(),
            scenario: Digest::of_scenario(plan.network),
            watch: Digest::of(&plan.watch),
            partition: Digest::of(&domains),
            seed: plan.seed,
            end: plan.end,
            interval: settings.interval,
            tolerance: settings.tolerance,
            max_passes: settings.max_passes,
        }
    }

    /// The first thing that differs. Each can change those after it.
    pub fn difference(&self, other: &Self) -> Option<&'static str> {
        let parts = [
            (self.release == other.release, "the release of Genesis"),
            (self.end == other.end, "the duration"),
            (self.seed == other.seed, "the seed"),
            (self.scenario == other.scenario, "the scenario"),
            (self.partition == other.partition, "the partition into domains"),
            (self.watch == other.watch, "what is watched or traced"),
            (self.interval == other.interval, "the interval"),
            (self.tolerance == other.tolerance, "--tolerance"),
            (self.max_passes == other.max_passes, "--max-passes"),
        ];
        parts.into_iter().find(|&(same, _)| !same).map(|(_, name)| name)
    }
}
