//! Links that another simulator has. The kernel still runs the sources, the ends and the meters.

use super::{Action, Kernel};
use crate::event::{Event, Flag, Header, StepIndex};
use crate::tcp::{Attachments, PacketItems, SackBlocks};
use crate::units::{FlowId, PacketSize, Time};
use serde::{Deserialize, Serialize};

/// A run of such links on some flow's way.
pub struct ForeignPath {
    /// What [`ExternalPacket::path`] calls it.
    pub id: u32,
    /// Positions in the slice's links.
    pub links: Vec<u32>,
    /// Whether its packets lead to further events in this kernel.
    pub feeds_back: bool,
    /// Whether they go on to another kernel.
    pub is_exported: bool,
}

/// A packet that has reached such a path.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ExternalPacket {
    /// Its flow.
    pub flow: FlowId,
    /// Its SACK blocks.
    pub blocks: SackBlocks,
    /// What other simulators have put on it.
    pub baggage: PacketItems,
    packet: Event,
}

impl ExternalPacket {
    /// When it reaches the path.
    pub fn time(&self) -> Time {
        self.packet.time
    }

    /// The id of the path.
    pub fn path(&self) -> u32 {
        self.packet.step()
    }

    /// Its size.
    pub fn size(&self) -> PacketSize {
        self.packet.size()
    }

    /// Its TCP header.
    pub fn header(&self) -> Header {
        self.packet.header
    }
}

impl Kernel {
    fn is_foreign(&self, at: usize) -> bool {
        self.steps.get(at).is_some_and(|step| step.crosses_link() && self.foreign.contains(&step.actor))
    }

    fn last_foreign_step(&self, first: usize) -> usize {
        (first..)
            .find(|&at| self.steps[at].action != Action::Forward || !self.is_foreign(at + 1))
            .unwrap_or(first)
    }

    /// Every run of foreign links.
    pub fn foreign_paths(&self) -> Vec<ForeignPath> {
        let (mut paths, mut from) = (Vec::new(), 0);
        while let Some(first) = (from..self.steps.len()).find(|&at| self.is_foreign(at)) {
            let last = self.last_foreign_step(first);
            paths.push(ForeignPath {
                id: first as u32,
                links: self.steps[first..=last].iter().map(|step| step.actor).collect(),
                feeds_back: matches!(self.steps[last].action, Action::Forward | Action::Leave),
                is_exported: self.steps[last].action == Action::Export,
            });
            from = last + 1;
        }
        paths
    }

    pub(super) fn hand_out(&mut self, packet: Event) {
        let (header, Attachments { blocks, baggage }) = self.sacks.detach_all(packet.header);
        let (flow, ..) = self.metered[self.steps[packet.step() as usize].meter as usize];
        self.parcels.push(ExternalPacket { flow, blocks, baggage, packet: Event { header, ..packet } });
    }

    /// The packets that have reached foreign paths since the last call, in order of time.
    pub fn take_external_packets(&mut self) -> Vec<ExternalPacket> {
        std::mem::take(&mut self.parcels)
    }

    /// Takes back a packet that was dropped.
    pub fn drop_external_packet(&mut self, parcel: ExternalPacket) {
        self.count_drop(parcel.packet, self.steps[parcel.path() as usize]);
    }

    /// Takes back a packet that reaches the end of its path, perhaps with an ECN mark.
    pub fn return_external_packet(
        &mut self,
        ExternalPacket { blocks, baggage, packet, .. }: ExternalPacket,
        arrival: Time,
        marked: bool,
    ) {
        let last = self.last_foreign_step(packet.step() as usize);
        let marked = marked && packet.header.has(Flag::EcnCapable) && !packet.header.has(Flag::Congested);
        self.meters.tally(self.steps[last].meter).marked += u64::from(marked);
        let header = self
            .sacks
            .attach_all(packet.header.with(Flag::Congested, marked), Attachments { blocks, baggage });
        self.hand_on(Event { header, ..packet }.at_step(last as StepIndex).onward(arrival), self.steps[last]);
    }
}
