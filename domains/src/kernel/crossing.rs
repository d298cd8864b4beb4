//! Packets that pass between kernels whole, with their arrival times.

use super::Kernel;
use crate::event::Event;
use crate::tcp::SackBlocks;
use crate::units::{CourseId, KernelId, Time};
use serde::{Deserialize, Serialize};

/// A packet on a link from one kernel to another.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Crossing {
    course: CourseId,
    /// Its step is counted from the course's first, which is the same in every kernel.
    packet: Event,
    blocks: Option<Box<SackBlocks>>,
}

impl Crossing {
    /// When it arrives.
    pub fn time(&self) -> Time {
        self.packet.time
    }
}

impl Kernel {
    #[inline(always)]
    pub(super) fn export(&mut self, packet: Event) {
        let remote = self.steps[packet.step() as usize];
        let (course, first) = self.shared_flows[remote.meter as usize];
        let blocks = Some(self.sacks.detach(packet.header)).filter(|blocks| !blocks.is_empty()).map(Box::new);
        let packet = packet.at_step(packet.step() - first);
        self.outbox.push((KernelId(remote.actor), Crossing { course, packet, blocks }));
    }

    /// The packets that have left for other kernels since the last call.
    pub fn take_exports(&mut self) -> impl Iterator<Item = (KernelId, Crossing)> {
        self.outbox.drain(..)
    }

    /// Takes in a packet, which must not be due before the limit last run to.
    pub fn import(&mut self, Crossing { course, mut packet, blocks }: Crossing) {
        let found = self
            .shared_flows
            .binary_search_by_key(&course, |&(id, _)| id)
            .expect("the course passes through here");
        if let Some(blocks) = blocks {
            packet.header = self.sacks.attach(packet.header, *blocks);
        }
        self.calendar.push(packet.at_step(packet.step() + self.shared_flows[found].1));
    }

    /// Nothing happens here before this time, unless a packet is imported.
    pub fn quiet_until(&self) -> Time {
        self.calendar.quiet_until()
    }
}
