//! Location-aided routing: scheme 1 of Ko and Vaidya. A source that knows where its target once was floods its request
//! only through the *request zone*, a rectangle that holds itself and every place that the target can have reached.

use super::super::Point;
use super::super::packet_pool::Payload;
use super::seen::Seen;
use super::send_buffer::SendBuffer;
use super::sighting::{POINT_BYTES, Sighting};
use super::source_route::Route;
use super::{ADDRESS_BYTES, Context, Packet, Protocol};
use crate::units::{Span, StationId};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

/// The wait for the first reply. Each later one is twice as long, up to the second of these. Both are DSR's.
const FIRST_WAIT: Span = Span::millis(500);
const MAX_WAIT: Span = Span::millis(10_000);
/// The zone is widened on every side by this share of the range. Chosen so that it has room for relays even if its
/// ends lie due east or north of each other.
const MARGIN: f64 = 0.25;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Lar {
    /// Of the stations that it has sought or that have sought it.
    sightings: FxHashMap<StationId, Sighting>,
    routes: FxHashMap<StationId, Route>,
    buffer: SendBuffer,
    seen: Seen,
    serial: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Header {
    /// The source route; for a request, the stations so far.
    route: Route,
    pub(super) purpose: Purpose,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Purpose {
    Data,
    /// The zone's south-west and north-east corners. Without one, it goes everywhere.
    Request {
        to: StationId,
        serial: u32,
        zone: Option<[Point; 2]>,
        origin: Sighting,
    },
    /// It goes back along the route that was found.
    Reply(Sighting),
    /// The link that is broken.
    Error([StationId; 2]),
}

impl Header {
    pub fn bytes(&self) -> u32 {
        4 + ADDRESS_BYTES * self.route.len().saturating_sub(2) as u32
            + match self.purpose {
                Purpose::Data => 0,
                Purpose::Request { .. } => ADDRESS_BYTES + 4 + 2 * POINT_BYTES + Sighting::BYTES,
                Purpose::Reply(_) => Sighting::BYTES,
                Purpose::Error(_) => 2 * ADDRESS_BYTES,
            }
    }
}

fn wrap(route: Route, purpose: Purpose) -> super::Header {
    super::Header::Lar(Box::new(Header { route, purpose }))
}

fn send_along(route: Route, purpose: Purpose, payload: Option<Payload>, context: &mut Context) {
    let next = route[1];
    context.send(wrap(route, purpose), payload, Some(next));
}

impl Lar {
    /// Only the first request has a zone.
    fn request(&mut self, to: StationId, earlier: u32, context: &mut Context) {
        let origin = Sighting::of_self(context);
        let zone = self.sightings.get(&to).filter(|_| earlier == 0).map(|last| {
            let (drift, margin) = (last.drift(context), MARGIN * context.range);
            let low = [0, 1].map(|axis| origin.at[axis].min(last.at[axis] - drift) - margin);
            [low, [0, 1].map(|axis| origin.at[axis].max(last.at[axis] + drift) + margin)]
        });
        self.buffer.await_reply(
            to,
            earlier,
            FIRST_WAIT.scaled((1u32 << earlier.min(8)).into()).min(MAX_WAIT),
            context,
        );
        self.serial += 1;
        let purpose = Purpose::Request { to, serial: self.serial, zone, origin };
        context.send_with_jitter(wrap(Route::from(context.station), purpose), None, None);
    }

    fn handle_request(&mut self, Header { route, purpose }: &Header, context: &mut Context) {
        let &Purpose::Request { to, serial, zone, origin } = purpose else { return };
        let Some(route) = Route::of(route.iter().chain([&context.station])) else { return };
        if !self.seen.is_new(route[0], serial) {
            return;
        }
        let here = Sighting::of_self(context);
        let is_inside =
            |[low, high]: [Point; 2]| (0..2).all(|axis| (low[axis]..=high[axis]).contains(&here.at[axis]));
        if to == context.station {
            self.learn(route.reversed(), origin, context);
            send_along(route.reversed(), Purpose::Reply(here), None, context);
        } else if zone.is_none_or(is_inside) && route.len() <= context.max_hops.into() {
            context.send_with_jitter(wrap(route, *purpose), None, None);
        }
    }

    /// Takes a route from this station, and where its end was.
    fn learn(&mut self, route: Route, end: Sighting, context: &mut Context) {
        let to = route[route.len() - 1];
        self.sightings.insert(to, end);
        self.routes.insert(to, route);
        self.buffer.release(to).into_iter().for_each(|payload| self.send(payload, to, context));
    }

    fn forget(&mut self, link: [StationId; 2]) {
        self.routes.retain(|_, route| route.position_of_link(link).is_none());
    }
}

impl Protocol for Lar {
    fn send(&mut self, payload: Payload, to: StationId, context: &mut Context) {
        match self.routes.get(&to) {
            Some(route) => send_along(route.clone(), Purpose::Data, Some(payload), context),
            None if self.buffer.hold(payload, to, context) => self.request(to, 0, context),
            None => {}
        }
    }

    fn receive(&mut self, packet: &Packet, _: StationId, context: &mut Context) {
        let super::Header::Lar(header) = &packet.header else { return };
        let next = header.route.position_of(context.station).and_then(|place| header.route.get(place + 1));
        if let Purpose::Error(link) = header.purpose {
            self.forget(link);
        }
        match (header.purpose, next) {
            (Purpose::Request { .. }, _) => self.handle_request(header, context),
            (_, Some(&next)) => {
                let payload = context.claim(packet.payload);
                context.send(packet.header.clone(), payload, Some(next));
            }
            (Purpose::Reply(end), None) => self.learn(header.route.reversed(), end, context),
            (Purpose::Data | Purpose::Error(_), None) => context.deliver(packet.payload),
        }
    }

    fn handle_failure(&mut self, packet: Packet, neighbour: StationId, context: &mut Context) {
        let link = [context.station, neighbour];
        self.forget(link);
        let (super::Header::Lar(header), Some(payload)) = (packet.header, packet.payload) else { return };
        match header.route.position_of(context.station) {
            Some(place @ 1..) => {
                send_along(header.route.up_to(place).reversed(), Purpose::Error(link), None, context);
                context.discard(Some(payload));
            }
            _ => self.send(payload, header.route[header.route.len() - 1], context),
        }
    }

    fn handle_timer(&mut self, to: StationId, context: &mut Context) {
        self.buffer.drop_stale(context);
        if let Some(earlier) = self.buffer.take_overdue(to, context.now) {
            self.request(to, earlier, context);
        }
    }
}
