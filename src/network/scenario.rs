//! The public face of a network. `formats::scenario` has the methods that read one.

use super::Network;
use std::sync::Arc;
use std::time::Duration;

/// A network and its traffic, checked and ready to simulate. Clones are cheap.
#[derive(Clone, Debug)]
pub struct Scenario(pub(crate) Arc<Network>);

impl Scenario {
    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.0.real_nodes().len()
    }

    /// The number of duplex links.
    pub fn link_count(&self) -> usize {
        self.0.wired_links().len()
    }

    /// The number of flows.
    pub fn flow_count(&self) -> usize {
        self.0.flows.len()
    }

    /// The simulated time that a run covers, to the nanosecond. For a scenario that runs until its transfers end, it is
    /// only a limit; [`Summary::duration_s`](crate::Summary::duration_s) has the time that they took.
    pub fn duration(&self) -> Duration {
        Duration::from_nanos(self.0.duration.0 / 1000)
    }

    /// What was assumed or left out in reading it, a sentence each.
    pub fn assumptions(&self) -> &[String] {
        &self.0.assumptions
    }
}

impl From<Network> for Scenario {
    fn from(network: Network) -> Self {
        Self(Arc::new(network))
    }
}
