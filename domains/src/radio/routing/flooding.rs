//! Every station but the destination broadcasts each packet once.

use super::super::cargo::Load;
use super::{Context, Seen};
use crate::units::StationId;
use serde::{Deserialize, Serialize};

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

impl Flooding {
    pub fn send(&mut self, load: Load, to: StationId, context: &mut Context) {
        self.serial += 1;
        context.send(
            super::Header::Flooded(Header { origin: context.station, to, serial: self.serial, hops: 1 }),
            Some(load),
            None,
        );
    }

    pub fn receive(&mut self, header: Header, load: Option<Load>, context: &mut Context) {
        if header.to == context.station {
            context.deliver(load);
        } else if header.origin != context.station
            && self.seen.is_new(header.origin, header.serial)
            && header.hops < context.max_hops
        {
            let load = context.claim(load);
            context.send_soon(super::Header::Flooded(Header { hops: header.hops + 1, ..header }), load, None);
        }
    }
}
