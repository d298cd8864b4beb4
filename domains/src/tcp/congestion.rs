//! The congestion window: Reno (RFC 5681) and CUBIC (RFC 9438).

use crate::units::{Span, Time};
use serde::{Deserialize, Serialize};

const CUBIC_C: f64 = 0.4;
const CUBIC_BETA: f64 = 0.7;
const MIN_THRESHOLD: f64 = 2.0;

/// How a congestion window grows and shrinks.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Algorithm {
    /// One segment more each round trip, and half after a loss.
    Reno,
    /// A cubic function of the time since the last loss.
    Cubic,
}

/// In segments.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Congestion {
    algorithm: Algorithm,
    pub window: f64,
    pub threshold: f64,
    /// `W_max` and `cwnd_prior`.
    plateau: f64,
    prior: f64,
    epoch: Option<Epoch>,
}

/// One stretch of CUBIC's congestion avoidance.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Epoch {
    start: Time,
    /// `K`: the seconds to the plateau.
    rise: f64,
    /// `W_est`: where Reno would be.
    reno: f64,
}

impl Congestion {
    pub fn new(algorithm: Algorithm, window: f64) -> Self {
        Self { algorithm, window, threshold: f64::INFINITY, plateau: 0.0, prior: 0.0, epoch: None }
    }

    pub fn grow(&mut self, now: Time, acked: f64, round_trip: Span) {
        self.window += match self.algorithm {
            _ if self.window < self.threshold => acked,
            Algorithm::Reno => acked / self.window,
            Algorithm::Cubic => self.cubic_step(now, acked, round_trip),
        };
    }

    /// RFC 9438, sections 4.2 to 4.5.
    fn cubic_step(&mut self, now: Time, acked: f64, round_trip: Span) -> f64 {
        let window = self.window;
        let epoch = self.epoch.get_or_insert_with(|| {
            self.plateau = self.plateau.max(window);
            Epoch { start: now, rise: libm::cbrt((self.plateau - window) / CUBIC_C), reno: window }
        });
        let alpha =
            if epoch.reno >= self.prior { 1.0 } else { 3.0 * (1.0 - CUBIC_BETA) / (1.0 + CUBIC_BETA) };
        epoch.reno += alpha * acked / window;
        let cubic = |at: Time| {
            let past_plateau = (at - epoch.start).seconds() - epoch.rise;
            CUBIC_C * past_plateau * past_plateau * past_plateau + self.plateau
        };
        if cubic(now) < epoch.reno {
            return (epoch.reno - window).max(0.0);
        }
        (cubic(now + round_trip).clamp(window, 1.5 * window) - window) / window * acked
    }

    /// Keeps time in which the window was not in use out of CUBIC's clock (RFC 9438, section 5.8).
    pub fn pause(&mut self, unused: Span) {
        if let Some(epoch) = &mut self.epoch {
            epoch.start = epoch.start + unused;
        }
    }

    /// Answers a loss or a mark with `flight` segments outstanding.
    pub fn reduce(&mut self, flight: f64) {
        // Segments that duplicate ACKs let out do not count (RFC 5681, section 3.2).
        let used = flight.min(self.window.floor());
        let kept = if self.algorithm == Algorithm::Cubic { CUBIC_BETA } else { 0.5 };
        // Fast convergence (RFC 9438, section 4.7).
        self.plateau = self.window * if self.window < self.plateau { (1.0 + CUBIC_BETA) / 2.0 } else { 1.0 };
        self.prior = self.window;
        self.threshold = match self.algorithm {
            Algorithm::Reno => (used * kept).floor(),
            Algorithm::Cubic => used * kept,
        }
        .max(MIN_THRESHOLD);
        (self.window, self.epoch) = (self.threshold, None);
    }

    /// Goes back to slow start from at most `window`, with a new curve after it (RFC 9438, section 4.8).
    pub fn restart(&mut self, window: f64) {
        (self.window, self.plateau, self.epoch) = (self.window.min(window), 0.0, None);
    }
}
