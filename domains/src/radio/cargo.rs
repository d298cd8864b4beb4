//! The flows' packets that are inside a radio network. Several stations may hold copies of one, so it counts as
//! lost only when the last is gone.

use crate::event::Event;
use crate::units::{PacketSize, Time};
use serde::{Deserialize, Serialize};

/// One holder's claim on a packet.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Load {
    position: u32,
    pub size: PacketSize,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Cargo {
    /// Each packet until it has arrived, and its number of holders.
    packets: Vec<(Option<Event>, u32)>,
    free: Vec<u32>,
    pub fates: Vec<(Event, Option<Time>)>,
}

impl Cargo {
    pub fn load(&mut self, packet: Event) -> Load {
        let position = self.free.pop().unwrap_or_else(|| {
            self.packets.push((None, 0));
            self.packets.len() as u32 - 1
        });
        self.packets[position as usize] = (Some(packet), 1);
        Load { position, size: packet.size() }
    }

    pub fn share(&mut self, load: Option<Load>) {
        load.into_iter().for_each(|load| self.packets[load.position as usize].1 += 1);
    }

    pub fn release(&mut self, load: Option<Load>) {
        let Some(Load { position, .. }) = load else { return };
        let (packet, holders) = &mut self.packets[position as usize];
        *holders -= 1;
        if *holders == 0 {
            self.fates.extend(packet.take().map(|packet| (packet, None)));
            self.free.push(position);
        }
    }

    /// Only the first copy to arrive counts.
    pub fn deliver(&mut self, load: Option<Load>, now: Time) {
        let packet = load.and_then(|load| self.packets[load.position as usize].0.take());
        self.fates.extend(packet.map(|packet| (packet, Some(now))));
    }

    pub fn undecided(&self) -> usize {
        self.packets.iter().filter(|(packet, _)| packet.is_some()).count()
    }
}
