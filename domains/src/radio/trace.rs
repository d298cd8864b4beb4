//! What the trace of a station holds.

use super::FrameKind;
use crate::probe::TracedPacket;
use crate::units::{Span, StationId, Time};
use serde::{Deserialize, Serialize};

/// One thing that happened at a station.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct StationRecord {
    /// When.
    pub time: Time,
    /// What.
    pub happening: StationHappening,
    /// The frame, if it happened in the MAC.
    pub frame: Option<TracedFrame>,
    /// The size of the packet with any routing header; zero for a frame that carries none.
    pub bytes: u32,
    /// The flow's packet; absent if it is the routing protocol's own, or there is none.
    pub packet: Option<TracedPacket>,
}

/// What the trace of a station records.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum StationHappening {
    /// A flow's packet came into the radio network here.
    Entered,
    /// A copy of one reached its last station.
    Delivered,
    /// It began to send a frame.
    Sent,
    /// It decoded a frame, whoever that was for.
    Received,
    /// Interference spoiled a frame for it.
    Collided,
    /// Its queue was full.
    QueueDrop,
    /// It had no route for a flow's packet.
    RouteDrop,
}

/// A frame's header.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TracedFrame {
    /// Its kind.
    pub kind: FrameKind,
    /// Its sender.
    pub from: StationId,
    /// `None` for a broadcast.
    pub to: Option<StationId>,
    /// The sender's number for the packet.
    pub sequence: u32,
    /// How long others keep quiet after it.
    pub reserves: Span,
}
