//! Steps: the places at which events are due.
//!
//! Each route is resolved ahead into a run of steps, and a packet that has passed one is due at the next. An
//! open-loop route is its source, its links and `Delivered`. A TCP route is:
//!
//! `WakeSender`, the links there, `Receive`, `WakeReceiver`, the links back, `Acknowledge`, `Sample`.

use crate::event::StepIndex;
use crate::index::{EndIndex, FakeLinkIndex, FakePathIndex, LinkIndex, MeterIndex, RadioIndex, SourceIndex};
use crate::units::RouteId;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Step {
    /// Cross a link. The fields are those of [`Hop`], laid flat to keep a step small.
    Hop {
        link: LinkIndex,
        meter: MeterIndex,
        then: AfterHop,
    },
    /// Send an open-loop source's packet. It may send some more `ahead` of their time.
    Emit {
        source: SourceIndex,
        meter: MeterIndex,
        ahead: Ahead,
    },
    /// Send a fake source's packet through the fake link of the next step.
    EmitFake {
        source: SourceIndex,
        meter: MeterIndex,
    },
    /// Something happens at an endpoint of a TCP flow. `ends` is its first session's end there, and `meter` is
    /// that of the data's last portion.
    Endpoint {
        ends: EndIndex,
        meter: MeterIndex,
        action: EndpointAction,
    },
    /// Take a TCP packet off a fake link, and into the portion that follows.
    EnterPortion {
        from: FakePathIndex,
        meter: MeterIndex,
    },
    /// Take a TCP packet straight from one portion into the next.
    NextPortion(MeterIndex),
    /// A link that holds packets has come free.
    Serve(LinkIndex),
    /// Something is due in a radio network.
    WakeRadio(RadioIndex),
    /// In the lower half of a split stack, an endpoint. An event here sends a packet that the upper half has made.
    InUpperHalf,

    // No event is ever due at the rest. They tell the step before them where a packet goes.
    Delivered(MeterIndex),
    FakeLink(FakeLinkIndex),
    FakePath(FakePathIndex),
    Remote {
        kernel: u16,
        route: RouteId,
        /// This step's place in the route, which is the same in every kernel.
        place: StepIndex,
    },
    /// In the upper half of a split stack, a link.
    InLowerHalf,
}

// Every event reads one, so their size decides how many fit in the cache.
const _: () = assert!(size_of::<Step>() == 12);

/// How an open-loop source saves events, by making several packets at each.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Ahead {
    /// It has its first link to itself, so they cross that at once.
    Crossing,
    /// This many wait in the calendar for their first link.
    Scheduled(u8),
}

/// A packet's passage over one link.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hop {
    pub link: LinkIndex,
    /// Counts the packet if it is dropped here, or leaves its portion here.
    pub meter: MeterIndex,
    pub then: AfterHop,
}

/// What becomes of a packet at the far end of a link.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum AfterHop {
    /// It waits in the calendar for its next step.
    Schedule,
    /// It crosses the next link at once, since no other link or source feeds that.
    Continue,
    /// It ends an open-loop portion. The arrival needs no event.
    Deliver,
    /// The same for packets that differ in size, or may have items attached.
    DeliverCountingBytes,
    /// It goes to another kernel.
    Export,
    /// It ends a portion of a TCP path that crosses borders.
    LeavePortion,
    /// It goes to the upper half of a split stack.
    PassUp,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum EndpointAction {
    /// A sender's timer, or its application, is due.
    WakeSender,
    /// Data arrives.
    Receive,
    /// A delayed ACK is due.
    WakeReceiver,
    /// An ACK arrives.
    Acknowledge,
    /// Record the congestion window.
    Sample,
}

impl Step {
    #[inline(always)]
    pub fn hop(self) -> Option<Hop> {
        if let Self::Hop { link, meter, then } = self { Some(Hop { link, meter, then }) } else { None }
    }

    pub fn is_endpoint(self) -> bool {
        matches!(self, Self::Endpoint { .. })
    }
}

impl From<Hop> for Step {
    fn from(Hop { link, meter, then }: Hop) -> Self {
        Self::Hop { link, meter, then }
    }
}
