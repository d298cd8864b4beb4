//! The random streams of a channel's stations.

use super::RadioSpec;
use crate::random::{Purpose, Random};
use crate::units::StationId;
use serde::{Deserialize, Serialize};

/// In a large channel each station has its own, so that its draws owe nothing to distant ones. In a small channel they
/// share one, which stays in the cache.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Streams(Vec<Random>);

impl Streams {
    pub fn new(spec: &RadioSpec, seed: u64, purpose: Purpose) -> Self {
        if !spec.is_large() {
            return Self(vec![Random::new(seed, purpose, spec.stream)]);
        }
        let own = |station| Random::new(seed, purpose, spec.stream.part(station));
        Self((0..spec.stations.len() as u64).map(own).collect())
    }

    #[inline]
    pub fn of(&mut self, station: StationId) -> &mut Random {
        let last = self.0.len() - 1;
        &mut self.0[station.index().min(last)]
    }
}
