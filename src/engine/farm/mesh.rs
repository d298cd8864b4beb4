//! Meetings of all the workers: each sends one message to every other, and gets one back.

use super::channel::{HEADER, frame};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

/// Waking from sleep can take longer than a whole window, so a worker with a core of its own spins first.
const SPIN: Duration = Duration::from_millis(1);

pub struct Mesh {
    peers: Vec<Peer>,
    spin: bool,
}

/// Sockets do not block, or two workers with long messages for each other would both wait to write.
struct Peer {
    socket: UnixStream,
    outgoing: Vec<u8>,
    sent: usize,
    /// A quick peer's next message may follow the one that is awaited.
    incoming: Vec<u8>,
    received: usize,
}

impl Mesh {
    pub fn new(sockets: Vec<UnixStream>, spin: bool) -> io::Result<Self> {
        sockets.iter().try_for_each(|socket| socket.set_nonblocking(true))?;
        let peer =
            |socket| Peer { socket, outgoing: Vec::new(), sent: 0, incoming: vec![0; 1 << 14], received: 0 };
        Ok(Self { peers: sockets.into_iter().map(peer).collect(), spin })
    }

    /// Sends each peer its message, and returns theirs in the same order.
    pub fn meet<M: Serialize + DeserializeOwned>(
        &mut self,
        messages: impl Iterator<Item = M>,
    ) -> io::Result<Vec<M>> {
        for (peer, message) in self.peers.iter_mut().zip(messages) {
            (peer.outgoing, peer.sent) = (frame(&message, std::mem::take(&mut peer.outgoing))?, 0);
        }
        let began = Instant::now();
        loop {
            self.peers.iter_mut().try_for_each(Peer::pump)?;
            if self.peers.iter().all(|peer| peer.awaited().is_empty()) {
                return self.peers.iter_mut().map(Peer::take).collect();
            }
            if self.spin && began.elapsed() < SPIN {
                std::thread::yield_now();
                continue;
            }
            let busy = self.peers.iter().filter(|peer| !peer.awaited().is_empty());
            let mut awaited: Vec<_> =
                busy.map(|peer| PollFd::new(peer.socket.as_fd(), peer.awaited())).collect();
            match poll(&mut awaited, PollTimeout::NONE) {
                Ok(_) | Err(nix::errno::Errno::EINTR) => {}
                Err(error) => return Err(error.into()),
            }
        }
    }
}

impl Peer {
    /// Where the first message ends, if it is all here.
    fn message_end(&self) -> Option<usize> {
        let header = self.incoming[..self.received].first_chunk::<HEADER>()?;
        Some(HEADER + u64::from_le_bytes(*header) as usize).filter(|&end| end <= self.received)
    }

    fn awaited(&self) -> PollFlags {
        let mut flags = PollFlags::empty();
        flags.set(PollFlags::POLLOUT, self.sent < self.outgoing.len());
        flags.set(PollFlags::POLLIN, self.message_end().is_none());
        flags
    }

    fn pump(&mut self) -> io::Result<()> {
        let moved = |result: io::Result<usize>| match result {
            Ok(0) => Err(ErrorKind::UnexpectedEof.into()),
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => Ok(0),
            result => result,
        };
        if self.sent < self.outgoing.len() {
            self.sent += moved(self.socket.write(&self.outgoing[self.sent..]))?;
        }
        if self.message_end().is_none() {
            if self.received == self.incoming.len() {
                self.incoming.resize(2 * self.received, 0);
            }
            self.received += moved(self.socket.read(&mut self.incoming[self.received..]))?;
        }
        Ok(())
    }

    fn take<M: DeserializeOwned>(&mut self) -> io::Result<M> {
        let end = self.message_end().expect("the meeting waited for it");
        let message = postcard::from_bytes(&self.incoming[HEADER..end]).map_err(io::Error::other);
        self.incoming.copy_within(end..self.received, 0);
        self.received -= end;
        message
    }
}
