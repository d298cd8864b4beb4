//! The wireless routing protocol of Murthy and Garcia-Luna-Aceves: distance vectors that also name each path's last
//! station but one, its *predecessor*. A station can then trace its neighbours' paths, and so never counts to infinity.
//!
//! Changes are numbered, and repeated until every neighbour has acknowledged them.

use super::neighbours::Neighbours;
use super::table::Table;
use super::{ADDRESS_BYTES, Context, Header, UDP_HEADER};
use crate::units::{Span, StationId, Time};
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// Chosen to keep an update under 1000 bytes.
const CHANGES_PER_PACKET: usize = 100;
/// Changes and acknowledgements are gathered for a share of the period between these two.
const GATHERING: [f64; 2] = [0.1, 0.3];

/// Counts the changes to one station's table.
type Serial = u32;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Distance {
    pub(super) hops: u8,
    predecessor: StationId,
}

/// With no changes, it serves as a hello.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Update {
    /// It has the changes after the first of these, up to the second.
    covers: [Serial; 2],
    /// `None` for a station that can no longer be reached.
    pub(super) changes: Vec<(StationId, Option<Distance>)>,
    /// How far the sender has followed each of these neighbours.
    acks: Vec<(StationId, Serial)>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Neighbour {
    distances: BTreeMap<StationId, Distance>,
    /// Its last change that this station has, and the reverse.
    followed: Serial,
    acknowledged: Serial,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Route {
    via: StationId,
    distance: Distance,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Wrp {
    every: Span,
    neighbours: Neighbours<Neighbour>,
    routes: BTreeMap<StationId, Route>,
    /// Whether `routes` has yet to follow a change among the neighbours.
    is_stale: bool,
    /// The last change to each station's distance.
    changed: BTreeMap<StationId, Serial>,
    latest: Serial,
    sent: Serial,
    acks_owed: BTreeSet<StationId>,
    next_hello: Time,
    next_update: Option<Time>,
}

impl Update {
    pub fn bytes(&self) -> u32 {
        let (change, ack) = (2 * ADDRESS_BYTES + 1, ADDRESS_BYTES + 4);
        UDP_HEADER + 8 + change * self.changes.len() as u32 + ack * self.acks.len() as u32
    }
}

impl Wrp {
    pub fn new(every: Span) -> Self {
        Self {
            every,
            neighbours: Neighbours::default(),
            routes: BTreeMap::new(),
            is_stale: false,
            changed: BTreeMap::new(),
            latest: 0,
            sent: 0,
            acks_owed: BTreeSet::new(),
            next_hello: Time::ZERO,
            next_update: None,
        }
    }

    /// A neighbour's path is taken only if no other neighbour is nearer to any station on it. So a path that ends in
    /// a link which another neighbour has reported gone is not believed.
    fn choose_routes(&self, context: &Context) -> BTreeMap<StationId, Route> {
        let own = context.station;
        let mut offers = Vec::new();
        for (via, neighbour) in self.neighbours.iter() {
            offers.push((via, Route { via, distance: Distance { hops: 1, predecessor: own } }));
            let beyond =
                neighbour.distances.iter().filter(|(to, far)| **to != own && far.hops < context.max_hops);
            offers
                .extend(beyond.map(|(&to, &far)| {
                    (to, Route { via, distance: Distance { hops: far.hops + 1, ..far } })
                }));
        }
        offers.sort_by_key(|(_, route)| route.distance.hops);
        let (mut routes, mut believed) = (BTreeMap::<_, Route>::new(), FxHashSet::default());
        for (to, offer) in offers {
            let Distance { hops, predecessor } = offer.distance;
            if hops > 1 && !believed.contains(&(offer.via, predecessor)) {
                continue;
            }
            let best = routes.entry(to).or_insert(offer);
            if best.distance.hops == hops {
                believed.insert((offer.via, to));
                // Among equals, the one that needs no update wins.
                if self.routes.get(&to).is_some_and(|old| old.distance == offer.distance) {
                    *best = offer;
                }
            }
        }
        routes
    }

    fn follow_changes(&mut self, context: &Context) {
        if !std::mem::take(&mut self.is_stale) {
            return;
        }
        let routes = self.choose_routes(context);
        let distance = |routes: &BTreeMap<StationId, Route>, to| routes.get(&to).map(|route| route.distance);
        for to in routes.keys().chain(self.routes.keys()).copied().collect::<BTreeSet<_>>() {
            if distance(&routes, to) != distance(&self.routes, to) {
                self.latest += 1;
                self.changed.insert(to, self.latest);
            }
        }
        self.routes = routes;
    }

    fn update_soon(&mut self, context: &mut Context) {
        self.next_update.get_or_insert_with(|| context.wake_within(self.every, GATHERING));
    }

    /// Broadcasts the changes after `since`, and the acknowledgements that are owed.
    fn send_update(&mut self, mut since: Serial, context: &mut Context) {
        let mut changes: Vec<_> = self
            .changed
            .iter()
            .map(|(&to, &serial)| (serial, to))
            .filter(|change| change.0 > since)
            .collect();
        changes.sort_unstable();
        let followed = |neighbour| Some((neighbour, self.neighbours.get(neighbour)?.followed));
        let mut acks: Vec<_> = std::mem::take(&mut self.acks_owed).into_iter().filter_map(followed).collect();
        for part in changes.chunks(CHANGES_PER_PACKET).chain(changes.is_empty().then_some(&[][..])) {
            let until = part.last().map_or(since, |last| last.0);
            let changes = part.iter().map(|&(_, to)| (to, self.routes.get(&to).map(|route| route.distance)));
            let update = Update {
                covers: [since, until],
                changes: changes.collect(),
                acks: std::mem::take(&mut acks),
            };
            context.send(Header::Wrp(update), None, None);
            since = until;
        }
        self.sent = self.latest;
    }
}

impl Table for Wrp {
    fn begin(&mut self, context: &mut Context) {
        self.next_hello = context.first_round(self.every);
    }

    fn next_hop(&mut self, to: StationId, context: &Context) -> Option<StationId> {
        self.follow_changes(context);
        Some(self.routes.get(&to)?.via)
    }

    fn read(&mut self, header: &Header, from: StationId, context: &mut Context) {
        let Header::Wrp(Update { covers: [since, until], changes, acks }) = header else { return };
        let (is_new, neighbour) = self.neighbours.hear(from, context.now);
        // An acknowledgement can go back, if the neighbour has dropped this station and its table.
        if let Some(&(_, serial)) = acks.iter().find(|ack| ack.0 == context.station) {
            neighbour.acknowledged = serial;
        }
        let has_gap = *since > neighbour.followed;
        let has_news = !has_gap && *until > neighbour.followed;
        if has_news {
            neighbour.followed = *until;
            for &(to, distance) in changes {
                match distance {
                    Some(distance) => neighbour.distances.insert(to, distance),
                    None => neighbour.distances.remove(&to),
                };
            }
        }
        self.is_stale |= is_new || has_news;
        if is_new {
            self.sent = 0;
        }
        if is_new || has_gap || !changes.is_empty() {
            self.acks_owed.insert(from);
            self.update_soon(context);
        }
    }

    fn lose_neighbour(&mut self, neighbour: StationId, context: &mut Context) {
        if self.neighbours.remove(neighbour) {
            self.is_stale = true;
            self.update_soon(context);
        }
    }

    fn wake(&mut self, context: &mut Context) {
        let now = context.now;
        self.next_update.take_if(|due| *due <= now);
        self.is_stale |= self.neighbours.drop_silent(self.every, now);
        self.follow_changes(context);
        if self.next_hello <= now {
            self.next_hello = context.next_round(self.every);
            let least = self.neighbours.iter().map(|(_, neighbour)| neighbour.acknowledged).min();
            self.send_update(least.unwrap_or(self.latest), context);
        } else if self.sent < self.latest || !self.acks_owed.is_empty() {
            self.send_update(self.sent, context);
        }
    }
}
