//! What a protocol may use while it handles one event.

use super::super::agenda::{Agenda, Task};
use super::super::logbook::{Line, Logbook};
use super::super::mobility::Movement;
use super::super::packet_pool::Payload;
use super::super::{Point, StationHappening, StationTotals};
use super::{Header, Outgoing, Packet};
use crate::random::Random;
use crate::units::{Span, StationId, Time};

/// Neighbours that all answer one broadcast at once would collide, so each waits for a random time up to this. It
/// is BroadcastJitter of RFC 4728, section 9.
const JITTER: Span = Span::millis(10);

pub struct Context<'a> {
    pub station: StationId,
    pub now: Time,
    pub max_hops: u8,
    /// In metres.
    pub range: f64,
    /// Whether results that were published from ns-2 are to be reproduced.
    pub follows_ns2: bool,
    pub agenda: &'a mut Agenda,
    pub logbook: &'a mut Logbook,
    pub movement: &'a mut Movement,
    pub random: &'a mut Random,
    pub totals: &'a mut StationTotals,
    /// Of all stations together.
    pub routing_bytes: &'a mut u64,
    pub outgoing: Vec<Outgoing>,
}

impl Context<'_> {
    fn counted(&mut self, packet: Packet, to: Option<StationId>) -> Outgoing {
        self.totals.routing_packets += u64::from(packet.payload.is_none());
        *self.routing_bytes += u64::from(packet.routing_bytes());
        Outgoing { packet, to }
    }

    pub(super) fn send(&mut self, header: Header, payload: Option<Payload>, to: Option<StationId>) {
        let outgoing = self.counted(Packet { payload, header }, to);
        self.outgoing.push(outgoing);
    }

    /// Sends after a random jitter.
    pub(super) fn send_with_jitter(
        &mut self,
        header: Header,
        payload: Option<Payload>,
        to: Option<StationId>,
    ) {
        let outgoing = self.counted(Packet { payload, header }, to);
        let time = self.now + JITTER.scaled(self.random.uniform());
        self.agenda.add(time, self.station, Task::Send(Box::new(outgoing)));
    }

    /// Sets a timer, which hands `about` back to the protocol.
    pub(super) fn set_timer(&mut self, time: Time, about: StationId) {
        self.agenda.add(time, self.station, Task::RouterTimer(about));
    }

    /// Sets a timer for a random share of a period, between two bounds, and returns its time. Chance keeps the
    /// stations out of step.
    pub(super) fn wake_within(&mut self, period: Span, [least, most]: [f64; 2]) -> Time {
        let time = self.now + period.scaled(least + (most - least) * self.random.uniform());
        self.set_timer(time, self.station);
        time
    }

    /// The first round of a periodic message comes early, so that routes form soon.
    pub(super) fn first_round(&mut self, period: Span) -> Time {
        self.wake_within(period, [0.0, 0.25])
    }

    pub(super) fn next_round(&mut self, period: Span) -> Time {
        self.wake_within(period, [0.75, 1.25])
    }

    /// Where this station is, as a perfect satellite receiver would tell it.
    pub(super) fn position(&mut self) -> Point {
        self.movement.position(self.station, self.now)
    }

    /// Makes this station a holder of a packet that it has received.
    pub(super) fn claim(&mut self, payload: Option<Payload>) -> Option<Payload> {
        self.logbook.note(self.now, Line::Claimed, payload);
        payload
    }

    /// Drops a packet that this station holds, for want of a route.
    pub fn discard(&mut self, payload: Option<Payload>) {
        self.totals.route_drops += u64::from(payload.is_some());
        self.trace(StationHappening::RouteDrop, payload);
        self.logbook.note(self.now, Line::Released, payload);
    }

    pub(super) fn deliver(&mut self, payload: Option<Payload>) {
        self.trace(StationHappening::Delivered, payload);
        self.logbook.note(self.now, Line::Delivered, payload);
    }

    fn trace(&mut self, happening: StationHappening, payload: Option<Payload>) {
        if payload.is_some() {
            self.logbook.trace((self.station, self.now), happening, None, Payload::bare(payload));
        }
    }
}
