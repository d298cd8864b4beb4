//! The packets of a trace, for a source to send again.

use super::{Clock, Model, Schedule, Spacing};
use crate::random::Random;
use crate::units::{PacketSize, Span, Time};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;
use std::sync::Arc;

/// A trace that is ready to send.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Recording {
    /// Each packet's time from the first, in order, and its size. There is at least one.
    pub packets: Vec<(Span, PacketSize)>,
    /// If set, the packets are sent again this often.
    pub period: Option<Span>,
    /// For writing the scenario again. No kernel needs it.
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
    fn packet(&self, number: u64) -> Option<(Span, PacketSize)> {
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

/// How far a source has come in its recording.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Playback {
    start: Time,
    packets_played: u64,
}

impl Model for Arc<Recording> {
    type State = Playback;

    fn spacing(&self) -> Spacing {
        Spacing::Even
    }

    fn is_bursty(&self) -> bool {
        true
    }

    fn start(&self, start: Time, _: &mut Random) -> Playback {
        Playback { start, packets_played: 0 }
    }

    /// It never gives the clock a rate, so every packet comes this way.
    fn next_packet(&self, playback: &mut Playback, clock: &mut Clock, schedule: Schedule, _: f64) {
        let packet =
            self.packet(playback.packets_played).map(|(offset, size)| (playback.start + offset, size));
        playback.packets_played += 1;
        match packet.filter(|&(time, _)| time < schedule.stop) {
            Some((time, size)) => (clock.next, clock.size) = (time, size),
            None => clock.next = Time::NEVER,
        }
    }

    fn recording(&self) -> Option<&Recording> {
        Some(self)
    }
}
