//! A link's failures, repairs and other changes, which are known before the run.

use crate::slice::LinkChange;
use crate::units::Time;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Schedule(pub Vec<LinkChange>);

impl Schedule {
    /// The change in force, if there has been one.
    #[inline]
    pub fn at(&self, time: Time) -> Option<&LinkChange> {
        self.0[..self.0.partition_point(|change| change.at <= time)].last()
    }

    /// The first moment from `from` to `to` at which the link is down.
    #[inline]
    pub fn first_outage(&self, from: Time, to: Time) -> Option<Time> {
        let current = self.0.partition_point(|change| change.at <= from).saturating_sub(1);
        let during = self.0[current..].iter().take_while(|change| change.at <= to);
        during.into_iter().find(|change| !change.up).map(|change| change.at.max(from))
    }
}
