//! The receiving end of a connection.

use super::ranges::Ranges;
use super::{Ack, Data, SackBlocks, Sequence, Tcp};
use crate::units::{Span, Time};
use serde::{Deserialize, Serialize};

const ACK_DELAY: Span = Span::millis(40);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Receiver {
    /// The first segment that has not arrived.
    next: Sequence,
    /// Present only while there is a gap.
    beyond: Option<Box<Beyond>>,
    /// When an ACK is due.
    deadline: Time,
    ecn_echo: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Beyond {
    arrived: Ranges,
    /// A segment in each of the blocks that grew last, newest first.
    recent: [Sequence; 3],
}

impl Receiver {
    pub const NEW: Self = Self { next: 0, beyond: None, deadline: Time::NEVER, ecn_echo: false };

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
        // RFC 3168, section 6.1.3.
        self.ecn_echo = data.congested || (self.ecn_echo && !data.window_reduced);
        let in_order = data.number == self.next && self.beyond.is_none();
        // RFC 5681, section 4.2: every second segment, and at once around a gap.
        let may_wait =
            tcp.delayed_ack && in_order && self.deadline == Time::NEVER && !data.last && !data.congested;
        self.deadline = if may_wait { now + ACK_DELAY } else { now };
        self.next += u64::from(in_order);
        in_order || (data.number >= self.next && self.handle_out_of_order(data.number))
    }

    fn handle_out_of_order(&mut self, number: Sequence) -> bool {
        let Beyond { arrived, recent } = &mut **self.beyond.get_or_insert_default();
        let new = arrived.around(number).is_none();
        arrived.insert(number..number + 1);
        self.next = arrived.pop_through(self.next);
        if let Some(block) = arrived.around(number) {
            let replaced = recent.iter().position(|other| block.contains(other)).unwrap_or(recent.len() - 1);
            recent[..=replaced].rotate_right(1);
            recent[0] = number;
        } else if arrived.is_empty() {
            self.beyond = None;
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
        if let Some(beyond) = self.beyond.as_ref().filter(|_| tcp.sack) {
            let recent = beyond.recent.iter().filter_map(|&number| beyond.arrived.around(number));
            recent.for_each(|block| blocks.add(self.next, block));
        }
        Some(Ack { next: self.next, blocks, ecn_echo: self.ecn_echo })
    }
}
