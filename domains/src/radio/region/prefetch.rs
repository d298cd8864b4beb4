//! Asks the cache for the state of a frame's hearers all at once, where a loop over them would wait for each in turn.
//! It changes no result.

use super::super::LARGE_CHANNEL;
use super::super::channel::Hearers;
use super::Region;
use crate::cache::{prefetch, prefetch_at};

impl Region {
    /// A small channel is in the cache already.
    #[inline]
    fn outgrows_cache(&self) -> bool {
        self.station_count() >= LARGE_CHANNEL
    }

    #[inline]
    pub(super) fn prefetch_antennas(&self, hearers: &Hearers) {
        if self.outgrows_cache() {
            for &(station, _) in hearers {
                self.receivers.prefetch(station);
                prefetch_at(&self.media, station.index());
            }
        }
    }

    /// For those near enough to decode the frame.
    #[inline]
    pub(super) fn prefetch_decoders(&self, hearers: &Hearers, has_packet: bool) {
        if !self.outgrows_cache() {
            return;
        }
        let decoders =
            || hearers.iter().filter(|&&(_, power)| power >= 1.0).map(|&(station, _)| station.index());
        decoders().for_each(|at| prefetch(&self.macs[at]));
        if has_packet {
            decoders().for_each(|at| prefetch(&self.routers[at]));
            decoders().for_each(|at| self.routers[at].prefetch_overheard());
        }
    }
}
