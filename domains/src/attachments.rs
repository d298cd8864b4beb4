//! What a packet carries beyond its event: SACK blocks, and the items of other simulators.
//!
//! An event has room only for a handle, so the rest waits here while the packet travels.

use crate::event::Header;
use crate::tcp::SackBlocks;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// What other simulators have put on a packet. It means nothing to the kernel.
pub type PacketItems = Box<[u8]>;

/// A packet's attachments while it is outside a kernel.
#[derive(Clone, Debug, Default)]
pub(crate) struct Attachments {
    pub blocks: SackBlocks,
    pub items: PacketItems,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct AttachmentStore {
    /// A handle is one more than a position here.
    blocks: Vec<SackBlocks>,
    free_handles: Vec<u32>,
    items: BTreeMap<u32, PacketItems>,
}

impl AttachmentStore {
    #[inline]
    pub fn attach_blocks(&mut self, header: Header, blocks: SackBlocks) -> Header {
        if blocks.is_empty() {
            return header.with_handle(0);
        }
        self.store(header, blocks)
    }

    pub fn attach_all(&mut self, header: Header, Attachments { blocks, items }: Attachments) -> Header {
        if items.is_empty() {
            return self.attach_blocks(header, blocks);
        }
        let header = self.store(header, blocks);
        self.items.insert(header.handle(), items);
        header
    }

    /// Also gives the header without its handle.
    pub fn detach_all(&mut self, header: Header) -> (Header, Attachments) {
        let items = if self.items.is_empty() { None } else { self.items.remove(&header.handle()) }
            .unwrap_or_default();
        (header.with_handle(0), Attachments { blocks: self.release(header), items })
    }

    fn store(&mut self, header: Header, blocks: SackBlocks) -> Header {
        let handle = self.free_handles.pop().unwrap_or_else(|| {
            self.blocks.push(blocks);
            self.blocks.len() as u32
        });
        assert!(handle <= Header::MAX_HANDLE, "over 2^24 SACKs are in flight in one domain");
        self.blocks[handle as usize - 1] = blocks;
        header.with_handle(handle)
    }

    #[inline]
    pub fn blocks_of(&self, header: Header) -> SackBlocks {
        header.handle().checked_sub(1).map_or_else(SackBlocks::default, |at| self.blocks[at as usize])
    }

    /// Frees the place of a packet that has arrived, been dropped or left the kernel, and gives its blocks.
    #[inline]
    pub fn release(&mut self, header: Header) -> SackBlocks {
        if header.handle() != 0 {
            self.free_handles.push(header.handle());
            if !self.items.is_empty() {
                self.items.remove(&header.handle());
            }
        }
        self.blocks_of(header)
    }
}
