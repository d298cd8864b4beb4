//! The event queue of a region.

use super::routing::Outgoing;
use crate::units::{StationId, Time};
use serde::{Deserialize, Serialize};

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
    /// A binary heap. It is not the standard one, since [`Self::search`] walks it.
    due: Vec<Key>,
    tasks: Vec<(StationId, Task)>,
    /// The positions in `tasks` that are not in use.
    free: Vec<usize>,
    ties: Ties,
}

/// The order of simultaneous tasks.
#[derive(Clone, Debug, Serialize, Deserialize)]
enum Ties {
    /// That in which they were added, with the number so far.
    AsAdded(u64),
    /// One that is the same in every region: by kind, by station, and then by the station's own count of its routing's
    /// tasks.
    ByStation(Vec<u16>),
}

/// From the high bits down: a task's time, a number that breaks ties, and its position in `tasks`. One number
/// compares without a branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Key(u128);

/// Allows 67 tasks at once for each of a million stations, and leaves 38 bits to break ties.
const POSITION_BITS: u32 = 26;
/// Of those, a station takes so many, its count so many, and the kind the rest.
const STATION_BITS: u32 = 20;
const COUNT_BITS: u32 = 16;

impl Default for Ties {
    fn default() -> Self {
        Self::AsAdded(0)
    }
}

impl Ties {
    #[inline]
    fn number(&mut self, station: StationId, task: &Task) -> u64 {
        match self {
            Self::AsAdded(added) => {
                *added += 1;
                *added
            }
            Self::ByStation(counts) => {
                // The same order as tasks are usually added in.
                let (kind, count) = match task {
                    Task::End => (0, 0),
                    Task::MacTimer => (1, 0),
                    Task::RouterTimer(_) | Task::Send(_) => {
                        let count = &mut counts[station.index()];
                        *count = count.wrapping_add(1);
                        (2, *count)
                    }
                    Task::Onset(_) => (3, 0),
                };
                (kind << STATION_BITS | u64::from(station.0)) << COUNT_BITS | u64::from(count)
            }
        }
    }
}

impl Key {
    fn time(self) -> Time {
        Time((self.0 >> 64) as u64)
    }

    fn position(self) -> usize {
        self.0 as usize % (1 << POSITION_BITS)
    }
}

impl Agenda {
    /// For a channel of so many stations that may be cut into regions.
    pub fn by_station(stations: usize) -> Self {
        assert!(stations <= 1 << STATION_BITS, "a radio network has over 2^20 stations");
        Self { ties: Ties::ByStation(vec![0; stations]), ..Self::default() }
    }

    #[inline]
    pub fn add(&mut self, time: Time, station: StationId, task: Task) {
        let order = self.ties.number(station, &task) << POSITION_BITS;
        self.insert(Key(u128::from(time.0) << 64 | u128::from(order)), station, task);
    }

    /// Adds a task at the place in the order that a key gives, which may be another agenda's.
    #[inline]
    pub fn insert(&mut self, key: Key, station: StationId, task: Task) {
        let position = self.free.pop().unwrap_or_else(|| {
            assert!(self.tasks.len() < 1 << POSITION_BITS, "a radio network has over 2^26 timers");
            self.tasks.push((station, Task::End));
            self.tasks.len() - 1
        });
        self.tasks[position] = (station, task);
        self.due.push(key);
        self.lift(self.due.len() - 1, Key(key.0 - key.position() as u128 + position as u128));
    }

    /// Puts a key into a hole of the heap, or as far above as it belongs.
    #[inline]
    fn lift(&mut self, mut hole: usize, key: Key) {
        while hole > 0 && key < self.due[(hole - 1) / 2] {
            self.due[hole] = self.due[(hole - 1) / 2];
            hole = (hole - 1) / 2;
        }
        self.due[hole] = key;
    }

    #[inline]
    pub fn next(&self) -> Time {
        self.due.first().map_or(Time::NEVER, |next| next.time())
    }

    /// The time and the station of the next task, if that is a MAC's timer.
    #[inline]
    pub fn next_mac_timer(&self) -> Option<(Time, StationId)> {
        let &key = self.due.first()?;
        let (station, task) = &self.tasks[key.position()];
        matches!(task, Task::MacTimer).then_some((key.time(), *station))
    }

    #[inline]
    pub fn pop_due(&mut self, now: Time) -> Option<(StationId, Task)> {
        let &key = self.due.first().filter(|key| key.time() <= now)?;
        let last = self.due.pop()?;
        if !self.due.is_empty() {
            // The last key belongs near the bottom, so the hole goes all the way down without a look at it.
            let (mut hole, due) = (0, &mut self.due[..]);
            while let Some(&[left, right]) = due.get(2 * hole + 1..2 * hole + 3) {
                let child = 2 * hole + 1 + usize::from(right < left);
                due[hole] = due[child];
                hole = child;
            }
            if let Some(&only) = due.get(2 * hole + 1) {
                due[hole] = only;
                hole = 2 * hole + 1;
            }
            self.lift(hole, last);
        }
        self.free.push(key.position());
        let (station, task) = &mut self.tasks[key.position()];
        Some((*station, std::mem::replace(task, Task::End)))
    }

    /// The earliest time that any task gives, or else `bound`. No task may give a time before its own, so only the top
    /// of the heap is read.
    pub fn search(&self, bound: Time, effect: &impl Fn(Time, StationId, &Task) -> Time) -> Time {
        self.search_below(0, bound, effect)
    }

    fn search_below(&self, at: usize, bound: Time, effect: &impl Fn(Time, StationId, &Task) -> Time) -> Time {
        let Some(key) = self.due.get(at).filter(|key| key.time() < bound) else { return bound };
        let (station, task) = &self.tasks[key.position()];
        let bound = self.search_below(2 * at + 1, bound.min(effect(key.time(), *station, task)), effect);
        self.search_below(2 * at + 2, bound, effect)
    }

    /// Takes out every task.
    pub fn drain(&mut self) -> Vec<(Key, StationId, Task)> {
        let mut tasks = std::mem::take(&mut self.tasks);
        self.free.clear();
        let taken = |key: Key| {
            let (station, task) = &mut tasks[key.position()];
            (key, *station, std::mem::replace(task, Task::End))
        };
        self.due.drain(..).map(taken).collect()
    }

    pub fn swap_station(&mut self, other: &mut Self, station: StationId) {
        if let (Ties::ByStation(own), Ties::ByStation(other)) = (&mut self.ties, &mut other.ties) {
            std::mem::swap(&mut own[station.index()], &mut other[station.index()]);
        }
    }
}
