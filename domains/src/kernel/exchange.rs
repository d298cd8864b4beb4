//! The border in exact and barrier runs: packets pass between kernels whole, with their arrival times.
//!
//! They travel as plain little-endian records, since a general encoding would cost more than simulating them. A record
//! is an event, whose step is counted from its route's first, and the route's id. If the header has a handle, SACK
//! blocks follow, and then the length and the bytes of any items. A record with no route is a notice about a transfer.

use super::Kernel;
use super::step::Step;
use crate::attachments::Attachments;
use crate::event::{Event, StepIndex};
use crate::tcp::SackBlocks;
use crate::units::{KernelId, RouteId, Time};
use serde::{Deserialize, Serialize};

const WORD: usize = size_of::<u64>();
const NO_ROUTE: u64 = u64::MAX;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Exchange {
    /// For each route's id, its first step here, if it also runs in other kernels.
    first_steps: Vec<StepIndex>,
    /// By the kernel that they go to.
    outboxes: Vec<Crossings>,
}

/// Packets on links from one kernel to another.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Crossings {
    /// When the first arrives.
    pub earliest: Time,
    /// For [`Kernel::import`].
    pub records: Vec<u8>,
}

impl Crossings {
    const NONE: Self = Self { earliest: Time::NEVER, records: Vec::new() };

    #[inline(always)]
    fn write<const COUNT: usize>(&mut self, words: [u64; COUNT]) {
        self.records.extend_from_slice(words.map(u64::to_le_bytes).as_flattened());
    }
}

#[inline(always)]
fn read<const COUNT: usize>(records: &mut &[u8]) -> [u64; COUNT] {
    let words = records.split_off(..COUNT * WORD).expect("records are whole").as_chunks().0;
    std::array::from_fn(|place| u64::from_le_bytes(words[place]))
}

impl Exchange {
    /// Routes are shared in the order of their ids.
    pub fn share(&mut self, route: RouteId, first_step: StepIndex) {
        self.first_steps.resize(route.index() + 1, first_step);
    }

    fn outbox(&mut self, kernel: KernelId) -> &mut Crossings {
        self.outboxes.resize(self.outboxes.len().max(kernel.index() + 1), Crossings::NONE);
        &mut self.outboxes[kernel.index()]
    }

    /// Sends a notice, which may set the other kernel going at some time.
    pub fn notify(&mut self, kernel: KernelId, [first, second, third, fourth]: [u64; 4], wakes_at: Time) {
        let outbox = self.outbox(kernel);
        outbox.earliest = outbox.earliest.min(wakes_at);
        outbox.write([first, second, third, fourth, NO_ROUTE]);
    }

    /// The step that stands for another kernel's part in the route that was shared last, and will be at `position`.
    pub fn remote_step(&mut self, kernel: KernelId, position: usize) -> Step {
        self.outbox(kernel);
        let route = self.first_steps.len() - 1;
        Step::Remote {
            kernel: kernel.0.try_into().expect("a run has fewer than 2^16 kernels"),
            route: RouteId::at(route),
            place: position as StepIndex - self.first_steps[route],
        }
    }
}

impl Kernel {
    #[inline(always)]
    pub(super) fn export(&mut self, packet: Event) {
        let Step::Remote { kernel, route, place } = self.step_of(packet) else {
            unreachable!("an exported packet is due in another kernel")
        };
        let outbox = &mut self.exchange.outboxes[usize::from(kernel)];
        outbox.earliest = outbox.earliest.min(packet.time);
        let [time, stamp, label, header] = packet.at_step(place).words();
        outbox.write([time, stamp, label, header, route.0.into()]);
        if packet.header.handle() != 0 {
            let Attachments { blocks, items } = self.attachments.detach_all(packet.header).1;
            let [first, second, third] = blocks.words();
            outbox.write([first, second, third, items.len() as u64]);
            outbox.records.extend_from_slice(&items);
        }
    }

    /// The packets that have left for another kernel since [`Self::clear_exports`].
    pub fn exports(&self, to: KernelId) -> &Crossings {
        static NONE: Crossings = Crossings::NONE;
        self.exchange.outboxes.get(to.index()).unwrap_or(&NONE)
    }

    /// Forgets them, once they are sent.
    pub fn clear_exports(&mut self) {
        for outbox in &mut self.exchange.outboxes {
            outbox.earliest = Time::NEVER;
            outbox.records.clear();
        }
    }

    /// Takes in another kernel's packets, none of which is due before the limit last run to.
    pub fn import(&mut self, mut records: &[u8]) {
        while !records.is_empty() {
            let [time, stamp, label, header, route] = read(&mut records);
            if let Some(transfers) = self.transfers.as_mut().filter(|_| route == NO_ROUTE) {
                transfers.notices.file([time, stamp, label, header]);
                continue;
            }
            let mut packet = Event::from_words([time, stamp, label, header]);
            if packet.header.handle() != 0 {
                let [first, second, third, length] = read(&mut records);
                let items = records.split_off(..length as usize).expect("records are whole").into();
                let blocks = SackBlocks::from_words([first, second, third]);
                packet.header = self.attachments.attach_all(packet.header, Attachments { blocks, items });
            }
            let packet = packet.at_step(packet.step() + self.exchange.first_steps[route as usize]);
            if self.stack_split.is_some() && self.step_of(packet) == Step::InUpperHalf {
                self.pass_to_other_half(packet)
            } else {
                self.calendar.push(packet)
            }
        }
    }

    /// Nothing happens here before this time, unless a packet is imported.
    pub fn quiet_until(&self) -> Time {
        let waiting = if self.beyond_warm_up.is_empty() { Time::NEVER } else { self.horizon };
        let admission = self.transfers.as_ref().map_or(Time::NEVER, |transfers| transfers.next_admission());
        self.calendar.quiet_until().min(waiting).min(admission)
    }
}
