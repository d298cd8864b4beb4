//! Ad hoc on-demand distance vectors: RFC 3561. The MAC reports broken links, so there are no hellos.
//!
//! With ns-2's receiver it also has that simulator's habits, each marked by `follows_ns2`.

mod routes;

use super::super::packet_pool::Payload;
use super::seen::Seen;
use super::send_buffer::SendBuffer;
use super::table::Datagram;
use super::{Context, Header, Packet, Protocol, UDP_HEADER};
use crate::units::{Span, StationId, Time};
use routes::{ACTIVE_ROUTE_TIMEOUT, Offer, Routes, Sequence};
use serde::{Deserialize, Serialize};

/// These are the defaults of section 10. The scenario's `max_hops` stands for NET_DIAMETER.
const NODE_TRAVERSAL_TIME: Span = Span::millis(40);
const TTL_START: u32 = 1;
const NS2_TTL_START: u32 = 5;
const TTL_INCREMENT: u32 = 2;
const TTL_THRESHOLD: u32 = 7;
const TIMEOUT_BUFFER: u32 = 2;
const RREQ_RETRIES: u32 = 2;
/// RREQ_RATELIMIT and RERR_RATELIMIT.
const MAX_PER_SECOND: u32 = 10;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Aodv {
    routes: Routes,
    buffer: SendBuffer,
    seen: Seen,
    /// Its own sequence number. Each request raises it, so it is also the request's id.
    sequence: Sequence,
    requests: RateLimit,
    errors: RateLimit,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Message {
    Request(Request),
    Reply(Reply),
    /// The stations that can no longer be reached through the sender.
    Error(Vec<(StationId, Option<Sequence>)>),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Request {
    origin: StationId,
    origin_sequence: Sequence,
    to: StationId,
    /// Only a route as fresh as this will do.
    to_sequence: Option<Sequence>,
    /// Those made before the one that it is making.
    hops: u8,
    pub(super) hop_limit: u8,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Reply {
    origin: StationId,
    to: StationId,
    to_sequence: Sequence,
    /// From the sender.
    hops: u8,
    lifetime: Span,
}

/// The messages of one kind in the current second.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct RateLimit {
    until: Time,
    count: u32,
}

impl RateLimit {
    fn allows(&mut self, now: Time) -> bool {
        if now >= self.until {
            *self = Self { until: now + Span::millis(1000), count: 0 };
        }
        self.count += 1;
        self.count <= MAX_PER_SECOND
    }
}

impl Message {
    /// Section 5.
    pub fn bytes(&self) -> u32 {
        UDP_HEADER
            + match self {
                Self::Request(_) => 24,
                Self::Reply(_) => 20,
                Self::Error(lost) => 4 + 8 * lost.len() as u32,
            }
    }
}

fn round_trip(hops: u32) -> Span {
    NODE_TRAVERSAL_TIME.scaled(2.0 * f64::from(hops))
}

impl Aodv {
    /// Sections 6.3 and 6.4: rings that widen from the last known distance, and then the whole network, with waits
    /// that double. After the last of those, the packets are dropped.
    fn request(&mut self, to: StationId, earlier: u32, context: &mut Context) {
        let (known, diameter) = (self.routes.get(to, context.now), u32::from(context.max_hops));
        let to_sequence = known.as_ref().and_then(|route| route.sequence);
        let start = if context.follows_ns2 { NS2_TTL_START } else { TTL_START };
        let first = known.map_or(start, |route| u32::from(route.hops) + TTL_INCREMENT);
        let rings = (first..=TTL_THRESHOLD.min(diameter - 1)).step_by(TTL_INCREMENT as usize).count() as u32;
        let (hop_limit, wait) = match earlier.checked_sub(rings) {
            None => (
                first + earlier * TTL_INCREMENT,
                round_trip(first + earlier * TTL_INCREMENT + TIMEOUT_BUFFER),
            ),
            Some(retries @ ..=RREQ_RETRIES) => (diameter, round_trip(diameter << retries)),
            Some(_) => {
                return self.buffer.release(to).into_iter().for_each(|held| context.discard(Some(held)));
            }
        };
        let wait = if context.follows_ns2 { wait.scaled(f64::from(earlier + 1)) } else { wait };
        self.buffer.await_reply(to, earlier, wait, context);
        if self.requests.allows(context.now) {
            self.sequence += 1;
            let (origin, origin_sequence, hop_limit) = (context.station, self.sequence, hop_limit as u8);
            let request = Request { origin, origin_sequence, to, to_sequence, hops: 0, hop_limit };
            context.send_with_jitter(Header::Aodv(Message::Request(request)), None, None);
        }
    }

    /// Sections 6.5 and 6.6.
    fn handle_request(&mut self, request: Request, from: StationId, context: &mut Context) {
        let (Request { origin, to, .. }, now, hops) = (request, context.now, request.hops + 1);
        if origin == context.station || !self.seen.is_new(origin, request.origin_sequence) {
            return;
        }
        let until = now + round_trip(2 * u32::from(context.max_hops) - u32::from(hops));
        self.routes.consider(
            origin,
            Offer { via: from, hops, sequence: request.origin_sequence, until },
            now,
        );
        self.routes.keep_until(origin, until, now);
        if to == context.station {
            self.sequence = self.sequence.max(request.to_sequence.unwrap_or(0));
            let lifetime = ACTIVE_ROUTE_TIMEOUT + ACTIVE_ROUTE_TIMEOUT;
            let reply = Reply { origin, to, to_sequence: self.sequence, hops: 0, lifetime };
            return context.send(Header::Aodv(Message::Reply(reply)), None, Some(from));
        }
        let known = self.routes.get(to, now);
        let to_sequence = known.as_ref().and_then(|route| route.sequence).max(request.to_sequence);
        let is_usable = known.is_some_and(|route| {
            let is_near = route.hops.saturating_add(hops) <= context.max_hops;
            route.is_active && route.sequence >= to_sequence.or(Some(0)) && route.via != from && is_near
        });
        if is_usable {
            self.reply_from_table(origin, to, context);
        } else if hops < request.hop_limit {
            let onward = Message::Request(Request { hops, to_sequence, ..request });
            context.send_with_jitter(Header::Aodv(onward), None, None);
        }
    }

    /// Tells the next station towards `origin` of the route to `to`, and notes who now depends on each half.
    fn reply_from_table(&mut self, origin: StationId, to: StationId, context: &mut Context) -> Option<()> {
        let now = context.now;
        let back = self.routes.active(origin, now)?.via;
        let route = self.routes.active(to, now)?;
        route.add_precursor(back);
        let (ahead, lifetime) = (route.via, route.until - now);
        let reply = Reply { origin, to, to_sequence: route.sequence?, hops: route.hops, lifetime };
        self.routes.active(origin, now)?.add_precursor(ahead);
        self.routes.keep_until(origin, now + ACTIVE_ROUTE_TIMEOUT, now);
        context.send(Header::Aodv(Message::Reply(reply)), None, Some(back));
        Some(())
    }

    /// Section 6.7.
    fn handle_reply(&mut self, reply: Reply, from: StationId, context: &mut Context) {
        if reply.to == context.station || reply.hops >= context.max_hops {
            return;
        }
        let (hops, until) = (reply.hops + 1, context.now + reply.lifetime);
        self.routes.consider(
            reply.to,
            Offer { via: from, hops, sequence: reply.to_sequence, until },
            context.now,
        );
        // It goes on even if this station had as good a route already, since the origin has none.
        if reply.origin != context.station {
            self.reply_from_table(reply.origin, reply.to, context);
        }
    }

    /// Section 6.11: tells those who depend on routes that have ended, or `everyone`.
    fn report(&mut self, lost: Vec<StationId>, everyone: bool, context: &mut Context) {
        let (mut listed, mut told) = (Vec::new(), Vec::new());
        for to in lost {
            if let Some(route) =
                self.routes.get(to, context.now).filter(|route| everyone || !route.precursors.is_empty())
            {
                listed.push((to, route.sequence));
                told.append(&mut route.precursors);
            }
        }
        if !listed.is_empty() && self.errors.allows(context.now) {
            let only = (!context.follows_ns2 && told.iter().all(|&other| other == told[0])).then(|| told[0]);
            context.send_with_jitter(Header::Aodv(Message::Error(listed)), None, only);
        }
    }

    fn relay(
        &mut self,
        datagram: Datagram,
        payload: Option<Payload>,
        from: StationId,
        context: &mut Context,
    ) {
        let now = context.now;
        for station in [datagram.origin, from] {
            self.routes.keep_until(station, now + ACTIVE_ROUTE_TIMEOUT, now);
        }
        if datagram.to == context.station {
            return context.deliver(payload);
        }
        let via = self.routes.take_next_hop(datagram.to, now);
        let is_repairing = || context.follows_ns2 && self.buffer.sought().any(|to| to == datagram.to);
        if let Some(held) = payload.filter(|_| via.is_none() && is_repairing()) {
            context.claim(payload);
            self.buffer.hold(held, datagram.to, context);
            return;
        }
        match self.routes.get(datagram.to, now) {
            Some(route) if via.is_some() => route.add_precursor(from),
            known if self.errors.allows(now) => {
                let lost = vec![(datagram.to, known.and_then(|route| route.sequence))];
                context.send(
                    Header::Aodv(Message::Error(lost)),
                    None,
                    (!context.follows_ns2).then_some(from),
                );
            }
            _ => {}
        }
        datagram.forward(context.claim(payload), via, context);
    }

    /// Sends the waiting packets that now have a route.
    fn flush(&mut self, context: &mut Context) {
        let found: Vec<_> =
            self.buffer.sought().filter(|&to| self.routes.active(to, context.now).is_some()).collect();
        for to in found {
            self.buffer.release(to).into_iter().for_each(|payload| self.send(payload, to, context));
        }
    }
}

impl Protocol for Aodv {
    fn send(&mut self, payload: Payload, to: StationId, context: &mut Context) {
        match self.routes.take_next_hop(to, context.now) {
            None if self.buffer.hold(payload, to, context) => self.request(to, 0, context),
            None => {}
            via => Datagram { origin: context.station, to, hops: 0 }.forward(Some(payload), via, context),
        }
    }

    fn receive(&mut self, packet: &Packet, from: StationId, context: &mut Context) {
        if let Header::Datagram(datagram) = packet.header {
            return self.relay(datagram, packet.payload, from, context);
        }
        let Header::Aodv(message) = &packet.header else { return };
        match *message {
            Message::Request(request) => self.handle_request(request, from, context),
            Message::Reply(reply) => self.handle_reply(reply, from, context),
            Message::Error(ref lost) => {
                let ended =
                    lost.iter().filter(|&&(to, sequence)| self.routes.end(to, from, sequence, context.now));
                let ended = ended.map(|lost| lost.0).collect();
                return self.report(ended, false, context);
            }
        }
        self.routes.meet(from, context.now);
        self.flush(context);
    }

    /// Section 6.11. Only data that fails ends routes: a reply is often lost in the flood that it answers.
    fn handle_failure(&mut self, packet: Packet, neighbour: StationId, context: &mut Context) {
        let (Header::Datagram(datagram), Some(payload)) = (packet.header, packet.payload) else { return };
        let is_own = datagram.origin == context.station;
        // Section 6.12: a relay that is nearer to the destination than to the source seeks a new route itself.
        let is_near = |route: &mut routes::Route| datagram.hops - 1 > route.hops;
        let repairs = context.follows_ns2 && self.routes.get(datagram.to, context.now).is_some_and(is_near);
        let mut lost = self.routes.end_all_via(neighbour, context.now);
        lost.retain(|&to| !repairs || to != datagram.to);
        self.report(lost, context.follows_ns2, context);
        if repairs || (is_own && !context.follows_ns2) {
            self.send(payload, datagram.to, context);
        } else {
            context.discard(Some(payload));
        }
    }

    fn handle_timer(&mut self, to: StationId, context: &mut Context) {
        self.buffer.drop_stale(context);
        if let Some(earlier) = self.buffer.take_overdue(to, context.now) {
            self.request(to, earlier, context);
        }
    }
}
