//! Finds the stations near a point without looking at the rest.
//!
//! Stations are sorted into cells now and then. Between two sortings none moves farther than the slack.

use super::mobility::{Leg, Movement, squared_distance};
use super::{LARGE_CHANNEL, Point};
use crate::cache::prefetch_all;
use crate::units::{Span, StationId, Time};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

/// How far a station may move between two sortings, as a share of the reach. It trades the cost of sorting against
/// that of searching: this much makes the searched area 8% larger.
const SLACK: f64 = 0.04;
/// Smaller cells follow the circle of a search more closely, but add rows to visit. This gives about nine rows.
const CELLS_PER_REACH: f64 = 4.0;
const MOST_ROWS: usize = 2 * CELLS_PER_REACH as usize + 2;
/// On sparse ground cells grow, so that memory and sorting time follow the number of stations and not the area.
const MAX_CELLS_PER_STATION: f64 = 4.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Grid {
    reach: f64,
    /// The reach and the slack together.
    radius: f64,
    /// How long one sorting is valid: the time that the fastest station takes to cover the slack.
    valid_for: Span,
    stale_at: Time,
    /// The grid's south-west corner.
    corner: Point,
    /// The side of a cell, in metres.
    cell: f64,
    columns: usize,
    /// Where each cell begins in `stations`, row by row.
    starts: Vec<u32>,
    /// The stations in the order of their cells. Each has a copy of its leg, so that a search reads memory in
    /// order.
    stations: Vec<(StationId, Leg)>,
    /// The same stations, in the order of their ids.
    members: Vec<StationId>,
}

impl Grid {
    /// Of all the stations.
    pub fn new(reach: f64, movement: &Movement) -> Self {
        let max_speed = movement.max_speed();
        let valid_for = Span::from_seconds((SLACK * reach / max_speed).min(Span::MAX.seconds())).max(Span(1));
        Self {
            reach,
            radius: (1.0 + SLACK) * reach,
            valid_for,
            stale_at: Time::ZERO,
            corner: [0.0; 2],
            cell: 1.0,
            columns: 1,
            starts: Vec::new(),
            stations: Vec::new(),
            members: (0..movement.len()).map(StationId::at).collect(),
        }
    }

    pub fn set_members(&mut self, members: Vec<StationId>) {
        (self.members, self.stale_at) = (members, Time::ZERO);
    }

    /// From when some station may be farther than the slack from where it is now.
    pub fn stale_after(&self, now: Time, movement: &Movement) -> Time {
        (now + self.valid_for).min(movement.next_jump(now))
    }

    /// Stations that are farther apart than this cannot come within reach by then: both have the slack, and a little
    /// more allows for rounding.
    pub fn earshot(&self) -> f64 {
        (1.0 + 2.1 * SLACK) * self.reach
    }

    /// Sorts the stations into cells again, if the last sorting is stale.
    pub fn refresh(&mut self, movement: &mut Movement, now: Time) {
        if now < self.stale_at {
            return;
        }
        self.stale_at = self.stale_after(now, movement);
        let mut stations: Vec<_> =
            self.members.iter().map(|&station| (station, movement.position(station, now))).collect();
        let extreme = |pick: fn(f64, f64) -> f64| {
            [0, 1].map(|axis| stations.iter().map(|(_, at)| at[axis]).reduce(pick).unwrap_or(0.0))
        };
        let (low, high) = (extreme(f64::min), extreme(f64::max));
        let extent = (high[0] - low[0]).max(high[1] - low[1]);
        let sparse_cell = extent / (MAX_CELLS_PER_STATION * stations.len() as f64).sqrt();
        self.corner = low;
        self.cell = (self.radius / CELLS_PER_REACH).max(sparse_cell);
        let [columns, rows] = self.cell_of(high).map(|last| last + 1);
        self.columns = columns;
        let cell_index = |&(_, at): &(StationId, Point)| self.cell_of(at)[1] * columns + self.cell_of(at)[0];
        stations.sort_by_cached_key(cell_index);
        let mut starts = vec![0; columns * rows + 1];
        for station in &stations {
            starts[cell_index(station) + 1] += 1;
        }
        for cell in 1..starts.len() {
            starts[cell] += starts[cell - 1];
        }
        self.starts = starts;
        self.stations =
            stations.into_iter().map(|(station, _)| (station, movement.leg(station, now))).collect();
    }

    fn cell_of(&self, point: Point) -> [usize; 2] {
        [0, 1].map(|axis| ((point[axis] - self.corner[axis]) / self.cell) as usize)
    }

    /// Lists the others within reach of a station, each with its squared distance.
    pub fn find_near(
        &mut self,
        own: StationId,
        movement: &mut Movement,
        now: Time,
        found: &mut Vec<(StationId, f64)>,
    ) {
        let here = movement.position(own, now);
        let [bottom, top] =
            [-self.radius, self.radius].map(|offset| self.cell_of([here[0], here[1] + offset])[1]);
        found.clear();
        let mut stretches = SmallVec::<[_; MOST_ROWS]>::new();
        for row in bottom..((self.starts.len() - 1) / self.columns).min(top + 1) {
            // Only the cells under the search circle's widest chord in this row are read.
            let gap = ((self.corner[1] + (row as f64 + 0.5) * self.cell - here[1]).abs() - 0.5 * self.cell)
                .max(0.0);
            let half_chord = (self.radius * self.radius - gap * gap).max(0.0).sqrt();
            let [left, right] = [(-half_chord, 0), (half_chord, 1)].map(|(offset, past)| {
                let column = (self.cell_of([here[0] + offset, here[1]])[0] + past).min(self.columns);
                self.starts[row * self.columns + column] as usize
            });
            stretches.push((left, right));
        }
        if movement.len() >= LARGE_CHANNEL {
            stretches.iter().for_each(|&(left, right)| prefetch_all(&self.stations[left..right]));
        }
        for (left, right) in stretches {
            let mut count = found.len();
            found.resize(count + right - left, (own, 0.0));
            for (station, leg) in &mut self.stations[left..right] {
                if leg.until <= now {
                    *leg = movement.leg(*station, now);
                }
                // Written whether or not it is kept: a branch here could not be predicted.
                let squared = squared_distance(here, leg.at(now));
                found[count] = (*station, squared);
                count += usize::from((squared <= self.reach * self.reach) & (*station != own));
            }
            found.truncate(count);
        }
    }
}
