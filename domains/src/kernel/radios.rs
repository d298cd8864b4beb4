//! Radio networks. A packet that reaches a port goes into one, and comes out of the next port on its path, if at all.

use super::Kernel;
use super::alarm::Alarm;
use super::step::{AfterHop, Hop, Step};
use crate::event::{Event, StepIndex};
use crate::index::{LinkIndex, RadioIndex};
use crate::radio::{ChannelTotals, HANDOVER, Radio, StationTotals};
use crate::slice::Slice;
use crate::units::{RadioId, StationId, Time};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Radios {
    networks: Vec<RadioNetwork>,
    ports: BTreeMap<LinkIndex, Port>,
}

/// It keeps its own events, and has one in the kernel's calendar for the earliest.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct RadioNetwork {
    id: RadioId,
    radio: Radio,
    wake_step: StepIndex,
    alarm: Alarm,
}

/// A station's way into or out of its network.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Port {
    network: RadioIndex,
    station: StationId,
}

impl Radios {
    pub fn port(&self, link: LinkIndex) -> Option<Port> {
        self.ports.get(&link).copied()
    }

    pub fn in_flight(&self) -> usize {
        self.networks.iter().map(|network| network.radio.in_flight()).sum()
    }

    pub fn finish(self, end: Time) -> Vec<(RadioId, (Vec<StationTotals>, ChannelTotals))> {
        self.networks.into_iter().map(|network| (network.id, network.radio.finish(end))).collect()
    }
}

impl Kernel {
    pub(super) fn add_radios(&mut self, slice: &Slice) {
        for spec in &slice.radios {
            let index = RadioIndex::at(self.radios.networks.len());
            let (radio, wake_step) = (Radio::new(spec, slice.seed), self.add_step(Step::WakeRadio(index)));
            self.radios.networks.push(RadioNetwork { id: spec.id, radio, wake_step, alarm: Alarm::OFF });
            self.collect_from_radio(index);
        }
        for (position, link) in slice.links.iter().enumerate() {
            if let Some((id, station)) = link.port {
                let network = RadioIndex::at(slice.radios.partition_point(|radio| radio.id < id));
                self.radios.ports.insert(LinkIndex::at(position), Port { network, station });
            }
        }
    }

    pub(super) fn enter_radio(&mut self, packet: Event, hop: Hop, from: Port) {
        let next_hop = (hop.then == AfterHop::Schedule).then(|| self.steps[packet.step() as usize + 1].hop());
        // A path that has failed here ends in a sink, and has no port to leave by.
        let Some(to) = next_hop.flatten().and_then(|exit| self.radios.port(exit.link)) else {
            return self.count_drop(packet, hop.meter);
        };
        self.links.count_passage(hop.link);
        self.radios.networks[from.network.get()].radio.send(packet, [from.station, to.station]);
        self.collect_from_radio(from.network);
    }

    pub(super) fn wake_radio(&mut self, wake: Event, index: RadioIndex) {
        let network = &mut self.radios.networks[index.get()];
        if network.alarm.rings(wake.time) {
            network.radio.run(wake.time);
            self.collect_from_radio(index);
        }
    }

    /// Schedules a network's next wake-up, and takes back the packets that it has delivered or lost.
    fn collect_from_radio(&mut self, index: RadioIndex) {
        let network = &mut self.radios.networks[index.get()];
        let next = network.radio.next();
        if network.alarm.set(next) {
            self.calendar.push(Event::wake(next, network.wake_step));
        }
        for (packet, arrival) in network.radio.take_fates() {
            let exit = self.hop_at(packet.step() + 1);
            match arrival {
                Some(time) => {
                    self.links.count_passage(exit.link);
                    self.forward(packet.at_step(packet.step() + 1).onward(time + HANDOVER), exit);
                }
                None => self.count_drop(packet, exit.meter),
            }
        }
    }
}
