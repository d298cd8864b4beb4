//! The SACK option (RFC 2018).

use super::{Sequence, Tcp};
use crate::units::PacketSize;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// Up to three runs of segments that arrived beyond a gap, as distances from the acknowledged number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SackBlocks([[u32; 2]; 3]);

impl SackBlocks {
    /// Adds a block, unless it is there already or there is no room.
    pub(crate) fn add(&mut self, next: Sequence, block: Range<Sequence>) {
        let block = [block.start, block.end].map(|edge| (edge - next) as u32);
        if let Some(place) = self.0.iter_mut().find(|place| **place == block || place[1] == 0) {
            *place = block;
        }
    }

    /// The blocks of an ACK whose number is `next`, newest first.
    pub fn after(self, next: u64) -> impl Iterator<Item = Range<u64>> {
        let blocks = self.0.into_iter().take_while(|block| block[1] != 0);
        blocks.map(move |[start, end]| next + u64::from(start)..next + u64::from(end))
    }

    /// Whether a block is one of those of an ACK whose number is `next`.
    #[inline]
    pub(crate) fn has(&self, next: Sequence, block: &Range<Sequence>) -> bool {
        let edges = [block.start, block.end].map(|edge| edge.wrapping_sub(next));
        self.0.iter().fold(false, |found, own| found | (own.map(u64::from) == edges))
    }

    pub(crate) fn words(self) -> [u64; 3] {
        self.0.map(|[start, end]| u64::from(start) << 32 | u64::from(end))
    }

    pub(crate) fn from_words(words: [u64; 3]) -> Self {
        Self(words.map(|word| [(word >> 32) as u32, word as u32]))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0[0][1] == 0
    }

    /// The size of an ACK that carries them: the option takes 8 bytes a block, and 4 with its padding.
    pub(crate) fn ack_size(self) -> PacketSize {
        let count: u16 = self.0.iter().map(|block| u16::from(block[1] != 0)).sum();
        PacketSize(Tcp::HEADERS.0 + if count == 0 { 0 } else { 4 + 8 * count })
    }
}
