//! Carries the solver's inputs to the worker processes, and their tallies back.

use super::border::Border;
use super::history::{History, Keep};
use super::intervals::Interval;
use super::recovery::{self, Recovery};
use super::solver::PassTallies;
use crate::error::Result;
use crate::farm::{Hand, Inputs, Order, Pass, SavedKernel, WorkerPool};
use crate::sync::Split;
use genesis_domains::{Outcome, TraceBatch};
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
        workers.each(history, |recovery, hand| recovery.host(hand).map(|()| Vec::<(usize, ())>::new()))?;
        Ok(workers)
    }

    /// Does a job with each worker, and returns what they say of their domains in the domains' order.
    fn each<T: Send>(
        &mut self,
        history: &History,
        job: impl Fn(Recovery, &mut Hand) -> Result<Vec<(usize, T)>> + Sync,
    ) -> Result<Vec<(usize, T)>> {
        let recovery = Recovery { split: self.split, border: self.border, history, accepted: self.accepted };
        let mut answers: Vec<_> = self.pool.each(|hand| job(recovery, hand))?.into_iter().flatten().collect();
        answers.sort_unstable_by_key(|&(domain, _)| domain);
        self.split.note_round(&mut self.pool);
        Ok(answers)
    }

    /// The first pass over an interval.
    pub fn advance(
        &mut self,
        history: &History,
        interval: Interval,
        inputs: &[Inputs],
    ) -> Result<PassTallies> {
        let (split, done) = (self.split, AtomicUsize::new(0));
        let passes = self.each(history, |recovery, hand| {
            let passes: Vec<Pass> = recovery.ask(hand, &recovery::advance(hand, interval.end, inputs))?;
            let share =
                (done.fetch_add(passes.len(), Ordering::Relaxed) + passes.len()) as f64 / inputs.len() as f64;
            (split.progress)(
                (interval.start + interval.length().scaled(share)).seconds() / split.plan.end.seconds(),
            );
            Ok(by_domain(hand, passes).collect())
        })?;
        Ok(self.keep_traces(passes))
    }

    /// A further pass, for the domains that have `revised` inputs. `latest` holds every domain's.
    pub fn rerun(
        &mut self,
        history: &History,
        interval: Interval,
        revised: &[Option<Inputs>],
        latest: &[Inputs],
    ) -> Result<PassTallies> {
        let moved = |domain: &usize| revised[*domain].is_some();
        let passes = self.each(history, |recovery, hand| {
            if !hand.domains.iter().any(moved) {
                return Ok(Vec::new());
            }
            let order = Order::Rerun(hand.domains.iter().map(|&domain| revised[domain].clone()).collect());
            if let Ok(passes) = hand.ask::<Vec<Pass>>(&order) {
                return Ok(hand.domains.iter().copied().filter(moved).zip(passes).collect());
            }
            // A new worker must also repeat the passes that stand.
            let order = recovery::advance(hand, interval.end, latest);
            let passes: Vec<Pass> = recovery.rebuild(hand, |hand| hand.ask(&order))?;
            Ok(by_domain(hand, passes).filter(|(domain, _)| moved(domain)).collect())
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
        self.traces.iter_mut().try_for_each(|traces| self.split.recorder.add(std::mem::take(traces)))
    }

    /// Hands over each domain's state at the last freeze.
    pub fn save(&mut self, history: &History, keep: Keep) -> Result<()> {
        let saved = self.each(history, |recovery, hand| {
            let kernels: Vec<SavedKernel> = recovery.ask(hand, &Order::Save)?;
            by_domain(hand, kernels).map(|(domain, kernel)| Ok((domain, keep(domain, &kernel)?))).collect()
        });
        saved.map(drop)
    }

    /// Each domain's outcome, in order.
    pub fn finish(mut self, history: &History) -> Result<Vec<Outcome>> {
        let outcomes = self.each(history, |recovery, hand| {
            let outcomes: Vec<Outcome> = recovery.ask(hand, &Order::Finish)?;
            Ok(by_domain(hand, outcomes).collect())
        })?;
        Ok(outcomes.into_iter().map(|(_, outcome)| outcome).collect())
    }
}

fn by_domain<T>(hand: &Hand, replies: Vec<T>) -> impl Iterator<Item = (usize, T)> {
    hand.domains.iter().copied().zip(replies)
}
