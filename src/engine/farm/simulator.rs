//! The kinds of member that an exact or barrier run may have.

use crate::engine::backplane::{Proxy, SplitStack};
use crate::error::Error;
use genesis_domains::{Kernel, Outcome, Time};
use std::io;

/// What the meetings need of whatever simulates a slice.
pub trait Simulator {
    fn kernel(&mut self) -> &mut Kernel;
    fn quiet_until(&mut self) -> Time;
    fn run_a_while(&mut self, limit: Time) -> Result<Option<Time>, Setback>;
    fn finish(self) -> Result<Outcome, Setback>;
}

pub enum Setback {
    /// A process has died, and the run may go back to its last snapshot.
    Death(io::Error),
    Partner(Error),
}

impl From<io::Error> for Setback {
    fn from(error: io::Error) -> Self {
        Self::Death(error)
    }
}

impl Simulator for Kernel {
    fn kernel(&mut self) -> &mut Kernel {
        self
    }

    fn quiet_until(&mut self) -> Time {
        Kernel::quiet_until(self)
    }

    fn run_a_while(&mut self, limit: Time) -> Result<Option<Time>, Setback> {
        Ok(self.run_a_while(limit))
    }

    fn finish(self) -> Result<Outcome, Setback> {
        Ok(self.finish())
    }
}

impl Simulator for SplitStack {
    fn kernel(&mut self) -> &mut Kernel {
        &mut self.lower
    }

    fn quiet_until(&mut self) -> Time {
        self.quiet_until()
    }

    fn run_a_while(&mut self, limit: Time) -> Result<Option<Time>, Setback> {
        Ok(self.run_a_while(limit)?)
    }

    fn finish(self) -> Result<Outcome, Setback> {
        Ok(self.finish()?)
    }
}

impl Simulator for Proxy {
    fn kernel(&mut self) -> &mut Kernel {
        self.kernel()
    }

    fn quiet_until(&mut self) -> Time {
        Proxy::quiet_until(self)
    }

    fn run_a_while(&mut self, limit: Time) -> Result<Option<Time>, Setback> {
        self.run_a_while(limit).map_err(Setback::Partner)
    }

    fn finish(self) -> Result<Outcome, Setback> {
        self.finish().map_err(Setback::Partner)
    }
}
