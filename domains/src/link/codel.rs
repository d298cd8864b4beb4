//! Controlled delay (RFC 8289). It judges packets as they leave, so it needs a real queue.

use crate::event::Event;
use crate::units::{Span, Time};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

/// With no more than this left waiting, nothing is dropped (section 4.1).
const MTU_BYTES: u64 = 1500;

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

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct CoDelState {
    /// Each has the time at which it arrived.
    pub waiting: VecDeque<Event>,
    bytes: u64,
    /// `first_above_time`.
    patient_until: Option<Time>,
    dropping: bool,
    drop_next: Time,
    count: u32,
    last_count: u32,
}

impl CoDelState {
    pub fn push(&mut self, packet: Event) {
        self.bytes += u64::from(packet.size().0);
        self.waiting.push_back(packet);
    }

    /// The oldest packet, and whether to drop or mark it (sections 5.5 and 5.6).
    pub fn pop(&mut self, now: Time, codel: &CoDel) -> Option<(Event, bool)> {
        let packet = self.waiting.pop_front()?;
        self.bytes -= u64::from(packet.size().0);
        if now - packet.time < codel.target || self.bytes <= MTU_BYTES {
            (self.patient_until, self.dropping) = (None, false);
            return Some((packet, false));
        }
        if now < *self.patient_until.get_or_insert(now + codel.interval)
            || (self.dropping && now < self.drop_next)
        {
            return Some((packet, false));
        }
        if self.dropping {
            self.count = self.count.saturating_add(1);
        } else {
            // Soon after the last period, take up the rate that it reached.
            let recent = (now - self.drop_next) < codel.interval.scaled(16.0);
            self.count = if recent { (self.count - self.last_count).max(1) } else { 1 };
            (self.dropping, self.last_count, self.drop_next) = (true, self.count, now);
        }
        self.drop_next = self.drop_next + codel.interval.scaled(1.0 / f64::from(self.count).sqrt());
        Some((packet, true))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::PacketSize;

    /// The times of the drops, when a packet leaves each millisecond after waiting `wait_ms`.
    fn drops(wait_ms: u64) -> Vec<u64> {
        let (mut state, at) = (CoDelState::default(), |ms| Time::ZERO + Span::millis(ms));
        (0..500).for_each(|ms| state.push(Event::new(at(ms), 0, 0, PacketSize(1000))));
        (0..400).filter(|&ms| state.pop(at(ms + wait_ms), &CoDel::DEFAULT).unwrap().1).collect()
    }

    #[test]
    fn a_standing_queue_is_dropped_from_ever_faster() {
        assert_eq!(drops(4), []);
        assert_eq!(drops(5), [100, 200, 271, 329, 379]);
    }
}
