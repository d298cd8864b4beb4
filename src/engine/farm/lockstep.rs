//! A worker's part in an exact or barrier run.
//!
//! At each meeting, every worker promises a time before which it will cause no arrival elsewhere: its next
//! event plus its lookahead. All then run to the earliest promise. Letting each run to its own neighbours'
//! bound instead makes two workers leapfrog, with one always waiting.

use super::channel::Channel;
use super::mesh::Mesh;
use super::process::SingleThreaded;
use super::protocol::{Lockstep, LockstepNews, LockstepTotals, Member};
use super::simulator::{Setback, Simulator};
use crate::engine::backplane::SplitStack;
use genesis_domains::{Crossing, Kernel, KernelId, Span, Time};
use serde::{Deserialize, Serialize};
use std::io;
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

const NEWS_PERIOD: Duration = Duration::from_millis(100);

#[derive(Serialize, Deserialize)]
struct Batch {
    promise: Time,
    /// The sender's events in the last window.
    events: u64,
    packets: Vec<Crossing>,
}

struct Meetings<'a> {
    own: KernelId,
    lookaheads: Vec<Span>,
    grid: Option<Span>,
    end: Time,
    mesh: Mesh,
    farmer: &'a mut Channel,
}

pub fn run(
    order: Lockstep,
    peers: Vec<UnixStream>,
    farmer: &mut Channel,
    alone: SingleThreaded,
) -> io::Result<()> {
    let Lockstep { kernel: own, slice, member, lookaheads, grid, spin } = order;
    let end = slice.end;
    let meetings = Meetings { own, lookaheads, grid, end, mesh: Mesh::new(peers, spin)?, farmer };
    let ended = match member {
        Member::Kernel => attend(Kernel::new(slice), meetings),
        Member::SplitStack => attend(SplitStack::start(Kernel::new(slice), end, alone)?, meetings),
        Member::Partner(assignment) => super::external::start_partner(*assignment, slice)
            .map_err(Setback::Partner)
            .and_then(|proxy| attend(proxy, meetings)),
    };
    match ended {
        Ok(last) => farmer.send(&last),
        Err(Setback::Death(error)) => Err(error),
        Err(Setback::Partner(error)) => farmer.complain(&error.to_string()),
    }
}

/// Returns the last news, by which time any partner has gone.
fn attend(mut simulator: impl Simulator, meetings: Meetings) -> Result<LockstepNews, Setback> {
    let Meetings { own, lookaheads, grid, end, mut mesh, farmer } = meetings;
    let (mut totals, mut events_before, mut reached, mut told) =
        (LockstepTotals::default(), 0, Time::ZERO, Instant::now());
    loop {
        let mut promise = simulator.quiet_until().max(reached) + lookaheads[own.index()];
        let kernel = simulator.kernel();
        let mut outgoing: Vec<Vec<Crossing>> = vec![Vec::new(); lookaheads.len()];
        for (to, packet) in kernel.take_exports() {
            // The receiver made its promise without knowing of this packet.
            promise = promise.min(packet.time() + lookaheads[to.index()]);
            outgoing[to.index()].push(packet);
        }
        outgoing.remove(own.index());
        let events = kernel.events() - std::mem::replace(&mut events_before, kernel.events());

        let met = Instant::now();
        let Ok(batches) = mesh.meet(outgoing.into_iter().map(|packets| Batch { promise, events, packets }))
        else {
            return Ok(LockstepNews::Abandoned);
        };
        totals.waiting += met.elapsed();
        totals.critical_events += batches.iter().map(|batch| batch.events).fold(events, u64::max);
        if reached >= end {
            farmer.send(&LockstepNews::Traces(kernel.take_traces(end)))?;
            return Ok(LockstepNews::Finished(simulator.finish()?, totals));
        }

        let safe = batches.iter().map(|batch| batch.promise).fold(promise, Time::min);
        reached = grid.map_or(safe, |grid| Time(safe.0 - safe.0 % grid.0)).min(end);
        batches.into_iter().flat_map(|batch| batch.packets).for_each(|packet| kernel.import(packet));
        totals.windows += 1;
        loop {
            let paused = simulator.run_a_while(reached)?;
            // The news also shows whether the farmer is still there.
            if told.elapsed() > NEWS_PERIOD {
                farmer.send(&LockstepNews::Reached(paused.unwrap_or(reached)))?;
                farmer
                    .send(&LockstepNews::Traces(simulator.kernel().take_traces(paused.unwrap_or(reached))))?;
                told = Instant::now();
            }
            if paused.is_none() {
                break;
            }
        }
    }
}
