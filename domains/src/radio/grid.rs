//! Finds the stations near a point without looking at the rest.
//!
//! Stations are sorted into cells now and then. Between two sortings none moves farther than the slack.

use super::Point;
use super::mobility::{Movement, squared_distance};
use crate::units::{Span, StationId, Time};
use serde::{Deserialize, Serialize};

/// As a share of the reach.
const SLACK: f64 = 0.1;
const CELLS_PER_REACH: f64 = 2.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Grid {
    /// The reach and the slack together.
    radius: f64,
    lasts: Span,
    stale_at: Time,
    corner: Point,
    cell: f64,
    columns: usize,
    /// Where each cell begins in `stations`, row by row.
    starts: Vec<u32>,
    stations: Vec<(StationId, Point)>,
}

impl Grid {
    pub fn new(reach: f64, top_speed: f64) -> Self {
        let lasts = Span::from_seconds((SLACK * reach / top_speed).min(Span::MAX.seconds())).max(Span(1));
        Self {
            radius: (1.0 + SLACK) * reach,
            lasts,
            stale_at: Time::ZERO,
            corner: [0.0; 2],
            cell: 1.0,
            columns: 1,
            starts: Vec::new(),
            stations: Vec::new(),
        }
    }

    pub fn refresh(&mut self, movement: &mut Movement, now: Time) {
        if now < self.stale_at {
            return;
        }
        self.stale_at = now + self.lasts;
        let mut stations: Vec<_> = (0..movement.len())
            .map(StationId::at)
            .map(|station| (station, movement.position(station, now)))
            .collect();
        let extreme = |pick: fn(f64, f64) -> f64| {
            [0, 1].map(|axis| stations.iter().map(|(_, at)| at[axis]).reduce(pick).unwrap_or(0.0))
        };
        let (low, high) = (extreme(f64::min), extreme(f64::max));
        // On sparse ground, cells grow so that there are not many more of them than stations.
        let extent = (high[0] - low[0]).max(high[1] - low[1]);
        (self.corner, self.cell) =
            (low, (self.radius / CELLS_PER_REACH).max(extent / (4.0 * stations.len() as f64).sqrt()));
        let [columns, rows] = self.cell_of(high).map(|last| last + 1);
        self.columns = columns;
        let number = |&(_, at): &(StationId, Point)| self.cell_of(at)[1] * columns + self.cell_of(at)[0];
        stations.sort_by_cached_key(number);
        let mut starts = vec![0; columns * rows + 1];
        stations.iter().for_each(|station| starts[number(station) + 1] += 1);
        (1..starts.len()).for_each(|cell| starts[cell] += starts[cell - 1]);
        (self.starts, self.stations) = (starts, stations);
    }

    fn cell_of(&self, point: Point) -> [usize; 2] {
        [0, 1].map(|axis| ((point[axis] - self.corner[axis]) / self.cell) as usize)
    }

    /// All that are within reach, and a few more.
    pub fn near(&self, point: Point) -> impl Iterator<Item = StationId> + '_ {
        let [[left, bottom], [right, top]] =
            [-self.radius, self.radius].map(|offset| self.cell_of(point.map(|value| value + offset)));
        let (rows, right) = ((self.starts.len() - 1) / self.columns, (right + 1).min(self.columns));
        let row = move |row: usize| {
            &self.stations[self.starts[row * self.columns + left.min(right)] as usize
                ..self.starts[row * self.columns + right] as usize]
        };
        let is_near =
            move |&&(_, at): &&(StationId, Point)| squared_distance(at, point) <= self.radius * self.radius;
        (bottom..rows.min(top + 1)).flat_map(row).filter(is_near).map(|&(station, _)| station)
    }
}
