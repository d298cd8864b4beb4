//! The farmer's side of its workers.

use super::channel::Channel;
use super::launcher::Launcher;
use super::protocol::Order;
use crate::error::{Doing, Error, Result};
use crate::plan::metis::Graph;
use nix::sys::resource::{Resource, getrlimit};
use serde::de::DeserializeOwned;
use std::io;
use std::ops::Range;
use std::os::unix::net::UnixStream;
use std::sync::Mutex;

/// Past this many processes, more only cost forks and memory.
const MOST_PROCESSES: u64 = 256;

/// The workers of one run.
pub struct Crew {
    hands: Vec<Hand>,
    /// How many compute at once. The rest wait, so that a running domain keeps its core's cache.
    concurrency: usize,
}

/// One worker, and the domains that it hosts.
pub struct Hand {
    pub domains: Range<usize>,
    channel: Channel,
}

impl Hand {
    fn start(launcher: &Launcher, domains: Range<usize>, peers: Vec<UnixStream>) -> Result<Self> {
        let start = || {
            let (ours, theirs) = UnixStream::pair()?;
            launcher.spawn([theirs].into_iter().chain(peers).collect())?;
            io::Result::Ok(Self { domains, channel: Channel::new(ours) })
        };
        start().doing(|| "start a worker".to_owned())
    }

    /// Gives an order and waits for its reply. An error means that the worker has died.
    pub fn ask<Reply: DeserializeOwned>(&mut self, order: &Order) -> io::Result<Reply> {
        self.channel.send(order)?;
        self.listen()
    }

    /// Waits for a further reply.
    pub fn listen<Reply: DeserializeOwned>(&mut self) -> io::Result<Reply> {
        self.channel.receive()
    }
}

fn limit(resource: Resource) -> u64 {
    getrlimit(resource).map_or(u64::MAX, |(soft, _)| soft)
}

impl Crew {
    /// A worker for each domain, or for each run of domains if the system's limits call for that.
    pub fn start(launcher: &Launcher, domains: usize, concurrency: usize) -> Result<Self> {
        // Each worker has a checkpoint, and for a moment also the one before. The user runs other things too.
        let allowed = (limit(Resource::RLIMIT_NOFILE) / 2).min(limit(Resource::RLIMIT_NPROC) / 8);
        let count = domains.min(allowed.min(MOST_PROCESSES.max(concurrency as u64)).max(1) as usize);
        let share = |hand: usize| hand * domains / count..(hand + 1) * domains / count;
        let hands =
            (0..count).map(|hand| Hand::start(launcher, share(hand), Vec::new())).collect::<Result<_>>()?;
        Ok(Self { hands, concurrency })
    }

    /// The most workers that can all be connected. Midway, the farmer holds a quarter of their square in sockets.
    pub fn largest_mesh() -> usize {
        (limit(Resource::RLIMIT_NOFILE) * 2).isqrt().min(limit(Resource::RLIMIT_NPROC) / 4).clamp(1, 128)
            as usize
    }

    /// Workers that all run at once, each with a socket to every other, in the workers' order.
    pub fn start_mesh(launcher: &Launcher, count: usize) -> Result<Self> {
        let mut peers: Vec<Vec<UnixStream>> = (0..count).map(|_| Vec::new()).collect();
        let mut hands = Vec::new();
        for hand in 0..count {
            for later in hand + 1..count {
                let (near, far) = UnixStream::pair().doing(|| "connect the workers".to_owned())?;
                peers[hand].push(near);
                peers[later].push(far);
            }
            hands.push(Hand::start(launcher, hand..hand + 1, std::mem::take(&mut peers[hand]))?);
        }
        Ok(Self { hands, concurrency: count })
    }

    /// Does a job with each worker, a few at a time. The answers come in the workers' order.
    pub fn each<T: Send>(&mut self, job: impl Fn(&mut Hand) -> Result<T> + Sync) -> Result<Vec<T>> {
        let threads = self.concurrency.min(self.hands.len());
        let mut answers: Vec<Option<Result<T>>> = self.hands.iter().map(|_| None).collect();
        let waiting = Mutex::new(self.hands.iter_mut().zip(&mut answers));
        let queue = || waiting.lock().expect("nothing panics with the queue locked");
        let work = || {
            while let Some((hand, answer)) = { queue().next() } {
                if answer.insert(job(hand)).is_err() {
                    queue().by_ref().for_each(drop);
                }
            }
        };
        std::thread::scope(|scope| {
            // Where the system refuses a thread, the others do its share.
            (1..threads).for_each(|_| drop(std::thread::Builder::new().spawn_scoped(scope, work)));
            work();
        });
        answers.into_iter().flatten().collect()
    }
}

/// Has a worker cut a graph into parts.
pub fn cut_graph(launcher: &Launcher, graph: Graph, parts: usize) -> Result<Vec<u32>> {
    let reply: io::Result<Result<Vec<u32>, String>> =
        Hand::start(launcher, 0..0, Vec::new())?.ask(&Order::Cut(graph, parts));
    let cut = reply.unwrap_or_else(|_| Err("the worker died".to_owned()));
    cut.map_err(|cause| Error::failed(format!("could not partition the network: {cause}")))
}
