//! Steps in brief: all that the usual event needs to know of its step, in four bytes.
//!
//! Nearly every event reads one at random, so their size decides how many fit in the cache. The rest go on to read
//! the whole [`Step`].

use super::Kernel;
use super::step::{AfterHop, EndpointAction, Step};
use crate::index::{EndIndex, MeterIndex};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// From the top: a bit that is set unless it is a hop, a position in some table, and three flags.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Brief(u32);

impl Brief {
    const FLAG_BITS: u32 = 3;
    const NO_HOP: u32 = 1 << 31;
    const MAX_POSITION: usize = (Self::NO_HOP >> Self::FLAG_BITS) as usize - 1;
    pub const BLANK: Self = Self(Self::NO_HOP);
    /// The flags of a hop: the usual values of [`AfterHop`].
    const SCHEDULE: u32 = 1;
    const DELIVER: u32 = 2;
    const CONTINUE: u32 = 4;
    /// Those of the other steps: arrivals at a TCP end whose headers may be predicted, and an open-loop source.
    const DATA: u32 = Self::NO_HOP | 1;
    const ACK: u32 = Self::NO_HOP | 2;
    const EMIT: u32 = Self::NO_HOP | 4;

    fn new(position: usize, flags: u32) -> Self {
        Self((position as u32) << Self::FLAG_BITS | flags)
    }

    #[inline(always)]
    pub fn is_hop(self) -> bool {
        self.0 & Self::NO_HOP == 0
    }

    #[inline(always)]
    fn has(self, flag: u32) -> bool {
        self.0 & flag & !Self::NO_HOP != 0
    }

    /// Whether it says too little, as for a timer or a hop into another kernel.
    #[inline(always)]
    pub fn needs_step(self) -> bool {
        self.0.is_multiple_of(1 << Self::FLAG_BITS)
    }

    /// These three are for a hop.
    #[inline(always)]
    pub fn is_scheduled(self) -> bool {
        self.has(Self::SCHEDULE)
    }

    #[inline(always)]
    pub fn delivers(self) -> bool {
        self.has(Self::DELIVER)
    }

    #[inline(always)]
    pub fn continues(self) -> bool {
        self.has(Self::CONTINUE)
    }

    /// These three are for any other step.
    #[inline(always)]
    pub fn receives_data(self) -> bool {
        self.has(Self::DATA)
    }

    #[inline(always)]
    pub fn receives_acks(self) -> bool {
        self.has(Self::ACK)
    }

    #[inline(always)]
    pub fn emits(self) -> bool {
        self.has(Self::EMIT)
    }

    /// The position of a hop's link. For any other step it lies beyond the links, so one check serves for both.
    #[inline(always)]
    pub fn link(self) -> usize {
        (self.0 >> Self::FLAG_BITS) as usize
    }

    /// For an arrival, its flow's first end.
    #[inline(always)]
    pub fn ends(self) -> EndIndex {
        EndIndex::at(self.link() & Self::MAX_POSITION)
    }

    /// For [`Step::Delivered`].
    #[inline(always)]
    pub fn meter(self) -> MeterIndex {
        MeterIndex::at(self.link() & Self::MAX_POSITION)
    }
}

impl Kernel {
    /// Must follow any change to some steps.
    pub(super) fn write_briefs(&mut self, steps: Range<usize>) {
        let largest_table = self.steps.len().max(self.tcp.senders.len()).max(self.tcp.receivers.len());
        self.briefs.resize(self.steps.len(), Brief::BLANK);
        for step in steps {
            self.briefs[step] = if largest_table > Brief::MAX_POSITION {
                Brief::BLANK
            } else {
                self.abridge(self.steps[step])
            };
        }
    }

    #[expect(clippy::wildcard_enum_match_arm, reason = "a blank brief is right for any step")]
    fn abridge(&self, step: Step) -> Brief {
        // At a statistical border, each packet is counted as it sets out.
        let may_predict = self.stack_split.is_none() && !self.border.is_statistical();
        match step {
            Step::Hop { link, then, .. } if self.links.is_ordinary(link) => match then {
                AfterHop::Schedule => Brief::new(link.get(), Brief::SCHEDULE),
                AfterHop::Continue => Brief::new(link.get(), Brief::CONTINUE),
                AfterHop::Deliver => Brief::new(link.get(), Brief::DELIVER),
                _ => Brief::new(link.get(), 0),
            },
            Step::Endpoint { ends, action, .. } if may_predict => match action {
                EndpointAction::Receive if self.tcp.receivers[ends.get()].only_path.is_some() => {
                    Brief::new(ends.get(), Brief::DATA)
                }
                EndpointAction::Acknowledge => Brief::new(ends.get(), Brief::ACK),
                _ => Brief::BLANK,
            },
            Step::Delivered(meter) => Brief::new(meter.get(), Brief::NO_HOP),
            Step::Emit { .. } => Brief(Brief::EMIT),
            _ => Brief::BLANK,
        }
    }
}
