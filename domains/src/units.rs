//! Quantities and identifiers.

use serde::{Deserialize, Serialize};
use std::ops::{Add, Sub};

const PICOS_PER_SECOND: f64 = 1e12;

/// An instant, in picoseconds since the start of the run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Time(pub u64);

/// A length of time, in picoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Span(pub u64);

impl Time {
    /// The start of the run.
    pub const ZERO: Self = Self(0);
    /// Later than the end of any run. Sums saturate here.
    pub const NEVER: Self = Self(u64::MAX);

    /// The time since the start of the run.
    pub fn elapsed(self) -> Span {
        Span(self.0)
    }

    /// Seconds since the start of the run.
    pub fn seconds(self) -> f64 {
        self.elapsed().seconds()
    }
}

impl Span {
    /// No time.
    pub const ZERO: Self = Self(0);
    /// The longest span that a scenario may name: 100 days.
    pub const MAX: Self = Self(100 * 86_400 * 1_000_000_000_000);

    /// A whole number of microseconds.
    pub const fn micros(count: u64) -> Self {
        Self(count * 1_000_000)
    }

    /// A whole number of milliseconds.
    pub const fn millis(count: u64) -> Self {
        Self::micros(count * 1000)
    }

    /// The nearest span, saturating at both ends.
    pub fn from_seconds(seconds: f64) -> Self {
        Self((seconds * PICOS_PER_SECOND + 0.5) as u64)
    }

    /// The length in seconds.
    pub fn seconds(self) -> f64 {
        self.0 as f64 / PICOS_PER_SECOND
    }

    /// This span times `factor`, saturating at both ends.
    pub fn scaled(self, factor: f64) -> Self {
        Self((self.0 as f64 * factor) as u64)
    }

    /// Picoseconds as a float. The signed conversion is one instruction.
    #[inline]
    pub(crate) fn picos(self) -> f64 {
        self.0 as i64 as f64
    }
}

impl Add<Span> for Time {
    type Output = Time;
    #[inline]
    fn add(self, span: Span) -> Time {
        Time(self.0.saturating_add(span.0))
    }
}

impl Sub for Time {
    type Output = Span;
    /// Zero if `earlier` is later.
    #[inline]
    fn sub(self, earlier: Time) -> Span {
        Span(self.0.saturating_sub(earlier.0))
    }
}

impl Add for Span {
    type Output = Span;
    #[inline]
    fn add(self, other: Span) -> Span {
        Span(self.0.saturating_add(other.0))
    }
}

impl Sub for Span {
    type Output = Span;
    /// Zero if `other` is longer.
    #[inline]
    fn sub(self, other: Span) -> Span {
        Span(self.0.saturating_sub(other.0))
    }
}

/// Bits per second.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct BitRate(pub f64);

impl BitRate {
    /// The bytes that it sends in some time.
    pub fn bytes_in(self, time: Span) -> u64 {
        (self.0 * time.seconds() / 8.0).round() as u64
    }
}

/// Packets per second.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct PacketRate(pub f64);

/// A packet's bytes on the wire.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct PacketSize(pub u16);

impl PacketSize {
    /// The size in bits.
    pub fn bits(self) -> f64 {
        f64::from(self.0) * 8.0
    }
}

/// The time that one byte takes on a link, in 2^-20 picoseconds, so that sending needs no division.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct ByteTime(u64);

impl ByteTime {
    const FRACTION_BITS: u32 = 20;

    pub fn at(rate: BitRate) -> Self {
        Self((8.0 * PICOS_PER_SECOND * f64::from(1 << Self::FRACTION_BITS) / rate.0).ceil() as u64)
    }

    /// At least a picosecond, so that a packet's next event is always later than its last.
    #[inline]
    pub fn of(self, size: PacketSize) -> Span {
        Span((((u128::from(self.0) * u128::from(size.0)) >> Self::FRACTION_BITS) as u64).max(1))
    }

    /// The time that any number of bytes take.
    pub fn of_bytes(self, bytes: u64) -> Span {
        Span(((u128::from(self.0) * u128::from(bytes)) >> Self::FRACTION_BITS).try_into().unwrap_or(u64::MAX))
    }

    /// Whether the rate is from 30 kb/s to 8 Tb/s, so that a byte takes a picosecond and no product overflows.
    pub fn is_ordinary(self) -> bool {
        (1 << Self::FRACTION_BITS..1 << 48).contains(&self.0)
    }

    /// The same as [`Self::of`], at an ordinary rate.
    #[inline(always)]
    pub fn of_quickly(self, size: PacketSize) -> Span {
        Span((self.0 * u64::from(size.0)) >> Self::FRACTION_BITS)
    }
}

/// The class of a flow's packets, by which a queue may tell them apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct TrafficClass(pub u8);

impl TrafficClass {
    /// They are numbered from 0, the default, to 7, the most urgent, as IP precedence and IEEE 802.1p are.
    pub const COUNT: usize = 8;

    /// Its position in a table of all classes.
    pub fn index(self) -> usize {
        self.0.into()
    }
}

macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(pub u32);

        impl $name {
            /// The id at a position in its table.
            pub fn at(index: usize) -> Self {
                Self(u32::try_from(index).expect("tables hold fewer than 2^32 entries"))
            }

            /// The position in its table.
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

id!(
    /// A node of the whole network.
    NodeId
);
id!(
    /// A flow of the whole network.
    FlowId
);
id!(
    /// The path that one flow takes for some time. Routes are numbered in the order of their flows.
    RouteId
);
id!(
    /// A workload of the whole network.
    WorkloadId
);
id!(
    /// The number of an autonomous system.
    Asn
);
id!(
    /// A radio network.
    RadioId
);
id!(
    /// A station of one radio network.
    StationId
);
id!(
    /// A domain.
    DomainId
);
id!(
    /// One of the kernels that exchange packets in a run. Each simulates some domains.
    KernelId
);
id!(
    /// One direction of a duplex link: link `n` has directions `2n` and `2n + 1`.
    LinkId
);

impl LinkId {
    /// Both directions of the duplex link at `index`.
    pub fn pair(index: usize) -> [Self; 2] {
        [Self::at(2 * index), Self::at(2 * index + 1)]
    }

    /// The position of the duplex link.
    pub fn duplex(self) -> usize {
        self.index() / 2
    }

    /// The direction that names the duplex link.
    pub fn first_direction(self) -> Self {
        Self(self.0 & !1)
    }

    /// The other direction.
    pub fn reversed(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sending_time_is_exact_from_one_bit_to_400_gigabits() {
        assert_eq!(ByteTime::at(BitRate(400e9)).of(PacketSize(64)), Span(1280));
        assert_eq!(ByteTime::at(BitRate(1.5e6)).of(PacketSize(1500)), Span::millis(8));
        assert_eq!(ByteTime::at(BitRate(1.0)).of(PacketSize(1000)), Span::from_seconds(8000.0));
    }
}
