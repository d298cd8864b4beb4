//! What gives a sender its data.

use super::sender::Sender;
use super::{Ack, Data, Sequence, Tcp};
use crate::random::Random;
use crate::units::{PacketSize, Span, Time};
use serde::{Deserialize, Serialize};

/// What a TCP flow has to send.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Application {
    /// As much as the network takes.
    Endless,
    /// One transfer.
    Transfer {
        /// Its data, without headers.
        bytes: u64,
    },
    /// Transfers at fixed times. One that falls due during another is passed over.
    Periodic {
        /// The data in each.
        bytes: u64,
        /// The time from one to the next.
        every: Span,
    },
    /// Users who each fetch one object after another, on a new connection each time.
    ///
    /// Requests are timed from each other, and one that falls due during a transfer is passed over. So every
    /// domain's copy of a session starts the same transfers at the same times, even if they end apart.
    Web {
        /// How many users.
        sessions: u16,
        /// The mean size of an object.
        mean_bytes: u64,
        /// The mean time between a user's requests.
        think: Span,
        /// The Pareto shape of both.
        shape: f64,
    },
    /// Users who each type on one connection, a segment for each keystroke.
    Interactive {
        /// How many users.
        sessions: u16,
        /// The mean time between keystrokes.
        gap: Span,
        /// Its Pareto shape.
        shape: f64,
    },
}

impl Application {
    /// The connections that it may have open at once.
    pub fn sessions(self) -> u16 {
        match self {
            Self::Endless | Self::Transfer { .. } | Self::Periodic { .. } => 1,
            Self::Web { sessions, .. } | Self::Interactive { sessions, .. } => sessions,
        }
    }

    /// Whether its transfers end, and so have completion times.
    pub fn has_transfers(self) -> bool {
        match self {
            Self::Transfer { .. } | Self::Periodic { .. } | Self::Web { .. } => true,
            Self::Endless | Self::Interactive { .. } => false,
        }
    }

    /// Whether each transfer's start and end are kept, for a replicated file system to be replayed from.
    pub(crate) fn logs_transfers(self) -> bool {
        match self {
            Self::Periodic { .. } => true,
            Self::Endless | Self::Transfer { .. } | Self::Web { .. } | Self::Interactive { .. } => false,
        }
    }
}

/// The sending side of one user's connections, one after another. Each takes up its numbers where the last
/// stopped, so a late segment from an old one is simply a duplicate.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Session {
    /// Absent between transfers.
    sender: Option<Box<Sender>>,
    first_unused: Sequence,
    next_write: Time,
    stop: Time,
    transfer: Option<Transfer>,
    random: Random,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Transfer {
    began: Time,
    last: Sequence,
    last_size: PacketSize,
}

impl Session {
    pub fn new(tcp: &Tcp, start: Time, stop: Time, mut random: Random) -> Self {
        // Users who share a flow would otherwise all begin at one instant.
        let spread = match tcp.application {
            Application::Web { sessions, think: gap, .. }
            | Application::Interactive { sessions, gap, .. } => {
                if sessions > 1 {
                    gap.scaled(random.uniform())
                } else {
                    Span::ZERO
                }
            }
            Application::Endless | Application::Transfer { .. } | Application::Periodic { .. } => Span::ZERO,
        };
        Self { sender: None, first_unused: 0, next_write: start + spread, stop, transfer: None, random }
    }

    pub fn sender(&self) -> Option<&Sender> {
        self.sender.as_deref()
    }

    /// The segments acknowledged so far, on all its connections.
    pub fn acknowledged(&self) -> Sequence {
        self.sender().map_or(self.first_unused, Sender::unacknowledged)
    }

    /// When [`Self::handle_wake`] is due.
    #[inline]
    pub fn deadline(&self) -> Time {
        let write = if self.next_write < self.stop { self.next_write } else { Time::NEVER };
        self.sender().map_or(write, |sender| sender.deadline().min(write))
    }

    /// Whether it will never send again.
    pub fn has_ended(&self) -> bool {
        self.deadline() == Time::NEVER
    }

    /// Returns whether the retransmission timer had run out.
    pub fn handle_wake(&mut self, now: Time, tcp: &Tcp) -> bool {
        let late = self.sender.as_mut().filter(|sender| sender.retransmit_at() <= now);
        let timed_out = late.map(|sender| sender.handle_timeout(now)).is_some();
        if self.next_write <= now && now < self.stop {
            self.write(now, tcp);
        }
        timed_out
    }

    fn write(&mut self, now: Time, tcp: &Tcp) {
        let mut pause = |mean: Span, shape| now + mean.scaled(self.random.pareto(shape)).max(Span(1));
        match tcp.application {
            Application::Endless => {
                self.next_write = Time::NEVER;
                self.open(tcp).write(now, u64::MAX, tcp);
            }
            Application::Transfer { bytes } => {
                self.next_write = Time::NEVER;
                self.begin_transfer(now, bytes, tcp);
            }
            Application::Periodic { bytes, every } => {
                self.next_write = now + every;
                if self.sender.is_none() {
                    self.begin_transfer(now, bytes, tcp);
                }
            }
            Application::Web { mean_bytes, think, shape, .. } => {
                self.next_write = pause(think, shape);
                let bytes = (mean_bytes as f64 * self.random.pareto(shape)).ceil() as u64;
                if self.sender.is_none() {
                    self.begin_transfer(now, bytes, tcp);
                }
            }
            Application::Interactive { gap, shape, .. } => {
                self.next_write = pause(gap, shape);
                self.open(tcp).write(now, 1, tcp);
            }
        }
    }

    fn open(&mut self, tcp: &Tcp) -> &mut Sender {
        self.sender.get_or_insert_with(|| Box::new(Sender::new(tcp, self.first_unused)))
    }

    fn begin_transfer(&mut self, now: Time, bytes: u64, tcp: &Tcp) {
        let (full, rest) = ((bytes - 1) / tcp.payload(), (bytes - 1) % tcp.payload() + 1);
        let last_size = PacketSize(Tcp::HEADERS.0 + rest as u16);
        self.transfer =
            Some(Transfer { began: now, last: self.first_unused.saturating_add(full), last_size });
        self.open(tcp).write(now, full + 1, tcp);
    }

    /// Returns the time that a transfer took, if this completes one.
    #[inline]
    pub fn handle_ack(&mut self, now: Time, ack: &Ack, tcp: &Tcp) -> Option<Span> {
        let sender = self.sender.as_mut()?;
        sender.handle_ack(now, ack, tcp);
        if !sender.is_idle() || (self.transfer.is_none() && now < self.stop) {
            return None;
        }
        self.first_unused = sender.unsent();
        self.sender = None;
        self.transfer.take().map(|transfer| now - transfer.began)
    }

    #[inline]
    pub fn poll_transmit(&mut self, now: Time, tcp: &Tcp) -> Option<(Data, PacketSize)> {
        let sender = self.sender.as_mut()?;
        if now >= self.stop && sender.discard_unsent() {
            self.transfer = None;
        }
        let data = sender.poll_transmit(now, tcp)?;
        Some(match self.transfer {
            Some(transfer) if transfer.last == data.number => {
                (Data { last: true, ..data }, transfer.last_size)
            }
            _ => (data, tcp.size),
        })
    }
}
