//! Dynamic source routing: RFC 4728.

use super::super::packet_pool::Payload;
use super::seen::Seen;
use super::send_buffer::SendBuffer;
use super::source_route::{Cache, Route};
use super::{Context, Packet, Protocol};
use crate::units::{Span, StationId, Time};
use serde::{Deserialize, Serialize};

/// NonpropRequestTimeout, in section 9: the wait for a request that goes one hop.
const NONPROP_REQUEST_TIMEOUT: Span = Span::millis(30);
/// RequestPeriod, in section 9: the wait for the first request that goes further.
const REQUEST_PERIOD: Span = Span::millis(500);
/// Requests go 1, 4, 16 and then 64 hops. A near station is then found without flooding a large network, and most others
/// after one period.
const RING_GROWTH: u32 = 4;
/// MaxRequestPeriod, in section 9.
const MAX_REQUEST_PERIOD: Span = Span::millis(10_000);
/// MAX_SALVAGE_COUNT, in section 9.
const MAX_SALVAGE_COUNT: u8 = 15;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Dsr {
    cache: Cache,
    seen: Seen,
    /// The Identification of its last Route Request.
    serial: u32,
    buffer: SendBuffer,
    /// The last error sent: to whom, about which neighbour, and when.
    last_error: Option<(StationId, StationId, Time)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Header {
    /// The source route; for a request, the route record so far.
    route: Route,
    purpose: Purpose,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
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
    /// Section 6: a fixed header of 4 bytes, and options that list the stations between the ends at 4 bytes each.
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

/// Sends a packet to the second station of a route that begins with this one.
fn send_along(route: Route, purpose: Purpose, payload: Option<Payload>, context: &mut Context) {
    let next = route[1];
    context.send(super::Header::Dsr(Header { route, purpose }), payload, Some(next));
}

impl Dsr {
    fn find(&self, to: StationId, context: &Context) -> Option<Route> {
        self.cache.find(to, context.now).filter(|route| route.len() <= usize::from(context.max_hops) + 1)
    }

    /// Sends a Route Request after `earlier` unanswered ones. The first goes one hop, and each of the rest goes further
    /// than the last (section 3.3.4). From the second on, each waits twice as long.
    fn request(&mut self, to: StationId, earlier: u32, context: &mut Context) {
        // The cap only keeps the powers in range; the limits on hops and on the wait bind long before.
        let (rounds, hop_limit) = (earlier.min(8), RING_GROWTH.pow(earlier.min(8)));
        let wait = match rounds.checked_sub(1) {
            None => NONPROP_REQUEST_TIMEOUT,
            Some(doublings) => REQUEST_PERIOD.scaled((1u32 << doublings).into()).min(MAX_REQUEST_PERIOD),
        };
        self.buffer.await_reply(to, earlier, wait, context);
        self.serial += 1;
        let purpose = Purpose::Request {
            to,
            serial: self.serial,
            hop_limit: hop_limit.min(context.max_hops.into()) as u8,
        };
        let route = Route::from(context.station);
        context.send_with_jitter(super::Header::Dsr(Header { route, purpose }), None, None);
    }

    /// Sends the waiting packets that now have a route.
    fn flush(&mut self, context: &mut Context) {
        let found: Vec<_> =
            self.buffer.sought().filter_map(|to| Some((to, self.find(to, context)?))).collect();
        for (to, route) in found {
            for payload in self.buffer.release(to) {
                send_along(route.clone(), Purpose::Data { salvages: 0 }, Some(payload), context);
            }
        }
    }

    /// Section 3.3.1: caches the routes in both directions from position `place`, which is this station's or a
    /// neighbour's.
    fn learn(&mut self, station: StationId, route: &Route, place: usize, now: Time) {
        let own = [station].into_iter().find(|&station| station != route[place]);
        self.cache.add(Route::of(own.iter().chain(&route[place..])), now);
        self.cache.add(Route::of(own.iter().chain(route[..=place].iter().rev())), now);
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
        // Section 3.3.2: another station may reply from its cache.
        let cached = || {
            Route::of(header.route.iter().chain(self.find(to, context)?.iter()))
                .filter(|whole| whole.len() <= usize::from(context.max_hops) + 1)
        };
        if let Some(found) = (to == station).then(|| route.clone()).or_else(cached) {
            let back = route.reversed();
            let next = back[1];
            self.cache.add(Some(back.clone()), context.now);
            context.send_with_jitter(
                super::Header::Dsr(Header { route: back, purpose: Purpose::Reply(found) }),
                None,
                Some(next),
            );
        } else if header.route.len() < usize::from(hop_limit) {
            context.send_with_jitter(
                super::Header::Dsr(Header { route, purpose: header.purpose.clone() }),
                None,
                None,
            );
        }
    }

    #[inline]
    pub fn prefetch_cache(&self) {
        self.cache.prefetch();
    }

    pub fn overhear(&mut self, header: &Header, station: StationId, from: StationId, now: Time) {
        match (&header.purpose, header.route.position_of(from)) {
            (&Purpose::Error(link), _) => self.cache.forget(link),
            // Only the route ahead is kept. The route back is seldom wanted, and would crowd the cache.
            (Purpose::Data { .. }, Some(place)) => {
                self.cache.add(Route::of([&station].into_iter().chain(&header.route[place..])), now)
            }
            _ => {}
        }
    }
}

impl Protocol for Dsr {
    fn send(&mut self, payload: Payload, to: StationId, context: &mut Context) {
        if let Some(route) = self.find(to, context) {
            // A route in use does not age: if it breaks, an error will say so.
            self.cache.add(Some(route.clone()), context.now);
            send_along(route, Purpose::Data { salvages: 0 }, Some(payload), context);
        } else if self.buffer.hold(payload, to, context) {
            self.request(to, 0, context);
        }
    }

    fn receive(&mut self, packet: &Packet, _: StationId, context: &mut Context) {
        let &Packet { header: super::Header::Dsr(ref header), payload } = packet else { return };
        let (station, now, route) = (context.station, context.now, &header.route);
        if let Purpose::Request { to, serial, hop_limit } = header.purpose {
            return self.handle_request(header, to, serial, hop_limit, context);
        }
        let Some(place) = route.position_of(station) else { return };
        self.learn(station, route, place, now);
        match header.purpose {
            Purpose::Reply(ref found) => {
                if let Some(place) = found.position_of(station) {
                    self.learn(station, found, place, now);
                }
            }
            Purpose::Error(link) => self.cache.forget(link),
            Purpose::Data { .. } | Purpose::Request { .. } => {}
        }
        match route.get(place + 1) {
            Some(&next) => {
                let payload = context.claim(payload);
                context.send(super::Header::Dsr(header.clone()), payload, Some(next));
            }
            None => context.deliver(payload),
        }
        self.flush(context);
    }

    fn handle_timer(&mut self, to: StationId, context: &mut Context) {
        self.buffer.drop_stale(context);
        self.flush(context);
        if let Some(earlier) = self.buffer.take_overdue(to, context.now) {
            self.request(to, earlier, context);
        }
    }

    /// Handles a broken link: sends a Route Error to the source (section 3.2), and salvages the packet over another
    /// cached route (section 3.4.1).
    fn handle_failure(&mut self, packet: Packet, neighbour: StationId, context: &mut Context) {
        let Packet { header: super::Header::Dsr(header), payload } = packet else { return };
        let (station, route) = (context.station, header.route);
        self.cache.forget([station, neighbour]);
        let (Some(place), Some(&to), Purpose::Data { salvages }) =
            (route.position_of(station), route.last(), header.purpose)
        else {
            return;
        };
        // The MAC hands back all packets for the neighbour at once, and one error serves a run of them from one
        // source.
        let error = Some((route[0], neighbour, context.now));
        if place > 0 && std::mem::replace(&mut self.last_error, error) != error {
            send_along(route.up_to(place).reversed(), Purpose::Error([station, neighbour]), None, context);
        }
        match (payload, self.find(to, context).filter(|_| salvages < MAX_SALVAGE_COUNT)) {
            (_, Some(other)) => send_along(other, Purpose::Data { salvages: salvages + 1 }, payload, context),
            (Some(payload), None) if place == 0 && salvages < MAX_SALVAGE_COUNT => {
                self.send(payload, to, context)
            }
            _ => context.discard(payload),
        }
    }
}
