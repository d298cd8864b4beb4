//! Packets as IPv4, stamped when the link begins to send them. Only the headers are captured.

use crate::network::Network;
use genesis_domains::{Application, Flag, Happening, NodeId, Tcp, Time, TraceRecord, TracedPacket, Traffic};
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapWriter};
use pcap_file::{DataLink, Endianness, TsResolution};
use std::fs::File;
use std::io::{self, BufWriter};
use std::time::Duration;

const IP_HEADER: u16 = 20;
const UDP_HEADER: u16 = 8;
/// The discard service, whose data tshark does not try to interpret.
const SERVER_PORT: u16 = 9;
/// The dynamic ports, which no protocol claims.
const CLIENT_PORTS: std::ops::Range<u32> = 49_152..65_536;
/// Flows' first ports lie this far apart, and their sessions take the ports between. It is odd, so flows repeat a
/// first port only after using them all.
const PORTS_PER_FLOW: u32 = 251;
/// Values in the IPv4 header (RFC 791). This one is version 4, with a header of five words.
const VERSION_AND_LENGTH: u8 = 0x45;
const DONT_FRAGMENT: u8 = 0x40;
const TIME_TO_LIVE: u8 = 64;
const PROTOCOL_TCP: u8 = 6;
const PROTOCOL_UDP: u8 = 17;
/// The ECT(0) and CE codepoints of RFC 3168.
const ECN_CAPABLE: u8 = 2;
const CONGESTION_EXPERIENCED: u8 = 3;
/// Where fields lie, from the start of the packet.
const IP_CHECKSUM: std::ops::Range<usize> = 10..12;
const IP_ADDRESSES_START: usize = 12;
const TCP_CHECKSUM: std::ops::Range<usize> = 36..38;
/// TCP's flags (RFC 9293).
const CWR: u8 = 0x80;
const ECE: u8 = 0x40;
const ACK: u8 = 0x10;
const PSH: u8 = 0x08;
/// Kinds of TCP option. SACK is from RFC 2018.
const OPTION_NOP: u8 = 1;
const OPTION_SACK: u8 = 5;

pub struct Writer(PcapWriter<BufWriter<File>>);

impl Writer {
    pub fn new(file: BufWriter<File>, datalink: DataLink) -> io::Result<Self> {
        let header = PcapHeader {
            datalink,
            ts_resolution: TsResolution::NanoSecond,
            endianness: Endianness::Little,
            ..PcapHeader::default()
        };
        PcapWriter::with_header(file, header).map(Self).map_err(io::Error::other)
    }

    pub fn into_file(self) -> BufWriter<File> {
        self.0.into_writer()
    }

    pub fn write(&mut self, network: &Network, record: &TraceRecord) -> io::Result<()> {
        if record.happening != Happening::Sent {
            return Ok(());
        }
        let (length, headers) = headers(network, &record.packet);
        self.write_bytes(record.time, length.into(), &headers)
    }

    /// Writes the first bytes of a packet that has this length.
    pub fn write_bytes(&mut self, time: Time, length: u32, captured: &[u8]) -> io::Result<()> {
        let packet = PcapPacket::new(Duration::from_nanos(time.0 / 1000), length, captured);
        self.0.write_packet(&packet).map(drop).map_err(|error| {
            if let pcap_file::PcapError::IoError(cause) = error { cause } else { io::Error::other(error) }
        })
    }
}

/// A packet's length and its headers. A packet too small for its headers is shown as large as they are.
pub fn headers(network: &Network, packet: &TracedPacket) -> (u16, Vec<u8>) {
    let (([from, to], traffic), header) = (super::origin(network, packet), packet.header);
    let spread = packet.flow.0.wrapping_mul(PORTS_PER_FLOW).wrapping_add(super::port(packet).into());
    let port = (CLIENT_PORTS.start + spread % CLIENT_PORTS.len() as u32) as u16;
    let mut ends = [(from, port), (to, SERVER_PORT)];
    if header.has(Flag::Ack) {
        ends.reverse();
    }
    let length = packet.size.0.max(IP_HEADER + UDP_HEADER);
    let ecn = if header.has(Flag::Congested) {
        CONGESTION_EXPERIENCED
    } else if header.has(Flag::EcnCapable) {
        ECN_CAPABLE
    } else {
        0
    };
    let mut bytes = vec![VERSION_AND_LENGTH, ecn];
    bytes.extend([length, packet.serial as u16].map(u16::to_be_bytes).as_flattened());
    let protocol = if header.is_tcp() { PROTOCOL_TCP } else { PROTOCOL_UDP };
    bytes.extend([DONT_FRAGMENT, 0, TIME_TO_LIVE, protocol, 0, 0]);
    bytes.extend(ends.map(|(node, _)| address(node)).as_flattened());
    let sum = checksum(&bytes);
    bytes[IP_CHECKSUM].copy_from_slice(&sum);
    bytes.extend(ends.map(|(_, port)| port.to_be_bytes()).as_flattened());
    match &*traffic {
        Traffic::Tcp(tcp) => {
            add_tcp(&mut bytes, tcp, packet);
            // The checksum covers the pseudo-header too. The data, which is not captured, is taken to be zeros.
            let summed =
                [&bytes[IP_ADDRESSES_START..], &[0, PROTOCOL_TCP], &(length - IP_HEADER).to_be_bytes()]
                    .concat();
            bytes[TCP_CHECKSUM].copy_from_slice(&checksum(&summed));
        }
        // UDP's length, and a zero for "no checksum".
        Traffic::Datagrams(_) => bytes.extend([length - IP_HEADER, 0].map(u16::to_be_bytes).as_flattened()),
    }
    (length, bytes)
}

/// The TCP header from the sequence number on.
fn add_tcp(bytes: &mut Vec<u8>, tcp: &Tcp, packet: &TracedPacket) {
    let header = packet.header;
    let total = match tcp.application {
        Application::Transfer { bytes } => bytes,
        Application::Endless
        | Application::Periodic { .. }
        | Application::Web { .. }
        | Application::Interactive { .. }
        | Application::Stream { .. }
        | Application::Conversations(_) => u64::MAX,
    };
    // The simulator numbers segments, and TCP numbers bytes from 1. A single transfer's last segment may be short.
    let byte = |segment: u64| ((segment * tcp.payload()).min(total) as u32).wrapping_add(1).to_be_bytes();
    let number = header.number_near(1 << 31);
    let numbers = if header.has(Flag::Ack) { [byte(0), byte(number)] } else { [byte(number), byte(0)] };
    bytes.extend(numbers.as_flattened());
    let edges: Vec<_> =
        packet.blocks.after(number).flat_map(|block| [byte(block.start), byte(block.end)]).collect();
    let option_words = if edges.is_empty() { 0 } else { 1 + edges.len() as u8 };
    let flags = [(Flag::WindowReduced, CWR), (Flag::EcnEcho, ECE), (Flag::Last, PSH)];
    let flags = flags.iter().filter(|(flag, _)| header.has(*flag)).fold(ACK, |all, (_, bit)| all | bit);
    // The data offset, the flags, the largest window, room for the checksum, and no urgent pointer.
    bytes.extend([(5 + option_words) << 4, flags, 0xff, 0xff, 0, 0, 0, 0]);
    if option_words > 0 {
        bytes.extend([OPTION_NOP, OPTION_NOP, OPTION_SACK, 4 * option_words - 2]);
        bytes.extend(edges.as_flattened());
    }
}

/// Nodes are numbered from 10.0.0.1, in the scenario's order.
pub fn address(node: NodeId) -> [u8; 4] {
    (0x0a00_0001 + node.0).to_be_bytes()
}

/// RFC 1071.
fn checksum(bytes: &[u8]) -> [u8; 2] {
    let sum: u32 = bytes.chunks_exact(2).map(|pair| u32::from(u16::from_be_bytes([pair[0], pair[1]]))).sum();
    let folded = (sum & 0xffff) + (sum >> 16);
    (!((folded + (folded >> 16)) as u16)).to_be_bytes()
}
