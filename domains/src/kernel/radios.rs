//! Radio networks. A packet that reaches a port goes into one, and comes out of the next port on its path, if at all.

use super::Kernel;
use super::alarm::Alarm;
use super::step::{AfterHop, Hop, Step};
use crate::event::{Event, StepIndex};
use crate::index::{LinkIndex, RadioIndex};
use crate::probe::TraceBatch;
use crate::radio::{ChannelTotals, Crew, HANDOVER, Parcel, Radio, StationTotals};
use crate::slice::Slice;
use crate::units::{RadioId, Span, StationId, Time};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A network that nothing waits for catches up after it has been handed this many packets, so that few are kept.
const MAX_PACKETS_BEHIND: u32 = 4096;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Radios {
    networks: Vec<RadioNetwork>,
    ports: BTreeMap<LinkIndex, Port>,
    /// They depend on how the run is cut into calls, so the frames count as events in their place.
    pub wakes: u64,
    #[serde(skip)]
    crew: Crew,
}

/// It keeps its own events. It has one in the kernel's calendar for the first time at which it may affect the rest.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct RadioNetwork {
    id: RadioId,
    radio: Radio,
    wake_step: StepIndex,
    alarm: Alarm,
    packets_behind: u32,
    is_traced: bool,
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

    /// Adds a station's records to the trace of its port.
    pub fn fill_trace(&mut self, link: LinkIndex, batch: &mut TraceBatch) {
        if let Some(port) = self.port(link).filter(|_| batch.link == batch.link.first_direction()) {
            batch.of_station = self.networks[port.network.get()].radio.take_trace(port.station);
        }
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
            self.radios.networks.push(RadioNetwork {
                id: spec.id,
                radio,
                wake_step,
                alarm: Alarm::OFF,
                packets_behind: 0,
                is_traced: !spec.traced.is_empty(),
            });
        }
        for (position, link) in slice.links.iter().enumerate() {
            if let Some((id, station)) = link.port {
                let network = RadioIndex::at(slice.radios.partition_point(|radio| radio.id < id));
                self.radios.ports.insert(LinkIndex::at(position), Port { network, station });
            }
        }
    }

    /// Lets each large radio channel run on up to so many threads. A process that has done so must not fork.
    pub fn allow_threads(&mut self, count: usize) {
        self.radios.crew = Crew::of(count);
    }

    /// The most regions that a radio channel is now cut into; zero without one.
    pub fn radio_regions(&self) -> usize {
        self.radios.networks.iter().map(|network| network.radio.region_count()).max().unwrap_or(0)
    }

    pub(super) fn enter_radio(&mut self, packet: Event, hop: Hop, from: Port) {
        let next_hop = (hop.then == AfterHop::Schedule).then(|| self.steps[packet.step() as usize + 1].hop());
        // A path that has failed here ends in a sink, and has no port to leave by.
        let Some((exit, to)) = next_hop.flatten().and_then(|exit| Some((exit, self.radios.port(exit.link)?)))
        else {
            return self.count_drop(packet, hop.meter);
        };
        self.links.count_passage(hop.link);
        let is_traced = self.radios.networks[from.network.get()].is_traced;
        let parcel = Parcel {
            packet,
            ends: [from.station, to.station],
            is_awaited: !matches!(exit.then, AfterHop::Deliver | AfterHop::DeliverCountingBytes),
            traced: is_traced.then(|| self.traced(packet, self.recorded.meters.subject(hop.meter).flow, 0)),
        };
        let network = &mut self.radios.networks[from.network.get()];
        network.radio.send(parcel);
        network.packets_behind += 1;
        if network.packets_behind >= MAX_PACKETS_BEHIND {
            self.run_radio(from.network, packet.time);
        } else {
            self.set_radio_alarm(from.network, packet.time);
        }
    }

    /// It is the last step of all, so every packet that enters at this time has done so.
    pub(super) fn wake_radio(&mut self, wake: Event, index: RadioIndex) {
        self.radios.wakes += 1;
        if self.radios.networks[index.get()].alarm.rings(wake.time) {
            self.run_radio(index, wake.time + Span(1));
        }
    }

    /// Brings every network to a time that the rest of the kernel has reached.
    pub(super) fn catch_radios_up(&mut self, reached: Time) {
        (0..self.radios.networks.len()).for_each(|index| self.run_radio(RadioIndex::at(index), reached));
    }

    /// Runs a network, and takes back the packets that it has delivered or lost.
    fn run_radio(&mut self, index: RadioIndex, until: Time) {
        let Radios { networks, crew, .. } = &mut self.radios;
        let network = &mut networks[index.get()];
        let frames_before = network.radio.frames();
        network.radio.run_until(until, crew);
        network.packets_behind = 0;
        self.recorded.events += network.radio.frames() - frames_before;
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
        self.set_radio_alarm(index, until);
    }

    fn set_radio_alarm(&mut self, index: RadioIndex, now: Time) {
        let RadioNetwork { radio, alarm, wake_step, .. } = &mut self.radios.networks[index.get()];
        // A fixed-point run sorts a connection's losses into episodes by its state at the time, and any task may lose one.
        let follows_losses = self.border.is_statistical() && radio.holds_awaited();
        let next = now.max(if follows_losses { radio.next_task() } else { radio.next_arrival() });
        if alarm.set(next) {
            self.calendar.push(Event::wake(next, *wake_step));
        }
    }
}
