//! Workloads: finite transfers that are made as a run goes, so that memory follows the live ones.
//!
//! `Schedule` says which transfer starts when, and [`Router`] which way it goes. Both depend only on the seed and on
//! what has finished, so every kernel of a run can work them out for itself.

mod generated;
mod listed;
mod router;
mod schedule;
mod sizes;

pub use generated::{Arrivals, Generated, Generator, Pairing, Timing};
pub use listed::{Listed, ListedTransfer, Signal, Wait};
pub use router::{Edge, Epoch, Router, Topology};
pub(crate) use schedule::Schedule;
pub use sizes::Published;

use crate::random::StreamKey;
use crate::tcp::{Application, Tcp};
use crate::units::{NodeId, Span, Time, TrafficClass, WorkloadId};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// Transfers that share their TCP settings and their class.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Workload {
    /// It also names its random streams.
    pub name: String,
    /// Each transfer takes these settings, with its own size.
    pub tcp: Tcp,
    /// The class of its packets.
    pub class: TrafficClass,
    /// It waits until these earlier workloads have finished.
    pub after: Vec<WorkloadId>,
    /// Then it waits this long, and begins. Its other times count from there.
    pub start: Span,
    /// What it sends.
    pub transfers: Transfers,
}

/// Where a workload's transfers come from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Transfers {
    /// A rule.
    Generated(Generated),
    /// A list.
    Listed(Arc<Listed>),
}

/// One transfer, on a connection of its own.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Transfer {
    /// The workload that made it.
    pub workload: WorkloadId,
    /// Its place in that workload's list, or among the transfers that its rule makes.
    pub number: u64,
    /// Its sender and its receiver.
    pub ends: [NodeId; 2],
    /// Its data, without headers.
    pub bytes: u64,
    /// When the sender has it to send.
    pub start: Time,
}

/// The two moments at which a transfer counts as finished.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Finish {
    /// The receiver has all of it.
    Received,
    /// The sender has it all acknowledged.
    Acknowledged,
}

impl Workload {
    /// Names its random streams.
    pub fn stream(&self) -> StreamKey {
        StreamKey::of_name(&self.name)
    }

    /// Stands for the addresses and ports of one of its transfers, by which paths and queues are chosen.
    pub fn connection(&self, number: u64, seed: u64) -> StreamKey {
        self.stream().part(number).part(seed)
    }

    /// The settings of one transfer. Its connection is taken to be open already.
    pub fn tcp_for(&self, bytes: u64, handshake_rtt: Span) -> Tcp {
        Tcp { application: Application::Transfer { bytes }, handshake_rtt, ..self.tcp }
    }

    /// Whether any of its transfers starts only when others have finished.
    pub fn waits(&self) -> bool {
        !self.after.is_empty()
            || match &self.transfers {
                Transfers::Generated(rule) => matches!(rule.timing, Timing::Rounds(2..)),
                Transfers::Listed(list) => !list.gates.is_empty(),
            }
    }
}
