//! Distance vectors in the manner of RIP: whole tables now and then, changes soon, and poisoned reverse.

use super::super::packet_pool::Payload;
use super::Context;
use crate::units::{Span, StationId, Time};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

const UNREACHABLE: u8 = u8::MAX;
/// Chosen to keep a packet of the table under 1000 bytes.
const ENTRIES_PER_PACKET: usize = 100;
/// A route that has gone unconfirmed for this many periods is given up. Chosen so that it usually outlasts two lost
/// tables in a row.
const MISSED_TABLES: f64 = 3.5;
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

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Header {
    Data {
        to: StationId,
        hops: u8,
    },
    /// Destinations, each with the next station and the hops.
    Table(Vec<(StationId, StationId, u8)>),
}

impl Header {
    pub fn bytes(&self) -> u32 {
        match self {
            Self::Data { .. } => 0,
            Self::Table(entries) => TABLE_HEADER_BYTES + ENTRY_BYTES * entries.len() as u32,
        }
    }
}

impl BellmanFord {
    pub fn new(every: Span) -> Self {
        Self { every, routes: BTreeMap::new(), next_table: Time::ZERO, next_triggered_update: None }
    }

    pub fn start(&mut self, context: &mut Context) {
        self.next_table = context.now + self.every.scaled(MAX_TRIGGER_DELAY * context.random.uniform());
        context.set_timer(self.next_table, context.station);
    }

    pub fn send(&mut self, payload: Payload, to: StationId, context: &mut Context) {
        self.forward(Some(payload), to, 0, context);
    }

    fn forward(&self, payload: Option<Payload>, to: StationId, hops: u8, context: &mut Context) {
        match self.routes.get(&to).filter(|route| route.hops != UNREACHABLE && hops < context.max_hops) {
            Some(route) => context.send(
                super::Header::BellmanFord(Header::Data { to, hops: hops + 1 }),
                payload,
                Some(route.via),
            ),
            None => context.discard(payload),
        }
    }

    pub fn receive(
        &mut self,
        header: &Header,
        payload: Option<Payload>,
        from: StationId,
        context: &mut Context,
    ) {
        match *header {
            Header::Data { to, .. } if to == context.station => context.deliver(payload),
            Header::Data { to, hops } => self.forward(context.claim(payload), to, hops, context),
            Header::Table(ref entries) => {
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
        }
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
                let time = context.now + self.every.scaled(MAX_TRIGGER_DELAY * context.random.uniform());
                context.set_timer(*self.next_triggered_update.insert(time), context.station);
            }
        }
    }

    /// Gives up every route through a neighbour that no longer answers.
    pub fn lose_neighbour(&mut self, neighbour: StationId, context: &mut Context) {
        let lost: Vec<_> =
            self.routes.iter().filter(|(_, route)| route.via == neighbour).map(|(&to, _)| to).collect();
        lost.into_iter().for_each(|to| self.consider(to, neighbour, UNREACHABLE, context));
    }

    pub fn handle_timer(&mut self, context: &mut Context) {
        let (now, is_whole) = (context.now, context.now >= self.next_table);
        self.next_triggered_update.take_if(|time| *time <= now);
        if is_whole {
            // Jitter of a quarter either way keeps the stations out of step.
            self.next_table = now + self.every.scaled(0.75 + 0.5 * context.random.uniform());
            context.set_timer(self.next_table, context.station);
            self.routes.retain(|_, route| {
                let is_stale = now - route.confirmed > self.every.scaled(MISSED_TABLES);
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
            context.send(super::Header::BellmanFord(Header::Table(part.to_vec())), None, None);
        }
    }
}
