//! Drop-tail: first in, first out, and an arrival that does not fit is dropped.
//!
//! Most links with a limit in packets never come here; see `link/rings.rs`.

use super::{Admission, Discipline, LinkView, QueuedPacket};
use crate::units::{BitRate, Span};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::link) struct PacketLimit<const DEPARTURES_FIRST: bool>(u32);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::link) struct ByteLimit(u64);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::link) struct TimeLimit(Span);

/// A packet that finds the wire idle needs no place in the queue.
fn admit_if(fits: bool, link: &LinkView) -> Admission {
    if fits || !link.is_busy { Admission::Admit { marked: false } } else { Admission::Drop }
}

impl<const DEPARTURES_FIRST: bool> Discipline for PacketLimit<DEPARTURES_FIRST> {
    type Settings = u32;

    fn new(packets: u32) -> Self {
        Self(packets)
    }

    fn reconfigure(&mut self, packets: u32) {
        self.0 = packets;
    }

    fn congested_length(packets: u32, _: f64, _: BitRate) -> f64 {
        packets.into()
    }

    fn enqueue(&mut self, _: QueuedPacket, link: LinkView) -> Admission {
        admit_if(link.waiting - usize::from(DEPARTURES_FIRST && link.is_one_leaving) < self.0 as usize, &link)
    }
}

impl Discipline for ByteLimit {
    type Settings = u64;

    fn new(bytes: u64) -> Self {
        Self(bytes)
    }

    fn reconfigure(&mut self, bytes: u64) {
        self.0 = bytes;
    }

    fn congested_length(bytes: u64, mean_bytes: f64, _: BitRate) -> f64 {
        (bytes as f64 / mean_bytes).floor()
    }

    fn enqueue(&mut self, packet: QueuedPacket, link: LinkView) -> Admission {
        admit_if(link.waiting_bytes + packet.bytes() <= self.0, &link)
    }
}

impl Discipline for TimeLimit {
    type Settings = Span;

    fn new(time: Span) -> Self {
        Self(time)
    }

    fn reconfigure(&mut self, time: Span) {
        self.0 = time;
    }

    fn congested_length(time: Span, mean_bytes: f64, bandwidth: BitRate) -> f64 {
        ByteLimit::congested_length(bandwidth.bytes_in(time), mean_bytes, bandwidth)
    }

    fn enqueue(&mut self, packet: QueuedPacket, link: LinkView) -> Admission {
        admit_if(link.byte_time.of_bytes(link.waiting_bytes + packet.bytes()) <= self.0, &link)
    }
}
