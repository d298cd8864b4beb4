//! The part of a plain link's queue that lies above its marking threshold.
//!
//! Such a link has a ring with one place more than the threshold. The usual packet finds a place there, and costs what it
//! does at a drop-tail link. One that finds the ring full is above the threshold, and comes here.

use super::Threshold;
use super::rings::Rings;
use super::wire::Wire;
use crate::units::{PacketSize, Time};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct AboveMark {
    places: usize,
    /// When each packet that was pushed out of the ring gives up its place.
    freed: VecDeque<Time>,
}

impl Threshold {
    pub(crate) fn ring_length(self) -> u32 {
        self.packets.min(self.mark.saturating_add(1))
    }
}

impl AboveMark {
    pub fn new(queue: Threshold) -> Self {
        Self { places: (queue.packets - queue.ring_length()) as usize, freed: VecDeque::new() }
    }

    /// For a packet that has found the ring full: when it reaches the far end, unless it is dropped.
    #[inline(never)]
    pub fn offer(
        &mut self,
        wire: &mut Wire,
        rings: &mut Rings,
        now: Time,
        size: PacketSize,
        end: Time,
    ) -> Option<Time> {
        while self.freed.front().is_some_and(|&freed| freed <= now) {
            self.freed.pop_front();
        }
        (self.freed.len() < self.places).then(|| {
            self.freed.push_back(wire.send_in_place_of_oldest(rings, now, size, end));
            wire.arrival()
        })
    }
}
