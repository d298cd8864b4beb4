//! Carries the solver's inputs to the worker processes, and their tallies back.

use super::border::Border;
use super::history::{History, Keep};
use super::recovery::{self, Rebuilder};
use super::solver::PassTallies;
use crate::engine::farm::{Order, Pass, WorkerHandle, WorkerPool};
use crate::engine::sync::Split;
use crate::error::Result;
use crate::formats::stored::Interval;
use crate::formats::stored::SavedKernel;
use genesis_domains::{BorderInputs, Outcome, TraceBatch};
use std::sync::atomic::{AtomicUsize, Ordering};

pub struct Workers<'a> {
    split: Split<'a>,
    border: &'a Border,
    pool: WorkerPool,
    /// The intervals that the workers have behind them.
    accepted: u64,
    /// What each domain's latest pass traced.
    traces: Vec<Vec<TraceBatch>>,
}

impl<'a> Workers<'a> {
    /// Starts from the snapshot, if there is one.
    pub fn start(split: Split<'a>, border: &'a Border, history: &History) -> Result<Self> {
        let ranks = split.spread()?;
        split.note_ranks(ranks.iter().copied());
        let pool = WorkerPool::start(
            split.launcher,
            &ranks,
            &Vec::from_iter(split.backplane.domains()),
            split.workers,
        )?;
        let traces = vec![Vec::new(); border.domain_count()];
        let mut workers = Self { split, border, pool, accepted: history.saved_intervals(), traces };
        workers
            .each(history, |rebuilder, worker| rebuilder.host(worker).map(|()| Vec::<(usize, ())>::new()))?;
        Ok(workers)
    }

    /// Does a job with each worker, and returns what they say of their domains in the domains' order.
    fn each<T: Send>(
        &mut self,
        history: &History,
        job: impl Fn(Rebuilder, &mut WorkerHandle) -> Result<Vec<(usize, T)>> + Sync,
    ) -> Result<Vec<(usize, T)>> {
        let rebuilder =
            Rebuilder { split: self.split, border: self.border, history, accepted: self.accepted };
        let mut answers: Vec<_> =
            self.pool.each(|worker| job(rebuilder, worker))?.into_iter().flatten().collect();
        answers.sort_unstable_by_key(|&(domain, _)| domain);
        self.split.note_round(&mut self.pool);
        Ok(answers)
    }

    /// The first pass over an interval.
    pub fn advance(
        &mut self,
        history: &History,
        interval: Interval,
        inputs: &[BorderInputs],
    ) -> Result<PassTallies> {
        let (split, done) = (self.split, AtomicUsize::new(0));
        let passes = self.each(history, |rebuilder, worker| {
            let passes: Vec<Pass> =
                rebuilder.ask(worker, &recovery::advance(worker, interval.end, inputs))?;
            let share =
                (done.fetch_add(passes.len(), Ordering::Relaxed) + passes.len()) as f64 / inputs.len() as f64;
            split.observer.progress(
                (interval.start + interval.length().scaled(share)).seconds() / split.plan.end.seconds(),
            );
            Ok(by_domain(worker, passes).collect())
        })?;
        Ok(self.keep_traces(passes))
    }

    /// A further pass, for the domains that have `revised` inputs. `latest` holds every domain's.
    pub fn rerun(
        &mut self,
        history: &History,
        interval: Interval,
        revised: &[Option<BorderInputs>],
        latest: &[BorderInputs],
    ) -> Result<PassTallies> {
        let moved = |domain: &usize| revised[*domain].is_some();
        let passes = self.each(history, |rebuilder, worker| {
            if !worker.domains.iter().any(moved) {
                return Ok(Vec::new());
            }
            let order = Order::Rerun(worker.domains.iter().map(|&domain| revised[domain].clone()).collect());
            if let Ok(passes) = worker.ask::<Vec<Pass>>(&order) {
                return Ok(worker.domains.iter().copied().filter(moved).zip(passes).collect());
            }
            // A new worker must also repeat the passes that stand.
            let order = recovery::advance(worker, interval.end, latest);
            let passes: Vec<Pass> = rebuilder.rebuild(worker, |worker| worker.ask(&order))?;
            Ok(by_domain(worker, passes).filter(|(domain, _)| moved(domain)).collect())
        })?;
        Ok(self.keep_traces(passes))
    }

    fn keep_traces(&mut self, passes: Vec<(usize, Pass)>) -> PassTallies {
        let keep = |(domain, Pass { tallies, traces }): (usize, Pass)| {
            self.traces[domain] = traces;
            (domain, tallies)
        };
        passes.into_iter().map(keep).collect()
    }

    /// Lets each domain's latest pass stand. The journal must have it.
    pub fn accept(&mut self) -> Result<()> {
        self.accepted += 1;
        self.traces
            .iter_mut()
            .try_for_each(|traces| self.split.observer.packets_traced(std::mem::take(traces)))
    }

    /// Hands over each domain's state at the last freeze.
    pub fn save(&mut self, history: &History, keep: Keep) -> Result<()> {
        let saved = self.each(history, |rebuilder, worker| {
            let kernels: Vec<SavedKernel> = rebuilder.ask(worker, &Order::Save)?;
            by_domain(worker, kernels).map(|(domain, kernel)| Ok((domain, keep(domain, &kernel)?))).collect()
        });
        saved.map(drop)
    }

    /// Each domain's outcome, in order.
    pub fn finish(mut self, history: &History) -> Result<Vec<Outcome>> {
        let outcomes = self.each(history, |rebuilder, worker| {
            let outcomes: Vec<Outcome> = rebuilder.ask(worker, &Order::Finish)?;
            Ok(by_domain(worker, outcomes).collect())
        })?;
        Ok(outcomes.into_iter().map(|(_, outcome)| outcome).collect())
    }
}

fn by_domain<T>(worker: &WorkerHandle, replies: Vec<T>) -> impl Iterator<Item = (usize, T)> {
    worker.domains.iter().copied().zip(replies)
}
