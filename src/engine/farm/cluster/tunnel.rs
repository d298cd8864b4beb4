//! One end of a tunnel, which carries a local socket's bytes to and from another rank.

use super::messenger::{Message, Messenger, PoolId};
use crate::engine::farm::roster::{Connection, Rank};
use nix::poll::{PollFd, PollFlags};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;

/// The most bytes in flight, so that a slow reader holds up the writer as on a real socket. Chosen so that few
/// messages have to wait for an acknowledgement.
pub const WINDOW: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct TunnelId(pub PoolId, pub Connection);

pub struct Tunnel {
    id: TunnelId,
    far: Rank,
    near: Near,
    /// Bytes from the far end that the socket has not yet taken.
    backlog: VecDeque<u8>,
    /// Bytes sent, and not yet known to be delivered.
    in_flight: usize,
    /// Bytes delivered here, and not yet acknowledged.
    unacknowledged: usize,
    far_closed: bool,
}

/// The local socket.
enum Near {
    /// It is not open yet: a third rank's message can overtake the farmer's order to start the worker.
    Awaited,
    Open(UnixStream),
    Closed,
}

impl Tunnel {
    pub fn new(id: TunnelId, far: Rank) -> Self {
        Self {
            id,
            far,
            near: Near::Awaited,
            backlog: VecDeque::new(),
            in_flight: 0,
            unacknowledged: 0,
            far_closed: false,
        }
    }

    /// The socket for the worker or the farmer.
    pub fn open(&mut self) -> io::Result<UnixStream> {
        let (ours, theirs) = UnixStream::pair()?;
        ours.set_nonblocking(true)?;
        self.near = Near::Open(ours);
        Ok(theirs)
    }

    pub fn on_data(&mut self, bytes: &[u8]) {
        self.backlog.extend(bytes);
    }

    pub fn on_delivered(&mut self, count: usize) {
        self.in_flight -= count;
    }

    pub fn on_closed(&mut self) {
        self.far_closed = true;
    }

    /// Whether both ends have closed.
    pub fn is_closed(&self) -> bool {
        self.far_closed && matches!(self.near, Near::Closed)
    }

    /// What to wait for before the next [`pump`](Self::pump).
    pub fn awaited(&self) -> Option<PollFd<'_>> {
        let Near::Open(socket) = &self.near else { return None };
        let mut flags = PollFlags::empty();
        flags.set(PollFlags::POLLIN, self.in_flight < WINDOW && !self.far_closed);
        flags.set(PollFlags::POLLOUT, !self.backlog.is_empty() || self.far_closed);
        (!flags.is_empty()).then(|| PollFd::new(socket.as_fd(), flags))
    }

    /// Moves what it can each way without waiting. `scratch` is a window long.
    pub fn pump(&mut self, messenger: &mut Messenger, scratch: &mut [u8]) {
        let Near::Open(socket) = &mut self.near else { return };
        let is_transient =
            |error: &io::Error| matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted);
        if !self.backlog.is_empty() {
            let taken = match socket.write(self.backlog.as_slices().0) {
                Ok(count) => count,
                Err(error) if is_transient(&error) => 0,
                // The reader has gone, but what it sent before may still be there to read.
                Err(_) => self.backlog.len(),
            };
            self.backlog.drain(..taken);
            self.unacknowledged += taken;
            if self.unacknowledged >= WINDOW / 2 {
                messenger
                    .send(self.far, &Message::Delivered(self.id, std::mem::take(&mut self.unacknowledged)));
            }
        }
        let mut ended = self.far_closed && self.backlog.is_empty();
        if self.in_flight < WINDOW && !self.far_closed {
            match socket.read(&mut scratch[self.in_flight..]) {
                Ok(count @ 1..) => {
                    messenger.send_with(
                        self.far,
                        &Message::Data(self.id),
                        &scratch[self.in_flight..][..count],
                    );
                    self.in_flight += count;
                }
                Err(error) if is_transient(&error) => {}
                _ => ended = true,
            }
        }
        if ended {
            self.near = Near::Closed;
            messenger.send(self.far, &Message::Closed(self.id));
        }
    }
}
