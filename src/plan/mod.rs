//! From a checked scenario to what each kernel needs: routes, a load estimate, a partition and slices.

mod estimate;
mod groups;
pub mod metis;
mod partition;
mod routes;
mod sets;
mod slices;

pub use estimate::Estimate;
pub use groups::Groups;
pub use partition::Partition;
pub use routes::Routes;
pub use sets::DisjointSets;
pub use slices::SliceBuilder;

use crate::scenario::{Flow, Network};
use genesis_domains::{FlowId, LinkId, Time};

/// A network with its routes, and the settings that decide what its packets do.
pub struct Plan<'a> {
    pub network: &'a Network,
    pub routes: Routes,
    pub seed: u64,
    pub end: Time,
}

impl Plan<'_> {
    pub fn flows(&self) -> impl ExactSizeIterator<Item = (FlowId, &Flow, &[LinkId])> {
        self.network
            .flows
            .iter()
            .enumerate()
            .map(|(index, flow)| (FlowId::at(index), flow, self.routes.of(FlowId::at(index))))
    }
}
