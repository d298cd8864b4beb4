//! Jacobson's window as early BSD kept it, and as ns-2's agents do. It counts ACKs and not segments, and grows whether
//! or not it is filled.

use super::{AckEvent, CongestionControl, Growth, MIN_SSTHRESH, Window};
use crate::tcp::Tcp;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Classic {
    window: Window,
    receive_window: u32,
    /// The window to take up once the handshake is answered.
    after_handshake: Option<u32>,
}

impl Classic {
    fn open(&mut self) {
        self.window.cwnd += if self.window.is_in_slow_start() { 1.0 } else { 1.0 / self.window.cwnd };
    }
}

impl CongestionControl for Classic {
    fn new(tcp: &Tcp) -> Self {
        let cwnd = if tcp.handshake { 1 } else { tcp.initial_window };
        Self {
            window: Window { cwnd: cwnd.into(), ssthresh: tcp.window.into() },
            receive_window: tcp.window,
            after_handshake: tcp.handshake.then_some(tcp.initial_window),
        }
    }

    fn needs_only_acks(&self) -> bool {
        true
    }

    #[inline]
    fn cwnd(&self) -> f64 {
        self.window.cwnd
    }

    #[inline(always)]
    fn on_ack(&mut self, ack: &AckEvent) {
        if ack.growth != Growth::Repairing && !ack.ecn_echo {
            match self.after_handshake.take() {
                Some(initial_window) => self.window.cwnd = initial_window.into(),
                None => self.open(),
            }
        }
    }

    fn on_loss(&mut self, _: u64) {
        let half = self.window.cwnd.min(self.receive_window.into()) / 2.0;
        self.window = Window { cwnd: half.max(1.0), ssthresh: half.floor().max(MIN_SSTHRESH) };
    }

    fn on_recovered(&mut self, _: u64) {
        self.open();
    }

    fn on_timeout(&mut self, flight_size: u64, _: bool) {
        self.on_loss(flight_size);
        self.window.cwnd = 1.0;
    }

    fn on_idle_restart(&mut self, restart_window: f64) {
        self.window.restart_from(restart_window);
    }
}
