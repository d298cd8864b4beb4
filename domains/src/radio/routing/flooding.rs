//! Every station but the destination broadcasts each packet once.

use super::super::packet_pool::Payload;
use super::seen::Seen;
use super::{Context, Packet, Protocol};
use crate::units::StationId;
use serde::{Deserialize, Serialize};

/// Room for the serial number. The addresses and the hop count are in the IP header.
pub const HEADER_BYTES: u32 = 4;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Flooding {
    serial: u32,
    seen: Seen,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Header {
    origin: StationId,
    to: StationId,
    serial: u32,
    hops: u8,
}

impl Protocol for Flooding {
    fn send(&mut self, payload: Payload, to: StationId, context: &mut Context) {
        self.serial += 1;
        context.send(
            super::Header::Flooding(Header { origin: context.station, to, serial: self.serial, hops: 1 }),
            Some(payload),
            None,
        );
    }

    fn receive(&mut self, packet: &Packet, _: StationId, context: &mut Context) {
        let &Packet { header: super::Header::Flooding(header), payload } = packet else { return };
        if header.to == context.station {
            context.deliver(payload);
        } else if header.origin != context.station
            && self.seen.is_new(header.origin, header.serial)
            && header.hops < context.max_hops
        {
            let payload = context.claim(payload);
            context.send_with_jitter(
                super::Header::Flooding(Header { hops: header.hops + 1, ..header }),
                payload,
                None,
            );
        }
    }
}
