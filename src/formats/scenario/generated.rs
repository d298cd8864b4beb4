//! A network that a scenario names by its rule, in place of listing it.

use super::checker::Checker;
use super::file::{QueueEntry, Text};
use crate::error::Result;
use crate::formats::text::quantity;
use crate::network::Network;
use crate::network::generate::{self, CAMPUS_BACKBONE_DELAY, Fabric, MAX_NODES};
use serde::Deserialize;

#[derive(Debug, Deserialize)]
#[serde(rename = "Generate", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub enum GenerateEntry<'a> {
    Campus {
        nodes: u32,
        backbone_delay: Option<Text<'a>>,
        seed: Option<u64>,
    },
    FatTree {
        k: Option<u32>,
        hosts: Option<u32>,
        oversubscription: Option<f64>,
        bandwidth: Option<Text<'a>>,
        delay: Option<Text<'a>>,
        queue: Option<QueueEntry<'a>>,
    },
    LeafSpine {
        leaves: Option<u32>,
        spines: Option<u32>,
        hosts: Option<u32>,
        oversubscription: Option<f64>,
        bandwidth: Option<Text<'a>>,
        delay: Option<Text<'a>>,
        queue: Option<QueueEntry<'a>>,
    },
}

/// A campus comes with its traffic, and a data centre with none.
pub fn network(entry: &GenerateEntry, checker: Checker) -> Result<Network> {
    let fabric = |oversubscription, bandwidth, delay, queue: &Option<QueueEntry>| -> Result<_> {
        Ok(Fabric {
            oversubscription,
            bandwidth: checker.maybe(bandwidth, quantity::bandwidth)?,
            delay: checker.maybe(delay, quantity::span)?,
            queue: queue.as_ref().map(|entry| super::queue::check(entry, "queue", checker)).transpose()?,
        })
    };
    match *entry {
        GenerateEntry::FatTree { k, hosts, oversubscription, ref bandwidth, ref delay, ref queue } => {
            checker.read("FatTree", |_| fabric(oversubscription, bandwidth, delay, queue)?.fat_tree(k, hosts))
        }
        GenerateEntry::LeafSpine {
            leaves,
            spines,
            hosts,
            oversubscription,
            ref bandwidth,
            ref delay,
            ref queue,
        } => checker.read("LeafSpine", |_| {
            fabric(oversubscription, bandwidth, delay, queue)?.leaf_spine(leaves, spines, hosts)
        }),
        GenerateEntry::Campus { nodes, ref backbone_delay, seed } => {
            let (problem, help) = ("the number of nodes is out of range", "give from 1 to 20,000,000");
            checker.require((1..=MAX_NODES).contains(&nodes), "Campus", problem, help)?;
            let backbone_delay =
                checker.maybe(backbone_delay, quantity::span)?.unwrap_or(CAMPUS_BACKBONE_DELAY);
            Ok(generate::campuses(nodes as usize, backbone_delay, seed.unwrap_or(1)))
        }
    }
}
