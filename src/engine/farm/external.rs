//! A worker that runs an external domain in a fixed-point run. A partner cannot be forked, so this worker takes no
//! checkpoints by forking either.

use super::channel::Channel;
use super::process;
use super::protocol::{Order, Pass};
use crate::engine::backplane::{Assignment, Proxy};
use crate::error::{Doing, Error, Result};
use genesis_domains::Slice;

/// Starts a partner. Workers inherit an ignored `SIGCHLD` from the launcher. That is undone first, so that this
/// worker and the partner can wait for their children.
pub fn start_partner(assignment: Assignment, slice: Slice) -> Result<Proxy> {
    process::set_ignored(nix::sys::signal::Signal::SIGCHLD, false)
        .doing(|| "prepare for a partner".to_owned())?;
    Proxy::start(assignment, slice)
}

/// Carries out the farmer's orders until the run ends.
pub fn serve(assignment: Assignment, slice: Slice, farmer: &mut Channel) -> Result<()> {
    let talking = || "reach the farmer".to_owned();
    let mut proxy = start_partner(assignment, slice)?;
    farmer.send(&()).doing(talking)?;
    loop {
        let order = farmer.receive().doing(talking)?;
        let is_wanted = || farmer.check_open().doing(talking);
        let tallies = match order {
            Order::Advance { until, mut inputs } => proxy.advance(inputs.remove(0), until, &is_wanted)?,
            Order::Rerun(mut inputs) => proxy.rerun(inputs.remove(0).unwrap_or_default(), &is_wanted)?,
            Order::Finish => return farmer.send(&vec![proxy.finish()?]).doing(talking),
            Order::Cut(..)
            | Order::Host(_)
            | Order::HostExternal(..)
            | Order::Restore(_)
            | Order::Save
            | Order::Lockstep(_) => {
                return Err(Error::failed("an external domain cannot be saved or restored"));
            }
        };
        farmer.send(&vec![Pass { tallies, traces: Vec::new() }]).doing(talking)?;
    }
}
