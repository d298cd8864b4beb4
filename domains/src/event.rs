//! The one kind of event: a packet, or a wake-up call, due at a step of its flow.

use crate::units::{PacketSize, Time};
use serde::{Deserialize, Serialize};

/// A position in a kernel's table of steps. Steps are laid out in the order of the whole network's
/// flows, so any two compare alike in every partition.
pub(crate) type StepIndex = u32;

/// One of the connections that a TCP flow keeps side by side.
pub type SessionIndex = u16;

/// Four words, so that it travels in registers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct Event {
    pub time: Time,
    pub label: Label,
    /// When the packet entered the portion of its path that is being measured.
    pub stamp: Time,
    pub header: Header,
}

/// The step, session and size, in that order of significance. A wake-up call has no size.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Label(u64);

/// A TCP segment's number, its flags, and a handle on its attachments. Zero for a plain datagram.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Header(u64);

/// The flags of a [`Header`].
#[derive(Clone, Copy, Debug)]
pub enum Flag {
    /// It carries TCP data.
    Data,
    /// It acknowledges all before its number.
    Ack,
    /// A queue may mark it rather than drop it (ECT).
    EcnCapable,
    /// A queue has marked it (CE).
    Congested,
    /// The receiver has seen a mark (ECE).
    EcnEcho,
    /// The sender has answered the echo (CWR).
    WindowReduced,
    /// It ends a transfer.
    Last,
}

impl Event {
    pub fn new(time: Time, step: StepIndex, session: SessionIndex, size: PacketSize) -> Self {
        let label = Label(u64::from(step) << 32 | u64::from(session) << 16 | u64::from(size.0));
        Self { time, stamp: time, label, header: Header(0) }
    }

    pub fn wake(time: Time, step: StepIndex) -> Self {
        Self { stamp: Time::ZERO, ..Self::new(time, step, 0, PacketSize(0)) }
    }

    #[inline(always)]
    pub fn step(&self) -> StepIndex {
        (self.label.0 >> 32) as StepIndex
    }

    #[inline(always)]
    pub fn session(&self) -> SessionIndex {
        (self.label.0 >> 16) as SessionIndex
    }

    #[inline(always)]
    pub fn size(&self) -> PacketSize {
        PacketSize(self.label.0 as u16)
    }

    /// The same packet, due at its next step.
    #[inline(always)]
    pub fn onward(self, time: Time) -> Self {
        Self { time, label: Label(self.label.0 + (1 << 32)), ..self }
    }

    pub fn at_step(self, step: StepIndex) -> Self {
        Self { label: Label(u64::from(step) << 32 | self.label.0 & 0xffff_ffff), ..self }
    }

    pub fn words(self) -> [u64; 4] {
        [self.time.0, self.stamp.0, self.label.0, self.header.0]
    }

    pub fn from_words([time, stamp, label, header]: [u64; 4]) -> Self {
        Self { time: Time(time), stamp: Time(stamp), label: Label(label), header: Header(header) }
    }

    /// Events happen in this order.
    #[inline]
    pub fn key(&self) -> u128 {
        u128::from(self.time.0) << 64 | u128::from(self.label.0)
    }

    /// The greatest key of an event before `time`, which is not zero.
    #[inline]
    pub fn key_before(time: Time) -> u128 {
        (u128::from(time.0) << 64) - 1
    }
}

impl Header {
    const FLAGS_SHIFT: u32 = 32;
    const HANDLE_SHIFT: u32 = 40;
    pub(crate) const MAX_HANDLE: u32 = (1 << (64 - Self::HANDLE_SHIFT)) - 1;

    /// Keeps the low 32 bits of the number, which wraps as TCP's own does.
    pub(crate) fn numbered(segment: u64) -> Self {
        Self(segment & 0xffff_ffff)
    }

    /// For a header that has none yet.
    #[inline(always)]
    pub(crate) fn with_number(self, segment: u64) -> Self {
        Self(self.0 | Self::numbered(segment).0)
    }

    #[inline(always)]
    pub(crate) fn low_bits_of_number(self) -> u32 {
        self.0 as u32
    }

    /// The segment number that fits this header and is closest to `near`.
    pub fn number_near(self, near: u64) -> u64 {
        near.saturating_add_signed((self.0 as u32).wrapping_sub(near as u32).cast_signed().into())
    }

    pub(crate) fn with(self, flag: Flag, set: bool) -> Self {
        Self(self.0 | u64::from(set) << (Self::FLAGS_SHIFT + flag as u32))
    }

    /// Whether a flag is set.
    pub fn has(self, flag: Flag) -> bool {
        self.0 >> (Self::FLAGS_SHIFT + flag as u32) & 1 == 1
    }

    /// Whether it belongs to a TCP segment.
    pub fn is_tcp(self) -> bool {
        self.has(Flag::Data) || self.has(Flag::Ack)
    }

    /// Whether it is a datagram's, with nothing attached.
    #[inline(always)]
    pub(crate) fn is_blank(self) -> bool {
        self.0 == 0
    }

    /// Zero if nothing is attached.
    pub(crate) fn handle(self) -> u32 {
        (self.0 >> Self::HANDLE_SHIFT) as u32
    }

    pub(crate) fn with_handle(self, handle: u32) -> Self {
        Self(self.0 & ((1 << Self::HANDLE_SHIFT) - 1) | u64::from(handle) << Self::HANDLE_SHIFT)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn segment_numbers_survive_wrapping() {
        for number in [0, 5, (1 << 32) - 1, 1 << 32, (7 << 32) + 3] {
            let header = Header::numbered(number).with(Flag::Last, true).with_handle(9);
            assert_eq!(header.number_near(number + 1000), number);
            assert_eq!(header.number_near(number.saturating_sub(1000)), number);
        }
    }
}
