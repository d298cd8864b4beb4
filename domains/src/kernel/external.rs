//! External links: those that another simulator, a *partner*, has. The kernel still runs the sources, the endpoints
//! and the meters.

use super::Kernel;
use super::step::{AfterHop, Hop};
use crate::attachments::{Attachments, PacketItems};
use crate::event::{Event, Flag, Header, StepIndex};
use crate::index::LinkIndex;
use crate::slice::LinkSpec;
use crate::tcp::SackBlocks;
use crate::units::{FlowId, PacketSize, Time};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

/// A run of such links on some flow's way.
pub struct ExternalPath {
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
    pub items: PacketItems,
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

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct ExternalLinks {
    links: BTreeSet<LinkIndex>,
    /// The packets that have reached them, and that the partner has yet to be given.
    outbox: Vec<ExternalPacket>,
}

impl ExternalLinks {
    pub fn among(links: &[LinkSpec]) -> Self {
        let external = links.iter().enumerate().filter(|(_, link)| link.external);
        Self { links: external.map(|(position, _)| LinkIndex::at(position)).collect(), outbox: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.links.is_empty()
    }

    pub fn owns(&self, link: LinkIndex) -> bool {
        self.links.contains(&link)
    }
}

impl Kernel {
    fn is_external(&self, step: StepIndex) -> bool {
        self.steps
            .get(step as usize)
            .and_then(|step| step.hop())
            .is_some_and(|hop| self.external.owns(hop.link))
    }

    /// Where the run of external links that begins at `first` ends.
    fn last_external_step(&self, first: StepIndex) -> StepIndex {
        let mut last = first;
        while self.hop_at(last).then == AfterHop::Schedule && self.is_external(last + 1) {
            last += 1;
        }
        last
    }

    /// Every run of external links.
    pub fn external_paths(&self) -> Vec<ExternalPath> {
        let (mut paths, mut from) = (Vec::new(), 0);
        while let Some(first) = (from..self.steps.len() as StepIndex).find(|&step| self.is_external(step)) {
            let last = self.last_external_step(first);
            let then = self.hop_at(last).then;
            paths.push(ExternalPath {
                id: first,
                links: (first..=last).map(|step| self.hop_at(step).link.get() as u32).collect(),
                feeds_back: matches!(then, AfterHop::Schedule | AfterHop::LeavePortion),
                is_exported: then == AfterHop::Export,
            });
            from = last + 1;
        }
        paths
    }

    pub(super) fn send_to_partner(&mut self, packet: Event, hop: Hop) {
        let (header, Attachments { blocks, items }) = self.attachments.detach_all(packet.header);
        let flow = self.recorded.meters.subject(hop.meter).flow;
        self.external.outbox.push(ExternalPacket { flow, blocks, items, packet: Event { header, ..packet } });
    }

    /// The packets that have reached external paths since the last call, in order of time.
    pub fn take_external_packets(&mut self) -> Vec<ExternalPacket> {
        std::mem::take(&mut self.external.outbox)
    }

    /// Takes back a packet that was dropped.
    pub fn drop_external_packet(&mut self, dropped: ExternalPacket) {
        self.count_drop(dropped.packet, self.hop_at(dropped.path()).meter);
    }

    /// Takes back a packet that reaches the end of its path, perhaps with an ECN mark.
    pub fn return_external_packet(&mut self, returned: ExternalPacket, arrival: Time, marked: bool) {
        let ExternalPacket { blocks, items, packet, .. } = returned;
        let last = self.last_external_step(packet.step());
        let hop = self.hop_at(last);
        let marked = marked && packet.header.has(Flag::EcnCapable) && !packet.header.has(Flag::Congested);
        self.recorded.meters.tally(hop.meter).marked += u64::from(marked);
        let header = packet.header.with(Flag::Congested, marked);
        let header = self.attachments.attach_all(header, Attachments { blocks, items });
        self.forward(Event { header, ..packet }.at_step(last).onward(arrival), hop);
    }
}
