//! A rank's main thread: it starts workers when told to, and carries their sockets' bytes.

use super::Request;
use super::messenger::{Message, Messenger, PoolId};
use super::tunnel::{Tunnel, TunnelId, WINDOW};
use crate::engine::farm::launcher::Launcher;
use crate::engine::farm::roster::{Rank, Roster};
use nix::poll::ppoll;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::io;
use std::os::unix::net::UnixStream;
use std::sync::mpsc::{Receiver, Sender};
use std::time::{Duration, Instant};

/// MPI offers nothing to sleep on, so the relay polls. Between polls it sleeps for its idle time divided by this,
/// which adds at most an eighth to any wait.
const SLEEP_DIVISOR: u32 = 8;
/// Chosen so that an idle relay takes little of a core, and still answers soon.
const MAX_SLEEP: Duration = Duration::from_millis(2);

pub struct Relay<'a> {
    messenger: Messenger,
    launcher: &'a Launcher,
    tunnels: FxHashMap<TunnelId, Tunnel>,
    starting_pools: FxHashMap<PoolId, StartingPool>,
    last_pool: PoolId,
}

/// A pool that other ranks are still starting.
struct StartingPool {
    awaited: BTreeSet<Rank>,
    sockets: io::Result<Vec<UnixStream>>,
    reply: Sender<io::Result<Vec<UnixStream>>>,
}

impl<'a> Relay<'a> {
    pub fn new(messenger: Messenger, launcher: &'a Launcher) -> Self {
        Self {
            messenger,
            launcher,
            tunnels: FxHashMap::default(),
            starting_pools: FxHashMap::default(),
            last_pool: PoolId(0),
        }
    }

    /// Returns the farmer's exit status.
    pub fn serve(mut self, requests: &Receiver<Request>) -> u8 {
        let (mut scratch, mut last_busy) = (vec![0; WINDOW], Instant::now());
        loop {
            for request in requests.try_iter() {
                match request {
                    Request::StartWorkers(roster, reply) => self.start_workers(roster, reply),
                    Request::End(status) => return self.end(status),
                }
            }
            if self.messenger.exchange() {
                last_busy = Instant::now();
            }
            while let Some((from, message, payload)) = self.messenger.receive() {
                match message {
                    Message::StartWorkers(pool, roster) => {
                        let started =
                            self.start_share(pool, &roster).map(drop).map_err(|error| error.to_string());
                        self.messenger.send(from, &Message::WorkersStarted(pool, started));
                    }
                    Message::WorkersStarted(pool, started) => self.on_workers_started(pool, from, started),
                    Message::Data(id) => self.tunnel(id, from).on_data(&payload),
                    Message::Delivered(id, count) => self.tunnel(id, from).on_delivered(count),
                    Message::Closed(id) => self.tunnel(id, from).on_closed(),
                    Message::End(status) => return self.shut_down(status, 1),
                }
            }
            self.pump((last_busy.elapsed() / SLEEP_DIVISOR).min(MAX_SLEEP), &mut scratch);
        }
    }

    fn tunnel(&mut self, id: TunnelId, far: Rank) -> &mut Tunnel {
        self.tunnels.entry(id).or_insert_with(|| Tunnel::new(id, far))
    }

    /// Starts those workers of a pool that run on this rank.
    fn start_share(&mut self, pool: PoolId, roster: &Roster) -> io::Result<Vec<UnixStream>> {
        let (launcher, own) = (self.launcher, self.messenger.own());
        launcher
            .start_share(roster, own, |connection, far| self.tunnel(TunnelId(pool, connection), far).open())
    }

    /// On the farmer's rank: has every rank start its share of a new pool.
    fn start_workers(&mut self, roster: Roster, reply: Sender<io::Result<Vec<UnixStream>>>) {
        self.last_pool.0 += 1;
        let pool = self.last_pool;
        let awaited: BTreeSet<_> = roster.ranks.iter().copied().chain([Rank::FARMER]).collect();
        let message = Message::StartWorkers(pool, roster.clone());
        for &rank in awaited.iter().filter(|&&rank| rank != Rank::FARMER) {
            self.messenger.send(rank, &message);
        }
        self.messenger.exchange();
        let sockets = self.start_share(pool, &roster);
        self.starting_pools.insert(pool, StartingPool { awaited, sockets, reply });
        self.on_workers_started(pool, Rank::FARMER, Ok(()));
    }

    fn on_workers_started(&mut self, pool: PoolId, rank: Rank, started: Result<(), String>) {
        let mut starting =
            self.starting_pools.remove(&pool).expect("a rank answers once, and only when asked");
        starting.awaited.remove(&rank);
        if let Err(cause) = started {
            starting.sockets = Err(io::Error::other(format!("on rank {}, {cause}", rank.index())));
        }
        if starting.awaited.is_empty() {
            starting.reply.send(starting.sockets).expect("the farmer waits for its pool");
        } else {
            self.starting_pools.insert(pool, starting);
        }
    }

    /// Waits up to `timeout` for a socket to be ready, and serves those that are.
    fn pump(&mut self, timeout: Duration, scratch: &mut [u8]) {
        let awaited = self.tunnels.iter().filter_map(|(&id, tunnel)| Some((id, tunnel.awaited()?)));
        let (ids, mut sockets): (Vec<_>, Vec<_>) = awaited.unzip();
        // After an interruption nothing is ready, and the next round tries again.
        let _ = ppoll(&mut sockets, Some(timeout.into()), None);
        let ready: Vec<_> = sockets.into_iter().map(|socket| socket.any() != Some(false)).collect();
        for (id, _) in ids.iter().zip(ready).filter(|&(_, ready)| ready) {
            self.tunnels.get_mut(id).expect("it was just polled").pump(&mut self.messenger, scratch);
        }
        self.tunnels.retain(|_, tunnel| !tunnel.is_closed());
    }

    /// Ends every rank.
    pub fn end(self, status: u8) -> u8 {
        self.shut_down(status, 0)
    }

    /// MPI may end only when no message is in flight, so each rank waits for the last message of every other.
    /// `heard` of those have come already.
    fn shut_down(mut self, status: u8, mut heard: usize) -> u8 {
        self.tunnels.clear();
        let (own, ranks) = (self.messenger.own(), self.messenger.ranks());
        for rank in (0..ranks).map(Rank::at).filter(|&rank| rank != own) {
            self.messenger.send(rank, &Message::End(status));
        }
        loop {
            self.messenger.exchange();
            let messages = std::iter::from_fn(|| self.messenger.receive());
            heard += messages.filter(|(_, message, _)| matches!(message, Message::End(_))).count();
            if heard == ranks - 1 {
                return status;
            }
            std::thread::sleep(MAX_SLEEP);
        }
    }
}
