//! The shared medium: who hears a station, and how strongly.

use super::grid::Grid;
use super::indoor::Interior;
use super::mobility::Movement;
use super::streams::Streams;
use super::strips::Survey;
use super::{PathLoss, Propagation, RadioSpec};
use crate::random::Purpose;
use crate::units::{StationId, Time};
use serde::{Deserialize, Serialize};

/// Stations, each with the power at which it hears one signal.
pub type Hearers = Vec<(StationId, f32)>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Channel {
    propagation: Propagation,
    /// Turns a gain into a power.
    scale: f64,
    interior: Option<Interior>,
    pub movement: Movement,
    grid: Grid,
    /// For each station that is sending, those who hear it.
    signals: Vec<Hearers>,
    /// Empty lists, kept to save allocations.
    spare: Vec<Hearers>,
    /// Scratch space: the stations within reach, with their squared distances.
    near: Vec<(StationId, f64)>,
    /// For each station, when it goes down or comes up. Empty if no station ever fails.
    outages: Vec<Vec<(Time, bool)>>,
    /// By the station that hears.
    pub fading: Streams,
}

impl Channel {
    pub fn new(spec: &RadioSpec, seed: u64) -> Self {
        let propagation = spec.settings.propagation;
        let movement = Movement::new(spec, seed);
        let interior = match propagation.path_loss {
            PathLoss::Indoor(channel) => {
                Some(Interior { channel, fading: propagation.fading, seed, stream: spec.stream })
            }
            PathLoss::FreeSpace | PathLoss::TwoRay => None,
        };
        Self {
            propagation,
            scale: 1.0 / propagation.path_loss.gain(propagation.range * propagation.range),
            interior,
            grid: Grid::new(propagation.reach, &movement),
            movement,
            signals: vec![Vec::new(); spec.stations.len()],
            spare: Vec::new(),
            near: Vec::new(),
            outages: if spec.outages.iter().all(Vec::is_empty) { Vec::new() } else { spec.outages.clone() },
            fading: Streams::new(spec, seed, Purpose::Fading),
        }
    }

    /// From now on only these stations are found to hear a signal.
    pub fn set_members(&mut self, members: Vec<StationId>) {
        self.grid.set_members(members);
    }

    pub fn survey(&mut self, now: Time) -> Survey {
        let stations = (0..self.movement.len()).map(StationId::at);
        Survey {
            places: stations.map(|station| self.movement.position(station, now)).collect(),
            earshot: self.grid.earshot(),
            stale_at: self.grid.stale_after(now, &self.movement),
        }
    }

    /// Finds who hears a station now. Hand the list back with [`Self::keep`].
    pub fn spread(&mut self, sender: StationId, now: Time) -> Hearers {
        let Self { propagation, movement, grid, outages, fading, near, .. } = self;
        let is_up = |station: StationId| {
            outages
                .get(station.index())
                .and_then(|changes| changes.iter().rfind(|&&(at, _)| at <= now))
                .is_none_or(|&(_, up)| up)
        };
        grid.refresh(movement, now);
        grid.find_near(sender, movement, now, near);
        if !outages.is_empty() {
            near.retain(|&(station, _)| is_up(sender) && is_up(station));
        }
        let mut hearers = self.spare.pop().unwrap_or_default();
        let median = |squared| self.scale * propagation.path_loss.gain(squared);
        match &self.interior {
            None => hearers.extend(near.iter().map(|&(station, squared)| {
                (station, (median(squared) * propagation.fading.draw(fading.of(station))) as f32)
            })),
            Some(interior) => hearers.extend(near.iter().map(|&(station, squared)| {
                let ends = [sender, station].map(|end| movement.position(end, now));
                (station, (median(squared) * interior.gain(ends)) as f32)
            })),
        }
        hearers
    }

    /// Remembers who hears a sender, until its signal ends.
    pub fn keep(&mut self, sender: StationId, hearers: Hearers) {
        self.signals[sender.index()] = hearers;
    }

    /// None, before the signal's onset.
    pub fn hearers_of(&self, sender: StationId) -> &Hearers {
        &self.signals[sender.index()]
    }

    pub fn forget_signals(&mut self) {
        self.signals.fill(Vec::new());
    }

    /// Returns the stations that heard the signal. Hand the list back with [`Self::recycle`].
    pub fn stop_sending(&mut self, sender: StationId) -> Hearers {
        std::mem::take(&mut self.signals[sender.index()])
    }

    pub fn recycle(&mut self, mut hearers: Hearers) {
        hearers.clear();
        self.spare.push(hearers);
    }
}

#[cfg(test)]
mod tests {
    use super::super::mobility::squared_distance;
    use super::super::{Mobility, StationSpec};
    use super::*;
    use crate::units::Span;

    #[test]
    fn the_grid_finds_the_stations_that_a_search_of_all_finds() {
        let mobility = Mobility::Waypoint { speed: [5.0, 30.0], pause: Span::ZERO };
        let mut channel = Channel::new(&RadioSpec::for_tests(mobility, vec![StationSpec::default(); 400]), 1);
        for step in 0..400 {
            let (sender, now) = (StationId(step), Time::ZERO + Span::millis(170 * u64::from(step)));
            let mut found: Vec<_> = channel.spread(sender, now).iter().map(|&(station, _)| station).collect();
            found.sort_unstable();
            let here = channel.movement.position(sender, now);
            let is_near = |&other: &StationId| {
                other != sender
                    && squared_distance(here, channel.movement.position(other, now)) <= 550.0 * 550.0
            };
            assert_eq!(found, (0..400).map(StationId).filter(is_near).collect::<Vec<_>>());
        }
    }
}
