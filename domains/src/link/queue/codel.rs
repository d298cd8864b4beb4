//! Controlled delay (RFC 8289). It judges packets as they leave, so it holds them.

use super::{Admission, Discipline, LinkView, QueuedPacket, Release};
use crate::units::{BitRate, Span, Time};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

/// With no more than this left waiting, nothing is dropped (section 4.1).
const MTU_BYTES: u64 = 1500;
/// Dropping that begins again within this many intervals takes up the rate that it had reached (section 5.5).
const RECENT_INTERVALS: f64 = 16.0;

/// The settings of a CoDel queue.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct CoDel {
    /// The most packets that may wait.
    pub packets: u32,
    /// The wait that it tolerates for ever.
    pub target: Span,
    /// How long it tolerates a longer one.
    pub interval: Span,
    /// Whether it marks the packets that allow it, in place of dropping them.
    pub ecn: bool,
}

impl CoDel {
    /// The RFC's settings.
    pub const DEFAULT: Self =
        Self { packets: 1000, target: Span::millis(5), interval: Span::millis(100), ecn: false };
}

/// The names are the RFC's.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::link) struct CoDelQueue {
    settings: CoDel,
    packets: VecDeque<QueuedPacket>,
    bytes: u64,
    /// When the wait will have been above the target for a whole interval.
    first_above_time: Option<Time>,
    dropping: bool,
    drop_next: Time,
    /// The drops since dropping began, which set its rate; and what that began from last time.
    count: u32,
    lastcount: u32,
}

impl Discipline for CoDelQueue {
    type Settings = CoDel;
    const HOLDS_PACKETS: bool = true;

    fn new(settings: CoDel) -> Self {
        Self {
            settings,
            packets: VecDeque::new(),
            bytes: 0,
            first_above_time: None,
            dropping: false,
            drop_next: Time::ZERO,
            count: 0,
            lastcount: 0,
        }
    }

    fn reconfigure(&mut self, settings: CoDel) {
        self.settings = settings;
    }

    /// TCP's sawtooth swings the wait between nothing and about twice the target.
    fn congested_length(codel: CoDel, mean_bytes: f64, bandwidth: BitRate) -> f64 {
        (2.0 * codel.target.seconds() * bandwidth.0 / 8.0 / mean_bytes).ceil().min(codel.packets.into())
    }

    fn enqueue(&mut self, packet: QueuedPacket, link: LinkView) -> Admission {
        if !link.is_busy && self.packets.is_empty() {
            return Admission::Admit { marked: false };
        }
        if self.packets.len() >= self.settings.packets as usize {
            return Admission::Drop;
        }
        self.push(packet);
        Admission::Hold
    }

    fn dequeue(&mut self, now: Time) -> Option<(QueuedPacket, Release)> {
        let packet = self.pop()?;
        let signals = self.signals(now, now - packet.event.time);
        let can_mark = self.settings.ecn && packet.is_ecn_capable();
        Some((packet, if signals && !can_mark { Release::Drop } else { Release::Send { marked: signals } }))
    }

    fn held(&self) -> impl Iterator<Item = &QueuedPacket> {
        self.packets.iter()
    }

    fn held_count(&self) -> usize {
        self.packets.len()
    }
}

impl CoDelQueue {
    pub(super) fn bytes(&self) -> u64 {
        self.bytes
    }

    pub(super) fn push(&mut self, packet: QueuedPacket) {
        self.bytes += packet.bytes();
        self.packets.push_back(packet);
    }

    /// The oldest packet, unjudged.
    pub(super) fn pop(&mut self) -> Option<QueuedPacket> {
        self.packets.pop_front().inspect(|packet| self.bytes -= packet.bytes())
    }

    /// Whether to drop or mark a packet that leaves now (sections 5.5 and 5.6).
    fn signals(&mut self, now: Time, sojourn_time: Span) -> bool {
        let CoDel { target, interval, .. } = self.settings;
        if sojourn_time < target || self.bytes <= MTU_BYTES {
            self.first_above_time = None;
            self.dropping = false;
            return false;
        }
        if now < *self.first_above_time.get_or_insert(now + interval)
            || (self.dropping && now < self.drop_next)
        {
            return false;
        }
        if self.dropping {
            self.count = self.count.saturating_add(1);
        } else {
            let dropped_lately = now - self.drop_next < interval.scaled(RECENT_INTERVALS);
            self.count = if dropped_lately { (self.count - self.lastcount).max(1) } else { 1 };
            self.lastcount = self.count;
            self.dropping = true;
            self.drop_next = now;
        }
        self.drop_next = self.drop_next + interval.scaled(1.0 / f64::from(self.count).sqrt());
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::link::queue::tests::packet;

    /// The times of the drops, when a packet leaves each millisecond after waiting `wait_ms`.
    fn drops(wait_ms: u64) -> Vec<u64> {
        let (mut queue, at) = (CoDelQueue::new(CoDel::DEFAULT), |ms| Time::ZERO + Span::millis(ms));
        for serial in 0..500 {
            queue.push(packet(at(serial), 0, 1000));
        }
        (0..400).filter(|&ms| queue.dequeue(at(ms + wait_ms)).unwrap().1 == Release::Drop).collect()
    }

    #[test]
    fn a_standing_queue_is_dropped_from_ever_faster() {
        assert_eq!(drops(4), []);
        assert_eq!(drops(5), [100, 200, 271, 329, 379]);
    }
}
