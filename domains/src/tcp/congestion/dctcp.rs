//! Data Center TCP (RFC 8257). It grows and answers losses as Reno does.

use super::reno::Reno;
use super::{AckEvent, CongestionControl, EcnFeedback};
use crate::tcp::Tcp;
use serde::{Deserialize, Serialize};

/// `g`, the weight of each window in the estimate (section 4.2).
const GAIN: f64 = 1.0 / 16.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Dctcp {
    reno: Reno,
    /// `DCTCP.Alpha`, the estimate of the share of segments that are marked.
    alpha: f64,
    /// The segments acknowledged in this observation window, and those of them that were marked.
    acked: u32,
    marked: u32,
    /// The window ends once more than this many are acknowledged. It stands for `DCTCP.WindowEnd`.
    window_length: u32,
    /// The segments that were in flight at the last reduction and still are. As in Linux and ns-3, their ACKs do not
    /// grow the window.
    reducing: u32,
}

impl CongestionControl for Dctcp {
    fn new(tcp: &Tcp) -> Self {
        Self {
            reno: Reno::new(tcp),
            alpha: 1.0,
            acked: 0,
            marked: 0,
            window_length: tcp.initial_window - 1,
            reducing: 0,
        }
    }

    fn needs_only_acks(&self) -> bool {
        true
    }

    fn ecn_feedback() -> EcnFeedback {
        EcnFeedback::PerAck
    }

    #[inline]
    fn cwnd(&self) -> f64 {
        self.reno.cwnd()
    }

    /// Section 3.3, steps 1 to 8.
    #[inline(always)]
    fn on_ack(&mut self, ack: &AckEvent) {
        let acked = ack.acked as u32;
        self.acked += acked;
        self.marked += if ack.ecn_echo { acked } else { 0 };
        if self.acked > self.window_length {
            self.alpha += GAIN * (f64::from(self.marked) / f64::from(self.acked) - self.alpha);
            (self.acked, self.marked, self.window_length) = (0, 0, ack.flight_size as u32);
        }
        if self.reducing == 0 {
            self.reno.on_ack(ack);
        }
        self.reducing = self.reducing.saturating_sub(acked);
    }

    fn on_mark(&mut self, flight_size: u64) {
        self.reno.0.reduce_to(self.cwnd() * (1.0 - self.alpha / 2.0));
        self.reducing = flight_size as u32;
    }

    fn on_loss(&mut self, flight_size: u64) {
        self.reno.on_loss(flight_size);
    }

    fn on_recovered(&mut self, flight_size: u64) {
        self.reno.on_recovered(flight_size);
    }

    fn on_timeout(&mut self, flight_size: u64, is_repeat: bool) {
        self.reno.on_timeout(flight_size, is_repeat);
        self.reducing = 0;
    }

    fn on_idle_restart(&mut self, restart_window: f64) {
        self.reno.on_idle_restart(restart_window);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tcp::congestion::Growth;
    use crate::units::{Span, Time};

    #[test]
    fn alpha_settles_on_the_share_marked_and_sets_the_cut() {
        let mut dctcp = Dctcp::new(&Tcp { initial_window: 100, ..Tcp::DEFAULT });
        for number in 0..50_000 {
            dctcp.on_ack(&AckEvent {
                now: Time::ZERO,
                acked: 1,
                delivered: 1,
                lost: 0,
                flight_size: 99,
                pipe: 99,
                is_repairing: false,
                ecn_echo: number % 5 == 0,
                growth: Growth::Withheld { elapsed: Span::ZERO },
                srtt: Span::ZERO,
                rate_sample: None,
            });
        }
        dctcp.on_mark(100);
        assert!((dctcp.cwnd() - 90.0).abs() < 1e-9, "{dctcp:?}");
        dctcp.on_loss(80);
        assert_eq!(dctcp.cwnd(), 40.0);
    }
}
