//! OSPF (RFC 2328) on one point-to-multipoint interface: hellos find the neighbours, new neighbours compare their
//! databases, and each change is flooded until every neighbour has acknowledged it. An LSA is a station's link state.

use super::link_state::{LinkState, ListedBy, Map};
use super::neighbours::Neighbours;
use super::table::Table;
use super::{ADDRESS_BYTES, Context, Header};
use crate::units::{Span, StationId, Time};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// MinLSInterval: the least time between two LSAs of one station.
const MIN_LSA_INTERVAL: Span = Span::millis(5000);
/// RxmtInterval: how long an LSA waits for its acknowledgements.
const RETRANSMIT_AFTER: Span = Span::millis(5000);
/// A new LSA is passed on within this. Chosen long enough to hear whether others have reached the same neighbours.
const FLOOD_DELAY: Span = Span::millis(100);
/// Acknowledgements are gathered for up to this.
const ACK_DELAY: Span = Span::millis(1000);
/// The first LSA waits for this many periods, by when every neighbour's second hello is due.
const FIRST_LSA_PERIODS: f64 = 1.5;
/// The sizes in appendix A.
const PACKET_HEADER: u32 = 24;
const HELLO_FIELDS: u32 = 20;
const LSA_HEADER: u32 = 20;
const LINK_BYTES: u32 = 12;

/// Names one LSA: its origin and its sequence number.
type Instance = (StationId, u32);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Message {
    /// The stations that the sender hears.
    Hello(Vec<StationId>),
    /// What the sender's database holds. The first of an exchange asks for the other's.
    Description {
        held: Vec<Instance>,
        is_first: bool,
    },
    Update(Vec<LinkState>),
    Ack(Vec<Instance>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ospf {
    /// HelloInterval.
    every: Span,
    /// Each with the stations that its last hello listed.
    heard: Neighbours<Vec<StationId>>,
    /// Its neighbours are those whose hellos list this station.
    map: Map,
    /// By the origin of the LSA.
    floods: BTreeMap<StationId, Flood>,
    acks_owed: Vec<Instance>,
    /// The first time at which it may send an LSA of its own.
    next_lsa: Time,
    next_hello: Time,
    next_flood: Option<Time>,
    next_ack: Option<Time>,
}

/// An LSA that some neighbours may lack.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Flood {
    unacknowledged: Vec<StationId>,
    /// Those that were beyond every station that was heard to send it.
    unreached: Vec<StationId>,
    /// When it was last sent or held back; `None` while that choice is yet to be made.
    offered: Option<Time>,
}

fn lsa_bytes(state: &LinkState) -> u32 {
    LSA_HEADER + 4 + LINK_BYTES * state.neighbours.len() as u32
}

impl Message {
    pub fn bytes(&self) -> u32 {
        PACKET_HEADER
            + match self {
                Self::Hello(heard) => HELLO_FIELDS + ADDRESS_BYTES * heard.len() as u32,
                Self::Description { held, .. } => 8 + LSA_HEADER * held.len() as u32,
                Self::Update(states) => 4 + states.iter().map(lsa_bytes).sum::<u32>(),
                Self::Ack(instances) => LSA_HEADER * instances.len() as u32,
            }
    }
}

impl Ospf {
    pub fn new(every: Span) -> Self {
        Self {
            every,
            heard: Neighbours::default(),
            map: Map::new(ListedBy::BothEnds),
            floods: BTreeMap::new(),
            acks_owed: Vec::new(),
            next_lsa: Time::ZERO + every.scaled(FIRST_LSA_PERIODS),
            next_hello: Time::ZERO,
            next_flood: None,
            next_ack: None,
        }
    }

    fn find_two_way_neighbours(&mut self, own: StationId) {
        let two_way = self.heard.iter().filter(|(_, listed)| listed.contains(&own));
        self.map.set_neighbours(two_way.map(|(neighbour, _)| neighbour).collect());
    }

    fn describe(&self, to: StationId, is_first: bool, context: &mut Context) {
        let held = self.map.states().map(|state| (state.origin, state.sequence)).collect();
        context.send_with_jitter(Header::Ospf(Message::Description { held, is_first }), None, Some(to));
    }

    fn send_lsas(&self, origins: &[StationId], to: Option<StationId>, context: &mut Context) {
        for states in self.map.packed(origins, lsa_bytes) {
            context.send(Header::Ospf(Message::Update(states)), None, to);
        }
    }

    fn handle_hello(&mut self, listed: &[StationId], from: StationId, context: &mut Context) {
        let was_adjacent = self.map.neighbours().contains(&from);
        listed.clone_into(self.heard.hear(from, context.now).1);
        self.find_two_way_neighbours(context.station);
        // The station with the higher id leads the exchange.
        if !was_adjacent && listed.contains(&context.station) && context.station > from {
            self.describe(from, true, context);
        }
    }

    fn begin_flood(&mut self, origin: StationId, context: &mut Context) {
        let all = self.map.neighbours().to_vec();
        self.floods.insert(origin, Flood { unacknowledged: all.clone(), unreached: all, offered: None });
        self.next_flood.get_or_insert_with(|| context.wake_within(FLOOD_DELAY, [0.0, 1.0]));
    }

    fn owe_ack(&mut self, origin: StationId, context: &mut Context) {
        self.acks_owed.push((origin, self.map.sequence(origin)));
        self.next_ack.get_or_insert_with(|| context.wake_within(ACK_DELAY, [0.5, 1.0]));
    }

    fn handle_ack(&mut self, (origin, sequence): Instance, from: StationId) {
        if let Some(flood) = self.floods.get_mut(&origin).filter(|_| sequence >= self.map.sequence(origin)) {
            flood.unacknowledged.retain(|&neighbour| neighbour != from);
        }
    }

    fn handle_lsa(&mut self, state: &LinkState, from: StationId, context: &mut Context) {
        let known = self.map.sequence(state.origin);
        if state.sequence < known {
            return;
        }
        if state.sequence > known {
            self.map.insert(state.clone());
            self.begin_flood(state.origin, context);
        }
        let flood = self.floods.get_mut(&state.origin);
        // A neighbour's own flooding serves as its acknowledgement. Any other copy is a repeat, which wants one.
        match flood.filter(|flood| state.sequence > known || flood.unacknowledged.contains(&from)) {
            Some(flood) => {
                let reached = self.heard.get(from).map_or(&[][..], Vec::as_slice);
                flood.unacknowledged.retain(|&neighbour| neighbour != from);
                flood.unreached.retain(|neighbour| *neighbour != from && !reached.contains(neighbour));
            }
            None => self.owe_ack(state.origin, context),
        }
    }

    /// Broadcasts the new LSAs that some neighbour cannot have heard, and only acknowledges the rest.
    fn flood(&mut self, context: &mut Context) {
        let (mut needed, mut needless) = (Vec::new(), Vec::new());
        for (&origin, flood) in self.floods.iter_mut().filter(|(_, flood)| flood.offered.is_none()) {
            flood.offered = Some(context.now);
            if flood.unreached.is_empty() { &mut needless } else { &mut needed }.push(origin);
        }
        self.send_lsas(&needed, None, context);
        needless.into_iter().for_each(|origin| self.owe_ack(origin, context));
    }

    /// Sends each neighbour the LSAs that it has not acknowledged in time.
    fn retransmit(&mut self, context: &mut Context) {
        let (now, mut missing) = (context.now, BTreeMap::<StationId, Vec<StationId>>::new());
        self.floods.retain(|&origin, flood| {
            flood.unacknowledged.retain(|neighbour| self.map.neighbours().contains(neighbour));
            if flood.offered.is_some_and(|offered| now - offered >= RETRANSMIT_AFTER) {
                flood.offered = Some(now);
                flood.unacknowledged.iter().for_each(|&to| missing.entry(to).or_default().push(origin));
            }
            flood.offered.is_none() || !flood.unacknowledged.is_empty()
        });
        for (neighbour, origins) in missing {
            self.send_lsas(&origins, Some(neighbour), context);
        }
    }

    fn greet(&mut self, context: &mut Context) {
        self.next_hello = context.next_round(self.every);
        self.heard.drop_silent(self.every, context.now);
        self.find_two_way_neighbours(context.station);
        context.send(Header::Ospf(Message::Hello(self.heard.ids())), None, None);
        if context.now >= self.next_lsa && self.map.originate(context.station) {
            self.next_lsa = context.now + MIN_LSA_INTERVAL;
            self.begin_flood(context.station, context);
        }
        self.retransmit(context);
    }
}

impl Table for Ospf {
    fn begin(&mut self, context: &mut Context) {
        self.next_hello = context.first_round(self.every);
    }

    fn next_hop(&mut self, to: StationId, context: &Context) -> Option<StationId> {
        Some(self.map.path(context.station, to)?.via)
    }

    fn read(&mut self, header: &Header, from: StationId, context: &mut Context) {
        let Header::Ospf(message) = header else { return };
        match message {
            Message::Hello(listed) => self.handle_hello(listed, from, context),
            Message::Description { held, is_first } => {
                if *is_first {
                    self.describe(from, false, context);
                }
                let held: BTreeMap<_, _> = held.iter().copied().collect();
                let newer = self.map.states().filter(|state| held.get(&state.origin) < Some(&state.sequence));
                self.send_lsas(&newer.map(|state| state.origin).collect::<Vec<_>>(), Some(from), context);
            }
            Message::Update(states) => states.iter().for_each(|state| self.handle_lsa(state, from, context)),
            Message::Ack(instances) => instances.iter().for_each(|&instance| self.handle_ack(instance, from)),
        }
    }

    fn lose_neighbour(&mut self, neighbour: StationId, context: &mut Context) {
        self.heard.remove(neighbour);
        self.find_two_way_neighbours(context.station);
    }

    fn wake(&mut self, context: &mut Context) {
        let now = context.now;
        if self.next_hello <= now {
            self.greet(context);
        }
        if self.next_flood.take_if(|due| *due <= now).is_some() {
            self.flood(context);
        }
        if self.next_ack.take_if(|due| *due <= now).is_some() {
            let mut owed = std::mem::take(&mut self.acks_owed);
            owed.sort_unstable();
            owed.dedup();
            context.send(Header::Ospf(Message::Ack(owed)), None, None);
        }
    }
}
