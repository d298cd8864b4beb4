//! Where the workers of a pool run, and the sockets between them.

use serde::{Deserialize, Serialize};
use std::io;
use std::os::unix::net::UnixStream;

/// One of the copies of the program in a cluster. A local run has only the farmer's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Rank(u32);

impl Rank {
    pub const FARMER: Self = Self(0);

    pub fn at(index: usize) -> Self {
        Self(index as u32)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The workers that are to be started for a pool.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Roster {
    /// The rank of each worker.
    pub ranks: Vec<Rank>,
    /// Whether every two workers are connected.
    pub meshed: bool,
}

/// A connection within a pool, whose workers are known by their places in the roster.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Connection {
    ToFarmer(usize),
    /// The earlier worker comes first.
    Between(usize, usize),
}

impl Roster {
    /// Starts the workers of one rank, and on the farmer's returns its socket to every worker of the pool.
    /// `tunnel` gives this rank's end of a connection to another rank.
    pub fn start_share(
        &self,
        own: Rank,
        mut spawn: impl FnMut(Vec<UnixStream>) -> io::Result<()>,
        mut tunnel: impl FnMut(Connection, Rank) -> io::Result<UnixStream>,
    ) -> io::Result<Vec<UnixStream>> {
        let mut farmers_ends = Vec::new();
        // The second end of each local socket pair, until its owner's turn comes.
        let mut unclaimed = std::collections::HashMap::new();
        for (worker, &rank) in self.ranks.iter().enumerate() {
            let mut end = |connection: Connection, far: Rank| match unclaimed.remove(&connection) {
                Some(socket) => Ok(socket),
                None if far != own => tunnel(connection, far),
                None => UnixStream::pair().map(|(near, far)| {
                    unclaimed.insert(connection, far);
                    near
                }),
            };
            if own == Rank::FARMER {
                farmers_ends.push(end(Connection::ToFarmer(worker), rank)?);
            }
            if rank == own {
                let mut sockets = vec![end(Connection::ToFarmer(worker), Rank::FARMER)?];
                for peer in (0..self.ranks.len()).filter(|&peer| self.meshed && peer != worker) {
                    sockets.push(end(
                        Connection::Between(worker.min(peer), worker.max(peer)),
                        self.ranks[peer],
                    )?);
                }
                spawn(sockets)?;
            }
        }
        Ok(farmers_ends)
    }
}
