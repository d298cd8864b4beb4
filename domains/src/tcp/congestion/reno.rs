//! Reno (RFC 5681).

use super::{AckEvent, CongestionControl, Growth, Window};
use crate::tcp::Tcp;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Reno(pub(super) Window);

impl Reno {
    /// Equation 4, in whole segments as in ns-2.
    fn half(&self, flight_size: u64) -> f64 {
        (self.0.used(flight_size) / 2.0).floor()
    }
}

impl CongestionControl for Reno {
    fn new(tcp: &Tcp) -> Self {
        Self(Window::new(tcp))
    }

    fn needs_only_acks(&self) -> bool {
        true
    }

    #[inline]
    fn cwnd(&self) -> f64 {
        self.0.cwnd
    }

    /// Section 3.1, equations 2 and 3.
    #[inline(always)]
    fn on_ack(&mut self, ack: &AckEvent) {
        if let Growth::Allowed { segments, max_cwnd } = ack.growth {
            let increase = if self.0.is_in_slow_start() { segments } else { segments / self.0.cwnd };
            self.0.grow(increase, max_cwnd);
        }
    }

    fn on_loss(&mut self, flight_size: u64) {
        self.0.reduce_to(self.half(flight_size));
    }

    fn on_mark(&mut self, flight_size: u64) {
        self.0.reduce_for_mark(self.half(flight_size));
    }

    fn on_recovered(&mut self, flight_size: u64) {
        self.0.deflate(flight_size);
    }

    fn on_timeout(&mut self, flight_size: u64, is_repeat: bool) {
        if !is_repeat {
            self.on_loss(flight_size);
        }
        self.0.restart_from(1.0);
    }

    fn on_idle_restart(&mut self, restart_window: f64) {
        self.0.restart_from(restart_window);
    }
}
