//! Dynamic source routing: RFC 4728.

use super::super::cargo::Load;
use super::source_route::{Cache, Route};
use super::{Context, Seen};
use crate::units::{Span, StationId, Time};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, VecDeque};

// Section 9.
const BUFFERED_PACKETS: usize = 64;
const BUFFER_TIMEOUT: Span = Span::millis(30_000);
const WAIT_PER_HOP: Span = Span::millis(30);
const LONGEST_WAIT: Span = Span::millis(10_000);
const MAX_SALVAGES: u8 = 15;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Dsr {
    cache: Cache,
    seen: Seen,
    serial: u32,
    /// Packets that wait for a route, each with its destination and when it came.
    buffer: VecDeque<(Load, StationId, Time)>,
    /// For each destination that is being sought: the requests so far, and when the next is due.
    searches: BTreeMap<StationId, (u32, Time)>,
    /// The last error sent: to whom, about which neighbour, and when.
    last_error: Option<(StationId, StationId, Time)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Header {
    /// The way that the packet takes; for a request, the way that it has come.
    route: Route,
    purpose: Purpose,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Purpose {
    Data {
        salvages: u8,
    },
    Request {
        to: StationId,
        serial: u32,
        hop_limit: u8,
    },
    /// The route that was found.
    Reply(Route),
    /// The link that is broken.
    Error([StationId; 2]),
}

impl Header {
    /// Section 6.
    pub fn bytes(&self) -> u32 {
        let listed = |route: &Route| 4 + 4 * route.len().saturating_sub(2) as u32;
        4 + listed(&self.route)
            + match &self.purpose {
                Purpose::Data { .. } => 0,
                Purpose::Request { .. } => 8,
                Purpose::Reply(found) => 4 + listed(found),
                Purpose::Error(_) => 16,
            }
    }
}

/// To the next station on a route that begins with this one.
fn launch(route: Route, purpose: Purpose, load: Option<Load>, context: &mut Context) {
    context.send(super::Header::Routed(Header { route, purpose }), load, Some(route[1]));
}

impl Dsr {
    pub fn send(&mut self, load: Load, to: StationId, context: &mut Context) {
        if let Some(route) = self.find(to, context) {
            // A route in use does not age: if it breaks, an error will say so.
            self.cache.add(Some(route), context.now);
            return launch(route, Purpose::Data { salvages: 0 }, Some(load), context);
        }
        if self.buffer.len() == BUFFERED_PACKETS {
            context.discard(self.buffer.pop_front().map(|(oldest, ..)| oldest));
        }
        self.buffer.push_back((load, to, context.now));
        if !self.searches.contains_key(&to) {
            self.request(to, 0, context);
        }
    }

    fn find(&self, to: StationId, context: &Context) -> Option<Route> {
        self.cache.find(to, context.now).filter(|route| route.len() <= usize::from(context.max_hops) + 1)
    }

    /// Section 3.3.4: each request goes twice as far as the last, and waits twice as long.
    fn request(&mut self, to: StationId, earlier: u32, context: &mut Context) {
        let growth = 1u32 << earlier.min(16);
        let due = context.now + WAIT_PER_HOP.scaled(growth.into()).min(LONGEST_WAIT);
        self.searches.insert(to, (earlier + 1, due));
        context.wake(due, to);
        self.serial += 1;
        let purpose = Purpose::Request {
            to,
            serial: self.serial,
            hop_limit: growth.min(context.max_hops.into()) as u8,
        };
        let route = Route::of([&context.station]).unwrap_or_default();
        context.send_soon(super::Header::Routed(Header { route, purpose }), None, None);
    }

    pub fn handle_timer(&mut self, to: StationId, context: &mut Context) {
        let now = context.now;
        while let Some(&(load, ..)) =
            self.buffer.front().filter(|&&(.., since)| now - since >= BUFFER_TIMEOUT)
        {
            self.buffer.pop_front();
            context.discard(Some(load));
        }
        self.flush(context);
        if let Some(&(earlier, _)) = self.searches.get(&to).filter(|&&(_, due)| due == now) {
            self.searches.remove(&to);
            if self.buffer.iter().any(|&(_, other, _)| other == to) {
                self.request(to, earlier, context);
            }
        }
    }

    /// Sends the waiting packets that now have a route.
    fn flush(&mut self, context: &mut Context) {
        let found: Vec<_> =
            self.searches.keys().filter_map(|&to| Some((to, self.find(to, context)?))).collect();
        for (to, route) in found {
            self.searches.remove(&to);
            let (ready, rest): (VecDeque<_>, _) =
                self.buffer.drain(..).partition(|&(_, other, _)| other == to);
            self.buffer = rest;
            ready
                .into_iter()
                .for_each(|(load, ..)| launch(route, Purpose::Data { salvages: 0 }, Some(load), context));
        }
    }

    /// Section 3.3.1: both ways along a route from `place`, which is this station's or a neighbour's.
    fn learn(&mut self, station: StationId, route: &Route, place: usize, now: Time) {
        let own = [station].into_iter().find(|&station| station != route[place]);
        self.cache.add(Route::of(own.iter().chain(&route[place..])), now);
        self.cache.add(Route::of(own.iter().chain(route[..=place].iter().rev())), now);
    }

    pub fn receive(&mut self, header: &Header, load: Option<Load>, context: &mut Context) {
        let (station, now, route) = (context.station, context.now, &header.route);
        if let Purpose::Request { to, serial, hop_limit } = header.purpose {
            return self.handle_request(header, to, serial, hop_limit, context);
        }
        let Some(place) = route.place_of(station) else { return };
        self.learn(station, route, place, now);
        match header.purpose {
            Purpose::Reply(found) => {
                found.place_of(station).into_iter().for_each(|place| self.learn(station, &found, place, now))
            }
            Purpose::Error(link) => self.cache.forget(link),
            _ => {}
        }
        match route.get(place + 1) {
            Some(&next) => {
                let load = context.claim(load);
                context.send(super::Header::Routed(header.clone()), load, Some(next));
            }
            None => context.deliver(load),
        }
        self.flush(context);
    }

    fn handle_request(
        &mut self,
        header: &Header,
        to: StationId,
        serial: u32,
        hop_limit: u8,
        context: &mut Context,
    ) {
        let (station, origin) = (context.station, header.route[0]);
        // The target answers every copy, so that the origin has a choice.
        if origin == station || !(self.seen.is_new(origin, serial) || to == station) {
            return;
        }
        let Some(route) = Route::of(header.route.iter().chain([&station])) else { return };
        let back = Route::of(route.iter().rev()).unwrap_or_default();
        // Section 3.3.2.
        let cached = || {
            Route::of(header.route.iter().chain(self.find(to, context)?.iter()))
                .filter(|whole| whole.len() <= usize::from(context.max_hops) + 1)
        };
        if let Some(found) = Some(route).filter(|_| to == station).or_else(cached) {
            self.cache.add(Some(back), context.now);
            context.send_soon(
                super::Header::Routed(Header { route: back, purpose: Purpose::Reply(found) }),
                None,
                Some(back[1]),
            );
        } else if header.route.len() < usize::from(hop_limit) {
            context.send_soon(super::Header::Routed(Header { route, ..*header }), None, None);
        }
    }

    pub fn overhear(&mut self, header: &Header, station: StationId, from: StationId, now: Time) {
        match (header.purpose, header.route.place_of(from)) {
            (Purpose::Error(link), _) => self.cache.forget(link),
            // Only the way ahead: the way back is seldom wanted, and would crowd the cache.
            (Purpose::Data { .. }, Some(place)) => {
                self.cache.add(Route::of([&station].into_iter().chain(&header.route[place..])), now)
            }
            _ => {}
        }
    }

    /// Sections 3.2 and 3.4.1.
    pub fn handle_failure(
        &mut self,
        header: Header,
        load: Option<Load>,
        neighbour: StationId,
        context: &mut Context,
    ) {
        let (station, route) = (context.station, header.route);
        self.cache.forget([station, neighbour]);
        let (Some(place), Some(&to), Purpose::Data { salvages }) =
            (route.place_of(station), route.last(), header.purpose)
        else {
            return;
        };
        let error = Some((route[0], neighbour, context.now));
        if place > 0 && std::mem::replace(&mut self.last_error, error) != error {
            launch(
                Route::of(route[..=place].iter().rev()).unwrap_or_default(),
                Purpose::Error([station, neighbour]),
                None,
                context,
            );
        }
        match (load, self.find(to, context).filter(|_| salvages < MAX_SALVAGES)) {
            (_, Some(other)) => launch(other, Purpose::Data { salvages: salvages + 1 }, load, context),
            (Some(load), None) if place == 0 && salvages < MAX_SALVAGES => self.send(load, to, context),
            _ => context.discard(load),
        }
    }
}
