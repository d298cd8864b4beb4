//! Bursts and silences. With Pareto lengths, many such sources together are self-similar.

use super::{Clock, Model, Phase, Schedule, Spacing};
use crate::random::Random;
use crate::units::{Span, Time};
use serde::{Deserialize, Serialize};

/// Evenly spaced packets, in bursts of random length with random silences between. It begins with a burst.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct OnOff {
    /// The mean length of a burst.
    pub on: Span,
    /// The mean length of a silence.
    pub off: Span,
    /// The Pareto shape of both; without one they are exponential.
    pub shape: Option<f64>,
}

impl OnOff {
    fn draw(&self, mean: Span, random: &mut Random) -> Span {
        let factor = match self.shape {
            Some(shape) => random.pareto(shape),
            None => random.exponential(),
        };
        mean.scaled(factor).max(Span(1))
    }
}

impl Model for OnOff {
    /// When the present or the coming burst ends.
    type State = Time;

    fn spacing(&self) -> Spacing {
        Spacing::Even
    }

    fn is_bursty(&self) -> bool {
        true
    }

    fn start(&self, start: Time, random: &mut Random) -> Time {
        start + self.draw(self.on, random)
    }

    fn next_packet(&self, burst_end: &mut Time, clock: &mut Clock, schedule: Schedule, gaps: f64) {
        clock.spend(gaps, schedule, |now, random| {
            if now < *burst_end {
                return Phase::Sending { factor: 1.0, until: *burst_end };
            }
            let next_burst = now + self.draw(self.off, random);
            *burst_end = next_burst + self.draw(self.on, random);
            Phase::Silent { until: next_burst }
        });
    }

    fn duty(&self) -> f64 {
        self.on.seconds() / (self.on + self.off).seconds()
    }
}
