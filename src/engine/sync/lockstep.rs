//! The farmer's part in exact and barrier runs. It packs the domains into one kernel for each worker; the
//! workers then exchange packets among themselves.

use super::Split;
use super::lockstep_history::LockstepHistory;
use crate::engine::farm::{
    self, Lockstep, LockstepNews, LockstepTotals, MAX_DEATHS, Member, Order, Rank, WorkerHandle, WorkerPool,
};
use crate::engine::plan::{SliceBuilder, radio_work};
use crate::engine::{LockstepSummary, Measured};
use crate::error::{Error, Result};
use genesis_domains::{KernelId, Leg, LinkId, Outcome, Slice, Span};

struct Packing<'a> {
    split: Split<'a>,
    /// The kernel of each domain.
    kernels: Vec<KernelId>,
    count: usize,
    barrier: Option<Span>,
}

/// How a worker's run ended.
enum Ending {
    Finished(Box<Outcome>, LockstepTotals),
    Died,
    /// Another worker died.
    Abandoned,
}

/// The links on which packets pass from one domain to another.
fn border_links(Split { plan, partition, .. }: Split) -> Vec<LinkId> {
    let mut is_used = vec![!plan.network.workloads.is_empty(); plan.network.link_ids().len()];
    for (route, ..) in plan.routes() {
        for way in [plan.routing.forward(route), plan.routing.back(route)] {
            plan.network.real(way).iter().for_each(|link| is_used[link.index()] = true);
        }
    }
    plan.network
        .link_ids()
        .filter(|&link| is_used[link.index()] && partition.cuts(plan.network.link(link)))
        .collect()
}

/// The least delay of a link that carries traffic between domains.
pub fn lookahead(split: Split) -> Option<Span> {
    border_links(split).into_iter().map(|link| split.plan.network.link(link).delay).min()
}

/// With a `barrier`, the workers meet only that often, and border links are at least that slow.
pub fn run(split: Split, barrier: Option<Span>, history: &mut LockstepHistory) -> Result<Measured> {
    let is_all_split = split.backplane.split_stacks.len() == split.partition.len();
    let apart: Vec<_> = split
        .backplane
        .domains()
        .chain(split.backplane.split_stacks.iter().copied().filter(|_| !is_all_split))
        .collect();
    let (kernels, count) = history.saved_packing().map_or_else(|| pack(split, &apart), Ok)?;
    let packing = Packing { split, kernels, count, barrier };
    let ranks = match split.only_rank {
        Some(rank) => vec![rank; count],
        None if count == split.partition.len() && apart.is_empty() => split.spread()?,
        None => packing.ranks(),
    };
    split.note_ranks(packing.kernels.iter().map(|kernel| ranks[kernel.index()]));
    let replies = packing.simulate(&ranks, history)?;

    let mut measured = Measured::new(split.plan.network);
    let mut summary = LockstepSummary {
        workers: count,
        lookahead_s: lookahead(split).map(Span::seconds),
        ..Default::default()
    };
    for (outcome, totals) in replies {
        measured.absorb(outcome);
        summary.regions = summary.regions.max(totals.regions);
        summary.windows = totals.last_meeting.windows;
        summary.waiting_s += totals.waiting.as_secs_f64() / count as f64;
        summary.ideal_speedup =
            measured.events.max(1) as f64 / totals.last_meeting.critical_events.max(1) as f64;
    }
    measured.lockstep = Some(summary);
    Ok(measured)
}

/// The kernel of each domain, and the number of kernels.
fn pack(split: Split, apart: &[usize]) -> Result<(Vec<KernelId>, usize)> {
    // The cores then do more as that channel's regions than as workers of their own.
    let workers = if radio_work::is_mostly_one_channel(split.plan) { 1 } else { split.workers };
    let count = workers
        .saturating_mul(split.launcher.ranks())
        .min(split.partition.len())
        .min(WorkerPool::largest_mesh());
    let cut = |graph, parts| farm::cut_graph(split.launcher, graph, parts);
    let mut kernels = split.partition.pack(split.plan, count, &cut)?;
    let count = if apart.is_empty() { count } else { set_apart(&mut kernels, apart) };
    Ok((kernels, count))
}

/// Gives some domains kernels of their own, and returns how many there are then.
fn set_apart(kernels: &mut [KernelId], apart: &[usize]) -> usize {
    let mut numbers = std::collections::BTreeMap::new();
    for (domain, kernel) in kernels.iter_mut().enumerate() {
        let next = KernelId::at(numbers.len());
        *kernel = *numbers.entry((*kernel, apart.contains(&domain).then_some(domain))).or_insert(next);
    }
    numbers.len()
}

impl Packing<'_> {
    /// A rank for each kernel.
    fn ranks(&self) -> Vec<Rank> {
        // Packed kernels expect equal work, and neighbours tend to have close numbers.
        (0..self.count).map(|kernel| Rank::at(kernel * self.split.launcher.ranks() / self.count)).collect()
    }

    /// Nothing records the packets that workers exchange, so if one dies they all go back to the last snapshot.
    fn simulate(
        &self,
        ranks: &[Rank],
        history: &mut LockstepHistory,
    ) -> Result<Vec<(Outcome, LockstepTotals)>> {
        let (split, lookaheads) = (self.split, self.lookaheads());
        // In a cluster, a spinning worker would keep the relay from its core.
        let shares_memory = ranks.len() <= farm::cores()
            && split.launcher.ranks() == 1
            && split.backplane.split_stacks.is_empty()
            && split.backplane.domains().next().is_none();
        let threads =
            (split.workers.min(farm::cores()) / ranks.len().div_ceil(split.launcher.ranks())).max(1);
        let (mut dead, mut deaths_without_progress) = (None, 0);
        while deaths_without_progress < MAX_DEATHS {
            let mut pool = WorkerPool::start_mesh(split.launcher, ranks)?;
            let endings = pool.each(|worker| {
                let kernel = KernelId::at(worker.domains[0]);
                let order = Lockstep {
                    kernel,
                    member: history.saved_member(kernel)?.unwrap_or_else(|| self.new_member(kernel)),
                    end: split.plan.end,
                    lookaheads: lookaheads.clone(),
                    grid: self.barrier,
                    shares_memory,
                    threads,
                    snapshots: history.period,
                };
                self.follow(worker, order, history)
            })?;
            split.note_round(&mut pool);
            dead = endings.iter().position(|ending| matches!(ending, Ending::Died));
            let finished = endings.into_iter().map(|ending| match ending {
                Ending::Finished(outcome, totals) => Some((*outcome, totals)),
                Ending::Died | Ending::Abandoned => None,
            });
            if let Some(finished) = finished.collect() {
                return Ok(finished);
            }
            split.summary().restarts += 1;
            deaths_without_progress = if history.move_start() { 1 } else { deaths_without_progress + 1 };
        }
        let dead = dead.ok_or_else(|| Error::failed("the workers lost touch with each other"))?;
        let domains = (0..self.kernels.len()).filter(|&domain| self.kernels[domain].index() == dead);
        Err(split.kept_dying(&domains.collect::<Vec<_>>()))
    }

    /// What simulates a kernel's slice from the start of the run.
    fn new_member(&self, kernel: KernelId) -> Member {
        let (Split { backplane, plan, .. }, mut slice) = (self.split, self.slice(kernel));
        let domain = self.kernels.iter().position(|&own| own == kernel).unwrap_or(usize::MAX);
        match backplane.assign(domain, plan, &mut slice) {
            Some(assignment) => Member::Partner(assignment.into(), slice),
            None if backplane.split_stacks.contains(&domain) => Member::SplitStack(slice),
            None => Member::Kernel(slice),
        }
    }

    fn owner(&self, link: LinkId) -> KernelId {
        self.kernels[self.split.partition.owner(self.split.plan.network, link).index()]
    }

    fn lookaheads(&self) -> Vec<Span> {
        let for_workloads = self.split.plan.workload_lookahead().filter(|_| self.count > 1);
        let mut lookaheads = vec![self.barrier.or(for_workloads).unwrap_or(Span::MAX); self.count];
        let leaves =
            |&link: &LinkId| self.barrier.is_none() && self.owner(link) != self.owner(link.reversed());
        for link in border_links(self.split).into_iter().filter(leaves) {
            let lookahead = &mut lookaheads[self.owner(link).index()];
            *lookahead = self.split.plan.network.link(link).delay.min(*lookahead);
        }
        lookaheads
    }

    fn slice(&self, kernel: KernelId) -> Slice {
        let Split { plan, partition, .. } = self.split;
        let mut slice = SliceBuilder::new(plan);
        for (id, ..) in plan
            .routes()
            .filter(|&(id, ..)| plan.routing.round_trip(id).any(|link| self.owner(link) == kernel))
        {
            slice.add_route_by_link(id, |slice, link| match self.owner(link) {
                owner if owner == kernel => slice.real(link),
                owner => Leg::Remote(owner),
            });
        }
        slice.add_workloads(|link| self.owner(link), (kernel, self.count), self.barrier);
        for link in slice.links_mut().iter_mut().filter(|link| partition.cuts(plan.network.link(link.id))) {
            link.delay = link.delay.max(self.barrier.unwrap_or_default());
        }
        slice.finish(|link| self.owner(link) == kernel)
    }

    /// Sets a worker going and waits for its end.
    fn follow(
        &self,
        worker: &mut WorkerHandle,
        order: Lockstep,
        history: &LockstepHistory,
    ) -> Result<Ending> {
        let kernel = order.kernel;
        let mut news = worker.ask(&Order::Lockstep(order));
        loop {
            match news {
                Ok(LockstepNews::Reached(time)) if kernel.index() == 0 => {
                    self.split.observer.progress(time.seconds() / self.split.plan.end.seconds());
                }
                Ok(LockstepNews::Reached(_)) => {}
                Ok(LockstepNews::Traces(batches)) => self.split.observer.packets_traced(batches)?,
                Ok(LockstepNews::Transfers(finished)) => self.split.observer.transfers_finished(finished)?,
                Ok(LockstepNews::Saved(saved, meeting)) => {
                    history.store((&self.kernels, self.count), meeting, kernel, &saved)?;
                    news = worker.acknowledge();
                    continue;
                }
                Ok(LockstepNews::Finished(outcome, totals)) => {
                    return Ok(Ending::Finished(outcome.into(), totals));
                }
                Ok(LockstepNews::Abandoned) => return Ok(Ending::Abandoned),
                Err(_) => return worker.check_complaint().map(|()| Ending::Died),
            }
            news = worker.listen();
        }
    }
}
