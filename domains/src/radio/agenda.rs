//! What is due in a radio network. Simultaneous tasks come in the order in which they were added.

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
    /// It ends.
    End,
    /// The routing protocol says what the station is that it is about.
    RouterTimer(StationId),
    Send(Box<Outgoing>),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Agenda {
    /// Each time, with a serial number above the position of its task.
    due: BinaryHeap<Reverse<(Time, u64)>>,
    tasks: Vec<(StationId, Task)>,
    free: Vec<usize>,
    added: u64,
}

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
