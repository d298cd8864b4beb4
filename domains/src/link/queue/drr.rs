//! Deficit round robin: the classes that have packets take turns, and each turn adds to the bytes that one may send.

use super::class_queues::{ClassQueues, PerClass};
use super::{Admission, Discipline, LinkView, QueuedPacket, Release};
use crate::units::{BitRate, Time, TrafficClass};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

/// What a turn adds for each unit of weight: one full Ethernet packet.
const QUANTUM_BYTES: u64 = 1500;

/// The settings of a deficit round robin queue.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Drr {
    /// Each class's queue.
    pub each: PerClass,
    /// Classes that always have packets share the link's bytes in this proportion. None is zero.
    pub weights: [u8; TrafficClass::COUNT],
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::link) struct DrrQueue {
    queues: ClassQueues,
    weights: [u8; TrafficClass::COUNT],
    /// The classes that have packets, in the order of their turns. Each has the bytes that it may send in its next.
    turns: VecDeque<(TrafficClass, u64)>,
}

impl DrrQueue {
    fn quantum(&self, class: TrafficClass) -> u64 {
        QUANTUM_BYTES * u64::from(self.weights[class.index()])
    }
}

impl Discipline for DrrQueue {
    type Settings = Drr;
    const HOLDS_PACKETS: bool = true;

    fn new(Drr { each, weights }: Drr) -> Self {
        Self { queues: ClassQueues::new(each), weights, turns: VecDeque::new() }
    }

    fn reconfigure(&mut self, Drr { each, weights }: Drr) {
        (self.queues.settings, self.weights) = (each, weights);
    }

    fn congested_length(settings: Drr, _: f64, _: BitRate) -> f64 {
        settings.each.packets.into()
    }

    fn enqueue(&mut self, packet: QueuedPacket, link: LinkView) -> Admission {
        let was_empty = self.queues.first(packet.class).is_none();
        let admission = self.queues.enqueue(packet, &link);
        if was_empty && admission == Admission::Hold {
            self.turns.push_back((packet.class, self.quantum(packet.class)));
        }
        admission
    }

    fn dequeue(&mut self, _: Time) -> Option<(QueuedPacket, Release)> {
        loop {
            let (class, deficit) = self.turns.pop_front()?;
            let Some(left) = deficit.checked_sub(self.queues.first(class)?.bytes()) else {
                self.turns.push_back((class, deficit + self.quantum(class)));
                continue;
            };
            let taken = self.queues.take_first(class);
            if self.queues.first(class).is_some() {
                self.turns.push_front((class, left));
            }
            return taken;
        }
    }

    fn held(&self) -> impl Iterator<Item = &QueuedPacket> {
        self.queues.packets()
    }

    fn held_count(&self) -> usize {
        self.queues.count()
    }
}
