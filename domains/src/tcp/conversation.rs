//! Tcplib's applications: users who each hold one conversation after another.
//!
//! As with web sessions, what is written and when owes nothing to the network.

use crate::distribution::Distribution;
use crate::random::Random;
use crate::units::{Span, Time};
use serde::{Deserialize, Serialize};

/// Times are drawn in microseconds.
const MICROS: f64 = 1e6;

/// What the users of one flow do.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Conversations {
    /// How many users.
    pub sessions: u16,
    /// The mean of the exponential time from a conversation's last write to the next conversation.
    pub idle: Span,
    /// What a conversation is.
    pub service: Service,
    /// What was assumed in reading its files.
    pub notes: Vec<String>,
}

/// One kind of conversation. Times are in microseconds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Service {
    /// A segment for each keystroke.
    Telnet {
        /// How long the user types.
        duration: Distribution,
        /// The time between keystrokes.
        gap: Distribution,
    },
    /// Files, each on a new connection.
    Ftp {
        /// How many.
        items: Distribution,
        /// The size of each.
        bytes: Distribution,
        /// The time from the start of one to that of the next.
        gap: Distribution,
    },
    /// One message.
    Smtp {
        /// Its size.
        bytes: Distribution,
    },
    /// Articles, one straight after another on one connection.
    Nntp {
        /// How many.
        items: Distribution,
        /// The size of each.
        bytes: Distribution,
    },
}

/// How far a user is in a conversation.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) enum Turn {
    #[default]
    Idle,
    TypingUntil(Time),
    FilesLeft(u64),
}

/// What a user hands to TCP.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Write {
    Keystroke,
    Bytes(u64),
}

/// The usual models. docs/applications.md says which figures are Paxson's, and which are chosen.
impl Service {
    /// TELNET's.
    pub fn telnet() -> Self {
        Self::Telnet {
            duration: Distribution::log_normal(240.0 * MICROS, 7.8, 86_400.0 * MICROS),
            gap: Distribution::pareto(0.1 * MICROS, 0.9, 180.0 * MICROS),
        }
    }

    /// FTP's.
    pub fn ftp() -> Self {
        Self::Ftp {
            items: Distribution::log_normal(2.0, 3.0, 1000.0),
            bytes: Distribution::log_normal(3000.0, 16.0, 1e9),
            gap: Distribution::log_normal(4.0 * MICROS, 4.0, 3600.0 * MICROS),
        }
    }

    /// SMTP's. Every message has 300 bytes of commands around it.
    pub fn smtp() -> Self {
        Self::Smtp { bytes: Distribution::log_normal(1024.0, 2.75, 1e9).shifted(300) }
    }

    /// NNTP's. The model is of whole connections, so each has one item.
    pub fn nntp() -> Self {
        Self::Nntp { items: Distribution::fixed(1), bytes: Distribution::log_normal(2896.0, 8.0, 1e9) }
    }
}

fn micros(distribution: &Distribution, random: &mut Random) -> Span {
    Span(distribution.draw(random).saturating_mul(Span::micros(1).0))
}

impl Conversations {
    /// Whether it sends keystrokes, and not transfers.
    pub fn is_typed(&self) -> bool {
        matches!(self.service, Service::Telnet { .. })
    }

    /// The mean time from the start of a conversation to that of the next, in seconds.
    pub fn mean_cycle(&self) -> f64 {
        self.idle.seconds()
            + match &self.service {
                Service::Telnet { duration, .. } => duration.mean() / MICROS,
                Service::Ftp { items, gap, .. } => (items.mean_count() - 1.0) * gap.mean() / MICROS,
                Service::Smtp { .. } | Service::Nntp { .. } => 0.0,
            }
    }

    /// About how many segments with room for so many bytes the users send in a second.
    pub fn mean_rate(&self, payload: u64) -> f64 {
        let segments = |bytes: f64| (bytes / payload as f64 + 0.5).max(1.0);
        let in_each = match &self.service {
            Service::Telnet { duration, gap } => 1.0 + duration.mean() / gap.mean(),
            Service::Ftp { items, bytes, .. } => items.mean_count() * segments(bytes.mean()),
            Service::Smtp { bytes } => segments(bytes.mean()),
            Service::Nntp { items, bytes } => segments(items.mean_count() * bytes.mean()),
        };
        f64::from(self.sessions) * in_each / self.mean_cycle()
    }

    /// A user's write that is due now, and when the next one is.
    pub(crate) fn take_turn(&self, turn: &mut Turn, now: Time, random: &mut Random) -> (Write, Time) {
        let (write, next) = match (&self.service, *turn) {
            (Service::Telnet { duration, gap }, before) => {
                let until = if let Turn::TypingUntil(until) = before {
                    until
                } else {
                    now + micros(duration, random)
                };
                let next = now + micros(gap, random);
                *turn = if next < until { Turn::TypingUntil(until) } else { Turn::Idle };
                (Write::Keystroke, next.min(until))
            }
            (Service::Ftp { items, bytes, gap }, before) => {
                let left =
                    if let Turn::FilesLeft(left) = before { left } else { items.draw_count(random) } - 1;
                *turn = if left > 0 { Turn::FilesLeft(left) } else { Turn::Idle };
                (Write::Bytes(bytes.draw(random)), if left > 0 { now + micros(gap, random) } else { now })
            }
            (Service::Smtp { bytes }, _) => (Write::Bytes(bytes.draw(random)), now),
            (Service::Nntp { items, bytes }, _) => {
                let articles = (0..items.draw_count(random)).map(|_| bytes.draw(random));
                (Write::Bytes(articles.fold(0, u64::saturating_add)), now)
            }
        };
        let rest =
            if matches!(turn, Turn::Idle) { self.idle.scaled(random.exponential()) } else { Span::ZERO };
        (write, (next + rest).max(now + Span(1)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Purpose, StreamKey};

    /// The writes of one user, each with its time in milliseconds.
    fn writes(service: Service, count: usize) -> Vec<(u64, Write)> {
        let users = Conversations { sessions: 1, idle: Span::millis(1_000_000), service, notes: Vec::new() };
        let (mut random, mut turn, mut now) =
            (Random::new(1, Purpose::Source, StreamKey(0)), Turn::Idle, Time::ZERO);
        let next = |_| {
            let (write, next) = users.take_turn(&mut turn, now, &mut random);
            (std::mem::replace(&mut now, next).0 / Span::millis(1).0, write)
        };
        (0..count).map(next).collect()
    }

    #[test]
    fn a_conversation_has_its_own_shape_and_then_a_rest() {
        let [items, bytes, gap] = [3, 500, 20_000].map(Distribution::fixed);
        let typed = writes(Service::Telnet { duration: Distribution::fixed(50_000), gap: gap.clone() }, 4);
        assert_eq!(typed[..3], [0, 20, 40].map(|time| (time, Write::Keystroke)));
        let files = writes(Service::Ftp { items: items.clone(), bytes: bytes.clone(), gap }, 4);
        assert_eq!(files[..3], [0, 20, 40].map(|time| (time, Write::Bytes(500))));
        let news = writes(Service::Nntp { items, bytes }, 2);
        assert_eq!(news[0], (0, Write::Bytes(1500)));
        assert!([typed[3].0, files[3].0, news[1].0].iter().all(|&time| time > 100));
    }
}
