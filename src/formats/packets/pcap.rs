//! pcap and pcapng captures. Only times and lengths are read, so any link type serves.

use super::{Packet, Trace};
use crate::error::{Error, Result};
use crate::network::show;
use pcap_file::pcap::PcapParser;
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption,
};
use pcap_file::pcapng::{Block, PcapNgParser};
use pcap_file::{PcapError, TsResolution};

/// The type of the section header block, with which every pcapng file begins.
const PCAPNG: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];
const NANOS_PER_SECOND: i128 = 1_000_000_000;

pub fn recognises(bytes: &[u8]) -> bool {
    // The magic numbers for times in microseconds and in nanoseconds.
    let is_pcap = |magic| matches!(magic, 0xa1b2_c3d4_u32 | 0xa1b2_3c4d);
    bytes.first_chunk().is_some_and(|&start| {
        start == PCAPNG || is_pcap(u32::from_be_bytes(start)) || is_pcap(u32::from_le_bytes(start))
    })
}

pub fn read(name: &str, bytes: &[u8]) -> Result<Trace> {
    let (mut packets, mut notes) = (Vec::new(), Vec::new());
    let done = match bytes.starts_with(&PCAPNG) {
        true => read_pcapng(bytes, &mut packets, &mut notes),
        false => read_pcap(bytes, &mut packets),
    };
    let read = show::counted(packets.len(), "packet");
    match done {
        Ok(()) => {}
        Err(PcapError::IncompleteBuffer) => notes.push(format!("the capture is cut short after {read}")),
        Err(cause) => {
            return Err(
                Error::bad_input(format!("the capture is damaged after {read}: {cause}")).at(name, None)
            );
        }
    }
    Ok(Trace::sorted(packets, notes))
}

fn read_pcap(bytes: &[u8], packets: &mut Vec<Packet>) -> Result<(), PcapError> {
    let (mut rest, parser) = PcapParser::new(bytes)?;
    let tick = if parser.header().ts_resolution == TsResolution::MicroSecond { 1000 } else { 1 };
    while !rest.is_empty() {
        // The checked reader refuses packets longer than the snap length, which header-only captures have.
        let (after, raw) = parser.next_raw_packet(rest)?;
        let nanos = i64::from(raw.ts_sec) * NANOS_PER_SECOND as i64 + i64::from(raw.ts_frac) * tick;
        packets.push(Packet { nanos, bytes: raw.orig_len });
        rest = after;
    }
    Ok(())
}

#[expect(clippy::wildcard_enum_match_arm, reason = "the other blocks hold no packets")]
fn read_pcapng(bytes: &[u8], packets: &mut Vec<Packet>, notes: &mut Vec<String>) -> Result<(), PcapError> {
    let (mut rest, mut parser) = PcapNgParser::new(bytes)?;
    let mut untimed = 0;
    while !rest.is_empty() {
        let (after, block) = parser.next_block(rest)?;
        rest = after;
        match block {
            Block::EnhancedPacket(packet) => {
                let interface = parser.interfaces().get(packet.interface_id as usize);
                let interface = interface.ok_or(PcapError::InvalidInterfaceId(packet.interface_id))?;
                // The parser calls the ticks nanoseconds, whatever the interface's resolution.
                let nanos = nanos(packet.timestamp.as_nanos() as i128, interface);
                let nanos = nanos.ok_or(PcapError::InvalidField("a time is out of range"))?;
                packets.push(Packet { nanos, bytes: packet.original_len });
            }
            Block::SimplePacket(_) | Block::Packet(_) => untimed += 1,
            _ => {}
        }
    }
    if untimed > 0 {
        notes.push(format!("left out {} in simple or obsolete blocks", show::counted(untimed, "packet")));
    }
    Ok(())
}

/// A timestamp in nanoseconds. An interface counts microseconds, unless `if_tsresol` gives a power of ten or,
/// with its top bit set, of two.
#[expect(clippy::wildcard_enum_match_arm, reason = "the other options do not bear on time")]
fn nanos(ticks: i128, interface: &InterfaceDescriptionBlock) -> Option<i64> {
    let (mut per_second, mut offset) = (1_000_000, 0);
    for option in &interface.options {
        match *option {
            InterfaceDescriptionOption::IfTsResol(power @ ..128) => {
                per_second = 10i128.checked_pow(power.into())?
            }
            InterfaceDescriptionOption::IfTsResol(power) => {
                per_second = 2i128.checked_pow((power - 128).into())?
            }
            InterfaceDescriptionOption::IfTsOffset(seconds) => offset = i128::from(seconds.cast_signed()),
            _ => {}
        }
    }
    i64::try_from(ticks * NANOS_PER_SECOND / per_second + offset * NANOS_PER_SECOND)
        .ok()
        .filter(|&nanos| nanos >= 0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use pcap_file::pcapng::PcapNgWriter;
    use pcap_file::pcapng::blocks::enhanced_packet::EnhancedPacketBlock;

    #[test]
    fn each_interface_has_its_own_resolution_and_damage_is_survived() {
        let mut writer = PcapNgWriter::new(Vec::new()).unwrap();
        for (interface_id, power) in (0..).zip([Some(9), None, Some(128 + 10)]) {
            let options = power.map(InterfaceDescriptionOption::IfTsResol).into_iter().collect();
            let linktype = pcap_file::DataLink::RAW;
            writer.write_pcapng_block(InterfaceDescriptionBlock { linktype, snaplen: 0, options }).unwrap();
            let (timestamp, data) = (std::time::Duration::from_nanos(1024), Vec::new().into());
            let packet =
                EnhancedPacketBlock { interface_id, timestamp, original_len: 99, data, options: vec![] };
            writer.write_pcapng_block(packet).unwrap();
        }
        let bytes = writer.into_inner();
        let expected = [1024, 1_024_000, 1_000_000_000].map(|nanos| Packet { nanos, bytes: 99 });
        assert_eq!(read("c", &bytes).unwrap().packets, expected);
        assert!(read("c", &bytes[..bytes.len() - 5]).unwrap().notes[0].contains("cut short after 2 packets"));
        for (at, value) in (0..bytes.len()).flat_map(|at| [(at, 0), (at, 0x7f), (at, 0xff)]) {
            let mut damaged = bytes.clone();
            damaged[at] = value;
            assert!(read("c", &damaged).map_or(true, |trace| trace.packets.len() <= 3));
        }
    }
}
