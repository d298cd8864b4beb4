//! What the results say of radio networks.

use super::{Cell, Results, Staging};
use crate::error::Result;
use genesis_domains::radio::StationTotals;
use serde::{Deserialize, Serialize};

const COUNTS: &str = "frames,retries,collisions,link_failures,queue_drops,route_drops,routing_packets";

/// One radio network's stations together.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RadioTotals {
    pub name: String,
    pub stations: usize,
    /// In the order of [`Self::HEADINGS`].
    pub counts: [u64; 7],
}

impl RadioTotals {
    pub const HEADINGS: [&str; 7] =
        ["frames", "retries", "collisions", "link failures", "queue drops", "route drops", "routing packets"];
}

fn counts(totals: &StationTotals) -> [u64; 7] {
    let StationTotals {
        frames,
        retries,
        collisions,
        link_failures,
        queue_drops,
        route_drops,
        routing_packets,
        ..
    } = *totals;
    [frames, retries, collisions, link_failures, queue_drops, route_drops, routing_packets]
}

impl Results {
    pub(crate) fn radios(&self) -> impl Iterator<Item = RadioTotals> {
        self.scenario.0.radios.iter().zip(self.measured.radios.values()).map(|(radio, stations)| {
            RadioTotals {
                name: crate::error::clipped(&radio.name),
                stations: stations.len(),
                counts: std::array::from_fn(|column| {
                    stations.iter().map(|station| counts(station)[column]).sum()
                }),
            }
        })
    }

    pub(super) fn write_stations(&self, staging: &Staging) -> Result<()> {
        let network = &self.scenario.0;
        if network.radios.is_empty() {
            return Ok(());
        }
        let mut table = staging.table("stations.csv", &format!("radio,node,sending,{COUNTS}"))?;
        for (radio, stations) in network.radios.iter().zip(self.measured.radios.values()) {
            for (&node, totals) in radio.nodes.iter().zip(stations) {
                let head = [
                    Cell::Text(&radio.name),
                    Cell::Text(network.name_of(node)),
                    Cell::Real((totals.sending.seconds() / self.end.seconds()).min(1.0)),
                ];
                table.row(&[&head[..], &counts(totals).map(Cell::Count)].concat())?;
            }
        }
        table.finish()
    }
}
