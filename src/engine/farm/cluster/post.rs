//! Letters between ranks: all that is asked of MPI. Those from one rank to another keep their order.

use super::tunnel::TunnelId;
use crate::engine::farm::roster::{Rank, Roster};
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, MatchedReceiveVec, Source};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

/// Numbers the pools of a job, since each has the same lines.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct PoolId(pub u64);

#[derive(Serialize, Deserialize)]
pub enum Letter {
    /// Start your share of this pool.
    Hire(PoolId, Roster),
    Hired(PoolId, Result<(), String>),
    /// The next bytes of a tunnel are enclosed.
    Data(TunnelId),
    /// This many more of its bytes have been delivered.
    Delivered(TunnelId, usize),
    /// The sender's last letter about a tunnel.
    Closed(TunnelId),
    /// The sender's last letter of all, with the exit status.
    End(u8),
}

pub struct Post {
    world: SimpleCommunicator,
    outgoing: Vec<(Rank, Vec<u8>)>,
    incoming: VecDeque<(Rank, Vec<u8>)>,
    /// Dropping it ends MPI, so it comes last.
    _universe: Universe,
}

impl Post {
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

    pub fn send(&mut self, to: Rank, letter: &Letter) {
        self.send_with(to, letter, &[]);
    }

    pub fn send_with(&mut self, to: Rank, letter: &Letter, enclosure: &[u8]) {
        let mut bytes = postcard::to_stdvec(letter).expect("any letter can be encoded");
        bytes.extend_from_slice(enclosure);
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
                // Two ranks with long letters for each other would otherwise both wait.
                while let Err(unfinished) = request.test() {
                    request = unfinished;
                    collect();
                    std::thread::yield_now();
                }
            }
        });
        collect();
        outgoing.drain(..).count() + incoming.len() > 0
    }

    /// The next letter that has been collected, with its sender and its enclosure.
    pub fn receive(&mut self) -> Option<(Rank, Letter, Vec<u8>)> {
        let (from, bytes) = self.incoming.pop_front()?;
        let (letter, enclosure) =
            postcard::take_from_bytes(&bytes).expect("every rank runs the same program");
        Some((from, letter, enclosure.to_vec()))
    }
}
