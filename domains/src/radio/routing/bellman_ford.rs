//! Distance vectors in the manner of RIP: whole tables now and then, changes soon, and poisoned reverse.

use super::super::cargo::Load;
use super::Context;
use crate::units::{Span, StationId, Time};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

const UNREACHABLE: u8 = u8::MAX;
const ENTRIES_PER_PACKET: usize = 100;
/// A route that this many tables in a row have not confirmed is given up.
const MISSED_TABLES: f64 = 3.5;
/// Changes are told within this share of the time between tables.
const TRIGGER: f64 = 0.25;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BellmanFord {
    every: Span,
    routes: BTreeMap<StationId, Route>,
    next_table: Time,
    next_changes: Option<Time>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Route {
    via: StationId,
    hops: u8,
    confirmed: Time,
    is_news: bool,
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
            Self::Table(entries) => 12 + 9 * entries.len() as u32,
        }
    }
}

impl BellmanFord {
    pub fn new(every: Span) -> Self {
        Self { every, routes: BTreeMap::new(), next_table: Time::ZERO, next_changes: None }
    }

    pub fn start(&mut self, context: &mut Context) {
        self.next_table = context.now + self.every.scaled(TRIGGER * context.random.uniform());
        context.wake(self.next_table, context.station);
    }

    pub fn send(&mut self, load: Load, to: StationId, context: &mut Context) {
        self.forward(Some(load), to, 0, context);
    }

    fn forward(&self, load: Option<Load>, to: StationId, hops: u8, context: &mut Context) {
        match self.routes.get(&to).filter(|route| route.hops != UNREACHABLE && hops < context.max_hops) {
            Some(route) => context.send(
                super::Header::Vector(Header::Data { to, hops: hops + 1 }),
                load,
                Some(route.via),
            ),
            None => context.discard(load),
        }
    }

    pub fn receive(&mut self, header: &Header, load: Option<Load>, from: StationId, context: &mut Context) {
        match *header {
            Header::Data { to, .. } if to == context.station => context.deliver(load),
            Header::Data { to, hops } => self.forward(context.claim(load), to, hops, context),
            Header::Table(ref entries) => {
                let (own, most) = (context.station, context.max_hops);
                for &(to, via, hops) in [(from, from, 0)].iter().chain(entries).filter(|entry| entry.0 != own)
                {
                    self.consider(
                        to,
                        from,
                        if via == own || hops >= most { UNREACHABLE } else { hops + 1 },
                        context,
                    );
                }
            }
        }
    }

    fn consider(&mut self, to: StationId, via: StationId, hops: u8, context: &mut Context) {
        let known = self.routes.get(&to);
        let (known_hops, is_news) = known.map_or((UNREACHABLE, false), |route| (route.hops, route.is_news));
        if hops < known_hops || known.is_some_and(|route| route.via == via && route.hops != UNREACHABLE) {
            self.routes.insert(
                to,
                Route { via, hops, confirmed: context.now, is_news: is_news || hops != known_hops },
            );
            if hops != known_hops && self.next_changes.is_none() {
                let time = context.now + self.every.scaled(TRIGGER * context.random.uniform());
                context.wake(*self.next_changes.insert(time), context.station);
            }
        }
    }

    pub fn lose(&mut self, neighbour: StationId, context: &mut Context) {
        let lost: Vec<_> =
            self.routes.iter().filter(|(_, route)| route.via == neighbour).map(|(&to, _)| to).collect();
        lost.into_iter().for_each(|to| self.consider(to, neighbour, UNREACHABLE, context));
    }

    pub fn handle_timer(&mut self, context: &mut Context) {
        let (now, is_whole) = (context.now, context.now >= self.next_table);
        self.next_changes.take_if(|time| *time <= now);
        if is_whole {
            self.next_table = now + self.every.scaled(0.75 + 0.5 * context.random.uniform());
            context.wake(self.next_table, context.station);
            self.routes.retain(|_, route| {
                let is_stale = now - route.confirmed > self.every.scaled(MISSED_TABLES);
                let is_forgotten = is_stale && route.hops == UNREACHABLE;
                if is_stale {
                    *route = Route { hops: UNREACHABLE, confirmed: now, ..*route };
                }
                !is_forgotten
            });
        }
        let told = self.routes.iter_mut().filter_map(|(&to, route)| {
            (std::mem::take(&mut route.is_news) || is_whole).then_some((to, route.via, route.hops))
        });
        let entries: Vec<_> = told.collect();
        // An empty table still says that the station is there.
        for part in
            entries.chunks(ENTRIES_PER_PACKET).chain((is_whole && entries.is_empty()).then_some(&[][..]))
        {
            context.send(super::Header::Vector(Header::Table(part.to_vec())), None, None);
        }
    }
}
