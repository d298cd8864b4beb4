//! What a sender keeps in order to find and repair losses.

use crate::tcp::scoreboard::Scoreboard;
use crate::tcp::{Recovery, Sequence, Tcp};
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
}

impl Repair {
    pub fn new(tcp: &Tcp, first: Sequence) -> Self {
        if tcp.sack { Self::Sack(None) } else { Self::NewReno(NewReno::at(first, tcp.recovery)) }
    }
}

impl NewReno {
    pub fn at(next: Sequence, recovery: Recovery) -> Self {
        Self { next, duplicates: 0, inflation: 0, has_partial_ack: false, recovery }
    }
}
