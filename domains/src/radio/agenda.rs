//! The event queue of a radio network. Simultaneous tasks come in the order in which they were added.

use super::routing::Outgoing;
use crate::units::{StationId, Time};
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Task {
    MacTimer,
    /// The station's signal reaches the others. It lasts until this time.
    Onset(Time),
    /// The station's signal ends.
    End,
    /// A timer of the routing protocol, with the station that it concerns.
    RouterTimer(StationId),
    /// A packet that was held back by jitter goes to the MAC.
    Send(Box<Outgoing>),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Agenda {
    due: BinaryHeap<Reverse<Key>>,
    tasks: Vec<(StationId, Task)>,
    /// The positions in `tasks` that are not in use.
    free: Vec<usize>,
    added: u64,
}

/// From the high bits down: a task's time, a serial number that breaks ties, and its position in `tasks`. One number
/// compares without a branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Key(u128);

/// Allows 67 tasks at once for each of a million stations, and leaves 38 bits for the serial number.
const POSITION_BITS: u32 = 26;

impl Key {
    fn time(self) -> Time {
        Time((self.0 >> 64) as u64)
    }

    fn position(self) -> usize {
        self.0 as usize % (1 << POSITION_BITS)
    }
}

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
        let order = self.added << POSITION_BITS | position as u64;
        self.due.push(Reverse(Key(u128::from(time.0) << 64 | u128::from(order))));
    }

    pub fn next(&self) -> Time {
        self.due.peek().map_or(Time::NEVER, |next| next.0.time())
    }

    /// The time and the station of the next task, if that is a MAC's timer.
    #[inline]
    pub fn next_mac_timer(&self) -> Option<(Time, StationId)> {
        let &Reverse(key) = self.due.peek()?;
        let (station, task) = &self.tasks[key.position()];
        matches!(task, Task::MacTimer).then_some((key.time(), *station))
    }

    #[inline]
    pub fn pop_due(&mut self, now: Time) -> Option<(StationId, Task)> {
        let Reverse(key) = (self.next() <= now).then(|| self.due.pop())??;
        self.free.push(key.position());
        let (station, task) = &mut self.tasks[key.position()];
        Some((*station, std::mem::replace(task, Task::End)))
    }
}
