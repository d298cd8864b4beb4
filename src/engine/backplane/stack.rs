//! TCP in one process and the layers below it in another.
//!
//! The lower half is the master: it alone meets the other workers, and it grants the slave time. What the slave
//! sends takes effect at once, so only one of them runs at a time.

use super::rings::{SHARED_WORDS, Side};
use crate::engine::farm::{self, Channel, SingleThreaded};
use genesis_domains::{Kernel, Outcome, Span, Time};
use std::io;
use std::os::unix::net::UnixStream;

/// A grant of this time asks the slave to finish and send its outcome.
const FINISH: Time = Time::NEVER;

/// The master's half of a split stack.
pub struct SplitStack {
    pub lower: Kernel,
    slave: Side<'static>,
    /// Carries the slave's results at the end.
    outcome: Channel,
    /// The least time from when the master knows of a packet until it is due in the slave.
    lookahead: Span,
    /// The slave's next event, or the earliest packet that waits to go to it.
    slave_next: Time,
    /// Packets that go to the slave with its next turn.
    waiting: Vec<genesis_domains::Handover>,
    reached: Time,
}

impl SplitStack {
    /// Splits a kernel, and forks a process for its upper half.
    pub fn start(whole: Kernel, end: Time, alone: SingleThreaded) -> io::Result<Self> {
        let shared = farm::shared_words(SHARED_WORDS)?;
        let (lower, mut upper, lookahead) = whole.split_stack();
        let (wakeup, slave_wakeup) = UnixStream::pair()?;
        let (outcome, slave_outcome) = UnixStream::pair()?;
        if alone.fork()?.is_none() {
            drop((wakeup, outcome));
            farm::run_and_exit(|| {
                let mut master = Side::new(shared, false, slave_wakeup);
                loop {
                    let grant = master.await_turn(|packet| upper.take_over(packet))?;
                    upper.run_until(grant.min(end));
                    if grant == FINISH {
                        return Channel::new(slave_outcome).send(&upper.finish());
                    }
                    let next = upper.quiet_until().max(grant);
                    master.pass_turn(upper.take_handovers().map(|(_, packet)| packet), next)?;
                }
            })
        }
        let (slave, outcome) = (Side::new(shared, true, wakeup), Channel::new(outcome));
        Ok(Self {
            lower,
            slave,
            outcome,
            lookahead,
            slave_next: upper.quiet_until(),
            waiting: Vec::new(),
            reached: Time::ZERO,
        })
    }

    /// Collects the packets for the slave, and gives the earliest time at which either half has something to do.
    pub fn quiet_until(&mut self) -> Time {
        for (time, packet) in self.lower.take_handovers() {
            self.slave_next = self.slave_next.min(time);
            self.waiting.push(packet);
        }
        self.lower.quiet_until().min(self.slave_next).max(self.reached)
    }

    /// A turn for each half. Returns the time reached, unless that is the limit.
    pub fn run_a_while(&mut self, limit: Time) -> io::Result<Option<Time>> {
        let grant = limit.min(self.quiet_until() + self.lookahead);
        if self.slave_next < grant {
            self.slave.pass_turn(self.waiting.drain(..), grant)?;
            self.slave_next = self.slave.await_turn(|packet| self.lower.take_over(packet))?;
        }
        self.reached = self.lower.run_a_while(grant).unwrap_or(grant);
        Ok((self.reached < limit).then_some(self.reached))
    }

    pub fn finish(mut self) -> io::Result<Outcome> {
        // Called to collect the last packets.
        self.quiet_until();
        self.slave.pass_turn(self.waiting.drain(..), FINISH)?;
        Ok(self.lower.finish().under(self.outcome.receive()?))
    }
}
