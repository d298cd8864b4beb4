//! SACK blocks, and where they are kept while their ACK travels: an event has room only for a handle.

use super::{Sequence, Tcp};
use crate::event::Header;
use crate::units::PacketSize;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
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

    pub(crate) fn words(self) -> [u64; 3] {
        self.0.map(|[start, end]| u64::from(start) << 32 | u64::from(end))
    }

    pub(crate) fn from_words(words: [u64; 3]) -> Self {
        Self(words.map(|word| [(word >> 32) as u32, word as u32]))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0[0][1] == 0
    }

    /// The size of an ACK that carries them.
    pub(crate) fn ack_size(self) -> PacketSize {
        let count = self.after(0).count() as u16;
        PacketSize(Tcp::HEADERS.0 + if count == 0 { 0 } else { 4 + 8 * count })
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct SackStore {
    /// A handle is one more than a position here.
    blocks: Vec<SackBlocks>,
    free: Vec<u32>,
    /// By handle: what other simulators have put on a packet.
    baggage: BTreeMap<u32, PacketItems>,
}

/// Items of a packet that mean nothing to the kernel.
pub type PacketItems = Box<[u8]>;

/// What a packet has beside its event, while it is outside a kernel.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Attachments {
    pub blocks: SackBlocks,
    pub baggage: PacketItems,
}

impl SackStore {
    #[inline]
    pub fn attach(&mut self, header: Header, blocks: SackBlocks) -> Header {
        if blocks.is_empty() {
            return header.with_sack_handle(0);
        }
        self.store(header, blocks)
    }

    pub fn attach_all(&mut self, header: Header, Attachments { blocks, baggage }: Attachments) -> Header {
        if baggage.is_empty() {
            return self.attach(header, blocks);
        }
        let header = self.store(header, blocks);
        self.baggage.insert(header.sack_handle(), baggage);
        header
    }

    /// Also gives the header without its handle.
    pub fn detach_all(&mut self, header: Header) -> (Header, Attachments) {
        let baggage = self.baggage.remove(&header.sack_handle()).unwrap_or_default();
        (header.with_sack_handle(0), Attachments { blocks: self.detach(header), baggage })
    }

    fn store(&mut self, header: Header, blocks: SackBlocks) -> Header {
        let handle = self.free.pop().unwrap_or_else(|| {
            self.blocks.push(blocks);
            self.blocks.len() as u32
        });
        assert!(handle <= Header::MAX_SACK_HANDLES, "over 2^24 SACKs are in flight in one domain");
        self.blocks[handle as usize - 1] = blocks;
        header.with_sack_handle(handle)
    }

    #[inline]
    pub fn peek(&self, header: Header) -> SackBlocks {
        header.sack_handle().checked_sub(1).map_or_else(SackBlocks::default, |at| self.blocks[at as usize])
    }

    /// Takes the blocks of a packet that has arrived, been dropped or left the kernel.
    #[inline]
    pub fn detach(&mut self, header: Header) -> SackBlocks {
        if header.sack_handle() != 0 {
            self.free.push(header.sack_handle());
            self.baggage.remove(&header.sack_handle());
        }
        self.peek(header)
    }
}
