//! What the protocols that route by location know of where a station is.

use super::super::Point;
use super::Context;
use crate::units::Time;
use serde::{Deserialize, Serialize};

/// Two coordinates of 4 bytes.
pub const POINT_BYTES: u32 = 8;

/// Where a station was, and when.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Sighting {
    pub at: Point,
    pub time: Time,
}

impl Sighting {
    pub const BYTES: u32 = POINT_BYTES + 4;

    pub fn of_self(context: &mut Context) -> Self {
        Self { at: context.position(), time: context.now }
    }

    /// How far from there the station may be by now, in metres.
    pub fn drift(&self, context: &Context) -> f64 {
        context.movement.max_speed() * (context.now - self.time).seconds()
    }
}
