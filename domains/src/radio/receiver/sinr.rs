//! A frame is received if it begins strong enough, and stays far enough above the noise and all other signals
//! together until it ends.

use super::{Heard, Signal, Thresholds};
use crate::units::StationId;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Receiver {
    /// The sum of the signals at its antenna, and their number.
    power: f64,
    signals: u32,
    is_sending: bool,
    /// The sender whose frame it is receiving, and that signal's power until interference spoils the frame.
    locked_on: Option<(StationId, Option<f32>)>,
}

impl Receiver {
    pub fn set_sending(&mut self, is_sending: bool) {
        self.is_sending = is_sending;
        self.locked_on = None;
    }

    #[inline]
    pub(super) fn begin(&mut self, Signal { sender, power, .. }: Signal, least: &Thresholds) -> bool {
        let was_quiet = self.power < least.carrier;
        self.power += f64::from(power);
        self.signals += 1;
        let is_decodable =
            |&signal: &f32| f64::from(signal) >= least.ratio * (self.power - f64::from(signal) + least.noise);
        self.locked_on = match self.locked_on {
            Some((locked, signal)) => Some((locked, signal.filter(is_decodable))),
            None => {
                (power >= 1.0 && !self.is_sending && is_decodable(&power)).then_some((sender, Some(power)))
            }
        };
        was_quiet && self.power >= least.carrier
    }

    #[inline]
    pub(super) fn end(&mut self, sender: StationId, power: f32, least: &Thresholds) -> (Heard, bool) {
        let was_busy = self.power >= least.carrier;
        self.signals -= 1;
        // Rounding would leave a trace of each signal behind.
        self.power = if self.signals == 0 { 0.0 } else { self.power - f64::from(power) };
        let heard = match self.locked_on.take_if(|(locked, _)| *locked == sender) {
            Some((_, Some(_))) => Heard::Frame,
            _ => least.missed(power),
        };
        (heard, was_busy && self.power < least.carrier)
    }
}
