//! BBR version 1 (draft-cardwell-iccrg-bbr-congestion-control-00), with the draft's names for its variables.
//!
//! It measures the bottleneck's rate and the least round trip, paces at that rate, and keeps about twice their product
//! in flight. It takes no notice of ECN marks.

use super::{AckEvent, CongestionControl};
use crate::random::StreamKey;
use crate::tcp::Tcp;
use crate::tcp::delivery_rate::RateSample;
use crate::units::{PacketRate, Span, Time};
use serde::{Deserialize, Serialize};

/// 2 / ln 2, which doubles the rate in each round trip.
const HIGH_GAIN: f64 = 2.885;
const PACING_GAIN_CYCLE: [f64; 8] = [1.25, 0.75, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0];
const PROBE_BW_CWND_GAIN: f64 = 2.0;
/// In round trips.
const BTL_BW_FILTER_LEN: usize = 10;
const RT_PROP_FILTER_LEN: Span = Span::millis(10_000);
const PROBE_RTT_DURATION: Span = Span::millis(200);
const MIN_PIPE_CWND: f64 = 4.0;
/// Three send quanta. Each segment is paced on its own here, so a quantum is one.
const QUANTA: f64 = 3.0;
/// The pipe is full once the rate has grown by less than this, so many rounds running.
const FULL_BW_GROWTH: f64 = 1.25;
const FULL_BW_ROUNDS: u8 = 3;

/// The model is boxed, so that connections with other algorithms stay small.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Bbr {
    cwnd: f64,
    model: Box<Model>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
enum State {
    #[default]
    Startup,
    Drain,
    ProbeBw {
        cycle_index: usize,
        cycle_stamp: Time,
    },
    /// It may end from `done_stamp` on, which is set once the queue has drained.
    ProbeRtt {
        done_stamp: Option<Time>,
        round_done: bool,
    },
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Model {
    state: State,
    /// Rates are in segments a second.
    pacing_rate: f64,
    btl_bw: f64,
    /// The highest sample of each of the latest rounds, with that round's number.
    btl_bw_filter: [(u64, f64); BTL_BW_FILTER_LEN],
    rt_prop: Option<Span>,
    /// Absent until the first segment is sent.
    rt_prop_stamp: Option<Time>,
    round_count: u64,
    next_round_delivered: u64,
    full_bw: f64,
    full_bw_count: u8,
    /// Segments sent before this many were delivered left in ProbeRTT, and say little of the bottleneck.
    probed_until: u64,
    /// The window to go back to after a repair or ProbeRTT.
    prior_cwnd: f64,
    is_repairing: bool,
    packet_conservation: bool,
    idle_restart: bool,
    /// As of the latest ACK: the segments delivered in all, and those in the network.
    delivered: u64,
    pipe: u64,
    initial_cwnd: f64,
}

impl Model {
    fn filled_pipe(&self) -> bool {
        self.full_bw_count >= FULL_BW_ROUNDS
    }

    fn pacing_gain(&self) -> f64 {
        match self.state {
            State::Startup => HIGH_GAIN,
            State::Drain => 1.0 / HIGH_GAIN,
            State::ProbeBw { cycle_index, .. } => PACING_GAIN_CYCLE[cycle_index],
            State::ProbeRtt { .. } => 1.0,
        }
    }

    fn target_cwnd(&self) -> f64 {
        self.inflight(if matches!(self.state, State::ProbeBw { .. }) {
            PROBE_BW_CWND_GAIN
        } else {
            HIGH_GAIN
        })
    }

    fn inflight(&self, gain: f64) -> f64 {
        self.rt_prop.map_or(self.initial_cwnd, |rt_prop| gain * self.btl_bw * rt_prop.seconds() + QUANTA)
    }

    /// Returns whether the sample begins a round.
    fn update_btl_bw(&mut self, sample: &RateSample) -> bool {
        let round_start = sample.prior_delivered >= self.next_round_delivered;
        if round_start {
            self.next_round_delivered = sample.delivered;
            self.round_count += 1;
            self.packet_conservation = false;
        }
        let (rate, round) = (sample.delivery_rate.0, self.round_count);
        let is_limited = sample.is_app_limited || sample.prior_delivered < self.probed_until;
        if rate >= self.btl_bw || !is_limited {
            let highest = &mut self.btl_bw_filter[round as usize % BTL_BW_FILTER_LEN];
            *highest = (round, if highest.0 == round { highest.1.max(rate) } else { rate });
            let recent =
                self.btl_bw_filter.iter().filter(|(when, _)| when + BTL_BW_FILTER_LEN as u64 > round);
            self.btl_bw = recent.fold(0.0, |best, &(_, rate)| rate.max(best));
        }
        if round_start && !is_limited && !self.filled_pipe() {
            let is_growing = self.btl_bw >= self.full_bw * FULL_BW_GROWTH;
            (self.full_bw, self.full_bw_count) =
                if is_growing { (self.btl_bw, 0) } else { (self.full_bw, self.full_bw_count + 1) };
        }
        round_start
    }

    /// Returns whether the estimate had expired.
    fn update_rt_prop(&mut self, now: Time, rtt: Span) -> bool {
        let has_expired = self.rt_prop_stamp.is_some_and(|stamp| now > stamp + RT_PROP_FILTER_LEN);
        if has_expired || self.rt_prop.is_none_or(|least| rtt <= least) {
            (self.rt_prop, self.rt_prop_stamp) = (Some(rtt), Some(now));
        }
        has_expired
    }

    /// Leaves Startup and Drain, and moves through ProbeBW's phases.
    fn advance(&mut self, ack: &AckEvent) {
        if self.state == State::Startup && self.filled_pipe() {
            self.state = State::Drain;
        }
        if self.state == State::Drain && ack.pipe as f64 <= self.inflight(1.0) {
            self.enter_probe_bw(ack.now);
        }
        let State::ProbeBw { cycle_index, cycle_stamp } = self.state else { return };
        let (gain, prior_inflight) = (self.pacing_gain(), (ack.pipe + ack.delivered + ack.lost) as f64);
        let is_full_length = Some(ack.now - cycle_stamp) > self.rt_prop;
        let is_over = match gain {
            1.0 => is_full_length,
            ..1.0 => is_full_length || prior_inflight <= self.inflight(1.0),
            _ => is_full_length && (ack.lost > 0 || prior_inflight >= self.inflight(gain)),
        };
        if is_over {
            let cycle_index = (cycle_index + 1) % PACING_GAIN_CYCLE.len();
            self.state = State::ProbeBw { cycle_index, cycle_stamp: ack.now };
        }
    }

    /// The first phase is any but the one that drains. A hash of the time picks it, so connections fall out of step.
    fn enter_probe_bw(&mut self, now: Time) {
        let phases = PACING_GAIN_CYCLE.len();
        let pick = StreamKey(now.0).part(self.delivered).0 as usize % (phases - 1);
        self.state = State::ProbeBw { cycle_index: (2 + pick) % phases, cycle_stamp: now };
    }

    fn set_pacing_rate(&mut self, gain: f64) {
        let rate = gain * self.btl_bw;
        if self.filled_pipe() || rate > self.pacing_rate {
            self.pacing_rate = rate;
        }
    }
}

impl Bbr {
    fn save_cwnd(&mut self) {
        let model = &mut *self.model;
        let is_held_down = model.is_repairing || matches!(model.state, State::ProbeRtt { .. });
        model.prior_cwnd = if is_held_down { model.prior_cwnd.max(self.cwnd) } else { self.cwnd };
    }

    fn restore_cwnd(&mut self) {
        self.cwnd = self.cwnd.max(self.model.prior_cwnd);
    }

    fn handle_probe_rtt(&mut self, ack: &AckEvent, round_start: bool) {
        let model = &mut *self.model;
        let State::ProbeRtt { done_stamp, round_done } = &mut model.state else { return };
        model.probed_until = model.delivered + ack.pipe + 1;
        let Some(done_stamp) = *done_stamp else {
            if ack.pipe as f64 <= MIN_PIPE_CWND {
                (*done_stamp, model.next_round_delivered) =
                    (Some(ack.now + PROBE_RTT_DURATION), model.delivered);
            }
            return;
        };
        *round_done |= round_start;
        if *round_done && ack.now > done_stamp {
            (model.state, model.rt_prop_stamp) = (State::Startup, Some(ack.now));
            if model.filled_pipe() {
                model.enter_probe_bw(ack.now);
            }
            self.restore_cwnd();
        }
    }

    fn set_cwnd(&mut self, ack: &AckEvent) {
        let (model, delivered) = (&*self.model, ack.delivered as f64);
        self.cwnd = (self.cwnd - ack.lost as f64).max(1.0);
        if model.packet_conservation {
            self.cwnd = self.cwnd.max(ack.pipe as f64 + delivered);
        } else {
            let target = model.target_cwnd();
            if model.filled_pipe() {
                self.cwnd = (self.cwnd + delivered).min(target);
            } else if self.cwnd < target || (model.delivered as f64) < model.initial_cwnd {
                self.cwnd += delivered;
            }
            self.cwnd = self.cwnd.max(MIN_PIPE_CWND);
        }
        if matches!(model.state, State::ProbeRtt { .. }) {
            self.cwnd = self.cwnd.min(MIN_PIPE_CWND);
        }
    }

    #[inline(never)]
    fn update_on_ack(&mut self, ack: &AckEvent) {
        (self.model.delivered, self.model.pipe) = (self.model.delivered + ack.delivered, ack.pipe);
        if self.model.is_repairing && !ack.is_repairing {
            (self.model.is_repairing, self.model.packet_conservation) = (false, false);
            self.restore_cwnd();
        }
        if let Some(sample) = &ack.rate_sample {
            let round_start = self.model.update_btl_bw(sample);
            self.model.advance(ack);
            let has_expired = sample.rtt.is_some_and(|rtt| self.model.update_rt_prop(ack.now, rtt));
            let was_idle = std::mem::take(&mut self.model.idle_restart);
            if has_expired && !was_idle && !matches!(self.model.state, State::ProbeRtt { .. }) {
                self.save_cwnd();
                self.model.state = State::ProbeRtt { done_stamp: None, round_done: false };
            }
            self.handle_probe_rtt(ack, round_start);
            self.model.set_pacing_rate(self.model.pacing_gain());
        }
        self.set_cwnd(ack);
    }
}

impl CongestionControl for Bbr {
    fn new(tcp: &Tcp) -> Self {
        let cwnd = tcp.initial_window.min(tcp.window).into();
        // The draft takes a millisecond where no round trip is known.
        let rtt = if tcp.handshake_rtt > Span::ZERO { tcp.handshake_rtt } else { Span::millis(1) };
        let model =
            Model { pacing_rate: HIGH_GAIN * cwnd / rtt.seconds(), initial_cwnd: cwnd, ..Model::default() };
        Self { cwnd, model: model.into() }
    }

    #[inline]
    fn cwnd(&self) -> f64 {
        self.cwnd
    }

    fn pacing_rate(&self) -> Option<PacketRate> {
        Some(PacketRate(self.model.pacing_rate))
    }

    fn needs_rate_samples(&self) -> bool {
        true
    }

    fn on_sent(&mut self, now: Time, _: u64) {
        self.model.rt_prop_stamp.get_or_insert(now);
    }

    #[inline(always)]
    fn on_ack(&mut self, ack: &AckEvent) {
        self.update_on_ack(ack);
    }

    /// For one round, a segment leaves only for each that arrives.
    fn on_loss(&mut self, _: u64) {
        self.save_cwnd();
        let model = &mut *self.model;
        (model.is_repairing, model.packet_conservation, model.next_round_delivered) =
            (true, true, model.delivered);
        self.cwnd = model.pipe as f64 + 1.0;
    }

    fn on_mark(&mut self, _: u64) {}

    fn on_recovered(&mut self, _: u64) {}

    fn on_timeout(&mut self, _: u64, _: bool) {
        self.save_cwnd();
        (self.model.is_repairing, self.model.packet_conservation) = (true, false);
        self.cwnd = 1.0;
    }

    fn on_idle_restart(&mut self, _: f64) {
        self.model.idle_restart = true;
        if matches!(self.model.state, State::ProbeBw { .. }) {
            self.model.set_pacing_rate(1.0);
        }
    }
}
