//! Messages on a socket: a length, then postcard.

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::io::{self, BufReader, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;

pub const HEADER: usize = size_of::<u64>();

/// Each side speaks in turn, so nothing is left in the buffer when a process forks.
#[derive(Debug)]
pub struct Channel(BufReader<UnixStream>);

impl Channel {
    pub fn new(socket: UnixStream) -> Self {
        Self(BufReader::with_capacity(2048, socket))
    }

    pub fn send(&mut self, message: &impl Serialize) -> io::Result<()> {
        self.0.get_mut().write_all(&frame(message, Vec::new())?)
    }

    pub fn receive<T: DeserializeOwned>(&mut self) -> io::Result<T> {
        let mut header = [0; HEADER];
        self.0.read_exact(&mut header)?;
        let mut body = vec![0; u64::from_le_bytes(header) as usize];
        self.0.read_exact(&mut body)?;
        postcard::from_bytes(&body).map_err(io::Error::other)
    }

    /// Fails if the other end has gone.
    pub fn check_open(&self) -> io::Result<()> {
        match poll(&mut [PollFd::new(self.0.get_ref().as_fd(), PollFlags::empty())], PollTimeout::ZERO) {
            Ok(1..) => Err(io::ErrorKind::BrokenPipe.into()),
            _ => Ok(()),
        }
    }
}

/// Encodes a message, reusing `buffer`'s memory.
pub fn frame(message: &impl Serialize, mut buffer: Vec<u8>) -> io::Result<Vec<u8>> {
    buffer.clear();
    buffer.resize(HEADER, 0);
    let mut buffer = postcard::to_extend(message, buffer).map_err(io::Error::other)?;
    let length = (buffer.len() - HEADER) as u64;
    buffer[..HEADER].copy_from_slice(&length.to_le_bytes());
    Ok(buffer)
}
