//! ns-2's receiver. Any frame that it senses holds it, even one too faint to decode. A later frame spoils that one
//! unless it is far weaker, and is itself always lost. Signals are compared in pairs, and never added up.

use super::{Heard, Signal, Thresholds};
use crate::units::StationId;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Receiver {
    held_by: Option<Signal>,
    /// Whether that frame can still be received.
    is_intact: bool,
    is_sending: bool,
    /// The signals that it senses.
    signals: u32,
}

impl Receiver {
    pub fn set_sending(&mut self, is_sending: bool) {
        (self.is_sending, self.is_intact) = (is_sending, false);
    }

    #[inline]
    pub(super) fn begin(&mut self, signal: Signal, least: &Thresholds) -> bool {
        if f64::from(signal.power) < least.carrier {
            return false;
        }
        match self.held_by {
            None => (self.held_by, self.is_intact) = (Some(signal), signal.power >= 1.0 && !self.is_sending),
            Some(held) if f64::from(held.power) >= least.ratio * f64::from(signal.power) => {}
            // After a collision it is held by whichever frame ends last.
            Some(held) => {
                (self.held_by, self.is_intact) =
                    (Some(if signal.ends > held.ends { signal } else { held }), false)
            }
        }
        self.signals += 1;
        self.signals == 1
    }

    #[inline]
    pub(super) fn end(&mut self, sender: StationId, power: f32, least: &Thresholds) -> (Heard, bool) {
        if f64::from(power) < least.carrier {
            return (Heard::Nothing, false);
        }
        self.signals -= 1;
        let is_received = self.held_by.take_if(|held| held.sender == sender).is_some() && self.is_intact;
        (if is_received { Heard::Frame } else { least.missed(power) }, self.signals == 0)
    }
}
