//! The shared medium. A frame is received if it begins strong enough, and stays far enough above all other signals
//! and the noise until it ends.
//!
//! Powers are relative to the weakest signal that can be received, so the receive threshold is 1.

use super::grid::Grid;
use super::mobility::Movement;
use super::{Propagation, RadioSpec};
use crate::random::{Purpose, Random};
use crate::units::{StationId, Time};
use serde::{Deserialize, Serialize};

/// Powers are rounded to single precision. This is several such roundings, so that a station at the very edge of
/// the sensing range still senses.
const ROUNDING_MARGIN: f64 = 1e-6;

/// Stations, each with the power at which it hears one signal.
pub type Hearers = Vec<(StationId, f32)>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Channel {
    propagation: Propagation,
    /// Turns a gain into a power.
    scale: f64,
    /// The carrier-sense threshold.
    sense_threshold: f64,
    noise: f64,
    /// The least ratio of a signal to interference and noise, not in dB.
    min_sinr: f64,
    movement: Movement,
    grid: Grid,
    receivers: Vec<Receiver>,
    /// For each station that is sending, those who hear it.
    signals: Vec<Hearers>,
    /// Empty lists, kept to save allocations.
    spare: Vec<Hearers>,
    /// Scratch space: the stations within reach, with their squared distances.
    near: Vec<(StationId, f64)>,
    /// For each station, when it goes down or comes up. Empty if no station ever fails.
    outages: Vec<Vec<(Time, bool)>>,
    random: Random,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Receiver {
    /// The sum of the signals at its antenna, and their number.
    power: f64,
    signals: u32,
    is_sending: bool,
    /// The sender whose frame it is receiving, and that signal's power until interference spoils the frame.
    locked_on: Option<(StationId, Option<f32>)>,
}

/// What a station made of a signal that has ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Heard {
    Frame,
    /// It was strong enough, but others spoiled it.
    Collision,
    /// It could only be sensed.
    Noise,
    Nothing,
}

impl Channel {
    pub fn new(spec: &RadioSpec, seed: u64) -> Self {
        let propagation = spec.settings.propagation;
        let movement = Movement::new(spec, seed);
        let gain = |metres: f64| propagation.path_loss.gain(metres * metres);
        let ratio = |decibels| libm::exp10(decibels / 10.0);
        Self {
            propagation,
            scale: 1.0 / gain(propagation.range),
            sense_threshold: gain(propagation.sense_range) / gain(propagation.range)
                * (1.0 - ROUNDING_MARGIN),
            noise: ratio(propagation.noise_db),
            min_sinr: ratio(propagation.sinr_db),
            grid: Grid::new(propagation.reach, movement.max_speed()),
            movement,
            receivers: vec![Receiver::default(); spec.stations.len()],
            signals: vec![Vec::new(); spec.stations.len()],
            spare: Vec::new(),
            near: Vec::new(),
            outages: if spec.outages.iter().all(Vec::is_empty) { Vec::new() } else { spec.outages.clone() },
            random: Random::new(seed, Purpose::Fading, spec.stream),
        }
    }

    /// A station cannot listen while it sends.
    pub fn start_sending(&mut self, station: StationId) {
        let receiver = &mut self.receivers[station.index()];
        receiver.is_sending = true;
        receiver.locked_on = None;
    }

    /// Finds who hears a station now. Hand the list back with [`Self::keep`].
    pub fn spread(&mut self, sender: StationId, now: Time) -> Hearers {
        let Self { propagation, movement, grid, outages, random, near, .. } = self;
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
        hearers.extend(near.iter().map(|&(station, squared)| {
            let power = self.scale * propagation.path_loss.gain(squared) * propagation.fading.draw(random);
            (station, power as f32)
        }));
        hearers
    }

    /// Remembers who hears a sender, until its signal ends.
    pub fn keep(&mut self, sender: StationId, hearers: Hearers) {
        self.signals[sender.index()] = hearers;
    }

    /// Adds a signal at a station. Returns whether it now senses a carrier where it had none.
    #[inline]
    pub fn begin_hearing(&mut self, station: StationId, sender: StationId, power: f32) -> bool {
        let receiver = &mut self.receivers[station.index()];
        let was_quiet = receiver.power < self.sense_threshold;
        receiver.power += f64::from(power);
        receiver.signals += 1;
        let is_decodable = |&signal: &f32| {
            f64::from(signal) >= self.min_sinr * (receiver.power - f64::from(signal) + self.noise)
        };
        receiver.locked_on = match receiver.locked_on {
            Some((locked, signal)) => Some((locked, signal.filter(is_decodable))),
            None => (power >= 1.0 && !receiver.is_sending && is_decodable(&power))
                .then_some((sender, Some(power))),
        };
        was_quiet && receiver.power >= self.sense_threshold
    }

    /// Returns the stations that heard the signal. Hand the list back with [`Self::recycle`].
    pub fn stop_sending(&mut self, sender: StationId) -> Hearers {
        self.receivers[sender.index()].is_sending = false;
        std::mem::take(&mut self.signals[sender.index()])
    }

    pub fn recycle(&mut self, mut hearers: Hearers) {
        hearers.clear();
        self.spare.push(hearers);
    }

    /// Takes a signal away from a station. Returns what it heard, and whether its carrier has gone with the signal.
    #[inline]
    pub fn end_hearing(&mut self, station: StationId, sender: StationId, power: f32) -> (Heard, bool) {
        let receiver = &mut self.receivers[station.index()];
        let was_busy = receiver.power >= self.sense_threshold;
        receiver.signals -= 1;
        // Rounding would leave a trace of each signal behind.
        receiver.power = if receiver.signals == 0 { 0.0 } else { receiver.power - f64::from(power) };
        let heard = match receiver.locked_on.take_if(|(locked, _)| *locked == sender) {
            Some((_, Some(_))) => Heard::Frame,
            _ if power >= 1.0 => Heard::Collision,
            _ if f64::from(power) >= self.sense_threshold => Heard::Noise,
            _ => Heard::Nothing,
        };
        (heard, was_busy && receiver.power < self.sense_threshold)
    }
}

#[cfg(test)]
mod tests {
    use super::super::mobility::squared_distance;
    use super::super::{Access, Fading, Mobility, PathLoss, Router, Settings, StationSpec};
    use super::*;
    use crate::units::{BitRate, Span};

    fn channel(mobility: Mobility, stations: Vec<StationSpec>) -> Channel {
        let propagation = Propagation {
            path_loss: PathLoss::TwoRay,
            fading: Fading::Off,
            range: 250.0,
            sense_range: 550.0,
            reach: 550.0,
            sinr_db: 10.0,
            noise_db: -20.0,
        };
        let settings = Settings {
            area: [5000.0, 3000.0],
            mobility,
            propagation,
            bandwidth: BitRate(1e6),
            access: Access::Csma,
            queue: 1,
            router: Router::Dsr,
            max_hops: 1,
        };
        Channel::new(
            &RadioSpec {
                id: Default::default(),
                stream: Default::default(),
                settings,
                stations,
                outages: Vec::new(),
            },
            1,
        )
    }

    #[test]
    fn the_grid_finds_the_stations_that_a_search_of_all_finds() {
        let mut channel = channel(
            Mobility::Waypoint { speed: [5.0, 30.0], pause: Span::ZERO },
            vec![StationSpec::default(); 400],
        );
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

    #[test]
    fn interference_adds_up() {
        let heard = |interferers: u32| {
            let (mut channel, [listener, sender]) =
                (channel(Mobility::Still, vec![StationSpec::default(); 5]), [0, 1].map(StationId));
            channel.begin_hearing(listener, sender, 2.0);
            for other in (2..2 + interferers).map(StationId) {
                channel.begin_hearing(listener, other, 0.12);
            }
            channel.end_hearing(listener, sender, 2.0).0
        };
        assert_eq!([0, 1, 2].map(heard), [Heard::Frame, Heard::Frame, Heard::Collision]);
    }
}
