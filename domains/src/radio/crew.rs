//! The threads that run a channel's regions side by side.
//!
//! A window takes some tens of microseconds, which is as long as waking a thread takes. So helpers spin between
//! windows, and each keeps to one region, which then stays in its core's cache.

use super::region::Region;
use crate::units::Time;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

/// A helper with nothing to do sleeps after this long.
const SPIN: Duration = Duration::from_millis(2);
/// A helper that has not begun by this long after the caller's own region has no core. The caller then does its work.
const PATIENCE: Duration = Duration::from_micros(20);
/// So many turns of a spin take a few microseconds. After them a thread looks at the clock, and offers its core.
const TURNS: u32 = 128;

/// The states of a desk.
const EMPTY: u8 = 0;
const POSTED: u8 = 1;
const TAKEN: u8 = 2;
const DONE: u8 = 3;
const CLOSED: u8 = 4;

/// The calling thread, and its helpers. Those start when they are first needed.
#[derive(Debug, Default)]
pub struct Crew {
    most_helpers: usize,
    helpers: Vec<Helper>,
}

#[derive(Debug)]
struct Helper {
    desk: Arc<Desk>,
    thread: Thread,
}

/// Where a region is handed over. No two share a cache line.
#[derive(Debug, Default)]
#[repr(align(128))]
struct Desk {
    state: AtomicU8,
    job: Mutex<Option<(Box<Region>, Time)>>,
}

/// A copy of a kernel has no claim on the threads of the original.
impl Clone for Crew {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Crew {
    pub fn of(threads: usize) -> Self {
        Self { most_helpers: threads.saturating_sub(1), helpers: Vec::new() }
    }

    pub fn size(&self) -> usize {
        self.most_helpers + 1
    }

    /// Runs every region. Those for which the system gives no thread run on the caller's.
    #[expect(clippy::vec_box, reason = "it is the boxes that are handed over")]
    pub(super) fn run_until(&mut self, regions: &mut Vec<Box<Region>>, until: Time) {
        while self.helpers.len() < self.most_helpers.min(regions.len() - 1) {
            match Helper::start() {
                Ok(helper) => self.helpers.push(helper),
                Err(_) => self.most_helpers = self.helpers.len(),
            }
        }
        let helpers = &self.helpers[..self.helpers.len().min(regions.len() - 1)];
        for (helper, region) in helpers.iter().zip(regions.drain(regions.len() - helpers.len()..)) {
            helper.post(region, until);
        }
        regions.iter_mut().for_each(|region| region.run_until(until));
        regions.extend(helpers.iter().map(Helper::collect));
    }
}

impl Helper {
    fn start() -> std::io::Result<Self> {
        let desk = Arc::<Desk>::default();
        let own = desk.clone();
        let thread = thread::Builder::new().name("region".to_owned()).spawn(move || own.serve())?;
        Ok(Self { desk, thread: thread.thread().clone() })
    }

    fn post(&self, region: Box<Region>, until: Time) {
        let has_work = region.next_task() < until;
        *self.desk.job() = Some((region, until));
        if has_work {
            self.desk.state.store(POSTED, Release);
            self.thread.unpark();
        }
    }

    fn collect(&self) -> Box<Region> {
        let (desk, mut began) = (&*self.desk, None);
        while !desk.spin_until(|state| matches!(state, EMPTY | DONE)) {
            if began.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
                desk.work_if_posted();
                thread::yield_now();
            }
        }
        desk.job().take().expect("it was posted").0
    }
}

impl Drop for Helper {
    fn drop(&mut self) {
        self.desk.state.store(CLOSED, Release);
        self.thread.unpark();
    }
}

impl Desk {
    fn job(&self) -> MutexGuard<'_, Option<(Box<Region>, Time)>> {
        self.job.lock().expect("a region has panicked")
    }

    /// Returns whether the state came within a short spin.
    fn spin_until(&self, is_awaited: impl Fn(u8) -> bool) -> bool {
        (0..TURNS).any(|_| {
            is_awaited(self.state.load(Acquire)) || {
                std::hint::spin_loop();
                false
            }
        })
    }

    fn serve(&self) {
        let mut idle_since = None;
        while self.state.load(Acquire) != CLOSED {
            if self.spin_until(|state| state == POSTED) {
                self.work_if_posted();
                idle_since = None;
            } else if idle_since.get_or_insert_with(Instant::now).elapsed() < SPIN {
                thread::yield_now();
            } else {
                thread::park();
            }
        }
    }

    fn work_if_posted(&self) {
        /// Even after a panic, so that the caller learns of that and does not wait for ever.
        struct MarkDone<'a>(&'a AtomicU8);
        impl Drop for MarkDone<'_> {
            fn drop(&mut self) {
                let _ = self.0.compare_exchange(TAKEN, DONE, Release, Relaxed);
            }
        }
        if self.state.compare_exchange(POSTED, TAKEN, Acquire, Relaxed).is_ok() {
            let _done = MarkDone(&self.state);
            if let Some((region, until)) = &mut *self.job() {
                region.run_until(*until);
            }
        }
    }
}
