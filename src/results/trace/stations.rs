//! The trace files of radio stations: 802.11 frames as pcap, and ns-2's older wireless format.

use super::pcap::{self, Writer};
use super::{Files, ns2};
use crate::network::{Network, Radio};
use genesis_domains::radio::{FrameKind, Router, StationHappening, StationRecord, TracedFrame};
use genesis_domains::{Flag, LinkId, NodeId, StationId, Time};
use std::io::{self, Write};

/// The first byte of 802.11's frame control field: the subtype, the type and the version.
const RTS: u8 = 0xb4;
const CTS: u8 = 0xc4;
const ACK: u8 = 0xd4;
const DATA: u8 = 0x08;
/// Stands for MACAW's DS, which 802.11 lacks.
const NULL_DATA: u8 = 0x48;
/// The LLC and SNAP headers, but for the EtherType.
const SNAP: [u8; 6] = [0xaa, 0xaa, 0x03, 0, 0, 0];
const IPV4: [u8; 2] = [0x08, 0x00];
/// The EtherType for local experiments. A routing packet has it, since only its size is shown.
const EXPERIMENTAL: [u8; 2] = [0x88, 0xb5];
const BROADCAST: [u8; 6] = [0xff; 6];
/// A locally administered address that no station has.
const BSSID: [u8; 6] = [0x02, 0, 0, 0, 0, 0];
/// The greatest value of the duration field, in microseconds.
const MAX_DURATION: u64 = 0x7fff;

pub(super) struct StationTap<'a> {
    pub files: Files,
    network: &'a Network,
    radio: &'a Radio,
    node: NodeId,
    /// Its records are written up to here.
    complete: Time,
}

impl<'a> StationTap<'a> {
    /// The radio network and the node that a link is the port of.
    pub fn station_of(network: &'a Network, port: LinkId) -> Option<(&'a Radio, NodeId)> {
        let (radio, station) = network.port(port)?;
        let radio = &network.radios[radio.index()];
        Some((radio, radio.nodes[station.index()]))
    }

    pub fn new(network: &'a Network, (radio, node): (&'a Radio, NodeId), files: Files) -> Self {
        Self { files, network, radio, node, complete: Time::ZERO }
    }

    pub fn add(&mut self, records: &[StationRecord], until: Time) -> io::Result<()> {
        // A run that has started again sends its first records again.
        let written_until = self.complete;
        self.complete = until.max(written_until);
        for record in records.iter().filter(|record| record.time >= written_until) {
            if let Some(mut pcap) = self.files.pcap.take() {
                self.capture(&mut pcap, record)?;
                self.files.pcap = Some(pcap);
            }
            if let Some(mut out) = self.files.ns2.take() {
                self.write_line(&mut out, record)?;
                self.files.ns2 = Some(out);
            }
        }
        Ok(())
    }

    fn node_of(&self, station: StationId) -> NodeId {
        self.radio.nodes[station.index()]
    }

    /// 02:00 and then the node's IPv4 address.
    fn address(&self, station: StationId) -> [u8; 6] {
        let [a, b, c, d] = pcap::address(self.node_of(station));
        [0x02, 0, a, b, c, d]
    }

    /// What a card in monitor mode would show: the frames that the station sends, and all that it decodes.
    fn capture(&self, out: &mut Writer, record: &StationRecord) -> io::Result<()> {
        let is_whole = matches!(record.happening, StationHappening::Sent | StationHappening::Received);
        let Some(frame) = record.frame.filter(|_| is_whole) else { return Ok(()) };
        let mut bytes = self.mac_header(frame);
        let mut length = bytes.len() as u32;
        if frame.kind == FrameKind::Data {
            let flows = record.packet.map(|packet| pcap::headers(self.network, &packet));
            bytes.extend(SNAP.iter().chain(if flows.is_some() { &IPV4 } else { &EXPERIMENTAL }));
            let (size, headers) = flows.unwrap_or_default();
            length = bytes.len() as u32 + record.bytes.max(size.into());
            bytes.extend(headers);
        }
        out.write_bytes(record.time, length, &bytes)
    }

    fn mac_header(&self, frame: TracedFrame) -> Vec<u8> {
        let (control, addresses) = match frame.kind {
            FrameKind::Cts => (CTS, 1),
            FrameKind::Ack => (ACK, 1),
            FrameKind::Rts => (RTS, 2),
            FrameKind::Ds => (NULL_DATA, 3),
            FrameKind::Data => (DATA, 3),
        };
        let mut bytes = vec![control, 0];
        bytes.extend((duration(frame) as u16).to_le_bytes());
        let receiver = frame.to.map_or(BROADCAST, |to| self.address(to));
        bytes.extend([receiver, self.address(frame.from), BSSID][..addresses].as_flattened());
        if addresses == 3 {
            // The low four bits number fragments.
            bytes.extend(((frame.sequence << 4) as u16).to_le_bytes());
        }
        bytes
    }

    fn write_line(&self, out: &mut impl Write, record: &StationRecord) -> io::Result<()> {
        let is_for_another =
            record.frame.and_then(|frame| frame.to).is_some_and(|to| self.node_of(to) != self.node);
        let (event, layer, reason) = match record.happening {
            StationHappening::Entered => ('s', "AGT", "---"),
            StationHappening::Delivered => ('r', "AGT", "---"),
            StationHappening::Sent => ('s', "MAC", "---"),
            StationHappening::Received if is_for_another => return Ok(()),
            StationHappening::Received => ('r', "MAC", "---"),
            StationHappening::Collided => ('D', "MAC", "COL"),
            StationHappening::QueueDrop => ('D', "IFQ", "---"),
            StationHappening::RouteDrop => ('D', "RTR", "NRTE"),
        };
        let flows = record.packet.map(|packet| (packet, super::origin(self.network, &packet)));
        let kind = match (record.frame.map(|frame| frame.kind), &flows) {
            (Some(FrameKind::Rts), _) => "RTS",
            (Some(FrameKind::Cts), _) => "CTS",
            (Some(FrameKind::Ds), _) => "DS",
            (Some(FrameKind::Ack), _) => "ACK",
            (Some(FrameKind::Data) | None, Some((packet, _))) if packet.header.has(Flag::Ack) => "ack",
            (Some(FrameKind::Data) | None, Some((_, (_, traffic)))) => ns2::kind_of(traffic),
            (Some(FrameKind::Data) | None, None) => protocol_name(self.radio.settings.router),
        };
        let (time, id) = (ns2::seconds(record.time), record.packet.map_or(0, |packet| packet.serial));
        write!(out, "{event} {time} _{}_ {layer} {reason:>4} {id} {kind} {} ", self.node.0, record.bytes)?;
        let (reserves, to, from) = record.frame.map_or((0, 0, 0), |frame| {
            (duration(frame), frame.to.map_or(u32::MAX, |to| self.node_of(to).0), self.node_of(frame.from).0)
        });
        write!(
            out,
            "[{reserves:x} {to:x} {from:x} {}]",
            if record.bytes > 0 && record.frame.is_some() { 800 } else { 0 }
        )?;
        if let Some((packet, (mut ends, _))) = flows {
            if packet.header.has(Flag::Ack) {
                ends.reverse();
            }
            write!(out, " ------- [{}:{flow} {}:{flow} 0 0]", ends[0].0, ends[1].0, flow = packet.flow.0)?;
        }
        writeln!(out)
    }
}

/// In whole microseconds.
fn duration(frame: TracedFrame) -> u64 {
    frame.reserves.0.div_ceil(1_000_000).min(MAX_DURATION)
}

fn protocol_name(router: Router) -> &'static str {
    match router {
        Router::Dsr => "DSR",
        Router::Aodv => "AODV",
        // ns-2's name for the packets of DSDV, and of any protocol that has none of its own.
        Router::Direct
        | Router::Flooding
        | Router::BellmanFord { .. }
        | Router::Lar
        | Router::Dream { .. }
        | Router::Wrp { .. }
        | Router::Fisheye { .. }
        | Router::Ospf { .. } => "message",
    }
}
