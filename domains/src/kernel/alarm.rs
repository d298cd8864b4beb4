//! Timers that are set far more often than they run out.

use crate::units::Time;
use serde::{Deserialize, Serialize};

/// The time of a timer's earliest wake-up event in the calendar. Events cannot be taken back, so a timer that
/// moves later keeps its event, and sets another when that comes up.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Alarm(Time);

impl Alarm {
    pub const OFF: Self = Self(Time::NEVER);

    /// Returns whether a new event is needed, at the deadline.
    #[inline]
    pub fn set(&mut self, deadline: Time) -> bool {
        let is_sooner = deadline < self.0;
        self.0 = self.0.min(deadline);
        is_sooner
    }

    pub fn is_set_for(self, time: Time) -> bool {
        self.0 == time
    }

    /// Returns whether an event is the one awaited, and not one that a sooner event has replaced.
    pub fn rings(&mut self, now: Time) -> bool {
        let is_awaited = self.is_set_for(now);
        if is_awaited {
            *self = Self::OFF;
        }
        is_awaited
    }
}
