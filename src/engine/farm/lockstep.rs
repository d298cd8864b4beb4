//! A worker's part in an exact or barrier run.
//!
//! At each meeting, every worker promises a time before which it will cause no arrival elsewhere: its next
//! event plus its lookahead. All then run to the earliest promise. Letting each run to its own neighbours'
//! bound instead makes two workers leapfrog, with one always waiting.
//!
//! A snapshot is taken after a meeting at which any worker asks for one, since no packet is then between kernels. A
//! window may last the whole run, so a worker breaks off in the middle to ask. The window then goes on afterwards.

use super::channel::Channel;
use super::mesh::Mesh;
use super::process::SingleThreaded;
use super::protocol::{Lockstep, LockstepNews, LockstepTotals, Member};
use super::simulator::{Setback, Simulator};
use super::snapshot_timer::{SnapshotPeriod, SnapshotTimer};
use crate::engine::backplane::SplitStack;
use crate::formats::stored::{Meeting, SavedKernel};
use genesis_domains::{Kernel, KernelId, Span, Time};
use serde::{Deserialize, Serialize};
use std::io;
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

/// Often enough for a progress bar to move smoothly.
const NEWS_PERIOD: Duration = Duration::from_millis(100);

/// What a worker tells all the others at a meeting.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Status {
    promise: Time,
    /// Its events since the last meeting.
    events: u64,
    /// Where it broke off, if it has not finished the window.
    paused: Option<Time>,
    wants_snapshot: bool,
}

struct Meetings<'a> {
    own: KernelId,
    lookaheads: Vec<Span>,
    grid: Option<Span>,
    end: Time,
    snapshots: SnapshotPeriod,
    mesh: Mesh,
    farmer: &'a mut Channel,
}

pub fn run(
    order: Lockstep,
    peers: Vec<UnixStream>,
    farmer: &mut Channel,
    alone: SingleThreaded,
) -> io::Result<()> {
    let Lockstep { kernel: own, member, end, lookaheads, grid, shares_memory, threads, snapshots } = order;
    let mesh = Mesh::new(peers, shares_memory)?;
    let meetings = Meetings { own, lookaheads, grid, end, snapshots, mesh, farmer };
    // Such a worker never forks again.
    let threaded = |mut kernel: Kernel| {
        kernel.allow_threads(threads);
        kernel
    };
    let ended = match member {
        Member::Kernel(slice) => meetings.attend(threaded(Kernel::new(slice)), None),
        Member::Restored(kernel, meeting) => meetings.attend(threaded(kernel.restore()?), Some(meeting)),
        Member::SplitStack(slice) => {
            meetings.attend(SplitStack::start(Kernel::new(slice), end, alone)?, None)
        }
        Member::Partner(assignment, slice) => super::external::start_partner(*assignment, slice)
            .map_err(Setback::Partner)
            .and_then(|proxy| meetings.attend(proxy, None)),
    };
    match ended {
        Ok(last) => farmer.send(&last),
        Err(Setback::Death(error)) => Err(error),
        Err(Setback::Partner(error)) => farmer.complain(&error.to_string()),
    }
}

impl Meetings<'_> {
    fn hand_over_records(&mut self, kernel: &mut Kernel, reached: Time) -> io::Result<()> {
        self.farmer.send(&LockstepNews::Traces(kernel.take_traces(reached)))?;
        self.farmer.send(&LockstepNews::Transfers(kernel.take_finished_transfers()))
    }

    /// Goes on from a `saved` meeting, or else from the start. Returns the last news, by which time any partner has gone.
    fn attend(
        mut self,
        mut simulator: impl Simulator,
        saved: Option<Meeting>,
    ) -> Result<LockstepNews, Setback> {
        let (mut meeting, mut paused) = (saved.unwrap_or_default(), saved.map(|meeting| meeting.reached));
        let (mut waiting, mut told) = (Duration::ZERO, Instant::now());
        let mut events_before = simulator.kernel().events();
        let (mut timer, mut wants_snapshot) = (None, false);
        loop {
            let promise = simulator.quiet_until().max(meeting.window_end) + self.lookaheads[self.own.index()];
            let kernel = simulator.kernel();
            let events = kernel.events() - std::mem::replace(&mut events_before, kernel.events());
            // A worker that is sent a packet made its promise without knowing of it.
            let reaction = |to: KernelId| kernel.exports(to).earliest + self.lookaheads[to.index()];
            let others = (0..self.lookaheads.len()).map(KernelId::at).filter(|&other| other != self.own);
            let promise = others.clone().map(reaction).fold(promise, Time::min);
            let own = Status { promise, events, paused, wants_snapshot };

            let met = Instant::now();
            let Ok(statuses) = self.mesh.meet(&own, others.map(|to| &*kernel.exports(to).records)) else {
                return Ok(LockstepNews::Abandoned);
            };
            kernel.clear_exports();
            waiting += met.elapsed();
            let all = statuses.into_iter().fold(own, Status::and);
            meeting.critical_events += all.events;
            meeting.reached = all.paused.unwrap_or(meeting.window_end);
            if all.paused.is_none() {
                if meeting.window_end >= self.end {
                    self.hand_over_records(kernel, self.end)?;
                    let totals =
                        LockstepTotals { last_meeting: meeting, waiting, regions: kernel.radio_regions() };
                    return Ok(LockstepNews::Finished(simulator.finish()?, totals));
                }
                let safe = all.promise;
                meeting.window_end =
                    self.grid.map_or(safe, |grid| Time(safe.0 - safe.0 % grid.0)).min(self.end);
                meeting.windows += 1;
            }
            self.mesh.received().for_each(|records| kernel.import(records));

            // The timers all start at a meeting, so that no worker waits long for the others to break off too.
            let timer = timer.get_or_insert_with(|| SnapshotTimer::start(self.snapshots));
            if all.wants_snapshot {
                let began = Instant::now();
                self.farmer.send(&LockstepNews::Saved(SavedKernel::of(kernel)?, meeting))?;
                self.farmer.receive::<()>()?;
                // After this the snapshot is whole, so the next cannot be mixed with it.
                if self.mesh.meet(&(), std::iter::empty()).is_err() {
                    return Ok(LockstepNews::Abandoned);
                }
                timer.restart(began);
            }
            loop {
                paused = simulator.run_a_while(meeting.window_end)?;
                // The news also shows whether the farmer is still there.
                if told.elapsed() > NEWS_PERIOD {
                    let reached = paused.unwrap_or(meeting.window_end);
                    self.farmer.send(&LockstepNews::Reached(reached))?;
                    self.hand_over_records(simulator.kernel(), reached)?;
                    told = Instant::now();
                }
                wants_snapshot = timer.is_due();
                if paused.is_none() || wants_snapshot {
                    break;
                }
            }
        }
    }
}

impl Status {
    /// That of two workers together.
    fn and(self, other: Self) -> Self {
        Self {
            promise: self.promise.min(other.promise),
            events: self.events.max(other.events),
            paused: self.paused.into_iter().chain(other.paused).min(),
            wants_snapshot: self.wants_snapshot || other.wants_snapshot,
        }
    }
}
