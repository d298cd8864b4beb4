//! Checkpoints: a forked copy of the worker, parked on a socket.
//!
//! When the worker drops the checkpoint or dies, the socket closes and the copy exits. Sastry's "GENESIS support
//! for ns and SSFNet" (2003) parks the copy with `SIGSTOP`, but such a copy would outlive a killed run.

use super::channel::Channel;
use super::process::{self, SingleThreaded};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::io;
use std::os::unix::net::UnixStream;

pub struct Checkpoint(Channel);

/// [`Checkpoint::take`] returns in the worker at once, and in the copy if it is ever resumed.
pub enum Taken<T> {
    Parked(Checkpoint),
    Resumed(T),
}

impl Checkpoint {
    pub fn take<T: DeserializeOwned>(alone: SingleThreaded) -> io::Result<Taken<T>> {
        let (ours, theirs) = UnixStream::pair()?;
        if alone.fork()?.is_some() {
            return Ok(Taken::Parked(Self(Channel::new(ours))));
        }
        drop(ours);
        Channel::new(theirs).receive().map(Taken::Resumed).or_else(|_| process::exit(0))
    }

    /// Wakes the copy with a message, and ends this process in its favour.
    pub fn resume(mut self, message: &impl Serialize) -> ! {
        process::exit(i32::from(self.0.send(message).is_err()))
    }
}
