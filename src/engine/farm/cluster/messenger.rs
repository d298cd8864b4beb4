//! Messages between ranks: all that is asked of MPI. Those from one rank to another keep their order.

use super::tunnel::TunnelId;
use crate::engine::farm::roster::{Rank, Roster};
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, MatchedReceiveVec, Source};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

/// Tells the worker pools of a job apart, since each numbers its connections in the same way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct PoolId(pub u64);

#[derive(Serialize, Deserialize)]
pub enum Message {
    /// Start your share of this pool.
    StartWorkers(PoolId, Roster),
    /// The answer to that.
    WorkersStarted(PoolId, Result<(), String>),
    /// The payload is the next bytes of a tunnel.
    Data(TunnelId),
    /// This many more of its bytes have been delivered.
    Delivered(TunnelId, usize),
    /// The sender's last message about a tunnel.
    Closed(TunnelId),
    /// The sender's last message of all, with the exit status.
    End(u8),
}

/// This rank's place in the MPI job, with its queues of encoded messages.
pub struct Messenger {
    world: SimpleCommunicator,
    outgoing: Vec<(Rank, Vec<u8>)>,
    incoming: VecDeque<(Rank, Vec<u8>)>,
    /// Dropping it ends MPI, so it comes last.
    _universe: Universe,
}

impl Messenger {
    /// Starts MPI. `None` if it cannot run in a process that has other threads.
    pub fn open() -> Option<Self> {
        let (universe, threading) = mpi::initialize_with_threading(mpi::Threading::Funneled)?;
        let (world, outgoing, incoming) = (universe.world(), Vec::new(), VecDeque::new());
        (threading >= mpi::Threading::Funneled).then_some(Self {
            world,
            outgoing,
            incoming,
            _universe: universe,
        })
    }

    pub fn own(&self) -> Rank {
        Rank::at(self.world.rank() as usize)
    }

    pub fn ranks(&self) -> usize {
        self.world.size() as usize
    }

    pub fn send(&mut self, to: Rank, message: &Message) {
        self.send_with(to, message, &[]);
    }

    /// Queues a message, followed by raw bytes, for the next [`Self::exchange`].
    pub fn send_with(&mut self, to: Rank, message: &Message, payload: &[u8]) {
        let mut bytes = postcard::to_stdvec(message).expect("any message can be encoded");
        bytes.extend_from_slice(payload);
        self.outgoing.push((to, bytes));
    }

    /// Sends all that is waiting, and collects what has come. Returns whether there was either.
    pub fn exchange(&mut self) -> bool {
        let Self { world, outgoing, incoming, .. } = self;
        let mut collect = || {
            while let Some(found) = world.any_process().immediate_matched_probe() {
                let (bytes, status) = found.matched_receive_vec();
                incoming.push_back((Rank::at(status.source_rank() as usize), bytes));
            }
        };
        mpi::request::scope(|scope| {
            let to = |rank: &Rank| world.process_at_rank(rank.index() as i32);
            let sending: Vec<_> =
                outgoing.iter().map(|(rank, bytes)| to(rank).immediate_send(scope, &bytes[..])).collect();
            for mut request in sending {
                // Two ranks with long messages for each other would otherwise both wait.
                while let Err(unfinished) = request.test() {
                    request = unfinished;
                    collect();
                    std::thread::yield_now();
                }
            }
        });
        collect();
        let was_busy = !outgoing.is_empty() || !incoming.is_empty();
        outgoing.clear();
        was_busy
    }

    /// The next message that has been collected, with its sender and its payload.
    pub fn receive(&mut self) -> Option<(Rank, Message, Vec<u8>)> {
        let (from, bytes) = self.incoming.pop_front()?;
        let (message, payload) = postcard::take_from_bytes(&bytes).expect("every rank runs the same program");
        Some((from, message, payload.to_vec()))
    }
}
