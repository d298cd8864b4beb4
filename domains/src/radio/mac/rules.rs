//! What tells the MAC protocols apart. All use the timing of 802.11's direct-sequence radio.

use super::super::{Access, Router, Settings};
use super::Kind;
use crate::units::{BitRate, ByteTime, PacketSize, Span};
use serde::{Deserialize, Serialize};

const PREAMBLE: Span = Span::micros(192);
const SLOT: Span = Span::micros(20);
pub const TURNAROUND: Span = Span::micros(10);
/// Control frames and broadcasts go no faster.
const BASIC_RATE: f64 = 1e6;
const DATA_HEADER: u16 = 28;
const RTS: PacketSize = PacketSize(20);
const SHORT_FRAME: PacketSize = PacketSize(14);
/// FAMA takes noise for a CTS, and waits as long as a packet of this size takes.
const LONGEST_PACKET: u32 = 1500;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rules {
    pub senses_carrier: bool,
    /// Whether a backoff goes on where it was interrupted, or is drawn anew.
    pub resumes_backoff: bool,
    pub acknowledges: bool,
    /// Whether a DS frame goes before the data.
    pub announces: bool,
    /// Whether the window grows by half and shrinks by one, and is copied from what is overheard.
    pub shares_window: bool,
    /// Whether all that waits for a neighbour that does not answer goes back, to be routed another way.
    pub returns_queued: bool,
    pub rts_threshold: u32,
    pub slot: Span,
    /// The quiet before a backoff counts: after a good frame, and after noise.
    pub quiet: [Span; 2],
    /// The least and greatest contention window, in slots.
    pub window: [u32; 2],
    /// The attempts at the first frame of an exchange, and at data after a CTS.
    pub attempts: [u8; 2],
    data: ByteTime,
    basic: ByteTime,
    cts: Span,
}

impl Rules {
    pub fn new(settings: &Settings) -> Self {
        let (data, basic) =
            (ByteTime::at(settings.bandwidth), ByteTime::at(BitRate(settings.bandwidth.0.min(BASIC_RATE))));
        let (rts, short, difs) =
            (PREAMBLE + basic.of(RTS), PREAMBLE + basic.of(SHORT_FRAME), TURNAROUND + SLOT + SLOT);
        let csma = Self {
            senses_carrier: true,
            resumes_backoff: false,
            acknowledges: false,
            announces: false,
            shares_window: false,
            returns_queued: settings.router != Router::Direct,
            rts_threshold: u32::MAX,
            slot: SLOT,
            quiet: [difs; 2],
            window: [32, 1024],
            attempts: [7, 4],
            data,
            basic,
            cts: short,
        };
        // Without sensing, a slot must be long enough to hear a whole RTS.
        let maca = Self {
            senses_carrier: false,
            rts_threshold: 0,
            slot: rts + TURNAROUND,
            window: [2, 64],
            attempts: [16, 4],
            ..csma.clone()
        };
        match settings.access {
            Access::Csma => csma,
            Access::Maca => maca,
            Access::Macaw => Self { acknowledges: true, announces: true, shares_window: true, ..maca },
            Access::Fama => {
                let longest = csma.length(Kind::Data, LONGEST_PACKET, false);
                Self { rts_threshold: 0, cts: rts + TURNAROUND + SLOT, quiet: [difs, longest + difs], ..csma }
            }
            Access::Dcf { rts_threshold } => Self {
                resumes_backoff: true,
                acknowledges: true,
                rts_threshold,
                quiet: [difs, TURNAROUND + short + difs],
                ..csma
            },
        }
    }

    /// A frame's time on the air. `bytes` is the size of the packet in a data frame.
    pub fn length(&self, kind: Kind, bytes: u32, is_broadcast: bool) -> Span {
        match kind {
            Kind::Rts => PREAMBLE + self.basic.of(RTS),
            Kind::Cts => self.cts,
            Kind::Ds | Kind::Ack => PREAMBLE + self.basic.of(SHORT_FRAME),
            Kind::Data => {
                let byte = if is_broadcast { self.basic } else { self.data };
                PREAMBLE
                    + byte.of(PacketSize(1000)).scaled(f64::from(bytes + u32::from(DATA_HEADER)) / 1000.0)
            }
        }
    }

    /// How long the others keep quiet after a frame of an exchange for a packet of this size.
    pub fn reservation(&self, kind: Kind, bytes: u32) -> Span {
        let then = |kind, happens: bool| {
            if happens { TURNAROUND + self.length(kind, bytes, false) } else { Span::ZERO }
        };
        let (ack, ds) = (then(Kind::Ack, self.acknowledges), then(Kind::Ds, self.announces));
        let data = then(Kind::Data, true) + ack;
        match kind {
            // Only 802.11 reserves the whole exchange with its RTS.
            Kind::Rts => then(Kind::Cts, true) + ds + if self.resumes_backoff { data } else { Span::ZERO },
            Kind::Cts => ds + data,
            Kind::Ds => data,
            Kind::Data => ack,
            Kind::Ack => Span::ZERO,
        }
    }
}
