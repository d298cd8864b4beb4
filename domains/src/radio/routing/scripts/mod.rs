//! Each protocol's own rules, on a stage where a packet takes a millisecond, nothing collides, and a script can cut
//! links and lose packets.

mod on_demand;
mod table_driven;

use super::super::agenda::{Agenda, Task};
use super::super::logbook::{Line, Logbook};
use super::super::mobility::{Movement, squared_distance};
use super::super::packet_pool::PacketPool;
use super::super::{Mobility, Parcel, Point, RadioSpec, Router, StationSpec, StationTotals};
use super::{Agent, Context, Header, Outgoing, Protocol};
use crate::event::Event;
use crate::random::{Purpose, Random, StreamKey};
use crate::units::{PacketSize, Span, StationId, Time};

const RANGE: f64 = 250.0;
const HOP: Span = Span::millis(1);

/// A packet that went out.
struct Sent {
    time: Time,
    from: u32,
    outgoing: Outgoing,
}

struct Stage {
    agents: Vec<Agent>,
    now: Time,
    agenda: Agenda,
    packet_pool: PacketPool,
    logbook: Logbook,
    movement: Movement,
    random: Random,
    follows_ns2: bool,
    /// Pairs that no longer hear each other.
    cut: Vec<[u32; 2]>,
    /// Whether the second station misses what the first sends, with no word from the MAC.
    loses: fn(u32, u32, &Header) -> bool,
    log: Vec<Sent>,
}

fn line(count: u32) -> Vec<Point> {
    (0..count).map(|number| [200.0 * f64::from(number), 0.0]).collect()
}

/// Numbered row by row. Each station hears the four next to it.
fn square(side: u32) -> Vec<Point> {
    (0..side * side)
        .map(|number| [number % side, number / side].map(|step| 200.0 * f64::from(step)))
        .collect()
}

impl Stage {
    fn new(router: Router, places: &[Point]) -> Self {
        let stations = places.iter().map(|&at| StationSpec { at: Some(at), fixed: true }).collect();
        Self::moving(router, &RadioSpec::for_tests(Mobility::Still, stations))
    }

    fn moving(router: Router, spec: &RadioSpec) -> Self {
        let mut stage = Self {
            agents: vec![Agent::new(router); spec.stations.len()],
            now: Time::ZERO,
            agenda: Agenda::default(),
            packet_pool: PacketPool::default(),
            logbook: Logbook::default(),
            movement: Movement::new(spec, 1),
            random: Random::new(1, Purpose::Radio, StreamKey(0)),
            follows_ns2: false,
            cut: Vec::new(),
            loses: |_, _, _| false,
            log: Vec::new(),
        };
        stage.ids().for_each(|station| stage.act(station, &mut |agent, context| agent.start(context)));
        stage
    }

    fn ids(&self) -> std::ops::Range<u32> {
        0..self.agents.len() as u32
    }

    fn act(&mut self, station: u32, act: &mut dyn FnMut(&mut dyn Protocol, &mut Context)) {
        let mut context = Context {
            station: StationId(station),
            now: self.now,
            max_hops: 16,
            range: RANGE,
            follows_ns2: self.follows_ns2,
            agenda: &mut self.agenda,
            logbook: &mut self.logbook,
            movement: &mut self.movement,
            random: &mut self.random,
            totals: &mut StationTotals::default(),
            routing_bytes: &mut 0,
            outgoing: Vec::new(),
        };
        act(self.agents[station as usize].protocol(), &mut context);
        for outgoing in context.outgoing {
            self.agenda.add(self.now + HOP, StationId(station), Task::Send(Box::new(outgoing)));
        }
    }

    fn are_linked(&mut self, a: u32, b: u32) -> bool {
        let [here, there] = [a, b].map(|station| self.movement.position(StationId(station), self.now));
        a != b && squared_distance(here, there) <= RANGE * RANGE && !self.cut.contains(&[a.min(b), a.max(b)])
    }

    fn transmit(&mut self, from: u32, outgoing: Outgoing) {
        let Outgoing { packet, to } = &outgoing;
        if let Some(to) = to.filter(|to| !self.are_linked(from, to.0)) {
            return self.act(from, &mut |agent, context| agent.handle_failure(packet.clone(), to, context));
        }
        for hearer in self.ids().filter(|&hearer| to.is_none_or(|to| to.0 == hearer)) {
            if self.are_linked(from, hearer) && !(self.loses)(from, hearer, &packet.header) {
                self.act(hearer, &mut |agent, context| agent.receive(packet, StationId(from), context));
            }
        }
        self.logbook.note(self.now, Line::Released, packet.payload);
        self.log.push(Sent { time: self.now, from, outgoing });
    }

    /// Goes on for some milliseconds, and logs only those.
    fn play(&mut self, millis: u64) -> &mut Self {
        let until = self.now + Span::millis(millis);
        self.log.clear();
        while self.agenda.next() <= until {
            self.now = self.agenda.next();
            match self.agenda.pop_due(self.now).unwrap() {
                (from, Task::Send(outgoing)) => self.transmit(from.0, *outgoing),
                (station, Task::RouterTimer(about)) => {
                    self.act(station.0, &mut |agent, context| agent.handle_timer(about, context))
                }
                (_, task) => unreachable!("no MAC sets {task:?}"),
            }
        }
        self.now = until;
        self.packet_pool.follow(std::mem::take(&mut self.logbook), until);
        self
    }

    /// Sends a flow's packet, and goes on for some milliseconds. Returns whether it arrived, unless it is still held.
    fn carry(&mut self, from: u32, to: u32, millis: u64) -> Option<bool> {
        let (packet, ends) = (Event::new(self.now, 0, 0, PacketSize(100)), [from, to].map(StationId));
        let payload = self.packet_pool.insert(Parcel { packet, ends, is_awaited: false, traced: None });
        self.act(from, &mut |agent, context| agent.send(payload, StationId(to), context));
        self.play(millis).packet_pool.fates.pop().map(|(_, arrival)| arrival.is_some())
    }

    /// Who sent the logged packets of one kind, in order.
    fn senders(&self, is_wanted: impl Fn(&Header) -> bool) -> Vec<u32> {
        self.log.iter().filter(|sent| is_wanted(&sent.outgoing.packet.header)).map(|sent| sent.from).collect()
    }

    /// Who passed on the flow's packet, in order.
    fn carriers(&self) -> Vec<u32> {
        self.log.iter().filter(|sent| sent.outgoing.packet.payload.is_some()).map(|sent| sent.from).collect()
    }
}
