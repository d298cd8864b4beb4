//! What tells the MAC protocols apart. All use the timing of 802.11's direct-sequence radio.

use super::super::{Access, Reception, Router, Settings};
use super::Kind;
use crate::units::{BitRate, ByteTime, PacketSize, Span};
use serde::{Deserialize, Serialize};

/// The long PLCP preamble and header: 192 bits at 1 Mb/s.
const PREAMBLE: Span = Span::micros(192);
/// 802.11's aSlotTime.
const SLOT: Span = Span::micros(20);
/// The short interframe space, between the frames of one exchange.
pub const SIFS: Span = Span::micros(10);
/// 802.11's lowest rate, in bits a second. Control frames and broadcasts go no faster.
const BASIC_RATE: f64 = 1e6;
/// 24 bytes of MAC header, and 4 of frame check sequence.
const DATA_HEADER: u16 = 28;
const RTS: PacketSize = PacketSize(20);
/// 802.11's CTS and ACK. MACAW's DS is given the same size.
const SHORT_FRAME: PacketSize = PacketSize(14);
/// FAMA takes noise for a CTS, and waits as long as a packet of this size takes. It is Ethernet's MTU.
const MAX_PACKET_BYTES: u32 = 1500;

/// The options and timings that make the one MAC behave as a given protocol.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rules {
    pub senses_carrier: bool,
    /// Whether a backoff goes on where it was interrupted, or is drawn anew. Only 802.11 resumes, and this also
    /// turns on its other habits: sending at once into an idle medium, backing off after every packet, and
    /// reserving the whole exchange with the RTS.
    pub resumes_backoff: bool,
    pub acknowledges: bool,
    /// Whether a DS frame goes before the data.
    pub sends_ds: bool,
    /// Whether the window grows by half and shrinks by one, and is copied from what is overheard.
    pub shares_window: bool,
    /// Whether all that waits for a neighbour that does not answer goes back, to be routed another way.
    pub returns_queued: bool,
    /// Whether a CTS, and the data after one, wait for a quiet medium, as in ns-2.
    pub answers_only_into_quiet: bool,
    /// Packets of this many bytes or more are preceded by RTS and CTS.
    pub rts_threshold: u32,
    pub slot: Span,
    /// How long the medium must be idle before a backoff counts down.
    pub difs: Span,
    /// The same after a signal that could not be decoded.
    pub eifs: Span,
    /// The least and the greatest contention window, as numbers of slots to draw from.
    pub cw_min: u32,
    pub cw_max: u32,
    /// The short retry limit, for the first frame of an exchange, and the long one, for data after a CTS.
    pub retry_limits: [u8; 2],
    /// No frame takes less time.
    pub shortest_frame: Span,
    /// The time that a byte takes at the data rate, and at the basic rate.
    data: ByteTime,
    basic: ByteTime,
    /// How long a CTS takes. FAMA's is longer than the others'.
    cts: Span,
}

impl Rules {
    pub fn new(settings: &Settings) -> Self {
        let data = ByteTime::at(settings.bandwidth);
        let basic = ByteTime::at(BitRate(settings.bandwidth.0.min(BASIC_RATE)));
        let rts = PREAMBLE + basic.of(RTS);
        let short = PREAMBLE + basic.of(SHORT_FRAME);
        let difs = SIFS + SLOT + SLOT;
        let csma = Self {
            senses_carrier: true,
            resumes_backoff: false,
            acknowledges: false,
            sends_ds: false,
            shares_window: false,
            returns_queued: settings.router != Router::Direct,
            answers_only_into_quiet: false,
            rts_threshold: u32::MAX,
            slot: SLOT,
            difs,
            eifs: difs,
            // 802.11's defaults. The standard writes the windows as 31 and 1023, the highest slot that is drawn.
            cw_min: 32,
            cw_max: 1024,
            retry_limits: [7, 4],
            shortest_frame: short.min(PREAMBLE + data.of(PacketSize(DATA_HEADER))),
            data,
            basic,
            cts: short,
        };
        // Without sensing, a slot must be long enough to hear a whole RTS.
        let maca = Self {
            senses_carrier: false,
            rts_threshold: 0,
            slot: rts + SIFS,
            // Such slots are long, so the windows are small. More attempts make up for the collisions.
            cw_min: 2,
            cw_max: 64,
            retry_limits: [16, 4],
            ..csma.clone()
        };
        match settings.access {
            Access::Csma => csma,
            Access::Maca => maca,
            Access::Macaw => Self { acknowledges: true, sends_ds: true, shares_window: true, ..maca },
            Access::Fama => {
                let longest = csma.length(Kind::Data, MAX_PACKET_BYTES, false);
                Self { rts_threshold: 0, cts: rts + SIFS + SLOT, eifs: longest + difs, ..csma }
            }
            Access::Dcf { rts_threshold } => Self {
                resumes_backoff: true,
                acknowledges: true,
                answers_only_into_quiet: settings.propagation.reception == Reception::Ns2,
                rts_threshold,
                eifs: SIFS + short + difs,
                ..csma
            },
        }
    }

    /// The least time from the end of a frame until a station that heard it, or sent it, sends because of that.
    pub fn turnaround(&self) -> Span {
        if self.senses_carrier { SIFS } else { Span::ZERO }
    }

    /// The contention window after an attempt that failed.
    pub fn widened(&self, window: u32) -> u32 {
        self.cw_max.min(if self.shares_window { window + window / 2 } else { 2 * window })
    }

    /// How long a frame takes to send. `bytes` is the size of the packet in a data frame.
    pub fn length(&self, kind: Kind, bytes: u32, is_broadcast: bool) -> Span {
        match kind {
            Kind::Rts => PREAMBLE + self.basic.of(RTS),
            Kind::Cts => self.cts,
            Kind::Ds | Kind::Ack => PREAMBLE + self.basic.of(SHORT_FRAME),
            Kind::Data => {
                // Scaled from 1000 bytes, since a packet with its headers may not fit a `PacketSize`.
                let byte = if is_broadcast { self.basic } else { self.data };
                PREAMBLE
                    + byte.of(PacketSize(1000)).scaled(f64::from(bytes + u32::from(DATA_HEADER)) / 1000.0)
            }
        }
    }

    /// The duration field of a frame: how long others keep quiet after it. `bytes` is the size of the exchange's
    /// packet.
    pub fn reservation(&self, kind: Kind, bytes: u32) -> Span {
        let then = |kind, happens: bool| {
            if happens { SIFS + self.length(kind, bytes, false) } else { Span::ZERO }
        };
        let (ack, ds) = (then(Kind::Ack, self.acknowledges), then(Kind::Ds, self.sends_ds));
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
