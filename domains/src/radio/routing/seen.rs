//! Detects the copies of a flooded packet.

use crate::units::StationId;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

/// For each origin it has the highest serial number seen, and a bit for each of the last 64.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Seen(FxHashMap<StationId, (u32, u64)>);

impl Seen {
    /// Notes a packet, and returns whether it is new. One that is 64 or more behind counts as seen.
    pub fn is_new(&mut self, origin: StationId, serial: u32) -> bool {
        let (highest, bits) = self.0.entry(origin).or_insert((serial, 0));
        if serial > *highest {
            *bits = bits.unbounded_shl(serial - *highest);
            *highest = serial;
        }
        let bit = 1u64.unbounded_shl(*highest - serial);
        let is_new = *bits & bit != bit;
        *bits |= bit;
        is_new
    }
}
