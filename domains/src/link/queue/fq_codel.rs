//! Flow queue CoDel (RFC 8290). Connections are hashed to CoDel queues, which take turns. One that has just come to
//! life goes first, so sparse traffic hardly waits.

use super::codel::{CoDel, CoDelQueue};
use super::{Admission, Discipline, LinkView, QueuedPacket, Release};
use crate::units::{BitRate, Time};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, VecDeque};

/// At an overflow, the fattest queue loses half of its packets, up to this many.
const MAX_DROPPED_AT_ONCE: usize = 64;

/// The settings of an FQ-CoDel queue.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct FqCoDel {
    /// Those of each queue. The limit in packets is for all together, and is not zero.
    pub codel: CoDel,
    /// The number of queues, which is not zero.
    pub flows: u32,
    /// The bytes that each may send in a turn, which is not zero.
    pub quantum: u32,
}

impl FqCoDel {
    /// The RFC's settings.
    pub const DEFAULT: Self =
        Self { codel: CoDel { packets: 10_240, ecn: true, ..CoDel::DEFAULT }, flows: 1024, quantum: 1514 };
}

type Bucket = u32;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::link) struct FqCoDelQueue {
    settings: FqCoDel,
    /// Those that have been used.
    queues: BTreeMap<Bucket, FlowQueue>,
    new_flows: VecDeque<Bucket>,
    old_flows: VecDeque<Bucket>,
    count: usize,
    evicted: VecDeque<QueuedPacket>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct FlowQueue {
    codel: CoDelQueue,
    /// In bytes. Absent while it is in neither list.
    credits: Option<i64>,
}

impl FqCoDelQueue {
    fn evict_from_fattest(&mut self) {
        let queues = self.queues.values_mut().map(|queue| &mut queue.codel);
        let Some(fattest) = queues.max_by_key(|queue| queue.bytes()) else { return };
        let count = (fattest.held_count() / 2).clamp(1, MAX_DROPPED_AT_ONCE);
        self.evicted.extend(std::iter::from_fn(|| fattest.pop()).take(count));
        self.count -= count;
    }
}

impl Discipline for FqCoDelQueue {
    type Settings = FqCoDel;
    const HOLDS_PACKETS: bool = true;

    fn new(settings: FqCoDel) -> Self {
        let [new_flows, old_flows] = Default::default();
        Self { settings, queues: BTreeMap::new(), new_flows, old_flows, count: 0, evicted: VecDeque::new() }
    }

    fn reconfigure(&mut self, settings: FqCoDel) {
        self.settings = settings;
        self.queues.values_mut().for_each(|queue| queue.codel.reconfigure(settings.codel));
    }

    fn congested_length(settings: FqCoDel, mean_bytes: f64, bandwidth: BitRate) -> f64 {
        CoDelQueue::congested_length(settings.codel, mean_bytes, bandwidth)
    }

    fn enqueue(&mut self, packet: QueuedPacket, link: LinkView) -> Admission {
        let FqCoDel { codel, flows, quantum } = self.settings;
        if !link.is_busy && self.count == 0 {
            // A scheduler with nothing to send would have emptied its lists by now.
            for bucket in self.new_flows.drain(..).chain(self.old_flows.drain(..)) {
                self.queues.entry(bucket).and_modify(|queue| queue.credits = None);
            }
            return Admission::Admit { marked: false };
        }
        let bucket = (packet.connection.0 % u64::from(flows)) as Bucket;
        let queue = self
            .queues
            .entry(bucket)
            .or_insert_with(|| FlowQueue { codel: CoDelQueue::new(codel), credits: None });
        queue.codel.push(packet);
        if queue.credits.is_none() {
            queue.credits = Some(quantum.into());
            self.new_flows.push_back(bucket);
        }
        self.count += 1;
        if self.count > codel.packets as usize {
            self.evict_from_fattest();
        }
        Admission::Hold
    }

    fn dequeue(&mut self, now: Time) -> Option<(QueuedPacket, Release)> {
        loop {
            let is_new = !self.new_flows.is_empty();
            let list = if is_new { &mut self.new_flows } else { &mut self.old_flows };
            let bucket = *list.front()?;
            let queue = self.queues.get_mut(&bucket)?;
            let credits = queue.credits.as_mut()?;
            if *credits <= 0 {
                *credits += i64::from(self.settings.quantum);
            } else if let Some((packet, release)) = queue.codel.dequeue(now) {
                *credits -= if release == Release::Drop { 0 } else { packet.bytes().cast_signed() };
                self.count -= 1;
                return Some((packet, release));
            } else if !is_new {
                queue.credits = None;
            }
            // A new queue that has emptied also passes through the old list, or it could starve those there.
            list.pop_front();
            self.old_flows.extend(queue.credits.map(|_| bucket));
        }
    }

    fn take_evicted(&mut self) -> Option<QueuedPacket> {
        self.evicted.pop_front()
    }

    fn held(&self) -> impl Iterator<Item = &QueuedPacket> {
        self.queues.values().flat_map(|queue| queue.codel.held())
    }

    fn held_count(&self) -> usize {
        self.count
    }
}
