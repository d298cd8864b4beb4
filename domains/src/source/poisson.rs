//! A Poisson process.

use super::{Clock, Model, Phase, Schedule, Spacing};
use crate::random::Random;
use crate::units::Time;
use serde::{Deserialize, Serialize};

/// Packets at independent exponential gaps.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Poisson;

impl Model for Poisson {
    type State = ();

    fn spacing(&self) -> Spacing {
        Spacing::Exponential
    }

    fn is_bursty(&self) -> bool {
        false
    }

    fn start(&self, _: Time, _: &mut Random) {}

    fn next_packet(&self, _: &mut (), clock: &mut Clock, schedule: Schedule, gaps: f64) {
        clock.spend(gaps, schedule, |_, _| Phase::STEADY);
    }
}
