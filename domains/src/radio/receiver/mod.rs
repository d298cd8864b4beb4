//! What a station makes of the signals at its antenna. Powers are relative to the weakest signal that can be
//! received, so the receive threshold is 1.

mod ns2;
mod sinr;

use super::{Propagation, Reception};
use crate::cache::prefetch_at;
use crate::units::{StationId, Time};
use serde::{Deserialize, Serialize};

/// Powers are rounded to single precision. This is several such roundings, so that a station at the very edge of
/// the sensing range still senses.
const ROUNDING_MARGIN: f64 = 1e-6;

/// The receivers of all stations.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Receivers {
    thresholds: Thresholds,
    each: Each,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Each {
    Sinr(Vec<sinr::Receiver>),
    Ns2(Vec<ns2::Receiver>),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Thresholds {
    /// The least power that is sensed as a carrier.
    carrier: f64,
    noise: f64,
    /// The least ratio of a signal to what disturbs it, not in dB.
    ratio: f64,
}

/// One frame at one antenna.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Signal {
    pub sender: StationId,
    pub power: f32,
    pub ends: Time,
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

impl Thresholds {
    /// For a signal that was not received.
    #[inline]
    fn missed(&self, power: f32) -> Heard {
        match power {
            1.0.. => Heard::Collision,
            _ if f64::from(power) >= self.carrier => Heard::Noise,
            _ => Heard::Nothing,
        }
    }
}

impl Receivers {
    pub fn new(propagation: &Propagation, count: usize) -> Self {
        let gain = |metres: f64| propagation.path_loss.gain(metres * metres);
        let ratio = |decibels| libm::exp10(decibels / 10.0);
        let thresholds = Thresholds {
            carrier: gain(propagation.sense_range) / gain(propagation.range) * (1.0 - ROUNDING_MARGIN),
            noise: ratio(propagation.noise_db),
            ratio: ratio(propagation.sinr_db),
        };
        let each = match propagation.reception {
            Reception::Sinr => Each::Sinr(vec![Default::default(); count]),
            Reception::Ns2 => Each::Ns2(vec![Default::default(); count]),
        };
        Self { thresholds, each }
    }

    #[inline]
    pub fn prefetch(&self, station: StationId) {
        match &self.each {
            Each::Sinr(all) => prefetch_at(all, station.index()),
            Each::Ns2(all) => prefetch_at(all, station.index()),
        }
    }

    pub fn swap_station(&mut self, other: &mut Self, station: StationId) {
        let at = station.index();
        match (&mut self.each, &mut other.each) {
            (Each::Sinr(own), Each::Sinr(other)) => std::mem::swap(&mut own[at], &mut other[at]),
            (Each::Ns2(own), Each::Ns2(other)) => std::mem::swap(&mut own[at], &mut other[at]),
            (Each::Sinr(_), Each::Ns2(_)) | (Each::Ns2(_), Each::Sinr(_)) => {
                unreachable!("a channel has one kind")
            }
        }
    }

    /// A station cannot listen while it sends.
    pub fn set_sending(&mut self, station: StationId, is_sending: bool) {
        match &mut self.each {
            Each::Sinr(all) => all[station.index()].set_sending(is_sending),
            Each::Ns2(all) => all[station.index()].set_sending(is_sending),
        }
    }

    /// Adds a signal at a station. Returns whether it now senses a carrier where it had none.
    #[inline]
    pub fn begin(&mut self, station: StationId, signal: Signal) -> bool {
        match &mut self.each {
            Each::Sinr(all) => all[station.index()].begin(signal, &self.thresholds),
            Each::Ns2(all) => all[station.index()].begin(signal, &self.thresholds),
        }
    }

    /// Takes a signal away from a station. Returns what it heard, and whether its carrier has gone with the signal.
    #[inline]
    pub fn end(&mut self, station: StationId, sender: StationId, power: f32) -> (Heard, bool) {
        match &mut self.each {
            Each::Sinr(all) => all[station.index()].end(sender, power, &self.thresholds),
            Each::Ns2(all) => all[station.index()].end(sender, power, &self.thresholds),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What becomes of the first signal of power 2, when all these begin in turn and are still on at its end.
    fn heard(reception: Reception, powers: &[f32]) -> Heard {
        let mut receivers = Receivers::new(&Propagation { reception, ..Propagation::DEFAULT }, 1);
        for (sender, &power) in (1..).map(StationId).zip(powers) {
            receivers.begin(StationId(0), Signal { sender, power, ends: Time(sender.0.into()) });
        }
        let wanted = powers.iter().position(|&power| power == 2.0).unwrap();
        receivers.end(StationId(0), StationId::at(wanted + 1), 2.0).0
    }

    #[test]
    fn interference_adds_up_but_not_in_ns2() {
        let cases = [&[2.0][..], &[2.0, 0.12], &[2.0, 0.12, 0.12], &[2.0, 0.21]];
        let [frame, lost] = [Heard::Frame, Heard::Collision];
        assert_eq!(cases.map(|powers| heard(Reception::Sinr, powers)), [frame, frame, lost, lost]);
        assert_eq!(cases.map(|powers| heard(Reception::Ns2, powers)), [frame, frame, frame, lost]);
    }

    #[test]
    fn a_faint_frame_that_comes_first_holds_only_ns2_s_receiver() {
        assert_eq!(heard(Reception::Sinr, &[0.05, 2.0]), Heard::Frame);
        assert_eq!(heard(Reception::Ns2, &[0.05, 2.0]), Heard::Collision);
        // This one is too faint to be sensed.
        assert_eq!(heard(Reception::Ns2, &[0.04, 2.0]), Heard::Frame);
    }
}
