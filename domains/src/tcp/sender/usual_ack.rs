//! The sender's part in header prediction.

use super::{Repair, Sender, State};
use crate::tcp::Sequence;
use crate::tcp::congestion::{AckEvent, CongestionControl};
use crate::units::Time;
use std::ops::Range;

impl<C: CongestionControl> Sender<C> {
    pub fn uses_ecn(&self) -> bool {
        self.uses_ecn
    }

    /// Does as [`Self::handle_ack`] and then [`Self::poll_transmit`] would, for an ACK with no blocks and no echo,
    /// and gives the new segments to send. Does nothing unless the ACK is for new data, more is outstanding or to be
    /// sent, nothing is being repaired, and the algorithm needs only a window.
    #[inline(always)]
    pub fn handle_usual_ack(&mut self, now: Time, number_low_bits: u32) -> Option<Range<Sequence>> {
        let acked = number_low_bits.wrapping_sub(self.unacknowledged as u32).cast_signed();
        let (acked, next) =
            (u64::try_from(acked).ok()?, self.unacknowledged.wrapping_add_signed(acked.into()));
        let is_sound = match &self.repair {
            Repair::Sack(scoreboard) => scoreboard.is_none(),
            Repair::NewReno(reno) => reno.next == self.unsent && reno.duplicates == 0 && reno.inflation == 0,
        };
        let is_usual = is_sound
            && self.state == State::Open
            && acked > 0
            && next < self.available
            && !self.must_send_cwr
            && self.congestion.needs_only_acks();
        if !is_usual {
            return None;
        }
        self.unacknowledged = next;
        let growth = self.growth(now, acked, false);
        self.note_progress(now, true);
        let srtt = self.round_trip.smoothed;
        self.congestion.on_ack(&AckEvent {
            now,
            acked,
            delivered: acked,
            lost: 0,
            pipe: self.flight_size(),
            flight_size: self.flight_size(),
            is_repairing: false,
            ecn_echo: false,
            growth,
            srtt,
            rate_sample: None,
        });

        let (first, window_end) = (self.unsent, next + u64::from(self.congestion.cwnd() as u32));
        self.unsent = window_end.min(self.available).min(next + u64::from(self.window)).max(first);
        if let Repair::NewReno(reno) = &mut self.repair {
            reno.next = self.unsent;
        }
        if self.unsent >= window_end {
            self.filled_until = self.unsent;
        }
        if self.unsent > first {
            self.note_departure(now, Some(first));
        }
        Some(first..self.unsent)
    }
}
