//! Where a channel is cut: into strips of equal work, across its longer side.

use super::Point;
use crate::units::{StationId, Time};
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;

/// Each border shortens the windows of all regions, and each region lessens the work in a window. So `n` strips pay only
/// on ground that is about this many times `n (n - 1)` ranges of hearing long.
const LENGTH_PER_PAIR: f64 = 5.0;
/// Stations further from a border are taken to be this deep. A window seldom lasts so many frames, and the search for
/// its end is then short.
const MAX_DEPTH: u8 = 3;

/// Where the stations are at one time.
pub struct Survey {
    pub places: Vec<Point>,
    /// Until `stale_at`, two stations whose places are further apart than this many metres cannot hear each other.
    pub earshot: f64,
    pub stale_at: Time,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Strips {
    /// Where each strip but the first begins, in metres along the longer side.
    borders: Vec<f64>,
    earshot: f64,
    /// Each station's place along that side.
    places: Vec<f64>,
    /// Each station's strip and depth.
    homes: Vec<[u8; 2]>,
}

impl Strips {
    /// As many as pay, up to `most`; `None` if that is one.
    pub fn draw(survey: &Survey, work: &[f64], most: usize) -> Option<Self> {
        let lengths = [0, 1].map(|axis| {
            let along = survey.places.iter().map(|place| place[axis]);
            along.clone().fold(f64::MIN, f64::max) - along.fold(f64::MAX, f64::min)
        });
        let axis = usize::from(lengths[1] > lengths[0]);
        let pays =
            |&count: &usize| LENGTH_PER_PAIR * (count * (count - 1)) as f64 * survey.earshot <= lengths[axis];
        let count = (2..=most.min(u8::MAX.into())).take_while(pays).last()?;
        let places: Vec<_> = survey.places.iter().map(|place| place[axis]).collect();
        let borders = equal_shares(places.iter().copied().zip(work.iter().copied()).collect(), count);
        let mut strips = Self { borders, earshot: survey.earshot, places, homes: Vec::new() };
        strips.homes = strips.places.iter().map(|&place| strips.home_at(place)).collect();
        Some(strips)
    }

    fn strip_at(&self, place: f64) -> usize {
        self.borders.partition_point(|&border| border <= place)
    }

    fn home_at(&self, place: f64) -> [u8; 2] {
        let to_border = self.borders.iter().map(|border| (border - place).abs()).fold(f64::MAX, f64::min);
        [self.strip_at(place) as u8, ((to_border / self.earshot) as u8).min(MAX_DEPTH)]
    }

    pub fn count(&self) -> usize {
        self.borders.len() + 1
    }

    #[inline]
    pub fn owner(&self, station: StationId) -> usize {
        self.homes[station.index()][0].into()
    }

    /// The least number of frames, one after another, by which a station can stir one that another strip hears. It is
    /// zero for such a station itself.
    #[inline]
    pub fn depth(&self, station: StationId) -> u8 {
        self.homes[station.index()][1]
    }

    /// The strips in which a station may be heard, with its own.
    pub fn audience(&self, station: StationId) -> RangeInclusive<usize> {
        let place = self.places[station.index()];
        self.strip_at(place - self.earshot)..=self.strip_at(place + self.earshot)
    }
}

/// The places that part some weights into equal shares.
fn equal_shares(mut weights: Vec<(f64, f64)>, count: usize) -> Vec<f64> {
    weights.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut total = 0.0;
    for (_, weight) in &mut weights {
        total += *weight;
        *weight = total;
    }
    let border = |share: usize| {
        let reached = weights.partition_point(|&(_, sum)| sum < total * share as f64 / count as f64);
        weights[reached].0
    };
    (1..count).map(border).collect()
}
