//! Distance vectors in the manner of RIP: whole tables now and then, changes soon, and poisoned reverse.

use super::neighbours::SILENT_PERIODS;
use super::table::Table;
use super::{Context, Header};
use crate::units::{Span, StationId, Time};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

const UNREACHABLE: u8 = u8::MAX;
/// Chosen to keep a packet of the table under 1000 bytes.
const ENTRIES_PER_PACKET: usize = 100;
/// A triggered update waits for a random time up to this share of the period. Chosen so that changes go out
/// together, and still well before the next table.
const MAX_TRIGGER_DELAY: f64 = 0.25;
/// As in RIP: 8 bytes of UDP header and 4 of its own.
const TABLE_HEADER_BYTES: u32 = 12;
/// Two IPv4 addresses and a hop count.
const ENTRY_BYTES: u32 = 9;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BellmanFord {
    /// The period of whole tables.
    every: Span,
    routes: BTreeMap<StationId, Route>,
    next_table: Time,
    /// When a triggered update is due, if one is.
    next_triggered_update: Option<Time>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Route {
    via: StationId,
    hops: u8,
    confirmed: Time,
    /// Whether it has changed since it was last advertised: RIP's route change flag.
    has_changed: bool,
}

/// Destinations, each with the next station and the hops.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Vector(Vec<(StationId, StationId, u8)>);

impl Vector {
    pub fn bytes(&self) -> u32 {
        TABLE_HEADER_BYTES + ENTRY_BYTES * self.0.len() as u32
    }
}

impl BellmanFord {
    pub fn new(every: Span) -> Self {
        Self { every, routes: BTreeMap::new(), next_table: Time::ZERO, next_triggered_update: None }
    }

    /// Takes a route if it is shorter than the known one, or is an update from the same next hop.
    fn consider(&mut self, to: StationId, via: StationId, hops: u8, context: &mut Context) {
        let known = self.routes.get(&to);
        let (known_hops, has_changed) =
            known.map_or((UNREACHABLE, false), |route| (route.hops, route.has_changed));
        if hops < known_hops || known.is_some_and(|route| route.via == via && route.hops != UNREACHABLE) {
            self.routes.insert(
                to,
                Route { via, hops, confirmed: context.now, has_changed: has_changed || hops != known_hops },
            );
            if hops != known_hops && self.next_triggered_update.is_none() {
                self.next_triggered_update = Some(context.wake_within(self.every, [0.0, MAX_TRIGGER_DELAY]));
            }
        }
    }
}

impl Table for BellmanFord {
    /// It keeps no second route.
    const REROUTES: bool = false;

    fn begin(&mut self, context: &mut Context) {
        self.next_table = context.first_round(self.every);
    }

    fn next_hop(&mut self, to: StationId, _: &Context) -> Option<StationId> {
        self.routes.get(&to).filter(|route| route.hops != UNREACHABLE).map(|route| route.via)
    }

    fn read(&mut self, header: &Header, from: StationId, context: &mut Context) {
        let Header::BellmanFord(Vector(entries)) = header else { return };
        // The sender is itself a destination, one hop away.
        for &(to, via, hops) in [(from, from, 0)].iter().chain(entries) {
            if to == context.station {
                continue;
            }
            // Poisoned reverse is applied here, since one broadcast serves all neighbours.
            let is_usable = via != context.station && hops < context.max_hops;
            self.consider(to, from, if is_usable { hops + 1 } else { UNREACHABLE }, context);
        }
    }

    fn lose_neighbour(&mut self, neighbour: StationId, context: &mut Context) {
        let lost: Vec<_> =
            self.routes.iter().filter(|(_, route)| route.via == neighbour).map(|(&to, _)| to).collect();
        lost.into_iter().for_each(|to| self.consider(to, neighbour, UNREACHABLE, context));
    }

    fn wake(&mut self, context: &mut Context) {
        let (now, is_whole) = (context.now, context.now >= self.next_table);
        self.next_triggered_update.take_if(|time| *time <= now);
        if is_whole {
            self.next_table = context.next_round(self.every);
            self.routes.retain(|_, route| {
                let is_stale = now - route.confirmed > self.every.scaled(SILENT_PERIODS);
                let is_forgotten = is_stale && route.hops == UNREACHABLE;
                if is_stale {
                    *route = Route { hops: UNREACHABLE, confirmed: now, ..*route };
                }
                !is_forgotten
            });
        }
        let advertised = self.routes.iter_mut().filter_map(|(&to, route)| {
            (std::mem::take(&mut route.has_changed) || is_whole).then_some((to, route.via, route.hops))
        });
        let entries: Vec<_> = advertised.collect();
        // An empty table still says that the station is there.
        for part in
            entries.chunks(ENTRIES_PER_PACKET).chain((is_whole && entries.is_empty()).then_some(&[][..]))
        {
            context.send(Header::BellmanFord(Vector(part.to_vec())), None, None);
        }
    }
}
