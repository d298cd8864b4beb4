//! The sending end of a connection: loss recovery, timers and pacing. The window is its algorithm's.

mod repair;
mod usual_ack;

use super::congestion::{AckEvent, CongestionControl, Controller, Growth};
use super::delivery_rate::{RateSample, RateSampler};
use super::rtt::RoundTrip;
use super::scoreboard::Scoreboard;
use super::{Ack, Data, Recovery, Sequence, Tcp};
use crate::units::{Span, Time};
use repair::{NewReno, Repair};
use serde::{Deserialize, Serialize};

/// `DupThresh`: this many duplicate ACKs, or later segments in SACK blocks, show a loss.
pub(super) const DUPLICATE_THRESHOLD: u32 = 3;
/// The most segments that one ACK counts for in growing the window: `L` in RFC 3465.
const MAX_COUNTED: u64 = 2;
/// The duplicate ACKs that each let out a new segment (limited transmit, RFC 3042).
const LIMITED_TRANSMIT: u32 = 2;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Sender<C = Controller> {
    /// `SND.UNA`: the oldest segment that is not acknowledged.
    unacknowledged: Sequence,
    /// The first segment that has never been sent.
    unsent: Sequence,
    /// The first segment that the application has not yet given.
    available: Sequence,
    congestion: C,
    state: State,
    /// Recovery ends when all before this is acknowledged.
    recover: Sequence,
    has_lost: bool,
    /// Losses and marks before this segment have been answered by a reduction.
    reduced_until: Sequence,
    /// The window was full when the segments before this were in flight, so their ACKs may grow it.
    filled_until: Sequence,
    repair: Repair,
    /// Whether the next new segment carries CWR.
    must_send_cwr: bool,
    uses_ecn: bool,
    /// The receive window, in segments.
    window: u32,
    round_trip: RoundTrip,
    timed: Timed,
    retransmit_at: Time,
    last_sent: Time,
    last_acked: Time,
    /// When pacing, or the end of a hold, lets a segment go that the window has room for.
    paced_until: Time,
    rate_sampler: Option<Box<RateSampler>>,
}

/// The segment whose round trip is being timed, and when it left.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Timed {
    number: Sequence,
    left: Time,
}

impl Timed {
    /// No ACK ever passes it.
    const NONE: Self = Self { number: Sequence::MAX, left: Time::ZERO };
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum State {
    Open,
    /// Fast recovery. `must_retransmit` is set while a lost segment is to go again, whatever the window.
    Recovering {
        must_retransmit: bool,
    },
    /// Slow start after a timeout.
    TimedOut,
    /// A mark came when the window was one segment, so the next waits for a timeout (RFC 3168, section 6.1.2).
    HeldByMark,
}

impl<C: CongestionControl> Sender<C> {
    pub fn new(tcp: &Tcp, first: Sequence) -> Self {
        let congestion = C::new(tcp);
        Self {
            unacknowledged: first,
            unsent: first,
            available: first + u64::from(tcp.handshake),
            rate_sampler: congestion.needs_rate_samples().then(Box::default),
            congestion,
            state: State::Open,
            recover: first,
            has_lost: false,
            reduced_until: first,
            filled_until: first,
            repair: Repair::new(tcp, first),
            must_send_cwr: false,
            uses_ecn: tcp.ecn,
            window: tcp.window,
            round_trip: RoundTrip::new(tcp),
            timed: Timed::NONE,
            retransmit_at: Time::NEVER,
            last_sent: Time::ZERO,
            last_acked: Time::ZERO,
            paced_until: Time::NEVER,
        }
    }

    /// Takes more segments from the application.
    pub fn write(&mut self, now: Time, segments: u64, tcp: &Tcp) {
        if self.is_idle() && now - self.last_sent > self.round_trip.timeout {
            self.congestion.on_idle_restart(tcp.initial_window.into());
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

    pub fn available(&self) -> Sequence {
        self.available
    }

    fn flight_size(&self) -> u64 {
        self.unsent - self.unacknowledged
    }

    pub fn congestion(&self) -> &C {
        &self.congestion
    }

    /// Present while there are losses to repair.
    #[inline]
    pub(super) fn scoreboard(&self) -> Option<&Scoreboard> {
        if let Repair::Sack(scoreboard) = &self.repair { scoreboard.as_deref() } else { None }
    }

    /// Zero before the first sample.
    pub fn round_trip(&self) -> Span {
        self.round_trip.smoothed
    }

    /// When [`Self::handle_timeout`] is due.
    pub fn retransmit_at(&self) -> Time {
        self.retransmit_at
    }

    /// When it next has something to do, unless an ACK comes first.
    pub fn deadline(&self) -> Time {
        self.retransmit_at.min(self.paced_until)
    }

    #[inline]
    pub fn handle_ack(&mut self, now: Time, ack: &Ack) {
        if ack.next < self.unacknowledged || self.unacknowledged == self.unsent {
            return;
        }
        let acked = ack.next - self.unacknowledged;
        let (delivered, shows_loss) = self.record_ack(ack);
        let growth =
            if acked > 0 { self.handle_progress(now, acked, ack.ecn_echo) } else { Growth::Repairing };
        let rate_sample = self.sample_rate(now, ack, acked, delivered);
        let srtt = self.round_trip.smoothed;
        let (lost, pipe) = match &mut self.repair {
            Repair::Sack(Some(scoreboard)) => (scoreboard.take_newly_lost(), scoreboard.pipe()),
            Repair::Sack(None) | Repair::NewReno(_) => (0, self.flight_size()),
        };
        self.congestion.on_ack(&AckEvent {
            now,
            acked,
            lost,
            pipe,
            flight_size: self.flight_size(),
            is_repairing: matches!(self.state, State::Recovering { .. } | State::TimedOut),
            delivered,
            ecn_echo: ack.ecn_echo,
            growth,
            srtt,
            rate_sample,
        });
        if shows_loss && self.state == State::Open {
            self.begin_recovery(now);
        } else if ack.ecn_echo && ack.next > self.reduced_until {
            if self.congestion.cwnd() < 2.0 && self.flight_size() == 0 {
                (self.state, self.paced_until) = (State::HeldByMark, now + self.round_trip.timeout);
            }
            self.congestion.on_mark(self.flight_size());
            self.note_reduction();
        }
    }

    /// Returns how many segments the ACK is the first to report, and whether it shows a loss.
    #[inline]
    fn record_ack(&mut self, ack: &Ack) -> (u64, bool) {
        let acked = self.unacknowledged..ack.next;
        self.unacknowledged = ack.next;
        match &mut self.repair {
            Repair::Sack(None) if ack.blocks.is_empty() => (acked.end - acked.start, false),
            Repair::Sack(kept) => {
                let scoreboard = kept.get_or_insert_with(|| Scoreboard::new(acked.start..self.unsent).into());
                let missing_before = scoreboard.missing();
                scoreboard.acknowledge(acked);
                scoreboard.sack_all(ack.blocks, ack.next);
                let shown = (missing_before - scoreboard.missing(), scoreboard.has_losses());
                kept.take_if(|scoreboard| scoreboard.is_blank());
                shown
            }
            Repair::NewReno(reno) => {
                reno.next = reno.next.max(ack.next);
                reno.duplicates = if acked.is_empty() { reno.duplicates + 1 } else { 0 };
                reno.inflation +=
                    i64::from(acked.is_empty() && matches!(self.state, State::Recovering { .. }));
                // RFC 6582, section 3.2, step 2: needless retransmissions also cause duplicates.
                let is_new_loss = ack.next > self.recover || !self.has_lost;
                (acked.end - acked.start, reno.duplicates == DUPLICATE_THRESHOLD && is_new_loss)
            }
        }
    }

    #[inline]
    fn sample_rate(&mut self, now: Time, ack: &Ack, acked: u64, delivered: u64) -> Option<RateSample> {
        let sampler = self.rate_sampler.as_mut()?;
        let last_acked = (acked > 0).then(|| ack.next - 1);
        let last_sacked = ack.blocks.after(ack.next).next().map(|block| block.end - 1);
        sampler.on_ack(now, ack.next, delivered, last_acked.into_iter().chain(last_sacked))
    }

    /// Deals with an ACK of `acked` new segments.
    #[inline]
    fn handle_progress(&mut self, now: Time, acked: u64, ecn_echo: bool) -> Growth {
        let (is_recovered, flight_size) = (self.unacknowledged >= self.recover, self.flight_size());
        let mut restarts_timer = true;
        let growth = match (self.state, &mut self.repair) {
            (State::Recovering { .. }, Repair::Sack(_)) => Growth::Repairing,
            // RFC 6582, section 3.2, step 3: a full acknowledgement, and a partial one.
            (State::Recovering { .. }, Repair::NewReno(reno))
                if is_recovered || reno.recovery == Recovery::Reno =>
            {
                self.congestion.on_recovered(flight_size);
                reno.go_on_from(reno.next);
                self.state = State::Open;
                Growth::Repairing
            }
            (State::Recovering { .. }, Repair::NewReno(reno)) => {
                reno.inflation = (reno.inflation - acked as i64).max(-(self.congestion.cwnd() as i64)) + 1;
                restarts_timer = !std::mem::replace(&mut reno.has_partial_ack, true);
                self.state = State::Recovering { must_retransmit: true };
                Growth::Repairing
            }
            (State::Open | State::TimedOut | State::HeldByMark, _) => self.growth(now, acked, ecn_echo),
        };
        if is_recovered {
            self.state = State::Open;
        }
        self.note_progress(now, restarts_timer);
        growth
    }

    /// What an ACK of new segments allows, outside fast recovery.
    #[inline(always)]
    fn growth(&self, now: Time, acked: u64, ecn_echo: bool) -> Growth {
        if ecn_echo || self.unacknowledged - acked >= self.filled_until {
            return Growth::Withheld { elapsed: now - self.last_acked };
        }
        // RFC 3465, section 2.3: after a timeout, an ACK may cover segments that arrived long ago.
        let counted = if self.state == State::TimedOut { 1 } else { acked.min(MAX_COUNTED) as u32 };
        Growth::Allowed { segments: counted.into(), max_cwnd: self.window.into() }
    }

    /// Sets the timers after an ACK of new segments (RFC 6298, sections 5.2 and 5.3).
    #[inline(always)]
    fn note_progress(&mut self, now: Time, restarts_timer: bool) {
        if self.timed.number < self.unacknowledged {
            self.round_trip.sample(now - std::mem::replace(&mut self.timed, Timed::NONE).left);
        }
        self.last_acked = now;
        if self.flight_size() == 0 {
            self.retransmit_at = Time::NEVER;
        } else if restarts_timer {
            self.retransmit_at = now + self.round_trip.timeout;
        }
    }

    /// Sets the timers when a segment leaves. `new` is its number, unless it is a repeat.
    #[inline(always)]
    fn note_departure(&mut self, now: Time, new: Option<Sequence>) {
        match new {
            // Karn's rule. A later segment's ACK would also wait for this one.
            None => self.timed = Timed::NONE,
            Some(number) if self.timed.number == Timed::NONE.number => {
                self.timed = Timed { number, left: now }
            }
            Some(_) => {}
        }
        if self.retransmit_at == Time::NEVER {
            self.retransmit_at = now + self.round_trip.timeout;
        }
        self.last_sent = now;
    }

    fn note_reduction(&mut self) {
        self.reduced_until = self.unsent;
        self.must_send_cwr = true;
    }

    fn begin_recovery(&mut self, now: Time) {
        if let Repair::NewReno(reno @ NewReno { recovery: Recovery::Tahoe, .. }) = self.repair {
            self.start_again(now);
            // The duplicates that are still to come must let nothing out.
            self.repair = Repair::NewReno(NewReno { next: self.unacknowledged, ..reno });
            return;
        }
        if self.unacknowledged >= self.reduced_until {
            self.congestion.on_loss(self.flight_size());
            self.note_reduction();
        }
        self.state = State::Recovering { must_retransmit: true };
        self.recover = self.unsent;
        self.has_lost = true;
        if let Repair::NewReno(reno) = &mut self.repair {
            reno.inflation = DUPLICATE_THRESHOLD.into();
        }
    }

    /// RFC 5681, section 3.1, and RFC 6298, sections 5.4 to 5.6.
    pub fn handle_timeout(&mut self, now: Time) {
        self.round_trip.back_off();
        self.start_again(now);
    }

    /// Goes back to the oldest segment, in slow start.
    fn start_again(&mut self, now: Time) {
        let is_repeat = self.state == State::TimedOut && self.congestion.cwnd() <= 1.0;
        self.congestion.on_timeout(self.flight_size(), is_repeat);
        if !is_repeat {
            self.note_reduction();
        }
        self.state = State::TimedOut;
        self.recover = self.unsent;
        self.has_lost = true;
        self.timed = Timed::NONE;
        match &mut self.repair {
            Repair::Sack(kept) => kept
                .get_or_insert_with(|| Scoreboard::new(self.unacknowledged..self.unsent).into())
                .give_up(self.unacknowledged),
            Repair::NewReno(reno) => reno.go_on_from(self.unacknowledged),
        }
        self.retransmit_at = now + self.round_trip.timeout;
    }

    /// The next segment that may be sent now.
    #[inline]
    pub fn poll_transmit(&mut self, now: Time) -> Option<Data> {
        let number = self.fast_retransmission(now).or_else(|| self.next_in_window(now))?;
        let retransmitted = number < self.unsent;
        self.unsent += u64::from(!retransmitted);
        self.note_departure(now, (!retransmitted).then_some(number));
        if let Some(sampler) = &mut self.rate_sampler {
            sampler.on_sent(now, number);
        }
        self.congestion.on_sent(now, self.flight_size());
        let window_reduced = !retransmitted && std::mem::take(&mut self.must_send_cwr) && self.uses_ecn;
        // RFC 3168, section 6.1.5.
        let ecn_capable = self.uses_ecn && !retransmitted;
        Some(Data { number, retransmitted, ecn_capable, window_reduced, ..Data::default() })
    }

    /// The lost segment that goes at once, whatever the window and the pace.
    #[inline]
    fn fast_retransmission(&mut self, now: Time) -> Option<Sequence> {
        if self.state != (State::Recovering { must_retransmit: true }) {
            return None;
        }
        self.state = State::Recovering { must_retransmit: false };
        if !matches!(self.repair, Repair::NewReno(NewReno { has_partial_ack: true, .. })) {
            // The retransmission gets a whole timeout to be acknowledged in.
            self.retransmit_at = now + self.round_trip.timeout;
        }
        match &mut self.repair {
            // Not always the oldest: the recovery before this one may have sent that again.
            Repair::Sack(scoreboard) => scoreboard.as_mut()?.next_lost(),
            Repair::NewReno(_) => Some(self.unacknowledged),
        }
    }

    #[inline]
    fn next_in_window(&mut self, now: Time) -> Option<Sequence> {
        if self.state == State::HeldByMark {
            if now < self.paced_until {
                return None;
            }
            self.state = State::Open;
        }
        self.paced_until = Time::NEVER;
        if self.room() <= 0 {
            self.filled_until = self.unsent;
            return None;
        }
        if let Some(due) = self.next_paced_departure().filter(|&due| due > now) {
            // Held back by its own algorithm, the sender counts as using its window.
            (self.paced_until, self.filled_until) = (due, self.unsent);
            return None;
        }
        let limit = self.available.min(self.unacknowledged + u64::from(self.window));
        let number = match &mut self.repair {
            Repair::Sack(None) => (self.unsent < limit).then_some(self.unsent),
            // RFC 6675's `NextSeg`: a lost segment, or else a new one, or else one that may be lost.
            Repair::Sack(Some(scoreboard)) => scoreboard.next_lost().or_else(|| {
                if self.unsent < limit {
                    scoreboard.record_new();
                    return Some(self.unsent);
                }
                if self.state == State::Open { None } else { scoreboard.next_doubtful() }
            }),
            Repair::NewReno(reno) => (reno.next < limit).then(|| {
                reno.next += 1;
                reno.next - 1
            }),
        };
        if let (None, Some(sampler)) = (number, &mut self.rate_sampler) {
            sampler.on_app_limited();
        }
        number
    }

    /// How many more segments the congestion window allows.
    #[inline]
    fn room(&self) -> i64 {
        let cwnd = self.congestion.cwnd() as i64;
        match &self.repair {
            Repair::Sack(None) => cwnd - self.flight_size() as i64,
            Repair::Sack(Some(scoreboard)) => cwnd - scoreboard.pipe() as i64,
            Repair::NewReno(reno) => {
                let may_go_early = match reno.is_classic {
                    true => {
                        reno.duplicates < DUPLICATE_THRESHOLD
                            && !matches!(self.state, State::Recovering { .. })
                    }
                    false => self.state == State::Open,
                };
                let early = if may_go_early { reno.duplicates.min(LIMITED_TRANSMIT) } else { 0 };
                cwnd + reno.inflation + i64::from(early) - (reno.next - self.unacknowledged) as i64
            }
        }
    }

    /// With nothing in flight, there is nothing to keep a distance from.
    #[inline]
    fn next_paced_departure(&self) -> Option<Time> {
        let rate = self.congestion.pacing_rate().filter(|_| self.flight_size() > 0)?;
        Some(self.last_sent + Span::from_seconds(1.0 / rate.0))
    }
}
