//! The packets that wait at their source while a route is sought, and the searches under way.

use super::super::packet_pool::Payload;
use super::Context;
use crate::units::{Span, StationId, Time};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, VecDeque};

/// The RFCs leave this open; it is the size in ns-2.
const MAX_PACKETS: usize = 64;
/// SendBufferTimeout of RFC 4728, section 9.
const TIMEOUT: Span = Span::millis(30_000);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SendBuffer {
    /// Each with its destination and when it came.
    packets: VecDeque<(Payload, StationId, Time)>,
    /// For each destination that is being sought: the requests so far, and when the next is due.
    searches: BTreeMap<StationId, (u32, Time)>,
}

impl SendBuffer {
    /// Holds a packet, if need be in place of the oldest. Returns whether a search must begin.
    pub fn hold(&mut self, payload: Payload, to: StationId, context: &mut Context) -> bool {
        if self.packets.len() == MAX_PACKETS {
            context.discard(self.packets.pop_front().map(|(oldest, ..)| oldest));
        }
        self.packets.push_back((payload, to, context.now));
        !self.searches.contains_key(&to)
    }

    /// Notes a request that follows `earlier` unanswered ones, and sets a timer for the next.
    pub fn await_reply(&mut self, to: StationId, earlier: u32, wait: Span, context: &mut Context) {
        self.searches.insert(to, (earlier + 1, context.now + wait));
        context.set_timer(context.now + wait, to);
    }

    pub fn sought(&self) -> impl Iterator<Item = StationId> {
        self.searches.keys().copied()
    }

    /// Ends a search, and hands over the packets that waited for it.
    pub fn release(&mut self, to: StationId) -> Vec<Payload> {
        self.searches.remove(&to);
        let ready = self.packets.iter().filter(|held| held.1 == to).map(|held| held.0).collect();
        self.packets.retain(|held| held.1 != to);
        ready
    }

    pub fn drop_stale(&mut self, context: &mut Context) {
        let now = context.now;
        while let Some(&(payload, ..)) = self.packets.front().filter(|&&(.., since)| now - since >= TIMEOUT) {
            self.packets.pop_front();
            context.discard(Some(payload));
        }
    }

    /// If a request has gone unanswered until now and packets still wait, the number of requests so far.
    pub fn take_overdue(&mut self, to: StationId, now: Time) -> Option<u32> {
        let &(earlier, _) = self.searches.get(&to).filter(|&&(_, due)| due == now)?;
        self.searches.remove(&to);
        self.packets.iter().any(|held| held.1 == to).then_some(earlier)
    }
}
