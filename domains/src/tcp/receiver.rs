//! The receiving end of a connection.

use super::congestion::EcnFeedback;
use super::ranges::Ranges;
use super::{Ack, Data, SackBlocks, Sequence, Tcp};
use crate::units::{Span, Time};
use serde::{Deserialize, Serialize};

/// Linux's shortest delay, well within the 500 ms of RFC 5681, section 4.2.
const ACK_DELAY: Span = Span::millis(40);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Receiver {
    /// The first segment that has not arrived.
    next: Sequence,
    /// Present only while there is a gap.
    out_of_order: Option<Box<OutOfOrder>>,
    /// When an ACK is due.
    deadline: Time,
    ecn_echo: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct OutOfOrder {
    arrived: Ranges,
    /// A segment in each of the blocks that grew last, newest first.
    recent: [Sequence; 3],
}

impl Receiver {
    pub const NEW: Self = Self { next: 0, out_of_order: None, deadline: Time::NEVER, ecn_echo: false };

    pub fn next(&self) -> Sequence {
        self.next
    }

    /// When [`Self::poll_ack`] will have something to send.
    pub fn deadline(&self) -> Time {
        self.deadline
    }

    /// Returns whether the segment is new.
    #[inline]
    pub fn handle_data(&mut self, now: Time, data: Data, tcp: &Tcp) -> bool {
        self.handle_data_with(now, data, tcp, tcp.algorithm.ecn_feedback())
    }

    /// With feedback for each ACK, a delayed ACK must leave before a segment whose mark differs is handled, so that
    /// no ACK covers both kinds (RFC 8257, section 3.2). This gives that ACK.
    #[inline]
    pub fn flush_before(&mut self, data: Data, tcp: &Tcp, feedback: EcnFeedback) -> Option<Ack> {
        let must_flush = feedback == EcnFeedback::PerAck
            && data.congested != self.ecn_echo
            && self.deadline != Time::NEVER;
        if must_flush { self.poll_ack(self.deadline, tcp) } else { None }
    }

    #[inline]
    pub(super) fn handle_data_with(
        &mut self,
        now: Time,
        data: Data,
        tcp: &Tcp,
        feedback: EcnFeedback,
    ) -> bool {
        self.ecn_echo = match feedback {
            EcnFeedback::UntilReduced => data.congested || (self.ecn_echo && !data.window_reduced),
            EcnFeedback::PerAck => data.congested,
        };
        let in_order = data.number == self.next && self.out_of_order.is_none();
        // RFC 5681, section 4.2: every second segment, and at once around a gap.
        let may_wait =
            tcp.delayed_ack && in_order && self.deadline == Time::NEVER && !data.last && !data.congested;
        self.deadline = if may_wait { now + ACK_DELAY } else { now };
        self.next += u64::from(in_order);
        in_order || (data.number >= self.next && self.handle_out_of_order(data.number))
    }

    fn handle_out_of_order(&mut self, number: Sequence) -> bool {
        let OutOfOrder { arrived, recent } = &mut **self.out_of_order.get_or_insert_default();
        let new = arrived.around(number).is_none();
        arrived.insert(number..number + 1);
        self.next = arrived.pop_through(self.next);
        if let Some(block) = arrived.around(number) {
            let replaced = recent.iter().position(|other| block.contains(other)).unwrap_or(recent.len() - 1);
            recent[..=replaced].rotate_right(1);
            recent[0] = number;
        } else if arrived.is_empty() {
            self.out_of_order = None;
        }
        new
    }

    #[inline]
    pub fn poll_ack(&mut self, now: Time, tcp: &Tcp) -> Option<Ack> {
        if self.deadline > now {
            return None;
        }
        self.deadline = Time::NEVER;
        let mut blocks = SackBlocks::default();
        // RFC 2018, section 4: the block that grew last comes first, then those reported before it.
        if let Some(out_of_order) = self.out_of_order.as_ref().filter(|_| tcp.sack) {
            let recent = out_of_order.recent.iter().filter_map(|&number| out_of_order.arrived.around(number));
            recent.for_each(|block| blocks.add(self.next, block));
        }
        Some(Ack { next: self.next, blocks, ecn_echo: self.ecn_echo })
    }
}
