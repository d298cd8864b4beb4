//! The flows' packets that are inside a radio network. Several stations may hold copies of one, so it counts as
//! lost only when the last is gone.

use super::Parcel;
use super::logbook::{Line, Logbook};
use super::trace::StationRecord;
use crate::event::Event;
use crate::probe::TracedPacket;
use crate::units::{PacketSize, StationId, Time};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A counted reference to a flow's packet. The routing protocol's own packets have `None` in its place.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Payload {
    position: u32,
    pub size: PacketSize,
    /// Its last station.
    pub to: StationId,
    /// Whether the kernel must hear of its arrival at once.
    pub is_awaited: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct PacketPool {
    slots: Vec<Slot>,
    /// The positions in `slots` that are not in use.
    free: Vec<u32>,
    /// The packets so far.
    entered: u64,
    /// The awaited packets that have no fate yet.
    awaited: usize,
    /// When the frames end that may deliver one.
    landings: Vec<Time>,
    /// The packets that the kernel has yet to take back, each with when it arrived, or `None` if it was lost.
    pub fates: Vec<(Event, Option<Time>)>,
    pub traces: BTreeMap<StationId, Vec<StationRecord>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Slot {
    /// Until it has arrived.
    packet: Option<Event>,
    holders: u32,
    traced: Option<Box<TracedPacket>>,
}

impl Payload {
    /// As [`Logbook::trace`] takes a flow's packet that has no routing header.
    pub fn bare(payload: Option<Self>) -> (Option<Self>, u32) {
        (payload, payload.map_or(0, |payload| payload.size.0.into()))
    }
}

impl PacketPool {
    /// Takes in a packet, with one holder.
    pub fn insert(&mut self, Parcel { packet, ends: [_, to], is_awaited, traced }: Parcel) -> Payload {
        let position = self.free.pop().unwrap_or_else(|| {
            self.slots.push(Slot::default());
            self.slots.len() as u32 - 1
        });
        self.entered += 1;
        self.awaited += usize::from(is_awaited);
        let traced = traced.map(|traced| Box::new(TracedPacket { serial: self.entered, ..traced }));
        self.slots[position as usize] = Slot { packet: Some(packet), holders: 1, traced };
        Payload { position, size: packet.size(), to, is_awaited }
    }

    /// Takes in all that the stations have done up to a time.
    pub fn follow(&mut self, logbook: Logbook, until: Time) {
        self.landings.extend(logbook.landings);
        self.landings.retain(|&time| time >= until);
        for (time, line) in logbook.lines {
            match line {
                Line::Claimed(payload) => self.slot(payload).holders += 1,
                Line::Delivered(payload) => self.settle(payload, Some(time)),
                Line::Released(payload) => {
                    self.slot(payload).holders -= 1;
                    if self.slot(payload).holders == 0 {
                        self.settle(payload, None);
                        self.free.push(payload.position);
                    }
                }
                Line::Traced(station, record, payload) => {
                    let packet = payload.and_then(|payload| self.slot(payload).traced.as_deref().copied());
                    self.traces.entry(station).or_default().push(StationRecord { packet, ..*record });
                }
            }
        }
    }

    fn slot(&mut self, payload: Payload) -> &mut Slot {
        &mut self.slots[payload.position as usize]
    }

    /// Only a packet's first fate counts.
    fn settle(&mut self, payload: Payload, arrival: Option<Time>) {
        if let Some(packet) = self.slot(payload).packet.take() {
            self.awaited -= usize::from(payload.is_awaited);
            self.fates.push((packet, arrival));
        }
    }

    pub fn holds_awaited(&self) -> bool {
        self.awaited > 0
    }

    pub fn next_landing(&self) -> Time {
        self.landings.iter().copied().min().unwrap_or(Time::NEVER)
    }

    pub fn in_flight(&self) -> usize {
        self.slots.iter().filter(|slot| slot.packet.is_some()).count()
    }
}
