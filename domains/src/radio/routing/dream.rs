//! DREAM, the distance routing effect algorithm for mobility of Basagni and others. Stations tell where they are:
//! their neighbours often, the rest seldom, and the more often the faster they move. A packet is passed to all the
//! neighbours that lie towards its target. Where there are none, it is flooded.

use super::super::Point;
use super::super::mobility::squared_distance;
use super::super::packet_pool::Payload;
use super::neighbours::Neighbours;
use super::seen::Seen;
use super::sighting::Sighting;
use super::{ADDRESS_BYTES, Context, Packet, Protocol, UDP_HEADER};
use crate::units::{Span, StationId};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

/// One location update in this many goes to the whole network, and the rest one hop.
const FAR_ROUNDS: u32 = 10;
/// A station tells its neighbours before it has moved this share of the range.
const MAX_MOVE: f64 = 0.2;
/// Speed shortens the period to no less than this share.
const MIN_PERIOD: f64 = 0.1;
/// The sine of the least angle to either side of the target in which neighbours count as lying towards it: 30°.
const MIN_SINE: f64 = 0.5;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Dream {
    every: Span,
    round: u32,
    /// With its own last update.
    sightings: FxHashMap<StationId, Sighting>,
    neighbours: Neighbours<()>,
    serial: u32,
    /// A packet that was passed on towards its target may come again in a flood.
    aimed: Seen,
    flooded: Seen,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Header {
    Location {
        of: StationId,
        sighting: Sighting,
        hops_left: u8,
    },
    /// Only the listed stations pass it on; all do if there is no list.
    Data {
        trip: Trip,
        relays: Option<Vec<StationId>>,
    },
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Trip {
    origin: StationId,
    serial: u32,
    to: StationId,
    hops: u8,
}

impl Header {
    pub fn bytes(&self) -> u32 {
        match self {
            Self::Location { .. } => UDP_HEADER + Sighting::BYTES,
            Self::Data { relays, .. } => 4 + ADDRESS_BYTES * relays.as_ref().map_or(0, Vec::len) as u32,
        }
    }
}

/// The cosine of the angle at `here` between two other points.
fn cosine(here: Point, a: Point, b: Point) -> f64 {
    let dot: f64 = (0..2).map(|axis| (a[axis] - here[axis]) * (b[axis] - here[axis])).sum();
    dot / (squared_distance(here, a) * squared_distance(here, b)).sqrt()
}

impl Dream {
    pub fn new(every: Span) -> Self {
        let (sightings, neighbours, aimed, flooded) = Default::default();
        Self { every, round: 0, sightings, neighbours, serial: 0, aimed, flooded }
    }

    /// The neighbours between the two tangents to the circle in which the target must be. `None` if there are none,
    /// or if this station is itself in the circle.
    fn towards(&self, to: StationId, context: &mut Context) -> Option<Vec<StationId>> {
        let (here, target) = (context.position(), self.sightings.get(&to)?);
        let sine = target.drift(context) / squared_distance(here, target.at).sqrt();
        let least_cosine = (sine < 1.0).then(|| (1.0 - sine.max(MIN_SINE) * sine.max(MIN_SINE)).sqrt())?;
        let lies_towards = |neighbour: &StationId| {
            self.sightings.get(neighbour).is_some_and(|Sighting { at, .. }| {
                squared_distance(here, *at) <= context.range * context.range
                    && cosine(here, *at, target.at) >= least_cosine
            })
        };
        let relays: Vec<_> = self.neighbours.ids().into_iter().filter(lies_towards).collect();
        (!relays.is_empty()).then_some(relays)
    }

    /// Passes on a packet that this station holds. A single relay gets it by unicast, which the MAC repeats.
    fn aim(&mut self, trip: Trip, payload: Option<Payload>, context: &mut Context) {
        let relays = match self.neighbours.get(trip.to) {
            Some(()) => Some(vec![trip.to]),
            None => self.towards(trip.to, context),
        };
        self.pass_on(Trip { hops: trip.hops + 1, ..trip }, relays, payload, context);
    }

    fn pass_on(
        &mut self,
        trip: Trip,
        relays: Option<Vec<StationId>>,
        payload: Option<Payload>,
        context: &mut Context,
    ) {
        if relays.is_none() {
            self.flooded.is_new(trip.origin, trip.serial);
        }
        let only = relays.as_ref().filter(|relays| relays.len() == 1).map(|relays| relays[0]);
        context.send_with_jitter(super::Header::Dream(Header::Data { trip, relays }), payload, only);
    }
}

impl Protocol for Dream {
    fn start(&mut self, context: &mut Context) {
        // The stations take turns at telling the whole network.
        self.round = context.random.below(FAR_ROUNDS as usize) as u32;
        context.first_round(self.every);
    }

    fn send(&mut self, payload: Payload, to: StationId, context: &mut Context) {
        self.serial += 1;
        self.aimed.is_new(context.station, self.serial);
        self.aim(Trip { origin: context.station, serial: self.serial, to, hops: 0 }, Some(payload), context);
    }

    fn receive(&mut self, packet: &Packet, from: StationId, context: &mut Context) {
        let super::Header::Dream(header) = &packet.header else { return };
        match *header {
            Header::Location { of, sighting, hops_left } => {
                self.neighbours.hear(from, context.now);
                if self.sightings.get(&of).is_none_or(|known| known.time < sighting.time) {
                    self.sightings.insert(of, sighting);
                    if let Some(hops_left) = hops_left.checked_sub(1) {
                        let onward = super::Header::Dream(Header::Location { of, sighting, hops_left });
                        context.send_with_jitter(onward, None, None);
                    }
                }
            }
            Header::Data { trip, .. } if trip.to == context.station => context.deliver(packet.payload),
            Header::Data { trip, .. } if trip.hops >= context.max_hops => {}
            Header::Data { trip, relays: Some(ref relays) } => {
                if relays.contains(&context.station) && self.aimed.is_new(trip.origin, trip.serial) {
                    self.aim(trip, context.claim(packet.payload), context);
                }
            }
            Header::Data { trip, relays: None } => {
                if self.flooded.is_new(trip.origin, trip.serial) {
                    self.pass_on(
                        Trip { hops: trip.hops + 1, ..trip },
                        None,
                        context.claim(packet.payload),
                        context,
                    );
                }
            }
        }
    }

    fn handle_failure(&mut self, packet: Packet, neighbour: StationId, context: &mut Context) {
        self.neighbours.remove(neighbour);
        if let super::Header::Dream(Header::Data { trip, .. }) = packet.header {
            self.pass_on(trip, None, packet.payload, context);
        }
    }

    fn handle_timer(&mut self, _: StationId, context: &mut Context) {
        let (of, sighting) = (context.station, Sighting::of_self(context));
        let speed = self.sightings.insert(of, sighting).map_or(0.0, |last| {
            squared_distance(last.at, sighting.at).sqrt() / (sighting.time - last.time).seconds()
        });
        let share = MAX_MOVE * context.range / (speed * self.every.seconds());
        context.next_round(self.every.scaled(share.clamp(MIN_PERIOD, 1.0)));
        self.neighbours.drop_silent(self.every, context.now);
        self.round = (self.round + 1) % FAR_ROUNDS;
        let hops_left = if self.round == 0 { context.max_hops - 1 } else { 0 };
        context.send(super::Header::Dream(Header::Location { of, sighting, hops_left }), None, None);
    }
}
