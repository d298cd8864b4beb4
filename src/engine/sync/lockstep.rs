//! The farmer's part in exact and barrier runs. It packs the domains into one kernel for each worker; the
//! workers then exchange packets among themselves.

use super::Split;
use crate::engine::farm::{
    self, Lockstep, LockstepNews, LockstepTotals, MAX_DEATHS, Member, Order, Rank, WorkerHandle, WorkerPool,
};
use crate::engine::plan::SliceBuilder;
use crate::engine::{LockstepSummary, Measured};
use crate::error::{Error, Result};
use genesis_domains::{KernelId, Leg, LinkId, Outcome, Slice, Span};

struct Packing<'a> {
    split: Split<'a>,
    /// The kernel of each domain.
    kernels: Vec<KernelId>,
    barrier: Option<Span>,
}

/// How a worker's run ended.
enum Ending {
    Finished(Outcome, LockstepTotals),
    Died,
    /// Another worker died.
    Abandoned,
}

/// The links on which packets pass from one domain to another, with repeats.
fn border_links<'a>(split: Split<'a>) -> impl Iterator<Item = LinkId> + 'a {
    let used = split.plan.routes().flat_map(|(id, ..)| split.plan.routing.round_trip(id));
    used.filter(move |&link| split.partition.cuts(split.plan.network.link(link)))
}

/// The least delay of a link that carries traffic between domains.
pub fn lookahead(split: Split) -> Option<Span> {
    border_links(split).map(|link| split.plan.network.link(link).delay).min()
}

/// With a `barrier`, the workers meet only that often, and border links are at least that slow.
pub fn run(split: Split, barrier: Option<Span>) -> Result<Measured> {
    let count = split
        .workers
        .saturating_mul(split.launcher.ranks())
        .min(split.partition.len())
        .min(WorkerPool::largest_mesh());
    let cut = |graph, parts| farm::cut_graph(split.launcher, graph, parts);
    let mut kernels = split.partition.pack(split.plan, count, &cut)?;
    let is_all_split = split.backplane.split_stacks.len() == kernels.len();
    let apart: Vec<_> = split
        .backplane
        .domains()
        .chain(split.backplane.split_stacks.iter().copied().filter(|_| !is_all_split))
        .collect();
    let count = if apart.is_empty() { count } else { set_apart(&mut kernels, &apart) };
    let packing = Packing { split, kernels, barrier };
    let ranks = if count == split.partition.len() && apart.is_empty() {
        split.spread()?
    } else {
        packing.ranks(count)
    };
    split.note_ranks(packing.kernels.iter().map(|kernel| ranks[kernel.index()]));
    let replies = packing.simulate(&ranks)?;

    let mut measured = Measured::new(split.plan.network);
    let mut summary = LockstepSummary {
        workers: count,
        lookahead_s: lookahead(split).map(Span::seconds),
        ..Default::default()
    };
    for (outcome, totals) in replies {
        measured.absorb(outcome);
        summary.windows = totals.windows;
        summary.waiting_s += totals.waiting.as_secs_f64() / count as f64;
        summary.ideal_speedup = measured.events.max(1) as f64 / totals.critical_events.max(1) as f64;
    }
    measured.lockstep = Some(summary);
    Ok(measured)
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
    /// A rank for each of `count` kernels.
    fn ranks(&self, count: usize) -> Vec<Rank> {
        // Packed kernels expect equal work, and neighbours tend to have close numbers.
        (0..count).map(|kernel| Rank::at(kernel * self.split.launcher.ranks() / count)).collect()
    }

    /// Nothing records the packets that workers exchange, so if one dies they all begin again.
    fn simulate(&self, ranks: &[Rank]) -> Result<Vec<(Outcome, LockstepTotals)>> {
        let (split, lookaheads) = (self.split, self.lookaheads(ranks.len()));
        // In a cluster, a spinning worker would keep the relay from its core.
        let spin = ranks.len() <= farm::cores()
            && split.launcher.ranks() == 1
            && split.backplane.split_stacks.is_empty()
            && split.backplane.domains().next().is_none();
        let mut dead = None;
        for attempt in 0..MAX_DEATHS {
            split.summary().restarts = attempt.into();
            let mut pool = WorkerPool::start_mesh(split.launcher, ranks)?;
            let endings = pool.each(|worker| {
                let kernel = KernelId::at(worker.domains[0]);
                let (mut slice, lookaheads) = (self.slice(kernel), lookaheads.clone());
                let domain = self.kernels.iter().position(|&own| own == kernel).unwrap_or(usize::MAX);
                let member = match split.backplane.assign(domain, split.plan, &mut slice) {
                    Some(assignment) => Member::Partner(assignment.into()),
                    None if split.backplane.split_stacks.contains(&domain) => Member::SplitStack,
                    None => Member::Kernel,
                };
                self.follow(worker, Lockstep { kernel, slice, member, lookaheads, grid: self.barrier, spin })
            })?;
            split.note_round(&mut pool);
            dead = endings.iter().position(|ending| matches!(ending, Ending::Died));
            let finished = endings.into_iter().map(|ending| match ending {
                Ending::Finished(outcome, totals) => Some((outcome, totals)),
                Ending::Died | Ending::Abandoned => None,
            });
            if let Some(finished) = finished.collect() {
                return Ok(finished);
            }
        }
        let dead = dead.ok_or_else(|| Error::failed("the workers lost touch with each other"))?;
        let domains = (0..self.kernels.len()).filter(|&domain| self.kernels[domain].index() == dead);
        Err(split.kept_dying(&domains.collect::<Vec<_>>()))
    }

    fn owner(&self, link: LinkId) -> KernelId {
        self.kernels[self.split.partition.owner(self.split.plan.network, link).index()]
    }

    fn lookaheads(&self, count: usize) -> Vec<Span> {
        let mut lookaheads = vec![self.barrier.unwrap_or(Span::MAX); count];
        let leaves =
            |&link: &LinkId| self.barrier.is_none() && self.owner(link) != self.owner(link.reversed());
        for link in border_links(self.split).filter(leaves) {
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
        for link in slice.links_mut().iter_mut().filter(|link| partition.cuts(plan.network.link(link.id))) {
            link.delay = link.delay.max(self.barrier.unwrap_or_default());
        }
        slice.finish(|link| self.owner(link) == kernel)
    }

    /// Sets a worker going and waits for its end.
    fn follow(&self, worker: &mut WorkerHandle, order: Lockstep) -> Result<Ending> {
        let kernel = order.kernel;
        let mut news = worker.ask(&Order::Lockstep(order));
        loop {
            match news {
                Ok(LockstepNews::Reached(time)) if kernel.index() == 0 => {
                    self.split.observer.progress(time.seconds() / self.split.plan.end.seconds());
                }
                Ok(LockstepNews::Reached(_)) => {}
                Ok(LockstepNews::Traces(batches)) => self.split.observer.packets_traced(batches)?,
                Ok(LockstepNews::Finished(outcome, totals)) => return Ok(Ending::Finished(outcome, totals)),
                Ok(LockstepNews::Abandoned) => return Ok(Ending::Abandoned),
                Err(_) => return worker.check_complaint().map(|()| Ending::Died),
            }
            news = worker.listen();
        }
    }
}
