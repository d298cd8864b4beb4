//! What the results say of radio networks.

use super::{Cell, Results, Staging};
use crate::error::Result;
use genesis_domains::radio::{ChannelTotals, StationTotals};
use genesis_domains::{RadioId, Span};
use serde::{Deserialize, Serialize};

const COUNTS: &str = "frames,retries,collisions,link_failures,queue_drops,route_drops,routing_packets";

/// Contention leaves gaps, so a channel that can take no more may be busy for only two thirds of the time.
const CONGESTED: f64 = 0.6;

/// How much the channel of one radio network was used.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ChannelResult {
    /// The radio network's name.
    pub name: String,
    /// The share of the time in which a station sent or sensed a carrier, on average.
    pub mean_busy: f64,
    /// The same at the busiest station.
    pub peak_busy: f64,
    /// The routing protocol's packets, and its headers on the flows' packets, counted at each hop.
    pub routing_bytes: u64,
}

impl ChannelResult {
    pub(crate) fn is_congested(&self) -> bool {
        self.peak_busy >= CONGESTED
    }

    /// What it was worked out from, as far as its digits tell.
    pub(super) fn totals(&self, duration: Span) -> ChannelTotals {
        let [mean_busy, peak_busy] = [self.mean_busy, self.peak_busy].map(|share| duration.scaled(share));
        ChannelTotals { mean_busy, peak_busy, routing_bytes: self.routing_bytes }
    }
}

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
    pub(super) fn channels(&self) -> Vec<ChannelResult> {
        // Four digits survive being read back from a baseline.
        let share = |busy: Span| (1e4 * busy.seconds() / self.end.seconds()).round().min(1e4) / 1e4;
        let result = |(id, totals): (&RadioId, &ChannelTotals)| ChannelResult {
            name: self.scenario.0.radios[id.index()].name.clone(),
            mean_busy: share(totals.mean_busy),
            peak_busy: share(totals.peak_busy),
            routing_bytes: totals.routing_bytes,
        };
        self.measured.channels.iter().map(result).collect()
    }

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
