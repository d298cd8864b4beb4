//! Limits on the rates of sources.

use crate::error::{Error, Result};
use genesis_domains::PacketRate;

/// One packet a nanosecond: beyond it, gaps are too few picoseconds to be accurate.
const MAX_PACKETS_PER_SECOND: f64 = 1e9;

/// Rounds a value that is whole but for the error of multiplying by a unit, so that `1.1Gbps` equals `1100Mbps`.
/// The tolerance is some tens of units in the last place.
pub fn snap_to_whole(value: f64) -> f64 {
    if (value - value.round()).abs() <= value * 1e-14 { value.round() } else { value }
}

/// The nearest value that has only so many significant digits, of which there is at least one.
pub fn round_to_digits(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// A source's rate from packets per second.
pub fn checked_packet_rate(rate: f64) -> Result<PacketRate> {
    if rate <= MAX_PACKETS_PER_SECOND {
        return Ok(PacketRate(rate));
    }
    Err(Error::bad_input("the rate is above the limit of 1,000,000,000 packets a second for one flow"))
}
