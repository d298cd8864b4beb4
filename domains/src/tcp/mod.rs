//! TCP as state machines without I/O: `handle_*` takes input, `poll_*` gives output, and timers are data.
//!
//! Everything is counted in whole segments, as in ns-2. `docs/tcp.md` lists what is not modelled.

mod application;
mod congestion;
mod conversation;
mod delivery_rate;
mod ranges;
mod receiver;
mod rtt;
mod sack_blocks;
mod scoreboard;
#[cfg(test)]
mod scripts;
#[cfg(test)]
mod seam_tests;
mod sender;

pub use application::Application;
pub(crate) use application::{Session, SpareConnections};
pub use congestion::Algorithm;
pub(crate) use congestion::CongestionControl;
pub(crate) use conversation::Turn;
pub use conversation::{Conversations, Service};
pub(crate) use receiver::Receiver;
pub use sack_blocks::SackBlocks;

use crate::units::{PacketSize, Span};
use serde::{Deserialize, Serialize};

/// The number of a segment, counted from zero in each session.
pub(crate) type Sequence = u64;

/// A TCP flow.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tcp {
    /// A full segment's size, headers included.
    pub size: PacketSize,
    /// How the congestion window moves.
    pub algorithm: Algorithm,
    /// Whether losses are repaired by SACK (RFC 6675), or by duplicate ACKs alone.
    pub sack: bool,
    /// How they are repaired without SACK.
    pub recovery: Recovery,
    /// Whether a connection's first segment is a bare header, which must be answered before the next may go. Only
    /// [`Algorithm::Classic`] waits for that.
    pub handshake: bool,
    /// The receive window, in segments.
    pub window: u32,
    /// The first congestion window, in segments.
    pub initial_window: u32,
    /// Whether the receiver acknowledges only every second segment.
    pub delayed_ack: bool,
    /// How long it waits for the second, at most [`Self::MAX_ACK_DELAY`].
    pub ack_delay: Span,
    /// The floor under the retransmission timeout.
    pub min_rto: Span,
    /// The round trip that a handshake would have measured. Zero leaves it unknown until the first ACK.
    pub handshake_rtt: Span,
    /// Whether queues may mark its packets rather than drop them.
    pub ecn: bool,
    /// What there is to send.
    pub application: Application,
}

/// What a sender without SACK does on the third duplicate ACK.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Recovery {
    /// It stays in fast recovery until the whole window is acknowledged (RFC 6582).
    #[default]
    NewReno,
    /// It leaves fast recovery at the first ACK of new data.
    Reno,
    /// It goes back to slow start.
    Tahoe,
}

impl Tcp {
    /// The IP and TCP headers, and so a bare ACK.
    pub const HEADERS: PacketSize = PacketSize(40);

    /// RFC 5681, section 4.2.
    pub const MAX_ACK_DELAY: Span = Span::millis(500);

    /// Today's usual settings, with an endless transfer.
    pub const DEFAULT: Self = Self {
        size: PacketSize(1500),
        algorithm: Algorithm::Cubic,
        sack: true,
        recovery: Recovery::NewReno,
        handshake: false,
        window: 4096,
        initial_window: 10,
        delayed_ack: true,
        // Linux's shortest delay.
        ack_delay: Span::millis(40),
        // RFC 6298 asks for a second; this is what Linux and ns-2 use.
        min_rto: Span::millis(200),
        handshake_rtt: Span::ZERO,
        ecn: false,
        application: Application::Endless,
    };

    /// Whether it needs a round trip before its first ACK: to pace by, or so that a lost first segment does not wait
    /// a second, whatever `min_rto` is.
    pub fn needs_handshake_rtt(&self) -> bool {
        self.min_rto != Self::DEFAULT.min_rto || self.algorithm == Algorithm::Bbr
    }

    /// The data in a full segment, in bytes.
    pub fn payload(&self) -> u64 {
        u64::from(self.size.0 - Self::HEADERS.0)
    }
}

/// A data segment.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Data {
    pub number: Sequence,
    pub retransmitted: bool,
    pub ecn_capable: bool,
    pub window_reduced: bool,
    pub congested: bool,
    pub last: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Ack {
    /// The first segment that has not arrived.
    pub next: Sequence,
    pub blocks: SackBlocks,
    pub ecn_echo: bool,
}
