//! The sending end of a connection.

use super::congestion::Congestion;
use super::rtt::RoundTrip;
use super::scoreboard::Scoreboard;
use super::{Ack, Data, Sequence, Tcp};
use crate::units::{Span, Time};
use serde::{Deserialize, Serialize};

pub(super) const DUPLICATE_THRESHOLD: u32 = 3;
/// The most segments that one ACK counts for in growing the window (RFC 3465).
const MAX_COUNTED: u64 = 2;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Sender {
    /// The oldest segment that is not acknowledged.
    unacknowledged: Sequence,
    /// The first segment that has never been sent.
    unsent: Sequence,
    /// The first segment that the application has not yet given.
    available: Sequence,
    congestion: Congestion,
    state: State,
    /// Where the present recovery ends.
    recover: Sequence,
    has_lost: bool,
    /// Losses and marks before this segment have been answered by a reduction.
    reduced_until: Sequence,
    /// The window was full when the segments before this were in flight, so their ACKs may grow it.
    filled_until: Sequence,
    repair: Repair,
    owes_window_reduced: bool,
    round_trip: RoundTrip,
    /// The segment that is being timed, and when it left.
    timed: Option<(Sequence, Time)>,
    deadline: Time,
    last_sent: Time,
    last_acked: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum State {
    Open,
    /// Fast recovery. `owed` is set while a lost segment is to go again, whatever the window.
    Recovering {
        owed: bool,
    },
    /// Slow start after a timeout.
    TimedOut,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Repair {
    Sack(Scoreboard),
    NewReno(NewReno),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct NewReno {
    /// The next segment to send, which a timeout winds back.
    next: Sequence,
    duplicates: u32,
    /// What fast recovery adds to the window for segments that have left the network.
    inflation: i64,
    partly_acked: bool,
}

impl NewReno {
    fn at(next: Sequence) -> Self {
        Self { next, duplicates: 0, inflation: 0, partly_acked: false }
    }
}

impl Sender {
    pub fn new(tcp: &Tcp, first: Sequence) -> Self {
        Self {
            unacknowledged: first,
            unsent: first,
            available: first,
            congestion: Congestion::new(tcp.algorithm, tcp.initial_window.min(tcp.window).into()),
            state: State::Open,
            recover: first,
            has_lost: false,
            reduced_until: first,
            filled_until: first,
            repair: if tcp.sack {
                Repair::Sack(Scoreboard::new(first))
            } else {
                Repair::NewReno(NewReno::at(first))
            },
            owes_window_reduced: false,
            round_trip: RoundTrip::UNKNOWN,
            timed: None,
            deadline: Time::NEVER,
            last_sent: Time::ZERO,
            last_acked: Time::ZERO,
        }
    }

    /// Takes more segments from the application.
    pub fn write(&mut self, now: Time, segments: u64, tcp: &Tcp) {
        // RFC 5681, section 4.1.
        if self.is_idle() && now - self.last_sent > self.round_trip.timeout {
            self.congestion.restart(tcp.initial_window.into());
        }
        self.available = self.available.saturating_add(segments);
    }

    /// Forgets the segments that have never been sent. Returns whether there were any.
    pub fn discard_unsent(&mut self) -> bool {
        std::mem::replace(&mut self.available, self.unsent) > self.unsent
    }

    /// Whether all that was written has been acknowledged.
    pub fn is_idle(&self) -> bool {
        self.unacknowledged == self.available
    }

    pub fn unacknowledged(&self) -> Sequence {
        self.unacknowledged
    }

    pub fn unsent(&self) -> Sequence {
        self.unsent
    }

    pub fn window(&self) -> f64 {
        self.congestion.window
    }

    /// Zero before the first sample.
    pub fn round_trip(&self) -> Span {
        self.round_trip.smoothed
    }

    /// When [`Self::handle_timeout`] is due.
    pub fn deadline(&self) -> Time {
        self.deadline
    }

    #[inline]
    pub fn handle_ack(&mut self, now: Time, ack: &Ack, tcp: &Tcp) {
        if ack.next < self.unacknowledged || self.unacknowledged == self.unsent {
            return;
        }
        let acked = self.unacknowledged..ack.next;
        self.unacknowledged = ack.next;
        let shows_loss = match &mut self.repair {
            Repair::Sack(scoreboard) => {
                scoreboard.acknowledge(acked.clone());
                ack.blocks.after(ack.next).for_each(|block| scoreboard.sack(block));
                scoreboard.has_losses()
            }
            Repair::NewReno(reno) => {
                reno.next = reno.next.max(ack.next);
                reno.duplicates = if acked.is_empty() { reno.duplicates + 1 } else { 0 };
                reno.inflation +=
                    i64::from(acked.is_empty() && matches!(self.state, State::Recovering { .. }));
                // RFC 6582, section 3.2, step 2: needless retransmissions also cause duplicates.
                reno.duplicates == DUPLICATE_THRESHOLD && (ack.next > self.recover || !self.has_lost)
            }
        };
        if !acked.is_empty() {
            self.handle_progress(now, acked.end - acked.start, ack.ecn_echo, tcp);
        }
        if shows_loss && self.state == State::Open {
            self.begin_recovery();
        } else if ack.ecn_echo && ack.next > self.reduced_until {
            // RFC 3168, section 6.1.2: once for each window of data.
            self.reduce();
        }
    }

    #[inline]
    fn handle_progress(&mut self, now: Time, acked: u64, ecn_echo: bool, tcp: &Tcp) {
        if let Some((_, left)) = self.timed.take_if(|(number, _)| *number < self.unacknowledged) {
            self.round_trip.sample(now - left);
        }
        let recovered = self.unacknowledged >= self.recover;
        let mut restarts_timer = true;
        match (self.state, &mut self.repair) {
            (State::Recovering { .. }, Repair::Sack(_)) => {}
            // RFC 6582, section 3.2, step 3: a full acknowledgement, and a partial one.
            (State::Recovering { .. }, Repair::NewReno(reno)) if recovered => {
                let flight = (self.unsent - self.unacknowledged).max(1);
                self.congestion.window = self.congestion.threshold.min(flight as f64 + 1.0);
                *reno = NewReno::at(reno.next);
            }
            (State::Recovering { .. }, Repair::NewReno(reno)) => {
                reno.inflation = (reno.inflation - acked as i64).max(-(self.congestion.window as i64)) + 1;
                restarts_timer = !std::mem::replace(&mut reno.partly_acked, true);
                self.state = State::Recovering { owed: true };
            }
            _ if ecn_echo || self.unacknowledged - acked >= self.filled_until => {
                self.congestion.pause(now - self.last_acked);
            }
            (state, _) => {
                let counted = if state == State::TimedOut { 1 } else { acked.min(MAX_COUNTED) };
                self.congestion.grow(now, counted as f64, self.round_trip.smoothed);
                self.congestion.window = self.congestion.window.min(tcp.window.into());
            }
        }
        if recovered {
            self.state = State::Open;
        }
        self.last_acked = now;
        // RFC 6298, sections 5.2 and 5.3.
        if self.unacknowledged == self.unsent {
            self.deadline = Time::NEVER;
        } else if restarts_timer {
            self.deadline = now + self.round_trip.timeout;
        }
    }

    fn reduce(&mut self) {
        self.congestion.reduce((self.unsent - self.unacknowledged) as f64);
        (self.reduced_until, self.owes_window_reduced) = (self.unsent, true);
    }

    fn begin_recovery(&mut self) {
        if self.unacknowledged >= self.reduced_until {
            self.reduce();
        }
        (self.state, self.recover, self.has_lost) = (State::Recovering { owed: true }, self.unsent, true);
        if let Repair::NewReno(reno) = &mut self.repair {
            reno.inflation = DUPLICATE_THRESHOLD.into();
        }
    }

    /// RFC 5681, section 3.1, and RFC 6298, sections 5.4 to 5.6.
    pub fn handle_timeout(&mut self, now: Time) {
        // The threshold stays if this segment has timed out before.
        if self.state != State::TimedOut || self.congestion.window > 1.0 {
            self.reduce();
        }
        self.congestion.restart(1.0);
        (self.state, self.recover, self.has_lost, self.timed) = (State::TimedOut, self.unsent, true, None);
        match &mut self.repair {
            Repair::Sack(scoreboard) => scoreboard.give_up(self.unacknowledged),
            Repair::NewReno(reno) => *reno = NewReno::at(self.unacknowledged),
        }
        self.round_trip.back_off();
        self.deadline = now + self.round_trip.timeout;
    }

    /// The next segment that may be sent now.
    #[inline]
    pub fn poll_transmit(&mut self, now: Time, tcp: &Tcp) -> Option<Data> {
        let number = self.choose(now, tcp)?;
        let retransmitted = number < self.unsent;
        if retransmitted {
            // Karn's rule. A later segment's ACK would also wait for this one.
            self.timed = None;
        } else {
            self.unsent += 1;
            self.timed.get_or_insert((number, now));
        }
        if self.deadline == Time::NEVER {
            self.deadline = now + self.round_trip.timeout;
        }
        self.last_sent = now;
        let window_reduced = !retransmitted && std::mem::take(&mut self.owes_window_reduced) && tcp.ecn;
        Some(Data { number, retransmitted, window_reduced, ..Data::default() })
    }

    #[inline]
    fn choose(&mut self, now: Time, tcp: &Tcp) -> Option<Sequence> {
        if self.state == (State::Recovering { owed: true }) {
            self.state = State::Recovering { owed: false };
            if !matches!(self.repair, Repair::NewReno(NewReno { partly_acked: true, .. })) {
                // The fast retransmission gets a whole timeout to be acknowledged in.
                self.deadline = now + self.round_trip.timeout;
            }
            let lost = match &mut self.repair {
                // Not always the oldest: the recovery before this one may have sent that again.
                Repair::Sack(scoreboard) => scoreboard.next_lost(),
                Repair::NewReno(_) => Some(self.unacknowledged),
            };
            if lost.is_some() {
                return lost;
            }
        }
        let limit = self.available.min(self.unacknowledged + u64::from(tcp.window));
        let window = self.congestion.window as i64;
        let room = match &self.repair {
            Repair::Sack(scoreboard) => window - scoreboard.in_flight() as i64,
            Repair::NewReno(reno) => {
                // Limited transmit (RFC 3042): the first two duplicates each let out a new segment.
                let early = if self.state == State::Open { reno.duplicates.min(2) } else { 0 };
                window + reno.inflation + i64::from(early) - (reno.next - self.unacknowledged) as i64
            }
        };
        if room <= 0 {
            self.filled_until = self.unsent;
            return None;
        }
        match &mut self.repair {
            Repair::Sack(scoreboard) => scoreboard.next_lost().or_else(|| {
                if self.unsent < limit {
                    scoreboard.record_new();
                    return Some(self.unsent);
                }
                (self.state != State::Open).then(|| scoreboard.next_doubtful())?
            }),
            Repair::NewReno(reno) => (reno.next < limit).then(|| {
                reno.next += 1;
                reno.next - 1
            }),
        }
    }
}
