//! The retransmission timeout (RFC 6298).

use crate::units::Span;
use serde::{Deserialize, Serialize};

/// Section 2.1.
const INITIAL_RTO: Span = Span::millis(1000);
/// The RFC asks for a second; this is what Linux and ns-2 use.
const MIN_RTO: Span = Span::millis(200);
/// The least that section 2.5 allows.
const MAX_RTO: Span = Span::millis(60_000);
/// `G`, the tick of the clock; ns-2's is the same.
const GRANULARITY: Span = Span::millis(10);

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct RoundTrip {
    /// `SRTT`; zero before the first sample.
    pub smoothed: Span,
    /// `RTTVAR`.
    variation: Span,
    /// `RTO`.
    pub timeout: Span,
}

impl RoundTrip {
    pub const UNKNOWN: Self = Self { smoothed: Span::ZERO, variation: Span::ZERO, timeout: INITIAL_RTO };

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
        let margin = Span(self.variation.0.saturating_mul(4)).max(GRANULARITY);
        self.timeout = (self.smoothed + margin).clamp(MIN_RTO, MAX_RTO);
    }

    /// Section 5.5.
    pub fn back_off(&mut self) {
        self.timeout = (self.timeout + self.timeout).min(MAX_RTO);
    }
}
