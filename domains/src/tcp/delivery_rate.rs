//! Samples of the rate at which a path delivers, for algorithms that model it.
//!
//! Each segment remembers how much had been delivered when it left. Its ACK then shows how much was delivered
//! in the round trip between.

use super::Sequence;
use crate::units::{PacketRate, Span, Time};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

/// What the ACK of one segment shows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RateSample {
    pub delivery_rate: PacketRate,
    /// From the segment's transmission to its ACK, unless it was sent more than once.
    pub rtt: Option<Span>,
    /// The segments delivered before it left, and by now. They mark off round trips.
    pub prior_delivered: u64,
    pub delivered: u64,
    /// Whether the sender had run out of data, so that the path may be faster than this.
    pub is_app_limited: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct RateSampler {
    /// One for each segment from `first` on.
    records: VecDeque<Record>,
    first: Sequence,
    progress: Progress,
    /// Segments sent are limited by the application until this many have been delivered.
    app_limited_until: u64,
    least_rtt: Option<Span>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Progress {
    delivered: u64,
    delivered_at: Time,
    /// When the segment that was acknowledged last had left.
    first_sent_at: Time,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Record {
    sent_at: Time,
    progress: Progress,
    is_app_limited: bool,
    is_repeat: bool,
}

impl RateSampler {
    pub fn on_sent(&mut self, now: Time, number: Sequence) {
        if self.records.is_empty() {
            // Nothing is in flight, so the silence before is no part of any sample.
            self.first = number;
            self.progress = Progress { delivered_at: now, first_sent_at: now, ..self.progress };
        }
        let is_app_limited = self.progress.delivered < self.app_limited_until;
        let record = Record { sent_at: now, progress: self.progress, is_app_limited, is_repeat: false };
        match self.records.get_mut((number - self.first) as usize) {
            Some(earlier) => *earlier = Record { is_repeat: true, ..record },
            None => self.records.push_back(record),
        }
    }

    /// The window has room, but there is nothing to send.
    pub fn on_app_limited(&mut self) {
        self.app_limited_until = self.progress.delivered + self.records.len() as u64 + 1;
    }

    /// Takes an ACK that is the first to report `delivered` segments. `latest` are those that may have caused it.
    pub fn on_ack(
        &mut self,
        now: Time,
        next: Sequence,
        delivered: u64,
        latest: impl Iterator<Item = Sequence>,
    ) -> Option<RateSample> {
        let known = latest.filter_map(|number| self.records.get(number.checked_sub(self.first)? as usize));
        let cause = known.max_by_key(|record| (record.sent_at, record.progress.delivered)).copied();
        self.records.drain(..(next - self.first) as usize);
        self.first = next;

        let Record { sent_at, progress: prior, is_app_limited, is_repeat } =
            cause.filter(|_| delivered > 0)?;
        let delivered = self.progress.delivered + delivered;
        self.progress = Progress { delivered, delivered_at: now, first_sent_at: sent_at };
        // ACKs may bunch, but data cannot have arrived faster than it was sent.
        let interval = (now - prior.delivered_at).max(sent_at - prior.first_sent_at);
        // The ACK of a repeat may be for its first copy. Such a sample would have too short a round trip and interval.
        let rtt = (!is_repeat).then(|| now - sent_at);
        self.least_rtt = self.least_rtt.into_iter().chain(rtt).min();
        (interval > Span::ZERO && Some(interval) >= self.least_rtt).then(|| RateSample {
            delivery_rate: PacketRate((delivered - prior.delivered) as f64 / interval.seconds()),
            rtt,
            prior_delivered: prior.delivered,
            delivered,
            is_app_limited,
        })
    }
}
