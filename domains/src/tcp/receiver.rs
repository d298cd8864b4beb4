//! The receiving end of a connection.

use super::congestion::EcnFeedback;
use super::ranges::Ranges;
use super::{Ack, Data, SackBlocks, Sequence, Tcp};
use crate::cache::prefetch;
use crate::units::{Span, Time};
use serde::{Deserialize, Serialize};
use std::ops::Range;

const PICOS_PER_NANO: u64 = 1000;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Receiver {
    /// The first segment that has not arrived.
    next: Sequence,
    /// Present only while there is a gap.
    out_of_order: Option<Box<OutOfOrder>>,
    /// When an ACK is due.
    deadline: Time,
    /// Narrow, so that a receiving end fits one cache line.
    ack_delay_nanos: u32,
    ecn_echo: bool,
    feedback: EcnFeedback,
    delays_acks: bool,
    sends_blocks: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct OutOfOrder {
    arrived: Ranges,
    /// The blocks that grew last, newest first. One may be there twice, or have been acknowledged since.
    recent: [Range<Sequence>; 3],
}

impl Receiver {
    pub fn new(tcp: &Tcp) -> Self {
        Self::with_feedback(tcp, tcp.algorithm.ecn_feedback())
    }

    pub(super) fn with_feedback(tcp: &Tcp, feedback: EcnFeedback) -> Self {
        Self {
            next: 0,
            out_of_order: None,
            deadline: Time::NEVER,
            ack_delay_nanos: tcp.ack_delay.min(Tcp::MAX_ACK_DELAY).0.div_ceil(PICOS_PER_NANO) as u32,
            ecn_echo: false,
            feedback,
            delays_acks: tcp.delayed_ack,
            sends_blocks: tcp.sack,
        }
    }

    #[inline(always)]
    fn ack_delay(&self) -> Span {
        Span(u64::from(self.ack_delay_nanos) * PICOS_PER_NANO)
    }

    /// The distinct segments that have arrived.
    pub fn arrived(&self) -> u64 {
        let beyond_gaps = self.out_of_order.iter().flat_map(|out_of_order| out_of_order.arrived.iter());
        self.next + beyond_gaps.map(|run| run.end - run.start).sum::<u64>()
    }

    /// Asks the cache for its record of gaps.
    #[inline]
    pub fn prefetch_gaps(&self) {
        self.out_of_order.as_deref().into_iter().for_each(prefetch);
    }

    /// Asks for the runs that that record points to.
    #[inline]
    pub fn prefetch_runs(&self) {
        self.out_of_order.iter().for_each(|out_of_order| out_of_order.arrived.prefetch());
    }

    pub fn next(&self) -> Sequence {
        self.next
    }

    /// When [`Self::poll_ack`] will have something to send.
    pub fn deadline(&self) -> Time {
        self.deadline
    }

    /// Whether it has no gap, and no mark to echo.
    #[inline(always)]
    pub fn is_in_order(&self) -> bool {
        self.out_of_order.is_none() && !self.ecn_echo
    }

    /// While it is in order, takes the next segment, which has no flags. Returns whether a bare ACK leaves now.
    #[inline(always)]
    pub fn handle_next(&mut self, now: Time) -> bool {
        let may_wait = self.delays_acks && self.deadline == Time::NEVER;
        self.deadline = if may_wait { now + self.ack_delay() } else { Time::NEVER };
        self.next += 1;
        !may_wait
    }

    /// With feedback for each ACK, a delayed ACK must leave before a segment whose mark differs is handled, so that
    /// no ACK covers both kinds (RFC 8257, section 3.2). This gives that ACK.
    #[inline]
    pub fn flush_before(&mut self, data: Data) -> Option<Ack> {
        let must_flush = self.feedback == EcnFeedback::PerAck
            && data.congested != self.ecn_echo
            && self.deadline != Time::NEVER;
        if must_flush { self.poll_ack(self.deadline) } else { None }
    }

    /// Returns whether the segment is new.
    #[inline]
    pub fn handle_data(&mut self, now: Time, data: Data) -> bool {
        let is_news;
        (self.ecn_echo, is_news) = match self.feedback {
            EcnFeedback::UntilReduced => {
                (data.congested || (self.ecn_echo && !data.window_reduced), data.congested)
            }
            EcnFeedback::PerAck => (data.congested, data.congested != self.ecn_echo),
        };
        let in_order = data.number == self.next && self.out_of_order.is_none();
        // RFC 5681, section 4.2: every second segment, and at once around a gap.
        let may_wait = self.delays_acks && in_order && self.deadline == Time::NEVER && !data.last && !is_news;
        self.deadline = if may_wait { now + self.ack_delay() } else { now };
        self.next += u64::from(in_order);
        in_order || (data.number >= self.next && self.handle_out_of_order(data.number))
    }

    fn handle_out_of_order(&mut self, number: Sequence) -> bool {
        let OutOfOrder { arrived, recent } = &mut **self.out_of_order.get_or_insert_default();
        let mut is_new = false;
        let block = arrived.insert(number..number + 1, |_| is_new = true);
        self.next = arrived.pop_through(self.next);
        if arrived.is_empty() {
            self.out_of_order = None;
        } else if self.sends_blocks && number >= self.next {
            let is_within = |other: &Range<Sequence>| block.contains(&other.start);
            let replaced = recent.iter().position(is_within).unwrap_or(recent.len() - 1);
            recent.iter_mut().filter(|other| is_within(other)).for_each(|other| *other = block.clone());
            (0..replaced).rev().for_each(|place| recent[place + 1] = recent[place].clone());
            recent[0] = block;
        }
        is_new
    }

    #[inline]
    pub fn poll_ack(&mut self, now: Time) -> Option<Ack> {
        if self.deadline > now {
            return None;
        }
        self.deadline = Time::NEVER;
        let mut blocks = SackBlocks::default();
        // RFC 2018, section 4: the block that grew last comes first, then those reported before it.
        if let Some(out_of_order) = self.out_of_order.as_ref().filter(|_| self.sends_blocks) {
            let recent = out_of_order.recent.iter().filter(|block| block.end > self.next);
            recent.for_each(|block| blocks.add(self.next, block.clone()));
        }
        Some(Ack { next: self.next, blocks, ecn_echo: self.ecn_echo })
    }
}
