//! The warm-up: a first part of the run that is simulated, and then forgotten by every count.
//!
//! Packets are usually counted ahead of their time, by a margin that depends on how the network is split. None is
//! counted across the end of the warm-up, so every split forgets the same ones.

use super::Kernel;
use crate::units::Time;

impl Kernel {
    /// Finishes the warm-up, if it ends before `until`. Returns the time reached, if it pauses on the way.
    pub(super) fn pass_warm_up(&mut self, until: Time) -> Option<Time> {
        let now = self.horizon;
        if now >= until {
            return None;
        }
        let paused = self.advance(now);
        if paused.is_none() {
            self.meter_transfers();
            self.recorded.meters.forget();
            self.links.forget_until(now);
            self.tcp.forget();
            self.forget_transfers();
            self.horizon = self.end;
            for packet in std::mem::take(&mut self.beyond_warm_up) {
                self.forward(packet, self.hop_at(packet.step() - 1));
            }
        }
        paused
    }
}
