//! Constant bit rate.

use super::{Clock, Model, Phase, Schedule, Spacing};
use crate::random::Random;
use crate::units::Time;
use serde::{Deserialize, Serialize};

/// Packets at even gaps.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Constant {
    /// Each gap varies uniformly by up to this share of its length, either way.
    pub jitter: f64,
}

impl Model for Constant {
    type State = ();

    fn spacing(&self) -> Spacing {
        if self.jitter == 0.0 { Spacing::Even } else { Spacing::Jittered(self.jitter as f32) }
    }

    fn is_bursty(&self) -> bool {
        false
    }

    fn start(&self, _: Time, _: &mut Random) {}

    fn next_packet(&self, _: &mut (), clock: &mut Clock, schedule: Schedule, gaps: f64) {
        clock.spend(gaps, schedule, |_, _| Phase::STEADY);
    }
}
