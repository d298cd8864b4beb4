//! TCP in one process and the layers below it in another.
//!
//! The lower half is the master: it alone meets the other workers, and it grants the slave time. What the slave
//! sends takes effect at once, so only one of them runs at a time.

use super::rings::{SHARED_WORDS, Side};
use crate::engine::farm::{self, Channel, SingleThreaded};
use genesis_domains::{Kernel, Outcome, Span, Time};
use std::io;
use std::os::unix::net::UnixStream;

/// In place of a grant, it asks for the outcome.
const FINISH: Time = Time::NEVER;

pub struct SplitStack {
    pub lower: Kernel,
    slave: Side<'static>,
    outcome: Channel,
    /// How long before a packet is due in the slave the master knows of it.
    notice: Span,
    /// The slave's next event, or the earliest packet that waits to go to it.
    slave_next: Time,
    waiting: Vec<genesis_domains::Handover>,
    reached: Time,
}

impl SplitStack {
    pub fn start(whole: Kernel, end: Time, alone: SingleThreaded) -> io::Result<Self> {
        let (shared, (lower, mut upper, notice)) = (farm::shared_words(SHARED_WORDS)?, whole.split_stack());
        let ((bell, slave_bell), (outcome, slave_outcome)) = (UnixStream::pair()?, UnixStream::pair()?);
        if alone.fork()?.is_none() {
            drop((bell, outcome));
            farm::live_out(|| {
                let mut master = Side::new(shared, false, slave_bell);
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
        let (slave, outcome) = (Side::new(shared, true, bell), Channel::new(outcome));
        Ok(Self {
            lower,
            slave,
            outcome,
            notice,
            slave_next: upper.quiet_until(),
            waiting: Vec::new(),
            reached: Time::ZERO,
        })
    }

    /// For both halves.
    pub fn quiet_until(&mut self) -> Time {
        for (time, packet) in self.lower.take_handovers() {
            self.slave_next = self.slave_next.min(time);
            self.waiting.push(packet);
        }
        self.lower.quiet_until().min(self.slave_next).max(self.reached)
    }

    /// A turn for each half. Returns the time reached, unless that is the limit.
    pub fn run_a_while(&mut self, limit: Time) -> io::Result<Option<Time>> {
        let grant = limit.min(self.quiet_until() + self.notice);
        if self.slave_next < grant {
            self.slave.pass_turn(self.waiting.drain(..), grant)?;
            self.slave_next = self.slave.await_turn(|packet| self.lower.take_over(packet))?;
        }
        self.reached = self.lower.run_a_while(grant).unwrap_or(grant);
        Ok((self.reached < limit).then_some(self.reached))
    }

    pub fn finish(mut self) -> io::Result<Outcome> {
        self.quiet_until();
        self.slave.pass_turn(self.waiting.drain(..), FINISH)?;
        Ok(self.lower.finish().under(self.outcome.receive()?))
    }
}
