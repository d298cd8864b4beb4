//! Links that need more than a count of waiting packets: byte limits and wire loss.

use super::{Fate, Queue, Wire, place_freed};
use crate::random::Random;
use crate::slice::LinkSpec;
use crate::units::{PacketSize, Time};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Managed {
    queue: Queue,
    loss: f64,
    random: Random,
    /// When each waiting packet gives up its place, and its size.
    waiting: VecDeque<(Time, PacketSize)>,
    waiting_bytes: u64,
}

impl Managed {
    pub fn new(spec: &LinkSpec, random: Random) -> Self {
        Self { queue: spec.queue, loss: spec.loss, random, waiting: VecDeque::new(), waiting_bytes: 0 }
    }

    pub fn offer(&mut self, wire: &mut Wire, now: Time, size: PacketSize, end: Time) -> Fate {
        while let Some(&(_, size)) = self.waiting.front().filter(|(start, _)| *start <= now) {
            self.waiting.pop_front();
            self.waiting_bytes -= u64::from(size.0);
        }
        let fits = match self.queue {
            Queue::DropTailPackets(limit) => self.waiting.len() < limit as usize,
            Queue::DropTailBytes(limit) => self.waiting_bytes + u64::from(size.0) <= limit,
        };
        if !fits && wire.free_at > now {
            return Fate::Dropped;
        }
        self.waiting.push_back((place_freed(now, wire.send(now, size, end)), size));
        self.waiting_bytes += u64::from(size.0);
        if self.random.chance(self.loss) { Fate::Dropped } else { Fate::Arrives(wire.arrival()) }
    }
}
