//! A rank's main thread: it starts workers when told to, and carries their sockets' bytes.

use super::Request;
use super::post::{Letter, PoolId, Post};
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

/// MPI offers nothing to sleep on, so the relay naps for a share of the time that it has been idle.
const NAP_SHARE: u32 = 8;
const LONGEST_NAP: Duration = Duration::from_millis(2);

pub struct Relay<'a> {
    post: Post,
    launcher: &'a Launcher,
    tunnels: FxHashMap<TunnelId, Tunnel>,
    hirings: FxHashMap<PoolId, Hiring>,
    last_pool: PoolId,
}

/// A pool that other ranks are still starting.
struct Hiring {
    awaited: BTreeSet<Rank>,
    sockets: io::Result<Vec<UnixStream>>,
    reply: Sender<io::Result<Vec<UnixStream>>>,
}

impl<'a> Relay<'a> {
    pub fn new(post: Post, launcher: &'a Launcher) -> Self {
        Self {
            post,
            launcher,
            tunnels: FxHashMap::default(),
            hirings: FxHashMap::default(),
            last_pool: PoolId(0),
        }
    }

    /// Returns the farmer's exit status.
    pub fn serve(mut self, requests: &Receiver<Request>) -> u8 {
        let (mut scratch, mut last_busy) = (vec![0; WINDOW], Instant::now());
        loop {
            for request in requests.try_iter() {
                match request {
                    Request::Hire(roster, reply) => self.hire(roster, reply),
                    Request::End(status) => return self.end(status),
                }
            }
            if self.post.exchange() {
                last_busy = Instant::now();
            }
            while let Some((from, letter, enclosure)) = self.post.receive() {
                match letter {
                    Letter::Hire(pool, roster) => {
                        let started =
                            self.start_share(pool, &roster).map(drop).map_err(|error| error.to_string());
                        self.post.send(from, &Letter::Hired(pool, started));
                    }
                    Letter::Hired(pool, started) => self.on_hired(pool, from, started),
                    Letter::Data(id) => self.tunnel(id, from).on_data(&enclosure),
                    Letter::Delivered(id, count) => self.tunnel(id, from).on_delivered(count),
                    Letter::Closed(id) => self.tunnel(id, from).on_closed(),
                    Letter::End(status) => return self.take_leave(status, 1),
                }
            }
            self.pump((last_busy.elapsed() / NAP_SHARE).min(LONGEST_NAP), &mut scratch);
        }
    }

    fn tunnel(&mut self, id: TunnelId, far: Rank) -> &mut Tunnel {
        self.tunnels.entry(id).or_insert_with(|| Tunnel::new(id, far))
    }

    fn start_share(&mut self, pool: PoolId, roster: &Roster) -> io::Result<Vec<UnixStream>> {
        let (launcher, own) = (self.launcher, self.post.own());
        launcher.start_share(roster, own, |line, far| self.tunnel(TunnelId(pool, line), far).open())
    }

    fn hire(&mut self, roster: Roster, reply: Sender<io::Result<Vec<UnixStream>>>) {
        self.last_pool.0 += 1;
        let pool = self.last_pool;
        let awaited: BTreeSet<_> = roster.ranks.iter().copied().chain([Rank::FARMER]).collect();
        let letter = Letter::Hire(pool, roster.clone());
        awaited.iter().filter(|&&rank| rank != Rank::FARMER).for_each(|&rank| self.post.send(rank, &letter));
        self.post.exchange();
        let sockets = self.start_share(pool, &roster);
        self.hirings.insert(pool, Hiring { awaited, sockets, reply });
        self.on_hired(pool, Rank::FARMER, Ok(()));
    }

    fn on_hired(&mut self, pool: PoolId, rank: Rank, started: Result<(), String>) {
        let mut hiring = self.hirings.remove(&pool).expect("a rank answers once, and only when asked");
        hiring.awaited.remove(&rank);
        if let Err(cause) = started {
            hiring.sockets = Err(io::Error::other(format!("on rank {}, {cause}", rank.index())));
        }
        if hiring.awaited.is_empty() {
            hiring.reply.send(hiring.sockets).expect("the farmer waits for its pool");
        } else {
            self.hirings.insert(pool, hiring);
        }
    }

    /// Waits up to `nap` for a socket to be ready, and serves those that are.
    fn pump(&mut self, nap: Duration, scratch: &mut [u8]) {
        let awaited = self.tunnels.iter().filter_map(|(&id, tunnel)| Some((id, tunnel.awaited()?)));
        let (ids, mut sockets): (Vec<_>, Vec<_>) = awaited.unzip();
        // After an interruption nothing is ready, and the next round tries again.
        let _ = ppoll(&mut sockets, Some(nap.into()), None);
        let ready: Vec<_> = sockets.into_iter().map(|socket| socket.any() != Some(false)).collect();
        for (id, _) in ids.iter().zip(ready).filter(|&(_, ready)| ready) {
            self.tunnels.get_mut(id).expect("it was just polled").pump(&mut self.post, scratch);
        }
        self.tunnels.retain(|_, tunnel| !tunnel.is_spent());
    }

    /// Ends every rank.
    pub fn end(self, status: u8) -> u8 {
        self.take_leave(status, 0)
    }

    /// MPI may end only when no letter is on its way, so each rank waits for the last letter of every other.
    fn take_leave(mut self, status: u8, mut heard: usize) -> u8 {
        self.tunnels.clear();
        let (own, ranks) = (self.post.own(), self.post.ranks());
        (0..ranks)
            .map(Rank::at)
            .filter(|&rank| rank != own)
            .for_each(|rank| self.post.send(rank, &Letter::End(status)));
        loop {
            self.post.exchange();
            let letters = std::iter::from_fn(|| self.post.receive());
            heard += letters.filter(|(_, letter, _)| matches!(letter, Letter::End(_))).count();
            if heard == ranks - 1 {
                return status;
            }
            std::thread::sleep(LONGEST_NAP);
        }
    }
}
