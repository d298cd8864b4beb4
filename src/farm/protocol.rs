//! What the farmer tells a worker. Each order has one reply, of the type named here.

use crate::plan::metis::Graph;
use genesis_domains::{PathConditions, Slice, Time};
use serde::{Deserialize, Serialize};

/// The settings of one domain's fake links.
pub type Inputs = Vec<PathConditions>;

#[derive(Debug, Serialize, Deserialize)]
pub enum Order {
    /// Cut a graph into parts. Reply: `Result<Vec<u32>, String>`.
    Cut(Graph, usize),
    /// Take on these domains. Reply: `()`.
    Host(Vec<Slice>),
    /// Accept the last pass, take a checkpoint, and simulate each domain to the next freeze.
    /// Reply: `Vec<Vec<Tally>>`, the border tallies of each domain.
    Advance { until: Time, inputs: Vec<Inputs> },
    /// Go back to the checkpoint, and simulate again the domains that have inputs here.
    /// Reply: as for `Advance`, for those domains.
    Rerun(Vec<Option<Inputs>>),
    /// End the run. Reply: `Vec<Outcome>`.
    Finish,
}
