//! The one kind of event: a packet, or a wake-up call, due at a step of its flow.

use crate::units::{PacketSize, Time};
use serde::{Deserialize, Serialize};

/// A position in a kernel's table of steps. Steps are laid out in the order of the whole network's
/// flows, so any two compare alike in every partition.
pub(crate) type StepIndex = u32;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Event {
    pub time: Time,
    /// When the packet entered the stretch of path that is being measured.
    pub stamp: Time,
    pub step: StepIndex,
    pub size: PacketSize,
}

impl Event {
    pub fn wake(time: Time, step: StepIndex) -> Self {
        Self { time, step, ..Self::default() }
    }

    /// Events happen in this order.
    #[inline]
    pub fn key(&self) -> u128 {
        u128::from(self.time.0) << 64 | u128::from(self.step)
    }
}
