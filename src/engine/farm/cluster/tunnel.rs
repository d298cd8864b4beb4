//! One end of a socket's way to another rank.

use super::post::{Letter, PoolId, Post};
use crate::engine::farm::roster::{Line, Rank};
use nix::poll::{PollFd, PollFlags};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;

/// The bytes that may be on their way, so that a slow reader holds up the writer as on a real socket.
pub const WINDOW: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct TunnelId(pub PoolId, pub Line);

pub struct Tunnel {
    id: TunnelId,
    far: Rank,
    near: Near,
    /// Bytes from the far end that the socket has not yet taken.
    backlog: VecDeque<u8>,
    /// Sent and not known to be delivered; delivered and not yet reported.
    under_way: usize,
    unreported: usize,
    far_closed: bool,
}

enum Near {
    /// A third rank's letter can overtake the farmer's order to start the worker.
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
            under_way: 0,
            unreported: 0,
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
        self.under_way -= count;
    }

    pub fn on_closed(&mut self) {
        self.far_closed = true;
    }

    pub fn is_spent(&self) -> bool {
        self.far_closed && matches!(self.near, Near::Closed)
    }

    /// What to wait for before the next [`pump`](Self::pump).
    pub fn awaited(&self) -> Option<PollFd<'_>> {
        let Near::Open(socket) = &self.near else { return None };
        let mut flags = PollFlags::empty();
        flags.set(PollFlags::POLLIN, self.under_way < WINDOW && !self.far_closed);
        flags.set(PollFlags::POLLOUT, !self.backlog.is_empty() || self.far_closed);
        (!flags.is_empty()).then(|| PollFd::new(socket.as_fd(), flags))
    }

    /// Moves what it can each way without waiting. `scratch` is a window long.
    pub fn pump(&mut self, post: &mut Post, scratch: &mut [u8]) {
        let Near::Open(socket) = &mut self.near else { return };
        let passing =
            |error: &io::Error| matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted);
        if !self.backlog.is_empty() {
            let taken = match socket.write(self.backlog.as_slices().0) {
                Ok(count) => count,
                Err(error) if passing(&error) => 0,
                // The reader has gone, but its own last words may still be there to read.
                Err(_) => self.backlog.len(),
            };
            self.backlog.drain(..taken);
            self.unreported += taken;
            if self.unreported >= WINDOW / 2 {
                post.send(self.far, &Letter::Delivered(self.id, std::mem::take(&mut self.unreported)));
            }
        }
        let mut ended = self.far_closed && self.backlog.is_empty();
        if self.under_way < WINDOW && !self.far_closed {
            match socket.read(&mut scratch[self.under_way..]) {
                Ok(count @ 1..) => {
                    post.send_with(self.far, &Letter::Data(self.id), &scratch[self.under_way..][..count]);
                    self.under_way += count;
                }
                Err(error) if passing(&error) => {}
                _ => ended = true,
            }
        }
        if ended {
            self.near = Near::Closed;
            post.send(self.far, &Letter::Closed(self.id));
        }
    }
}
