//! The packets of a trace, for a source to send again.

use crate::units::{PacketSize, Span};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// A trace that is ready to send.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Recording {
    /// Each packet's time from the first, in order, and its size. There is at least one.
    pub packets: Vec<(Span, PacketSize)>,
    /// If set, the packets are sent again this often.
    pub period: Option<Span>,
    /// No kernel needs it, and a file that moves is still the same input.
    #[serde(skip)]
    pub origin: Origin,
}

/// How a [`Recording`] was made.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Origin {
    /// The trace.
    pub file: PathBuf,
    /// The size given to every packet, if any.
    pub size: Option<PacketSize>,
    /// How many times faster it is sent.
    pub speed: f64,
    /// What was assumed.
    pub notes: Vec<String>,
}

impl Recording {
    /// The time and size of a packet, counted from 0 through every round.
    pub(crate) fn packet(&self, number: u64) -> Option<(Span, PacketSize)> {
        let count = self.packets.len() as u64;
        let (offset, size) = self.packets[(number % count) as usize];
        let rounds = if number < count { 0 } else { self.period?.0.checked_mul(number / count)? };
        Some((offset + Span(rounds), size))
    }

    /// How many packets are sent before some time from the first.
    pub(crate) fn sent_before(&self, elapsed: Span) -> f64 {
        let (rounds, within) =
            self.period.map_or((0, elapsed), |period| (elapsed.0 / period.0, Span(elapsed.0 % period.0)));
        rounds as f64 * self.packets.len() as f64
            + self.packets.partition_point(|&(offset, _)| offset < within) as f64
    }
}
