//! Strict priority: a class is served only while every higher one is empty. A packet on the wire is not interrupted.

use super::class_queues::{ClassQueues, PerClass};
use super::{Admission, Discipline, LinkView, QueuedPacket, Release};
use crate::units::{BitRate, Time, TrafficClass};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::link) struct PriorityQueue(ClassQueues);

impl Discipline for PriorityQueue {
    type Settings = PerClass;
    const HOLDS_PACKETS: bool = true;

    fn new(settings: PerClass) -> Self {
        Self(ClassQueues::new(settings))
    }

    fn reconfigure(&mut self, settings: PerClass) {
        self.0.settings = settings;
    }

    /// Mostly one class overflows.
    fn congested_length(settings: PerClass, _: f64, _: BitRate) -> f64 {
        settings.packets.into()
    }

    fn enqueue(&mut self, packet: QueuedPacket, link: LinkView) -> Admission {
        self.0.enqueue(packet, &link)
    }

    fn dequeue(&mut self, _: Time) -> Option<(QueuedPacket, Release)> {
        (0..TrafficClass::COUNT as u8).rev().find_map(|class| self.0.take_first(TrafficClass(class)))
    }

    fn held(&self) -> impl Iterator<Item = &QueuedPacket> {
        self.0.packets()
    }

    fn held_count(&self) -> usize {
        self.0.count()
    }
}
