//! What gives a sender its data.

use super::conversation::{Conversations, Turn, Write};
use super::sender::Sender;
use super::{Ack, Data, Sequence, Tcp};
use crate::cache::prefetch;
use crate::random::Random;
use crate::units::{PacketSize, Span, Time};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// What a TCP flow has to send.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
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
    /// Writes at a mean rate, on one connection. What the network does not take waits, however much it is.
    Stream {
        /// The full segments in each write.
        segments: u32,
        /// The mean time from one to the next.
        every: Span,
        /// Whether that time is exponential, and not fixed.
        is_random: bool,
        /// Nothing is written from here on.
        until: Time,
    },
    /// Users of TELNET, FTP, SMTP or NNTP.
    Conversations(Arc<Conversations>),
}

impl Application {
    /// The connections that it may have open at once.
    pub fn sessions(&self) -> u16 {
        match *self {
            Self::Conversations(ref users) => users.sessions,
            Self::Endless | Self::Transfer { .. } | Self::Periodic { .. } | Self::Stream { .. } => 1,
            Self::Web { sessions, .. } | Self::Interactive { sessions, .. } => sessions,
        }
    }

    /// Whether its transfers end, and so have completion times.
    pub fn has_transfers(&self) -> bool {
        match self {
            Self::Conversations(users) => !users.is_typed(),
            Self::Transfer { .. } | Self::Periodic { .. } | Self::Web { .. } => true,
            Self::Endless | Self::Interactive { .. } | Self::Stream { .. } => false,
        }
    }

    /// Whether each segment is one keystroke.
    pub fn is_typed(&self) -> bool {
        matches!(self, Self::Interactive { .. })
            || matches!(self, Self::Conversations(users) if users.is_typed())
    }

    /// Whether each transfer's start and end are kept, for a replicated file system to be replayed from.
    pub(crate) fn logs_transfers(&self) -> bool {
        match self {
            Self::Periodic { .. } => true,
            Self::Endless
            | Self::Transfer { .. }
            | Self::Web { .. }
            | Self::Interactive { .. }
            | Self::Stream { .. }
            | Self::Conversations(_) => false,
        }
    }
}

/// The sending side of one user's connections, one after another. Each takes up its numbers where the last
/// stopped, so a late segment from an old one is simply a duplicate.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Session {
    /// Absent between transfers.
    connection: Option<Box<Connection>>,
    first_unused: Sequence,
    next_write: Time,
    stop: Time,
    random: Random,
}

/// All that an ACK touches, in whole cache lines.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[repr(align(64))]
struct Connection {
    sender: Sender,
    /// A full segment's.
    size: PacketSize,
    /// The transfer's last segment, and its size. No segment has the number if the data has no end.
    last: Sequence,
    last_size: PacketSize,
    began: Time,
    has_handshake: bool,
}

/// The memory of connections that have closed. The latest is used first, since it is likely to be in the cache.
#[derive(Clone, Debug, Default)]
#[expect(clippy::vec_box, reason = "it is the boxes that are kept")]
pub(crate) struct SpareConnections(Vec<Box<Connection>>);

impl Connection {
    const NO_END: Sequence = Sequence::MAX;

    fn write_to_end(&mut self, now: Time, first: Sequence, bytes: u64, tcp: &Tcp) {
        let (full, rest) = ((bytes - 1) / tcp.payload(), (bytes - 1) % tcp.payload() + 1);
        self.last = first.saturating_add(full);
        self.last_size = PacketSize(Tcp::HEADERS.0 + rest as u16);
        self.sender.write(now, full + 1 - (self.sender.available() - first), tcp);
    }

    /// Adds data to a transfer that is under way. It first fills the short last segment, unless that has gone out.
    fn extend_transfer(&mut self, now: Time, bytes: u64, tcp: &Tcp) {
        if self.sender.unsent() <= self.last {
            self.write_to_end(now, self.last, bytes + u64::from(self.last_size.0 - Tcp::HEADERS.0), tcp);
        } else {
            self.write_to_end(now, self.sender.available(), bytes, tcp);
        }
    }
}

/// New segments that leave together.
pub(crate) struct Burst {
    pub numbers: std::ops::Range<Sequence>,
    pub size: PacketSize,
    /// The transfer's last segment, which may be among them, and its size.
    pub last: (Sequence, PacketSize),
    pub ecn_capable: bool,
}

impl Session {
    pub fn new(tcp: &Tcp, start: Time, stop: Time, mut random: Random) -> Self {
        // Users who share a flow would otherwise all begin at one instant.
        let gap = match tcp.application {
            Application::Web { think: gap, .. } | Application::Interactive { gap, .. } => gap,
            Application::Conversations(ref users) => users.idle,
            Application::Endless
            | Application::Transfer { .. }
            | Application::Periodic { .. }
            | Application::Stream { .. } => Span::ZERO,
        };
        let spread = if tcp.application.sessions() > 1 { gap.scaled(random.uniform()) } else { Span::ZERO };
        Self { connection: None, first_unused: 0, next_write: start + spread, stop, random }
    }

    pub fn sender(&self) -> Option<&Sender> {
        Some(&self.connection.as_ref()?.sender)
    }

    /// The segments acknowledged so far, on all its connections.
    pub fn acknowledged(&self) -> Sequence {
        self.sender().map_or(self.first_unused, Sender::unacknowledged)
    }

    /// The distinct segments sent so far.
    pub fn sent(&self) -> Sequence {
        self.sender().map_or(self.first_unused, Sender::unsent)
    }

    /// Asks the cache for what an ACK will touch. Each of these three steps reads what the one before fetched.
    #[inline]
    pub fn prefetch_connection(&self) {
        if let Some(open) = &self.connection {
            prefetch(&**open);
        }
    }

    #[inline]
    pub fn prefetch_scoreboard(&self) {
        self.sender().and_then(Sender::scoreboard).into_iter().for_each(prefetch);
    }

    #[inline]
    pub fn prefetch_sacked_runs(&self) {
        self.sender().and_then(Sender::scoreboard).into_iter().for_each(|scoreboard| scoreboard.prefetch());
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

    /// Returns whether the retransmission timer had run out. Only conversations have a `turn`; it is kept elsewhere, so
    /// that a session fits a cache line.
    pub fn handle_wake(
        &mut self,
        now: Time,
        tcp: &Tcp,
        turn: Option<&mut Turn>,
        spares: &mut SpareConnections,
    ) -> bool {
        let late = self.connection.as_mut().filter(|open| open.sender.retransmit_at() <= now);
        let timed_out = late.map(|open| open.sender.handle_timeout(now)).is_some();
        if self.next_write <= now && now < self.stop {
            self.write(now, tcp, turn, spares);
        }
        timed_out
    }

    fn write(&mut self, now: Time, tcp: &Tcp, turn: Option<&mut Turn>, spares: &mut SpareConnections) {
        let mut pause = |mean: Span, shape| now + mean.scaled(self.random.pareto(shape)).max(Span(1));
        match tcp.application {
            Application::Endless => {
                self.next_write = Time::NEVER;
                self.open(tcp, spares).sender.write(now, u64::MAX, tcp);
            }
            Application::Transfer { bytes } => {
                self.next_write = Time::NEVER;
                self.begin_transfer(now, bytes, tcp, spares);
            }
            Application::Periodic { bytes, every } => {
                self.next_write = now + every;
                if self.connection.is_none() {
                    self.begin_transfer(now, bytes, tcp, spares);
                }
            }
            Application::Web { mean_bytes, think, shape, .. } => {
                self.next_write = pause(think, shape);
                let bytes = (mean_bytes as f64 * self.random.pareto(shape)).ceil() as u64;
                if self.connection.is_none() {
                    self.begin_transfer(now, bytes, tcp, spares);
                }
            }
            Application::Interactive { gap, shape, .. } => {
                self.next_write = pause(gap, shape);
                self.open(tcp, spares).sender.write(now, 1, tcp);
            }
            Application::Stream { segments, every, is_random, until } => {
                let gap =
                    if is_random { every.scaled(self.random.exponential()).max(Span(1)) } else { every };
                self.next_write = if now + gap < until { now + gap } else { Time::NEVER };
                self.open(tcp, spares).sender.write(now, segments.into(), tcp);
            }
            Application::Conversations(ref users) => {
                let write;
                (write, self.next_write) = users.take_turn(turn.expect("it has one"), now, &mut self.random);
                match write {
                    Write::Keystroke => self.open(tcp, spares).sender.write(now, 1, tcp),
                    Write::Bytes(bytes) if self.connection.is_none() => {
                        self.begin_transfer(now, bytes, tcp, spares)
                    }
                    Write::Bytes(bytes) => self.open(tcp, spares).extend_transfer(now, bytes, tcp),
                }
            }
        }
    }

    fn open(&mut self, tcp: &Tcp, spares: &mut SpareConnections) -> &mut Connection {
        self.connection.get_or_insert_with(|| {
            let (sender, size) = (Sender::new(tcp, self.first_unused), tcp.size);
            let opened = Connection {
                sender,
                size,
                last: Connection::NO_END,
                last_size: size,
                began: Time::ZERO,
                has_handshake: tcp.handshake,
            };
            let Some(mut spare) = spares.0.pop() else { return Box::new(opened) };
            *spare = opened;
            spare
        })
    }

    fn begin_transfer(&mut self, now: Time, bytes: u64, tcp: &Tcp, spares: &mut SpareConnections) {
        let open = self.open(tcp, spares);
        open.began = now;
        open.write_to_end(now, open.sender.available(), bytes, tcp);
    }

    /// Returns the time that a transfer took, if this completes one.
    #[inline]
    pub fn handle_ack(&mut self, now: Time, ack: &Ack, spares: &mut SpareConnections) -> Option<Span> {
        let open = self.connection.as_mut()?;
        open.sender.handle_ack(now, ack);
        let is_transfer = open.last != Connection::NO_END;
        if !open.sender.is_idle() || (!is_transfer && now < self.stop) {
            return None;
        }
        let took = is_transfer.then(|| now - open.began);
        self.first_unused = open.sender.unsent();
        spares.0.extend(self.connection.take());
        took
    }

    /// Takes an ACK with no blocks and no echo, if it is a usual one, and gives all that may then be sent.
    #[inline(always)]
    pub fn handle_usual_ack(&mut self, now: Time, number_low_bits: u32) -> Option<Burst> {
        let open = self.connection.as_mut().filter(|_| now < self.stop)?;
        let numbers = open.sender.handle_usual_ack(now, number_low_bits)?;
        Some(Burst {
            numbers,
            size: open.size,
            last: (open.last, open.last_size),
            ecn_capable: open.sender.uses_ecn(),
        })
    }

    #[inline]
    pub fn poll_transmit(&mut self, now: Time) -> Option<(Data, PacketSize)> {
        let open = self.connection.as_mut()?;
        if now >= self.stop && open.sender.discard_unsent() {
            open.last = Connection::NO_END;
        }
        let data = open.sender.poll_transmit(now)?;
        if open.has_handshake && data.number == self.first_unused {
            // Like a last segment, it is answered at once.
            return Some((Data { last: true, ecn_capable: false, ..data }, Tcp::HEADERS));
        }
        let last = data.number == open.last;
        Some((Data { last, ..data }, if last { open.last_size } else { open.size }))
    }
}
