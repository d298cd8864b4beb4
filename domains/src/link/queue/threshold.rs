//! Marking at a threshold, which is what DCTCP expects of a switch (RFC 8257, section 3.1).
//!
//! Most such links never come here; see `link/above_mark.rs`.

use super::{Admission, Discipline, LinkView, QueuedPacket};
use crate::units::BitRate;
use serde::{Deserialize, Serialize};

/// The settings of a first-in, first-out queue that marks by its present length.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Threshold {
    /// The most packets that may wait.
    pub packets: u32,
    /// A packet that finds more than this many waiting is marked, if it allows that.
    pub mark: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::link) struct ThresholdQueue(Threshold);

impl Discipline for ThresholdQueue {
    type Settings = Threshold;

    fn new(settings: Threshold) -> Self {
        Self(settings)
    }

    fn reconfigure(&mut self, settings: Threshold) {
        self.0 = settings;
    }

    /// Traffic that ignores marks fills it.
    fn congested_length(settings: Threshold, _: f64, _: BitRate) -> f64 {
        settings.packets.into()
    }

    fn enqueue(&mut self, packet: QueuedPacket, link: LinkView) -> Admission {
        if link.is_busy && link.waiting >= self.0.packets as usize {
            return Admission::Drop;
        }
        Admission::Admit { marked: link.waiting > self.0.mark as usize && packet.is_ecn_capable() }
    }
}
