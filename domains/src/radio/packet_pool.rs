//! The flows' packets that are inside a radio network. Several stations may hold copies of one, so it counts as
//! lost only when the last is gone.

use crate::event::Event;
use crate::units::{PacketSize, Time};
use serde::{Deserialize, Serialize};

/// A counted reference to a flow's packet. The routing protocol's own packets have `None` in its place.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Payload {
    position: u32,
    pub size: PacketSize,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct PacketPool {
    /// Each packet until it has arrived, and its number of holders.
    packets: Vec<(Option<Event>, u32)>,
    /// The positions in `packets` that are not in use.
    free: Vec<u32>,
    /// The packets that the kernel has yet to take back, each with when it arrived, or `None` if it was lost.
    pub fates: Vec<(Event, Option<Time>)>,
}

impl PacketPool {
    /// Takes in a packet, with one holder.
    pub fn insert(&mut self, packet: Event) -> Payload {
        let position = self.free.pop().unwrap_or_else(|| {
            self.packets.push((None, 0));
            self.packets.len() as u32 - 1
        });
        self.packets[position as usize] = (Some(packet), 1);
        Payload { position, size: packet.size() }
    }

    /// Adds a holder.
    pub fn share(&mut self, payload: Option<Payload>) {
        if let Some(payload) = payload {
            self.packets[payload.position as usize].1 += 1;
        }
    }

    /// Removes a holder. If that was the last and the packet has not arrived, it is lost.
    pub fn release(&mut self, payload: Option<Payload>) {
        let Some(Payload { position, .. }) = payload else { return };
        let (packet, holders) = &mut self.packets[position as usize];
        *holders -= 1;
        if *holders == 0 {
            self.fates.extend(packet.take().map(|packet| (packet, None)));
            self.free.push(position);
        }
    }

    /// Only the first copy to arrive counts.
    pub fn deliver(&mut self, payload: Option<Payload>, now: Time) {
        let packet = payload.and_then(|payload| self.packets[payload.position as usize].0.take());
        self.fates.extend(packet.map(|packet| (packet, Some(now))));
    }

    pub fn in_flight(&self) -> usize {
        self.packets.iter().filter(|(packet, _)| packet.is_some()).count()
    }
}
