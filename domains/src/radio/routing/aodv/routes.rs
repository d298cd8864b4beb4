//! AODV's routing table. A destination's sequence number says which of two routes is the fresher, and so keeps loops
//! out (RFC 3561, sections 6.1 and 6.2).

use crate::units::{Span, StationId, Time};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

/// From section 10.
pub const ACTIVE_ROUTE_TIMEOUT: Span = Span::millis(3000);
const DELETE_PERIOD: Span = Span::millis(15_000);

pub type Sequence = u32;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Route {
    pub via: StationId,
    pub hops: u8,
    /// Unknown for a neighbour that has only been heard.
    pub sequence: Option<Sequence>,
    pub is_active: bool,
    /// When it expires, or when it ended.
    pub until: Time,
    /// The neighbours that may send by it.
    pub precursors: Vec<StationId>,
}

/// A route that a message tells of.
pub struct Offer {
    pub via: StationId,
    pub hops: u8,
    pub sequence: Sequence,
    pub until: Time,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Routes {
    entries: FxHashMap<StationId, Route>,
    next_purge: Time,
}

impl Route {
    pub fn add_precursor(&mut self, neighbour: StationId) {
        if !self.precursors.contains(&neighbour) {
            self.precursors.push(neighbour);
        }
    }

    /// The higher number shuts out every route that still leads through this one.
    fn end(&mut self, now: Time) {
        (self.is_active, self.until) = (false, self.until.min(now));
        self.sequence = self.sequence.map(|sequence| sequence + 1);
    }

    fn expire(&mut self, now: Time) -> &mut Self {
        if self.is_active && self.until <= now {
            self.end(now);
            self.precursors.clear();
        }
        self
    }
}

impl Routes {
    pub fn get(&mut self, to: StationId, now: Time) -> Option<&mut Route> {
        Some(self.entries.get_mut(&to)?.expire(now))
    }

    pub fn active(&mut self, to: StationId, now: Time) -> Option<&mut Route> {
        self.get(to, now).filter(|route| route.is_active)
    }

    /// The entry for a station, made inactive if there is none.
    fn entry(&mut self, to: StationId, now: Time) -> &mut Route {
        if now >= self.next_purge {
            self.next_purge = now + DELETE_PERIOD;
            self.entries.retain(|_, route| now < route.until + DELETE_PERIOD);
        }
        let unknown = || Route {
            via: to,
            hops: 1,
            sequence: None,
            is_active: false,
            until: now,
            precursors: Vec::new(),
        };
        self.entries.entry(to).or_insert_with(unknown).expire(now)
    }

    /// Takes a route that is fresher than the known one, or as fresh and shorter.
    pub fn consider(&mut self, to: StationId, Offer { via, hops, sequence, until }: Offer, now: Time) {
        let route = self.entry(to, now);
        let sequence = Some(sequence);
        if sequence > route.sequence
            || (sequence == route.sequence && (!route.is_active || hops < route.hops))
        {
            (route.via, route.hops, route.sequence, route.is_active) = (via, hops, sequence, true);
            route.until = route.until.max(until);
        }
    }

    /// Notes a neighbour that has been heard.
    pub fn meet(&mut self, neighbour: StationId, now: Time) {
        let route = self.entry(neighbour, now);
        (route.via, route.hops, route.is_active) = (neighbour, 1, true);
        route.until = route.until.max(now + ACTIVE_ROUTE_TIMEOUT);
    }

    pub fn keep_until(&mut self, to: StationId, until: Time, now: Time) {
        if let Some(route) = self.active(to, now) {
            route.until = route.until.max(until);
        }
    }

    /// Use keeps a route alive, and that to its next hop.
    pub fn take_next_hop(&mut self, to: StationId, now: Time) -> Option<StationId> {
        let via = self.active(to, now)?.via;
        for station in [to, via] {
            self.keep_until(station, now + ACTIVE_ROUTE_TIMEOUT, now);
        }
        Some(via)
    }

    /// Ends a route that a neighbour reports lost, if it leads through that neighbour. Returns whether it did.
    pub fn end(&mut self, to: StationId, via: StationId, sequence: Option<Sequence>, now: Time) -> bool {
        let Some(route) = self.active(to, now).filter(|route| route.via == via) else { return false };
        route.end(now);
        route.sequence = route.sequence.max(sequence);
        true
    }

    /// Returns the stations that those routes led to.
    pub fn end_all_via(&mut self, neighbour: StationId, now: Time) -> Vec<StationId> {
        let mut lost: Vec<_> =
            self.entries.iter().filter(|(_, route)| route.via == neighbour).map(|(&to, _)| to).collect();
        // A hash map's order does not survive a snapshot.
        lost.sort_unstable();
        lost.retain(|&to| self.end(to, neighbour, None, now));
        lost
    }
}
