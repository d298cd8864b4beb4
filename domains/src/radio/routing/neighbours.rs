//! The stations that one has heard lately.

use crate::units::{Span, StationId, Time};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A neighbour that has been silent for this many periods is gone. Chosen so that it usually outlasts two lost
/// broadcasts in a row.
pub const SILENT_PERIODS: f64 = 3.5;

/// Each with when it was last heard, and what a protocol keeps about it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Neighbours<T>(BTreeMap<StationId, (Time, T)>);

impl<T: Default> Neighbours<T> {
    /// Returns whether it is new.
    pub fn hear(&mut self, neighbour: StationId, now: Time) -> (bool, &mut T) {
        let is_new = !self.0.contains_key(&neighbour);
        let (heard, kept) = self.0.entry(neighbour).or_insert_with(|| (now, T::default()));
        *heard = now;
        (is_new, kept)
    }

    /// Returns whether it was known.
    pub fn remove(&mut self, neighbour: StationId) -> bool {
        self.0.remove(&neighbour).is_some()
    }

    /// Returns whether any had gone.
    pub fn drop_silent(&mut self, period: Span, now: Time) -> bool {
        let before = self.0.len();
        self.0.retain(|_, (heard, _)| now - *heard <= period.scaled(SILENT_PERIODS));
        self.0.len() < before
    }

    pub fn get(&self, neighbour: StationId) -> Option<&T> {
        self.0.get(&neighbour).map(|(_, kept)| kept)
    }

    /// In the order of their ids.
    pub fn iter(&self) -> impl Iterator<Item = (StationId, &T)> {
        self.0.iter().map(|(&neighbour, (_, kept))| (neighbour, kept))
    }

    pub fn ids(&self) -> Vec<StationId> {
        self.0.keys().copied().collect()
    }
}
