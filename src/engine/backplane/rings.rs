//! Two processes that take turns, with a ring of shared memory each way.
//!
//! The scheme is that of Xu, Riley, Ammar and Fujimoto, "Split protocol stack network simulations using the dynamic
//! simulation backplane".

use genesis_domains::{Handover, Time};
use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::time::{Duration, Instant};

/// The capacity of a ring. Any size works, since a writer waits for room; this one takes 256 KiB.
const RECORDS: usize = 4096;
const RECORD_WORDS: usize = size_of::<Handover>() / 8;
/// A cache line of 64 bytes.
const LINE_WORDS: usize = 8;
/// Each of a lane's five counters has a cache line to itself, so that the two sides do not contend for one.
const HEAD_WORDS: usize = 5 * LINE_WORDS;
const LANE_WORDS: usize = HEAD_WORDS + RECORDS * RECORD_WORDS;
/// How long a side spins before it sleeps. Chosen to be of the order of a sleep and a wake-up.
const SPIN: Duration = Duration::from_micros(50);

pub const SHARED_WORDS: usize = 2 * LANE_WORDS;

/// One direction's ring and counters. The sending side writes them all, except that the other side advances `read`
/// and clears `is_asleep`.
struct Lane<'a> {
    /// How many records have been written, and how many read.
    written: &'a AtomicU64,
    read: &'a AtomicU64,
    /// How often the side has passed the turn, and the time that went with it. Xu et al. call the master's TAGCount
    /// and TAGTime (time advance grant), and the slave's NERCount and NERTime.
    turns: &'a AtomicU64,
    time: &'a AtomicU64,
    is_asleep: &'a AtomicU64,
    ring: &'a [AtomicU64],
}

/// One process's view of the shared memory.
pub struct Side<'a> {
    own: Lane<'a>,
    other: Lane<'a>,
    turns_taken: u64,
    /// A byte on this socket wakes the other side. Its closing shows that the other side has died.
    wakeup: UnixStream,
}

impl<'a> Lane<'a> {
    fn within(words: &'a [AtomicU64]) -> Self {
        let [written, read, turns, time, is_asleep] = std::array::from_fn(|line| &words[LINE_WORDS * line]);
        Self { written, read, turns, time, is_asleep, ring: &words[HEAD_WORDS..LANE_WORDS] }
    }

    fn record(&self, number: u64) -> &[AtomicU64] {
        &self.ring[number as usize % RECORDS * RECORD_WORDS..][..RECORD_WORDS]
    }
}

impl<'a> Side<'a> {
    pub fn new(shared: &'a [AtomicU64], is_master: bool, wakeup: UnixStream) -> Self {
        let [own, other] =
            [is_master, !is_master].map(|first| Lane::within(&shared[if first { 0 } else { LANE_WORDS }..]));
        Self { own, other, turns_taken: 0, wakeup }
    }

    /// Sends the records, and then the turn with a time.
    pub fn pass_turn(&mut self, records: impl Iterator<Item = Handover>, time: Time) -> io::Result<()> {
        let mut written = self.own.written.load(Relaxed);
        let mut room_until = 0;
        for record in records {
            if written >= room_until {
                self.own.written.store(written, SeqCst);
                let room = || self.own.read.load(SeqCst) + RECORDS as u64;
                if written >= room() {
                    self.wake_other()?;
                    self.wait(|| written < room())?;
                }
                room_until = room();
            }
            self.own.record(written).iter().zip(record).for_each(|(word, value)| word.store(value, Relaxed));
            written += 1;
        }
        self.own.written.store(written, SeqCst);
        self.own.time.store(time.0, SeqCst);
        self.own.turns.fetch_add(1, SeqCst);
        self.wake_other()
    }

    /// Takes in records until the turn comes, and returns its time.
    pub fn await_turn(&mut self, mut take: impl FnMut(Handover)) -> io::Result<Time> {
        let (other, taken) = (&self.other, self.turns_taken);
        loop {
            let read = other.read.load(Relaxed);
            self.wait(|| other.turns.load(SeqCst) > taken || other.written.load(SeqCst) > read)?;
            let (is_our_turn, written) = (other.turns.load(SeqCst) > taken, other.written.load(SeqCst));
            for number in read..written {
                take(std::array::from_fn(|word| other.record(number)[word].load(Relaxed)));
            }
            other.read.store(written, SeqCst);
            if is_our_turn {
                self.turns_taken += 1;
                return Ok(Time(other.time.load(SeqCst)));
            }
            self.wake_other()?;
        }
    }

    fn wake_other(&self) -> io::Result<()> {
        if self.other.is_asleep.swap(0, SeqCst) == 1 { (&self.wakeup).write_all(&[0]) } else { Ok(()) }
    }

    fn wait(&self, is_over: impl Fn() -> bool) -> io::Result<()> {
        let began = Instant::now();
        while !is_over() {
            if began.elapsed() < SPIN {
                // On one core, this lets the other side run.
                std::thread::yield_now();
                continue;
            }
            self.own.is_asleep.store(1, SeqCst);
            if !is_over() {
                (&self.wakeup).read_exact(&mut [0])?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn more_records_than_a_ring_holds_arrive_in_order() {
        let shared: Vec<_> = (0..SHARED_WORDS).map(|_| AtomicU64::new(0)).collect();
        let (sockets, count) = (UnixStream::pair().unwrap(), 3 * RECORDS as u64 + 1);
        let (mut master, mut slave) =
            (Side::new(&shared, true, sockets.0), Side::new(&shared, false, sockets.1));
        std::thread::scope(|scope| {
            scope.spawn(move || {
                master
                    .pass_turn((0..count).map(|number| [number; 8]), Time(7))
                    .and_then(|()| master.await_turn(drop))
                    .unwrap()
            });
            let mut seen = Vec::new();
            assert_eq!(slave.await_turn(|record| seen.push(record)).unwrap(), Time(7));
            assert!(seen.into_iter().eq((0..count).map(|number| [number; 8])));
            slave.pass_turn(std::iter::empty(), Time(8)).unwrap();
        });
        assert!(slave.await_turn(drop).is_err());
    }
}
