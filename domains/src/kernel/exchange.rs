//! The border in exact and barrier runs: packets pass between kernels whole, with their arrival times.

use super::Kernel;
use super::step::Step;
use crate::attachments::Attachments;
use crate::event::{Event, StepIndex};
use crate::index::SharedRouteIndex;
use crate::units::{KernelId, RouteId, Time};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Exchange {
    /// Each route that also runs in other kernels, and its first step; in order of their ids.
    shared_routes: Vec<(RouteId, StepIndex)>,
    outbox: Vec<(KernelId, Crossing)>,
}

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

impl Exchange {
    pub fn share(&mut self, route: RouteId, first_step: StepIndex) {
        self.shared_routes.push((route, first_step));
    }

    /// The step that stands for another kernel's part in the route that was shared last.
    pub fn remote_step(&self, kernel: KernelId) -> Step {
        Step::Remote { kernel, route: SharedRouteIndex::at(self.shared_routes.len() - 1) }
    }
}

impl Kernel {
    #[inline(always)]
    pub(super) fn export(&mut self, packet: Event) {
        let Step::Remote { kernel, route } = self.step_of(packet) else {
            unreachable!("an exported packet is due in another kernel")
        };
        let (route, first_step) = self.exchange.shared_routes[route.get()];
        let attachments =
            (packet.header.handle() != 0).then(|| Box::new(self.attachments.detach_all(packet.header).1));
        let packet = packet.at_step(packet.step() - first_step);
        self.exchange.outbox.push((kernel, Crossing { route, packet, attachments }));
    }

    /// The packets that have left for other kernels since the last call.
    pub fn take_exports(&mut self) -> impl Iterator<Item = (KernelId, Crossing)> {
        self.exchange.outbox.drain(..)
    }

    /// Takes in a packet, which must not be due before the limit last run to.
    pub fn import(&mut self, Crossing { route, mut packet, attachments }: Crossing) {
        let shared = &self.exchange.shared_routes;
        let found =
            shared.binary_search_by_key(&route, |&(id, _)| id).expect("the route passes through here");
        if let Some(attachments) = attachments {
            packet.header = self.attachments.attach_all(packet.header, *attachments);
        }
        let packet = packet.at_step(packet.step() + shared[found].1);
        if self.step_of(packet) == Step::InUpperHalf {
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
