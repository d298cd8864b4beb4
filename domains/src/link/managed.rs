//! *Managed* links need more than a count of waiting packets: they have a queue discipline, wire loss, a probe
//! or changes during the run.

use super::queue::{Admission, LinkView, QueueState, QueuedPacket, Release};
use super::schedule::Schedule;
use super::{Queue, Wire, place_freed};
use crate::event::Event;
use crate::random::Random;
use crate::slice::LinkSpec;
use crate::units::{ByteTime, PacketSize, Span, Time};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

/// What a managed link does with a packet.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Fate {
    Sent(Departure),
    /// It is dropped from the queue at this time.
    Dropped(Time),
    /// Its discipline holds it. If it is the only one, the link must be served at this time.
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
    queue: QueueState,
    /// The disciplines that it had earlier in the run. One that returns has kept its memory.
    earlier_queues: Vec<QueueState>,
    wire_loss: f64,
    schedule: Schedule,
    random: Random,
    /// For each packet that is admitted and not yet on the wire: when it gives up its place, and its size.
    waiting: VecDeque<(Time, PacketSize)>,
    waiting_bytes: u64,
    arrivals: u64,
}

impl Managed {
    pub fn new(spec: &LinkSpec, random: Random) -> Self {
        Self {
            queue: QueueState::new(spec.queue),
            earlier_queues: Vec::new(),
            wire_loss: spec.loss,
            schedule: Schedule(spec.changes.clone()),
            random,
            waiting: VecDeque::new(),
            waiting_bytes: 0,
            arrivals: 0,
        }
    }

    pub fn next_serial(&mut self) -> u64 {
        self.arrivals += 1;
        self.arrivals - 1
    }

    pub fn take_evicted(&mut self) -> Option<QueuedPacket> {
        self.queue.take_evicted()
    }

    pub fn offer(&mut self, wire: &mut Wire, packet: QueuedPacket, end: Time) -> Fate {
        let (now, size) = (packet.event.time, packet.event.size());
        while let Some(&(_, size)) = self.waiting.front().filter(|(start, _)| *start <= now) {
            self.waiting.pop_front();
            self.waiting_bytes -= u64::from(size.0);
        }
        if let Some(&change) = self.schedule.at(now) {
            if !change.up {
                return Fate::Dropped(now);
            }
            self.change_queue(change.queue);
        }
        let link = LinkView {
            waiting: self.waiting.len(),
            waiting_bytes: self.waiting_bytes,
            is_one_leaving: self.waiting.front().is_some_and(|&(freed, _)| freed == now + Span(1)),
            is_busy: wire.free_at > now,
            idle_for: now - wire.free_at,
            byte_time: wire.byte_time,
            random: &mut self.random,
        };
        let held_none = self.queue.held_count() == 0;
        match self.queue.enqueue(packet, link) {
            Admission::Drop => Fate::Dropped(now),
            Admission::Hold => Fate::Held(held_none.then_some(wire.free_at.max(now))),
            Admission::Admit { marked } => {
                let turn = wire.free_at.max(now);
                let leaves = self.schedule.first_outage(now, turn).unwrap_or(turn);
                self.waiting.push_back((place_freed(now, leaves), size));
                self.waiting_bytes += u64::from(size.0);
                self.send(wire, packet.event, marked, end)
            }
        }
    }

    /// Only a discipline can serve the packets that it holds, so another takes over when they have gone.
    fn change_queue(&mut self, queue: Queue) {
        if self.queue.try_reconfigure(queue) || self.queue.held_count() > 0 {
            return;
        }
        let known = self.earlier_queues.iter_mut().position(|earlier| earlier.try_reconfigure(queue));
        let next =
            known.map_or_else(|| QueueState::new(queue), |known| self.earlier_queues.swap_remove(known));
        self.earlier_queues.push(std::mem::replace(&mut self.queue, next));
    }

    /// Takes a held packet, when the wire is free.
    pub fn serve(&mut self, wire: &mut Wire, now: Time, end: Time) -> Option<(QueuedPacket, Fate)> {
        let (packet, release) = self.queue.dequeue(now)?;
        let fate = match release {
            Release::Send { marked } => self.send(wire, packet.event, marked, end),
            Release::Drop => {
                wire.waited += (now - packet.event.time).picos();
                Fate::Dropped(now)
            }
        };
        Some((packet, fate))
    }

    pub fn queue(&self) -> &QueueState {
        &self.queue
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
            self.random.chance(self.wire_loss) || self.schedule.first_outage(start, wire.arrival()).is_some();
        Fate::Sent(Departure { start, finish: wire.free_at, arrival: wire.arrival(), marked, lost })
    }
}
