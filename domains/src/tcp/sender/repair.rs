//! What a sender keeps in order to find and repair losses.

use crate::tcp::scoreboard::Scoreboard;
use crate::tcp::{Algorithm, Recovery, Sequence, Tcp};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Repair {
    /// There is a scoreboard only while some segment is known to be out of order or lost.
    Sack(Option<Box<Scoreboard>>),
    NewReno(NewReno),
}

/// RFC 6582, and the two simpler ways that came before it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct NewReno {
    /// `SND.NXT`: the next segment to send, which a timeout winds back.
    pub next: Sequence,
    pub duplicates: u32,
    /// What fast recovery adds to the window for segments that have left the network.
    pub inflation: i64,
    pub has_partial_ack: bool,
    pub recovery: Recovery,
    /// Whether duplicate ACKs let segments out in the slow start after a loss too, as in ns-2.
    pub is_classic: bool,
}

impl Repair {
    pub fn new(tcp: &Tcp, first: Sequence) -> Self {
        let (recovery, is_classic) = (tcp.recovery, tcp.algorithm == Algorithm::Classic);
        let reno = NewReno {
            next: first,
            duplicates: 0,
            inflation: 0,
            has_partial_ack: false,
            recovery,
            is_classic,
        };
        if tcp.sack { Self::Sack(None) } else { Self::NewReno(reno) }
    }
}

impl NewReno {
    pub fn go_on_from(&mut self, next: Sequence) {
        *self = Self { next, duplicates: 0, inflation: 0, has_partial_ack: false, ..*self };
    }
}
