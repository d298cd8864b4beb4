//! The event queue of a radio network. Simultaneous tasks come in the order in which they were added.

use super::routing::Outgoing;
use crate::units::{StationId, Time};
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Task {
    MacTimer,
    /// The station's signal reaches the others.
    Onset,
    /// The station's signal ends.
    End,
    /// A timer of the routing protocol, with the station that it concerns.
    RouterTimer(StationId),
    /// A packet that was held back by jitter goes to the MAC.
    Send(Box<Outgoing>),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Agenda {
    /// Each task's time and key. A key has a serial number in its high bits, which breaks ties, and the task's
    /// position in `tasks` in its low bits.
    due: BinaryHeap<Reverse<(Time, u64)>>,
    tasks: Vec<(StationId, Task)>,
    /// The positions in `tasks` that are not in use.
    free: Vec<usize>,
    added: u64,
}

/// Allows 67 tasks at once for each of a million stations, and leaves 38 bits for the serial number.
const POSITION_BITS: u32 = 26;

impl Agenda {
    #[inline]
    pub fn add(&mut self, time: Time, station: StationId, task: Task) {
        let position = self.free.pop().unwrap_or_else(|| {
            assert!(self.tasks.len() < 1 << POSITION_BITS, "a radio network has over 2^26 timers");
            self.tasks.push((station, Task::End));
            self.tasks.len() - 1
        });
        self.tasks[position] = (station, task);
        self.added += 1;
        self.due.push(Reverse((time, self.added << POSITION_BITS | position as u64)));
    }

    pub fn next(&self) -> Time {
        self.due.peek().map_or(Time::NEVER, |next| next.0.0)
    }

    pub fn pop_due(&mut self, now: Time) -> Option<(StationId, Task)> {
        let Reverse((_, key)) = (self.next() <= now).then(|| self.due.pop())??;
        let position = key as usize % (1 << POSITION_BITS);
        self.free.push(position);
        let (station, task) = &mut self.tasks[position];
        Some((*station, std::mem::replace(task, Task::End)))
    }
}
