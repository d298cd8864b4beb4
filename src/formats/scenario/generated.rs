//! A network that a scenario names by its rule, in place of listing it.

use super::checker::Checker;
use super::file::Text;
use crate::error::Result;
use crate::formats::text::quantity;
use crate::network::Network;
use crate::network::generate::{self, CAMPUS_BACKBONE_DELAY, MAX_NODES};
use serde::Deserialize;

#[derive(Debug, Deserialize)]
#[serde(rename = "Generate", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub enum GenerateEntry<'a> {
    Campus { nodes: u32, backbone_delay: Option<Text<'a>>, seed: Option<u64> },
}

/// The network with its traffic.
pub fn network(entry: &GenerateEntry, checker: Checker) -> Result<Network> {
    match *entry {
        GenerateEntry::Campus { nodes, ref backbone_delay, seed } => {
            let (problem, help) = ("the number of nodes is out of range", "give from 1 to 20,000,000");
            checker.require((1..=MAX_NODES).contains(&nodes), "Campus", problem, help)?;
            let backbone_delay =
                checker.maybe(backbone_delay, quantity::span)?.unwrap_or(CAMPUS_BACKBONE_DELAY);
            Ok(generate::campuses(nodes as usize, backbone_delay, seed.unwrap_or(1)))
        }
    }
}
