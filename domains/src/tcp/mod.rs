//! TCP as state machines without I/O: `handle_*` takes input, `poll_*` gives output, and timers are data.
//!
//! Everything is counted in whole segments, as in ns-2. `docs/tcp.md` lists what is not modelled.

mod application;
mod congestion;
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
pub(crate) use receiver::Receiver;
pub use sack_blocks::SackBlocks;

use crate::units::PacketSize;
use serde::{Deserialize, Serialize};

/// The number of a segment, counted from zero in each session.
pub(crate) type Sequence = u64;

/// A TCP flow.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tcp {
    /// A full segment's size, headers included.
    pub size: PacketSize,
    /// How the congestion window moves.
    pub algorithm: Algorithm,
    /// Whether losses are repaired by SACK (RFC 6675) rather than NewReno (RFC 6582).
    pub sack: bool,
    /// The receive window, in segments.
    pub window: u32,
    /// The first congestion window, in segments.
    pub initial_window: u32,
    /// Whether the receiver acknowledges only every second segment.
    pub delayed_ack: bool,
    /// Whether queues may mark its packets rather than drop them.
    pub ecn: bool,
    /// What there is to send.
    pub application: Application,
}

impl Tcp {
    /// The IP and TCP headers, and so a bare ACK.
    pub const HEADERS: PacketSize = PacketSize(40);

    /// Today's usual settings, with an endless transfer.
    pub const DEFAULT: Self = Self {
        size: PacketSize(1500),
        algorithm: Algorithm::Cubic,
        sack: true,
        window: 4096,
        initial_window: 10,
        delayed_ack: true,
        ecn: false,
        application: Application::Endless,
    };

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
