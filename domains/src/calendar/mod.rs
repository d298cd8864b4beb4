//! The event queue: a wheel of unsorted buckets, each sorted in one go when its turn comes.
//!
//! Its shape adapts to the traffic, and affects only speed: events always come out in key order.

mod far;
mod regions;
mod shape;
mod sort;
mod wheel;

pub(crate) use regions::{Calendars, RegionIndex, Regions};

use crate::event::{Event, Header, Label};
use crate::units::{Span, Time};
use far::FarEvents;
use serde::{Deserialize, Serialize};
use shape::Usage;
use sort::Sorter;
use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::ops::Range;
use wheel::Wheel;

/// The events that are made due at a time. What so many touch still fits the first-level cache.
pub const BATCH: usize = 64;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "Vec<Event>", into = "Vec<Event>")]
pub(crate) struct Calendar {
    /// A bucket spans `1 << width_bits` picoseconds.
    width_bits: u32,
    /// The number of the open bucket, counted from time zero.
    cursor: u64,
    /// How many buckets after it are on the wheel. They end where a half turn does.
    reach: u64,
    /// The open bucket, in order. Those before `next` are done, and those from there to `due_end` are due.
    open: Vec<Event>,
    next: usize,
    due_end: usize,
    /// The events before this have been in a batch.
    batch_end: usize,
    /// Events that joined the open bucket after it was sorted.
    late: BinaryHeap<Earliest>,
    wheel: Wheel,
    far: FarEvents,
    sorter: Sorter,
    usage: Usage,
}

impl Calendar {
    fn starting_at(now: Time, least_delay: Option<Span>) -> Self {
        Self::new(shape::first_width_bits(least_delay), shape::FIRST_BUCKETS, now)
    }

    fn new(width_bits: u32, buckets: usize, now: Time) -> Self {
        let mut calendar = Self {
            width_bits,
            cursor: 0,
            reach: 0,
            open: Vec::new(),
            next: 0,
            due_end: 0,
            batch_end: 0,
            late: BinaryHeap::new(),
            wheel: Wheel::new(buckets),
            far: FarEvents::default(),
            sorter: Sorter::default(),
            usage: Usage::default(),
        };
        calendar.turn_to(now.0 >> width_bits);
        calendar
    }

    #[inline(always)]
    pub fn push(&mut self, event: Event) {
        let bucket = event.time.0 >> self.width_bits;
        if !self.is_on_wheel(bucket) || !self.wheel.try_push(bucket, event) {
            // Field by field: passing the whole event would put it on the stack in the common case too.
            self.push_slowly(event.time, event.stamp, event.label, event.header);
        }
    }

    #[inline(always)]
    fn is_on_wheel(&self, bucket: u64) -> bool {
        bucket.wrapping_sub(self.cursor + 1) < self.reach
    }

    #[inline(never)]
    fn push_slowly(&mut self, time: Time, stamp: Time, label: Label, header: Header) {
        let (event, bucket) = (Event { time, stamp, label, header }, time.0 >> self.width_bits);
        if self.is_on_wheel(bucket) {
            return self.wheel.push(bucket, event);
        }
        if bucket > self.cursor {
            self.usage.far += 1;
            return self.far.push(self.wheel.half_turn_of(bucket), event);
        }
        self.usage.late += 1;
        self.late.push(Earliest(event));
        self.shorten_due(event.key());
    }

    /// Keeps only the events up to `key` due.
    #[inline]
    fn shorten_due(&mut self, key: u128) {
        while self.due_end > self.next && self.open[self.due_end - 1].key() > key {
            self.due_end -= 1;
        }
    }

    /// Makes some of the earliest events before `limit` due, and returns whether there are any.
    #[inline]
    pub fn make_due(&mut self, limit: Time) -> bool {
        let is_spent = self.next == self.open.len() && self.late.is_empty();
        if limit == Time::ZERO || is_spent && !self.open_next_bucket(limit) {
            return false;
        }
        if !self.late.is_empty() {
            self.admit_late(limit);
        }
        let end = if self.next < self.batch_end { self.batch_end } else { self.next + BATCH };
        self.due_end = end.min(self.open.len());
        let last_key = Event::key_before(limit);
        self.shorten_due(self.late.peek().map_or(last_key, |late| late.0.key().min(last_key)));
        self.due_end > self.next
    }

    /// The positions of the next few events, unless some of the last batch are still to be handled.
    #[inline]
    pub fn begin_batch(&mut self) -> Option<Range<usize>> {
        (self.next >= self.batch_end).then(|| {
            self.batch_end = self.open.len().min(self.next + BATCH);
            self.next..self.batch_end
        })
    }

    pub fn batch(&self, positions: Range<usize>) -> &[Event] {
        &self.open[positions]
    }

    /// The position of the first event that is due.
    #[inline(always)]
    pub fn first_due(&self) -> usize {
        self.next
    }

    /// The event at a position, if it is still due: those that are pushed meanwhile may come before it.
    #[inline(always)]
    pub fn due_at(&self, position: usize) -> Option<&Event> {
        self.open.get(position).filter(|_| position < self.due_end)
    }

    /// Takes out the events before a position.
    #[inline(always)]
    pub fn finish_before(&mut self, position: usize) {
        self.next = position;
    }

    /// Puts the earliest late event in front of the open bucket's, if that is its place.
    #[inline(never)]
    fn admit_late(&mut self, limit: Time) {
        let first = self.open.get(self.next);
        let is_first =
            |late: &Earliest| late.0.time < limit && first.is_none_or(|first| late.0.key() < first.key());
        if !self.late.peek().is_some_and(is_first) {
            return;
        }
        let Some(Earliest(event)) = self.late.pop() else { return };
        // A bucket far too wide would otherwise not close, and not be judged, for a long time.
        if self.usage.late > self.usage.period(self.wheel.capacity() + self.late.len()) {
            self.retune(event.time);
        }
        if self.next == 0 {
            self.open.insert(0, event);
        } else {
            self.next -= 1;
            self.open[self.next] = event;
        }
    }

    /// No event is due before this time.
    pub fn quiet_until(&self) -> Time {
        let loaded = self.open.get(self.next).into_iter().chain(self.late.peek().map(|late| &late.0));
        let on_wheel = || Some(Time(self.wheel.first_after(self.cursor)? << self.width_bits));
        loaded.map(|event| event.time).min().or_else(on_wheel).or(self.far.earliest()).unwrap_or(Time::NEVER)
    }

    /// Returns whether there is one before the limit. It may be left in `late`, if the calendar changes shape.
    #[inline(never)]
    fn open_next_bucket(&mut self, limit: Time) -> bool {
        let in_far = || Some(self.far.earliest()?.0 >> self.width_bits);
        let next = self.wheel.first_after(self.cursor).or_else(in_far);
        let Some(bucket) = next.filter(|bucket| bucket << self.width_bits < limit.0) else {
            return false;
        };
        self.usage.buckets += (bucket - self.cursor).min(self.wheel.buckets() as u64) as usize;
        if self.usage.sorted > self.usage.period(self.wheel.capacity() + self.far.len())
            && self.retune(Time(bucket << self.width_bits))
        {
            return !self.late.is_empty() || self.open_next_bucket(limit);
        }
        self.turn_to(bucket);
        self.sorter.sort(self.wheel.take(bucket), self.width_bits, &mut self.open);
        (self.next, self.due_end, self.batch_end) = (0, 0, 0);
        self.usage.sorted += self.open.len();
        true
    }

    /// Moves the cursor, and brings onto the wheel the far events that are then within its reach.
    fn turn_to(&mut self, bucket: u64) {
        let beyond = self.wheel.half_turn_of(bucket) + 2;
        (self.cursor, self.reach) = (bucket, beyond * (self.wheel.buckets() as u64 / 2) - bucket - 1);
        while let Some(events) = self.far.take_before(beyond) {
            events.into_iter().for_each(|event| self.wheel.push(event.time.0 >> self.width_bits, event));
        }
    }

    /// Moves every event to a wheel of a better shape, and returns whether there is one. None is due before `now`.
    #[cold]
    fn retune(&mut self, now: Time) -> bool {
        let (width_bits, buckets) = self.usage.next_shape(self.width_bits, self.wheel.buckets());
        let is_new = (width_bits, buckets) != (self.width_bits, self.wheel.buckets());
        if is_new {
            let mut old = std::mem::replace(self, Self::new(width_bits, buckets, now));
            old.drain(|event| self.push(event));
            (self.usage, self.sorter) = (old.usage, old.sorter);
        }
        is_new
    }

    /// Takes out every event, in no order.
    pub fn drain(&mut self, mut visit: impl FnMut(Event)) {
        self.open.drain(..).skip(self.next).for_each(&mut visit);
        (self.next, self.due_end, self.batch_end) = (0, 0, 0);
        self.late.drain().for_each(|late| visit(late.0));
        for bucket in 0..self.wheel.buckets() as u64 {
            self.wheel.take(bucket).flatten().copied().for_each(&mut visit);
        }
        std::iter::from_fn(|| self.far.take_before(u64::MAX)).flatten().for_each(visit);
    }
}

impl From<Vec<Event>> for Calendar {
    fn from(events: Vec<Event>) -> Self {
        let earliest = events.iter().map(|event| event.time).min().unwrap_or_default();
        let mut calendar = Self::starting_at(earliest, None);
        events.into_iter().for_each(|event| calendar.push(event));
        calendar.usage = Usage::default();
        calendar
    }
}

impl From<Calendar> for Vec<Event> {
    fn from(mut calendar: Calendar) -> Self {
        let mut events = Vec::new();
        calendar.drain(|event| events.push(event));
        events
    }
}

/// Makes the standard max-heap yield the earliest event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Earliest(Event);

impl Ord for Earliest {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.key().cmp(&self.0.key())
    }
}

impl PartialOrd for Earliest {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Purpose, Random, StreamKey};

    impl Calendar {
        fn pop_before(&mut self, limit: Time) -> Option<Event> {
            let position = self.make_due(limit).then(|| self.first_due())?;
            self.finish_before(position + 1);
            self.due_at(position).copied()
        }
    }

    #[test]
    fn yields_what_a_plain_heap_yields_at_every_time_scale() {
        for seed in 0..24 {
            let mut random = Random::new(seed, Purpose::Scenario, StreamKey(0));
            let population = [1, 30, 3000][seed as usize % 3];
            let first: Vec<Event> = (0..population).map(|step| Event::wake(Time::ZERO, step)).collect();
            let mut heap: BinaryHeap<_> = first.iter().copied().map(Earliest).collect();
            let mut calendar = Calendar::from(first);
            for _phase in 0..4 {
                let grain = 1 << random.below(36);
                for _ in 0..15_000 {
                    let expected = heap.pop().unwrap().0;
                    assert!(calendar.quiet_until() <= expected.time);
                    assert_eq!(calendar.pop_before(expected.time), None);
                    assert_eq!(calendar.pop_before(Time::NEVER), Some(expected));
                    let reach = if random.chance(0.1) { 2000 } else { 8 };
                    let next = Event::wake(
                        expected.time + Span(grain * random.below(reach) as u64),
                        expected.step(),
                    );
                    heap.push(Earliest(next));
                    calendar.push(next);
                }
            }
        }
    }
}
