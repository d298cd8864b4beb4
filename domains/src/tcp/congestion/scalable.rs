//! Scalable TCP (Kelly, 2003): recovering from a loss takes the same number of round trips at any window.

use super::{AckEvent, CongestionControl, Growth, Window};
use crate::tcp::Tcp;
use serde::{Deserialize, Serialize};

/// The growth for each segment acknowledged, and the share given up at a loss.
const A: f64 = 0.01;
const B: f64 = 0.125;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Scalable(Window);

impl CongestionControl for Scalable {
    fn new(tcp: &Tcp) -> Self {
        Self(Window::new(tcp))
    }

    fn cwnd(&self) -> f64 {
        self.0.cwnd
    }

    fn on_ack(&mut self, ack: &AckEvent) {
        if let Growth::Allowed { segments, max_cwnd } = ack.growth {
            let increase = if self.0.is_in_slow_start() { segments } else { A * segments };
            self.0.grow(increase, max_cwnd);
        }
    }

    fn on_loss(&mut self, flight_size: u64) {
        self.0.reduce_to(self.0.used(flight_size) * (1.0 - B));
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
