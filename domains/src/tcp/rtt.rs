//! The retransmission timeout (RFC 6298).

use super::Tcp;
use crate::units::Span;
use serde::{Deserialize, Serialize};

/// Section 2.1.
const INITIAL_RTO: Span = Span::millis(1000);
/// Its value in RFC 2988, which ns-2 keeps for a connection's opening.
const HANDSHAKE_RTO: Span = Span::millis(3000);
/// The least that section 2.5 allows.
const MAX_RTO: Span = Span::millis(60_000);
/// `G`, the tick of the clock; ns-2's is the same.
const GRANULARITY: Span = Span::millis(10);
/// A floor below the usual 200 ms needs a finer clock, so the tick shrinks with it.
const TICKS_IN_MIN_RTO: u64 = 20;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct RoundTrip {
    /// `SRTT`; zero before the first sample.
    pub smoothed: Span,
    /// `RTTVAR`.
    variation: Span,
    /// `RTO`.
    pub timeout: Span,
    min_rto: Span,
}

impl RoundTrip {
    pub fn new(&Tcp { min_rto, handshake, handshake_rtt, .. }: &Tcp) -> Self {
        let timeout = if handshake { HANDSHAKE_RTO } else { INITIAL_RTO };
        let mut new = Self { smoothed: Span::ZERO, variation: Span::ZERO, timeout, min_rto };
        if handshake_rtt > Span::ZERO {
            new.sample(handshake_rtt);
        }
        new
    }

    /// Sections 2.2 and 2.3. A sample also ends any back-off.
    pub fn sample(&mut self, measured: Span) {
        let (smoothed, variation) = (self.smoothed.0, self.variation.0);
        (self.smoothed.0, self.variation.0) = match smoothed {
            0 => (measured.0, measured.0 / 2),
            _ => (
                smoothed - smoothed / 8 + measured.0 / 8,
                variation - variation / 4 + smoothed.abs_diff(measured.0) / 4,
            ),
        };
        let tick = GRANULARITY.min(Span(self.min_rto.0 / TICKS_IN_MIN_RTO));
        let margin = Span(self.variation.0.saturating_mul(4)).max(tick);
        self.timeout = (self.smoothed + margin).max(self.min_rto).min(MAX_RTO);
    }

    /// Section 5.5.
    pub fn back_off(&mut self) {
        self.timeout = (self.timeout + self.timeout).min(MAX_RTO);
    }
}
