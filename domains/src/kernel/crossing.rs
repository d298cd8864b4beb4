//! Packets that pass between kernels whole, with their arrival times.

use super::{Action, Kernel};
use crate::event::Event;
use crate::tcp::Attachments;
use crate::units::{KernelId, RouteId, Time};
use serde::{Deserialize, Serialize};

/// A packet on a link from one kernel to another.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Crossing {
    route: RouteId,
    /// Its step is counted from the route's first, which is the same in every kernel.
    packet: Event,
    attachments: Option<Box<Attachments>>,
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
        let (route, first) = self.shared_flows[remote.meter as usize];
        let attachments =
            (packet.header.sack_handle() != 0).then(|| Box::new(self.sacks.detach_all(packet.header).1));
        let packet = packet.at_step(packet.step() - first);
        self.outbox.push((KernelId(remote.actor), Crossing { route, packet, attachments }));
    }

    /// The packets that have left for other kernels since the last call.
    pub fn take_exports(&mut self) -> impl Iterator<Item = (KernelId, Crossing)> {
        self.outbox.drain(..)
    }

    /// Takes in a packet, which must not be due before the limit last run to.
    pub fn import(&mut self, Crossing { route, mut packet, attachments }: Crossing) {
        let found = self
            .shared_flows
            .binary_search_by_key(&route, |&(id, _)| id)
            .expect("the route passes through here");
        if let Some(attachments) = attachments {
            packet.header = self.sacks.attach_all(packet.header, *attachments);
        }
        let packet = packet.at_step(packet.step() + self.shared_flows[found].1);
        if self.steps[packet.step() as usize].action == Action::Launch {
            self.pass_to_other_half(packet)
        } else {
            self.calendar.push(packet)
        }
    }

    /// Nothing happens here before this time, unless a packet is imported.
    pub fn quiet_until(&self) -> Time {
        self.calendar.quiet_until()
    }
}
