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
    fn start(launcher: &Launcher, domains: Range<usize>) -> Result<Self> {
        let start = || {
            let (ours, theirs) = UnixStream::pair()?;
            launcher.spawn(vec![theirs]).map(|()| Self { domains, channel: Channel::new(ours) })
        };
        start().doing(|| "start a worker".to_owned())
    }

    /// Gives an order and waits for its reply. An error means that the worker has died.
    pub fn ask<Reply: DeserializeOwned>(&mut self, order: &Order) -> io::Result<Reply> {
        self.channel.send(order)?;
        self.channel.receive()
    }
}

impl Crew {
    /// A worker for each domain, or for each run of domains if the system's limits call for that.
    pub fn start(launcher: &Launcher, domains: usize, concurrency: usize) -> Result<Self> {
        let limit = |resource| getrlimit(resource).map_or(u64::MAX, |(soft, _)| soft);
        // Each worker has a checkpoint, and for a moment also the one before. The user runs other things too.
        let allowed = (limit(Resource::RLIMIT_NOFILE) / 2).min(limit(Resource::RLIMIT_NPROC) / 8);
        let count = domains.min(allowed.min(MOST_PROCESSES.max(concurrency as u64)).max(1) as usize);
        let share = |hand: usize| hand * domains / count..(hand + 1) * domains / count;
        let hands = (0..count).map(|hand| Hand::start(launcher, share(hand))).collect::<Result<_>>()?;
        Ok(Self { hands, concurrency })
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
        Hand::start(launcher, 0..0)?.ask(&Order::Cut(graph, parts));
    let cut = reply.unwrap_or_else(|_| Err("the worker died".to_owned()));
    cut.map_err(|cause| Error::failed(format!("could not partition the network: {cause}")))
}
