//! The load and loss of the latest forecasts.

use crate::report::Share;
use crate::results::Results;
use crate::studies::whatif::Totals;
use serde_json::{Value, json};
use std::collections::VecDeque;

/// A day of measurements, five minutes apart.
const MAX_FORECASTS: usize = 288;
/// Fewer are kept where their link directions together would be more than this, which take 32 MB.
const MAX_DIRECTIONS: usize = 8_000_000;

#[derive(Default)]
pub struct History(VecDeque<Entry>);

struct Entry {
    measurement: u64,
    totals: Totals,
    /// The load and the loss of each link direction.
    directions: Vec<[Share; 2]>,
}

impl History {
    pub fn add(&mut self, measurement: u64, results: &Results) {
        let directions: Vec<_> =
            results.links().map(|link| [link.utilization, link.loss()].map(Share::of)).collect();
        if self.0.len() >= MAX_FORECASTS.min(MAX_DIRECTIONS / directions.len().max(1)) {
            self.0.pop_front();
        }
        self.0.push_back(Entry { measurement, totals: Totals::of(results), directions });
    }

    /// The oldest first.
    pub fn of_network(&self) -> Vec<Value> {
        self.0.iter().map(|entry| json!({"measurement": entry.measurement, "totals": entry.totals})).collect()
    }

    /// For a link by its position in the scenario. Each pair is one way and then the other.
    pub fn of_link(&self, link: usize) -> Option<Vec<Value>> {
        let figures = |entry: &Entry| {
            let pair: &[_; 2] = entry.directions.as_chunks().0.get(link)?;
            let [utilization, loss] = [0, 1].map(|figure| pair.map(|direction| direction[figure].value()));
            Some(json!({"measurement": entry.measurement, "utilization": utilization, "loss": loss}))
        };
        self.0.iter().map(figures).collect()
    }
}
