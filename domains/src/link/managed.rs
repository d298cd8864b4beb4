//! Links that need more than a count of waiting packets: byte limits, wire loss, active queues and changes.

use super::codel::CoDelState;
use super::red::{RedState, Verdict};
use super::schedule::Schedule;
use super::{Queue, Wire, place_freed};
use crate::event::{Event, Flag};
use crate::random::Random;
use crate::slice::LinkSpec;
use crate::units::{ByteTime, PacketSize, Span, Time};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

/// RED counts idle time in packets of this size, as ns-2 does.
const TYPICAL_PACKET: PacketSize = PacketSize(500);

/// What a managed link does with a packet.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Fate {
    Sent(Departure),
    /// It is dropped from the queue at this time.
    Dropped(Time),
    /// It waits to be served. If it is the only one, the link needs a call to serve at this time.
    Held(Option<Time>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Departure {
    pub start: Time,
    pub finish: Time,
    pub arrival: Time,
    pub marked: bool,
    /// Whether the wire loses it.
    pub lost: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Managed {
    queue: Queue,
    loss: f64,
    schedule: Schedule,
    random: Random,
    /// When each waiting packet gives up its place, and its size.
    waiting: VecDeque<(Time, PacketSize)>,
    waiting_bytes: u64,
    red: RedState,
    codel: CoDelState,
}

impl Managed {
    pub fn new(spec: &LinkSpec, random: Random) -> Self {
        let (red, codel) = Default::default();
        Self {
            queue: spec.queue,
            loss: spec.loss,
            schedule: Schedule(spec.changes.clone()),
            random,
            waiting: VecDeque::new(),
            waiting_bytes: 0,
            red,
            codel,
        }
    }

    pub fn offer(&mut self, wire: &mut Wire, packet: Event, end: Time) -> Fate {
        let (now, size) = (packet.time, packet.size());
        while let Some(&(_, size)) = self.waiting.front().filter(|(start, _)| *start <= now) {
            self.waiting.pop_front();
            self.waiting_bytes -= u64::from(size.0);
        }
        if let Some(change) = self.schedule.at(now) {
            if !change.up {
                return Fate::Dropped(now);
            }
            // Only CoDel can serve the packets that it holds.
            if self.codel.waiting.is_empty() || matches!(change.queue, Queue::CoDel(_)) {
                self.queue = change.queue;
            }
        }
        let mut marked = false;
        let fits = match self.queue {
            Queue::DropTailPackets(limit) => self.waiting.len() < limit as usize,
            Queue::DropTailBytes(limit) => self.waiting_bytes + u64::from(size.0) <= limit,
            Queue::Red(red) => {
                let idle_slots = (now - wire.free_at).0 / wire.byte_time.of(TYPICAL_PACKET).0;
                let verdict = self.red.judge(&red, self.waiting.len(), idle_slots, &mut self.random);
                marked = verdict == Verdict::Signal && red.ecn && packet.header.has(Flag::EcnCapable);
                (verdict == Verdict::Pass || marked) && self.waiting.len() < red.packets as usize
            }
            Queue::CoDel(codel) if wire.free_at > now || !self.codel.waiting.is_empty() => {
                if self.codel.waiting.len() >= codel.packets as usize {
                    return Fate::Dropped(now);
                }
                self.codel.push(packet);
                return Fate::Held((self.codel.waiting.len() == 1).then_some(wire.free_at));
            }
            Queue::CoDel(_) => return self.send(wire, packet, false, end),
        };
        if !fits && wire.free_at > now {
            return Fate::Dropped(now);
        }
        let turn = wire.free_at.max(now);
        let leaves = self.schedule.first_outage(now, turn).unwrap_or(turn);
        self.waiting.push_back((place_freed(now, leaves), size));
        self.waiting_bytes += u64::from(size.0);
        self.send(wire, packet, marked, end)
    }

    /// Takes the oldest held packet, when the wire has just come free.
    pub fn serve(&mut self, wire: &mut Wire, end: Time) -> Option<(Event, Fate)> {
        let Queue::CoDel(codel) = self.queue else { return None };
        let (packet, signals) = self.codel.pop(wire.free_at, &codel)?;
        if signals && !(codel.ecn && packet.header.has(Flag::EcnCapable)) {
            wire.waited += (wire.free_at - packet.time).picos();
            return Some((packet, Fate::Dropped(wire.free_at)));
        }
        Some((packet, self.send(wire, packet, signals, end)))
    }

    pub fn held(&self) -> impl ExactSizeIterator<Item = &Event> {
        self.codel.waiting.iter()
    }

    /// The time that the packets still held have waited, in picoseconds.
    pub fn held_wait(&self, end: Time) -> f64 {
        self.held().map(|packet| end - packet.time).map(Span::picos).fold(0.0, |sum, wait| sum + wait)
    }

    fn send(&mut self, wire: &mut Wire, packet: Event, marked: bool, end: Time) -> Fate {
        let turn = wire.free_at.max(packet.time);
        if let Some(failure) = self.schedule.first_outage(packet.time, turn) {
            wire.waited += (failure - packet.time).picos();
            return Fate::Dropped(failure);
        }
        if let Some(change) = self.schedule.at(turn) {
            wire.byte_time = ByteTime::at(change.bandwidth);
        }
        let start = wire.send(packet.time, packet.size(), end);
        let lost =
            self.random.chance(self.loss) || self.schedule.first_outage(start, wire.arrival()).is_some();
        Fate::Sent(Departure { start, finish: wire.free_at, arrival: wire.arrival(), marked, lost })
    }
}
