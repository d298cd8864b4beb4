//! From a checked scenario to what each kernel needs: routes, a load estimate, a partition and slices.

pub mod elastic;
mod estimate;
mod groups;
pub mod metis;
mod partition;
mod routes;
mod sets;
mod slices;
pub mod workload;

pub use estimate::Estimate;
pub use groups::Groups;
pub use partition::Partition;
pub use routes::Routes;
pub use sets::DisjointSets;
pub use slices::SliceBuilder;

use crate::scenario::{Flow, Network, Watch};
use genesis_domains::{FlowId, LinkId, Time, Traffic};

/// A network with its routes, and the settings that decide what its packets do.
pub struct Plan<'a> {
    pub network: &'a Network,
    pub routes: Routes,
    pub seed: u64,
    pub end: Time,
    pub watch: Watch,
}

impl Plan<'_> {
    /// The links that a flow's acknowledgements take; none for an open-loop flow.
    pub fn way_back(&self, flow: FlowId) -> impl DoubleEndedIterator<Item = LinkId> + Clone {
        let answered = matches!(self.network.flows[flow.index()].traffic, Traffic::Tcp(_));
        let route = if answered { self.routes.of(flow) } else { &[] };
        route.iter().rev().map(|link| link.reversed())
    }

    /// A flow's links there and back.
    pub fn round_trip(&self, flow: FlowId) -> impl Iterator<Item = LinkId> + Clone {
        self.routes.of(flow).iter().copied().chain(self.way_back(flow))
    }

    pub fn flows(&self) -> impl ExactSizeIterator<Item = (FlowId, &Flow, &[LinkId])> {
        self.network
            .flows
            .iter()
            .enumerate()
            .map(|(index, flow)| (FlowId::at(index), flow, self.routes.of(FlowId::at(index))))
    }
}
