//! What a station senses of the medium. It is kept apart from its MAC, since for most stations that hear a frame
//! nothing else changes, and a small array stays in the cache.

use super::Rules;
use crate::units::{Span, Time};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct MediumState {
    /// When the carrier last went, or its own frame ended.
    pub(super) quiet_since: Time,
    pub(super) has_carrier: bool,
    /// Whether the last signal could not be decoded, so that EIFS applies in place of DIFS.
    pub(super) heard_noise: bool,
    /// When the last such signal ended.
    pub(super) noise_ended: Time,
    /// False if the station has no backoff, so that a change of carrier need not reach its MAC.
    pub(super) may_be_contending: bool,
    /// Its own sending and a carrier each count as one.
    activities: u8,
    /// With no activity, the time that it has been busy. With any, the time that it has been idle. So each change
    /// is one subtraction.
    tally: Span,
}

impl MediumState {
    /// Notes a change of carrier. Returns whether [`super::Mac::handle_carrier`] must follow.
    #[inline]
    pub fn sense(&mut self, has_carrier: bool, now: Time, rules: &Rules) -> bool {
        self.count_activity(has_carrier, now);
        if rules.senses_carrier {
            (self.has_carrier, self.quiet_since) = (has_carrier, now);
        }
        rules.senses_carrier && self.may_be_contending
    }

    #[inline]
    pub fn may_be_contending(&self) -> bool {
        self.may_be_contending
    }

    #[inline]
    pub fn hear_noise(&mut self, now: Time) {
        (self.heard_noise, self.noise_ended) = (true, now);
    }

    #[inline]
    pub fn count_activity(&mut self, begins: bool, now: Time) {
        let was_idle = self.activities == 0;
        self.activities = if begins { self.activities + 1 } else { self.activities - 1 };
        if was_idle || self.activities == 0 {
            self.tally = Span(now.0 - self.tally.0);
        }
    }

    pub fn busy_time(&self, end: Time) -> Span {
        if self.activities == 0 { self.tally } else { Span(end.0 - self.tally.0) }
    }
}
