//! The event queue: a wheel of unsorted buckets, each sorted in one go when its turn comes.
//!
//! Its shape adapts to the traffic, and affects only speed: events always come out in key order.

mod shape;

use crate::event::{Event, Header, Label};
use crate::units::Time;
use serde::{Deserialize, Serialize};
use shape::Usage;
use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// Events in a chunk. A bucket is a chain of chunks from one store, so memory stays warm and compact.
const CHUNK: usize = 16;
/// Up to this many events, insertion sort beats anything cleverer.
const FEW: usize = 12;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "Vec<Event>", into = "Vec<Event>")]
pub(crate) struct Calendar {
    /// A bucket spans `1 << width_bits` picoseconds.
    width_bits: u32,
    /// The number of the open bucket, counted from time zero.
    cursor: u64,
    /// The open bucket, latest first.
    open: Vec<Event>,
    /// Events that joined the open bucket after it was sorted.
    late: BinaryHeap<Earliest>,
    /// Events beyond one turn of the wheel.
    far: BinaryHeap<Earliest>,
    /// For each bucket, one past its newest event in `store`; zero if it is empty.
    tails: Vec<u32>,
    store: Vec<Event>,
    /// For each chunk, the tail that its bucket had before.
    previous: Vec<u32>,
    free_chunks: Vec<u32>,
    unsorted: Vec<Event>,
    counts: Vec<u32>,
    usage: Usage,
}

impl Calendar {
    fn new(width_bits: u32, buckets: usize, now: Time) -> Self {
        Self {
            width_bits,
            cursor: now.0 >> width_bits,
            open: Vec::new(),
            late: BinaryHeap::new(),
            far: BinaryHeap::new(),
            tails: vec![0; buckets],
            store: Vec::new(),
            previous: Vec::new(),
            free_chunks: Vec::new(),
            unsorted: Vec::new(),
            counts: Vec::new(),
            usage: Usage::default(),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, event: Event) {
        let bucket = event.time.0 >> self.width_bits;
        let mask = self.tails.len() - 1;
        if bucket.wrapping_sub(self.cursor).wrapping_sub(1) >= mask as u64 {
            // Field by field: passing the whole event would put it on the stack in the common case too.
            return self.push_off_wheel(event.time, event.stamp, event.label, event.header);
        }
        let slot = bucket as usize & mask;
        let mut tail = self.tails[slot] as usize;
        if tail.is_multiple_of(CHUNK) {
            tail = self.chunk_after(tail);
        }
        self.store[tail] = event;
        self.tails[slot] = tail as u32 + 1;
    }

    #[inline(never)]
    fn push_off_wheel(&mut self, time: Time, stamp: Time, label: Label, header: Header) {
        let event = Event { time, stamp, label, header };
        if event.time.0 >> self.width_bits <= self.cursor {
            self.usage.late += 1;
            self.late.push(Earliest(event));
        } else {
            self.usage.far += 1;
            self.far.push(Earliest(event));
        }
    }

    #[inline(never)]
    fn chunk_after(&mut self, tail: usize) -> usize {
        let chunk = self.free_chunks.pop().map_or(self.previous.len(), |chunk| chunk as usize);
        if chunk == self.previous.len() {
            self.previous.push(0);
            self.store.resize(self.store.len() + CHUNK, Event::default());
        }
        self.previous[chunk] = tail as u32;
        chunk * CHUNK
    }

    /// Takes the earliest event, if it is due before `limit`.
    #[inline(always)]
    pub fn pop_before(&mut self, limit: Time) -> Option<Event> {
        loop {
            let next = self.open.last();
            if let Some(Earliest(late)) = self.late.peek()
                && next.is_none_or(|next| late.key() < next.key())
            {
                return if late.time < limit { self.pop_late() } else { None };
            }
            if let Some(next) = next {
                return if next.time < limit { self.open.pop() } else { None };
            }
            if !self.open_next_bucket(limit) {
                return None;
            }
        }
    }

    #[inline(never)]
    fn pop_late(&mut self) -> Option<Event> {
        let event = self.late.pop()?.0;
        // A bucket far too wide would otherwise not close, and not be judged, for a long time.
        if self.usage.late > self.usage.period(self.store.len() + self.late.len()) {
            self.retune(event.time);
        }
        Some(event)
    }

    /// No event is due before this time.
    pub fn quiet_until(&self) -> Time {
        let loaded = self.open.last().into_iter().chain(self.late.peek().map(|late| &late.0));
        let exact = |bucket: u64| match self.tails[bucket as usize & (self.tails.len() - 1)] {
            0 => self.far.peek().map_or(Time::NEVER, |far| far.0.time),
            _ => Time(bucket << self.width_bits),
        };
        loaded.map(|event| event.time).min().or_else(|| self.next_bucket().map(exact)).unwrap_or(Time::NEVER)
    }

    fn next_bucket(&self) -> Option<u64> {
        let mask = self.tails.len() - 1;
        if self.free_chunks.len() == self.previous.len() {
            return self.far.peek().map(|far| far.0.time.0 >> self.width_bits);
        }
        (self.cursor + 1..).find(|&bucket| self.tails[bucket as usize & mask] != 0)
    }

    #[inline(never)]
    fn open_next_bucket(&mut self, limit: Time) -> bool {
        let Some(bucket) = self.next_bucket().filter(|bucket| bucket << self.width_bits < limit.0) else {
            return false;
        };
        self.usage.buckets += (bucket - self.cursor).min(self.tails.len() as u64) as usize;
        self.cursor = bucket;
        self.unsorted.clear();
        self.empty_slot(bucket as usize & (self.tails.len() - 1));
        while let Some(&Earliest(event)) = self.far.peek() {
            match (event.time.0 >> self.width_bits) - bucket {
                0 => self.unsorted.push(event),
                ahead if ahead < self.tails.len() as u64 => self.push(event),
                _ => break,
            }
            self.far.pop();
        }
        self.usage.sorted += self.unsorted.len();
        self.sort_into_open();
        if self.usage.sorted > self.usage.period(self.store.len() + self.far.len()) {
            self.retune(Time(bucket << self.width_bits));
        }
        true
    }

    /// Moves a bucket's events to `unsorted`.
    fn empty_slot(&mut self, slot: usize) {
        let mut tail = std::mem::take(&mut self.tails[slot]) as usize;
        while tail != 0 {
            let chunk = (tail - 1) / CHUNK;
            self.unsorted.extend_from_slice(&self.store[chunk * CHUNK..tail]);
            self.free_chunks.push(chunk as u32);
            tail = self.previous[chunk] as usize;
        }
    }

    /// A counting sort on the leading bits of the time leaves almost nothing for comparisons, whose
    /// branches cannot be predicted.
    fn sort_into_open(&mut self) {
        let events = &self.unsorted;
        self.open.extend_from_slice(events);
        let mut crowding = 0;
        if events.len() > FEW {
            // Two to four ranks for each event keep most events alone in theirs.
            let bits = (events.len().ilog2() + 2).min(self.width_bits);
            let (shift, mask) = (self.width_bits - bits, (1usize << bits) - 1);
            let rank = |event: &Event| !(event.time.0 >> shift) as usize & mask;
            self.counts.clear();
            self.counts.resize(mask + 1, 0);
            let counts = &mut self.counts[..=mask];
            for event in events {
                let count = &mut counts[rank(event)];
                crowding += *count as usize;
                *count += 1;
            }
            let mut total = 0;
            for count in counts.iter_mut() {
                total += std::mem::replace(count, total);
            }
            for event in events {
                let place = &mut counts[rank(event)];
                self.open[*place as usize] = *event;
                *place += 1;
            }
        }
        // `crowding` counts the pairs that share a rank, which insertion sort may have to swap.
        if crowding > FEW * events.len() {
            self.open.sort_unstable_by_key(|event| std::cmp::Reverse(event.key()));
        } else {
            insertion_sort(&mut self.open);
        }
    }

    /// Moves every event to a wheel of a better shape, if there is one.
    #[cold]
    fn retune(&mut self, now: Time) {
        let (width_bits, buckets) = self.usage.next_shape(self.width_bits, self.tails.len());
        if (width_bits, buckets) != (self.width_bits, self.tails.len()) {
            let old = std::mem::replace(self, Self::new(width_bits, buckets, now));
            let usage = old.usage;
            Vec::from(old).into_iter().for_each(|event| self.push(event));
            self.usage = usage;
        }
    }
}

fn insertion_sort(events: &mut [Event]) {
    for unplaced in 1..events.len() {
        let key = events[unplaced].key();
        if events[unplaced - 1].key() < key {
            let (event, mut place) = (events[unplaced], unplaced);
            while place > 0 && events[place - 1].key() < key {
                events[place] = events[place - 1];
                place -= 1;
            }
            events[place] = event;
        }
    }
}

impl From<Vec<Event>> for Calendar {
    fn from(events: Vec<Event>) -> Self {
        let earliest = events.iter().map(|event| event.time).min().unwrap_or_default();
        let mut calendar = Self::new(shape::FIRST_WIDTH_BITS, shape::FIRST_BUCKETS, earliest);
        events.into_iter().for_each(|event| calendar.push(event));
        calendar.usage = Usage::default();
        calendar
    }
}

impl From<Calendar> for Vec<Event> {
    fn from(mut calendar: Calendar) -> Self {
        calendar.unsorted = std::mem::take(&mut calendar.open);
        (0..calendar.tails.len()).for_each(|slot| calendar.empty_slot(slot));
        calendar.unsorted.extend(calendar.late.into_iter().chain(calendar.far).map(|entry| entry.0));
        calendar.unsorted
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
    use crate::units::Span;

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
