//! A first-in, first-out queue for each traffic class. `priority.rs` and `drr.rs` choose among them.

use super::{Admission, LinkView, QueuedPacket, Release};
use crate::units::TrafficClass;
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

/// The settings that each class's queue has.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct PerClass {
    /// The most packets of one class that may wait.
    pub packets: u32,
    /// A packet that finds more than this many of its class waiting is marked, if it allows that.
    pub mark: Option<u32>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct ClassQueues {
    pub settings: PerClass,
    queues: Box<[VecDeque<(QueuedPacket, Release)>; TrafficClass::COUNT]>,
    count: usize,
}

impl ClassQueues {
    pub fn new(settings: PerClass) -> Self {
        Self { settings, queues: Box::default(), count: 0 }
    }

    pub fn enqueue(&mut self, packet: QueuedPacket, link: &LinkView) -> Admission {
        let (queue, PerClass { packets, mark }) = (&mut self.queues[packet.class.index()], self.settings);
        if !link.is_busy && self.count == 0 {
            return Admission::Admit { marked: false };
        }
        if queue.len() >= packets as usize {
            return Admission::Drop;
        }
        let marked = packet.is_ecn_capable() && mark.is_some_and(|mark| queue.len() > mark as usize);
        queue.push_back((packet, Release::Send { marked }));
        self.count += 1;
        Admission::Hold
    }

    /// The packet of a class that has waited longest.
    pub fn first(&self, class: TrafficClass) -> Option<&QueuedPacket> {
        self.queues[class.index()].front().map(|(packet, _)| packet)
    }

    pub fn take_first(&mut self, class: TrafficClass) -> Option<(QueuedPacket, Release)> {
        self.queues[class.index()].pop_front().inspect(|_| self.count -= 1)
    }

    pub fn packets(&self) -> impl Iterator<Item = &QueuedPacket> {
        self.queues.iter().flatten().map(|(packet, _)| packet)
    }

    pub fn count(&self) -> usize {
        self.count
    }
}
