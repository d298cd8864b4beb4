//! The buckets of the near future. Each is a chain of chunks from one store, so memory stays warm and compact.

use crate::cache::{prefetch, prefetch_at};
use crate::event::Event;

/// Events in a chunk.
const CHUNK: usize = 32;

#[derive(Clone, Debug)]
pub(super) struct Wheel {
    /// For each bucket, one past its newest event in `store`; zero if it is empty. Their number is a power of two.
    tails: Vec<u32>,
    store: Vec<Event>,
    /// For each chunk, the tail that its bucket had before.
    previous: Vec<u32>,
    free_chunks: Vec<u32>,
}

impl Wheel {
    pub fn new(buckets: usize) -> Self {
        Self { tails: vec![0; buckets], store: Vec::new(), previous: Vec::new(), free_chunks: Vec::new() }
    }

    pub fn buckets(&self) -> usize {
        self.tails.len()
    }

    /// About the most events that it has held.
    pub fn capacity(&self) -> usize {
        self.store.len()
    }

    /// How many half turns come before a bucket.
    pub fn half_turn_of(&self, bucket: u64) -> u64 {
        bucket >> (self.buckets().ilog2() - 1)
    }

    #[inline(always)]
    fn slot(&self, bucket: u64) -> usize {
        bucket as usize & self.tails.len().wrapping_sub(1)
    }

    /// Fails if the bucket needs another chunk.
    #[inline(always)]
    pub fn try_push(&mut self, bucket: u64, event: Event) -> bool {
        let slot = self.slot(bucket);
        let tail = &mut self.tails[slot];
        if (*tail as usize).is_multiple_of(CHUNK) {
            return false;
        }
        let place = &mut self.store[std::mem::replace(tail, *tail + 1) as usize];
        *place = event;
        // The next line, for the pushes that follow.
        prefetch_at(std::slice::from_ref(place), 2);
        true
    }

    #[inline]
    pub fn push(&mut self, bucket: u64, event: Event) {
        let slot = self.slot(bucket);
        let tail = self.tails[slot] as usize;
        let position = if tail.is_multiple_of(CHUNK) { self.chunk_after(tail) } else { tail };
        self.tails[slot] = position as u32 + 1;
        self.store[position] = event;
    }

    #[inline]
    fn chunk_after(&mut self, tail: usize) -> usize {
        let chunk = self.free_chunks.pop().map_or(self.previous.len(), |chunk| chunk as usize);
        if chunk == self.previous.len() {
            self.previous.push(0);
            self.store.resize(self.store.len() + CHUNK, Event::default());
        }
        self.previous[chunk] = tail as u32;
        chunk * CHUNK
    }

    /// The first bucket after the given one that holds events.
    pub fn first_after(&self, bucket: u64) -> Option<u64> {
        let is_empty = self.free_chunks.len() == self.previous.len();
        if is_empty { None } else { (bucket + 1..).find(|&later| self.tails[self.slot(later)] != 0) }
    }

    /// Empties a bucket, and gives its events chunk by chunk.
    #[inline]
    pub fn take(&mut self, bucket: u64) -> impl Iterator<Item = &[Event]> + Clone {
        let slot = self.slot(bucket);
        let (newest, first_freed) = (std::mem::take(&mut self.tails[slot]) as usize, self.free_chunks.len());
        let mut tail = newest;
        while tail != 0 {
            let chunk = (tail - 1) / CHUNK;
            self.free_chunks.push(chunk as u32);
            prefetch(&self.store.as_chunks::<CHUNK>().0[chunk]);
            tail = self.previous[chunk] as usize;
        }
        let store = &self.store[..];
        self.free_chunks[first_freed..].iter().enumerate().map(move |(age, &chunk)| {
            let start = chunk as usize * CHUNK;
            &store[start..if age == 0 { newest } else { start + CHUNK }]
        })
    }
}
