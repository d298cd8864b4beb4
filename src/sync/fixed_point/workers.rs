//! Carries the solver's inputs to the worker processes, and their tallies back.

use super::border::Border;
use super::intervals::Interval;
use super::solver::PassTallies;
use crate::error::Result;
use crate::farm::{Crew, Hand, Inputs, Order, Pass};
use crate::sync::Split;
use genesis_domains::{Outcome, TraceBatch};
use serde::de::DeserializeOwned;
use std::sync::atomic::{AtomicUsize, Ordering};

pub struct Workers<'a> {
    split: Split<'a>,
    crew: Crew,
    /// What each domain's latest pass traced.
    traces: Vec<Vec<TraceBatch>>,
}

impl<'a> Workers<'a> {
    pub fn start(split: Split<'a>, border: &Border) -> Result<Self> {
        let mut crew = Crew::start(split.launcher, border.domain_count(), split.workers)?;
        crew.each(|hand| {
            let slices = hand
                .domains
                .clone()
                .map(|domain| border.slice(split.plan, split.partition, domain))
                .collect();
            ask::<()>(split, hand, &Order::Host(slices))
        })?;
        Ok(Self { split, crew, traces: vec![Vec::new(); border.domain_count()] })
    }

    /// The first pass over an interval.
    pub fn advance(&mut self, interval: Interval, inputs: &[Inputs]) -> Result<PassTallies> {
        let (split, done) = (self.split, AtomicUsize::new(0));
        let replies = self.crew.each(|hand| {
            let order = Order::Advance { until: interval.end, inputs: inputs[hand.domains.clone()].to_vec() };
            let passes: Vec<Pass> = ask(split, hand, &order)?;
            let share =
                (done.fetch_add(passes.len(), Ordering::Relaxed) + passes.len()) as f64 / inputs.len() as f64;
            (split.progress)(
                (interval.start + interval.length().scaled(share)).seconds() / split.plan.end.seconds(),
            );
            Ok(passes)
        })?;
        Ok(self.keep_traces(replies.into_iter().flatten().enumerate()))
    }

    /// A further pass, for the domains that have new inputs.
    pub fn rerun(&mut self, inputs: &[Option<Inputs>]) -> Result<PassTallies> {
        let split = self.split;
        let replies = self.crew.each(|hand| match &inputs[hand.domains.clone()] {
            share if share.iter().all(Option::is_none) => Ok(Vec::new()),
            share => ask::<Vec<Pass>>(split, hand, &Order::Rerun(share.to_vec())),
        })?;
        let ran = (0..inputs.len()).filter(|&domain| inputs[domain].is_some());
        Ok(self.keep_traces(ran.zip(replies.into_iter().flatten())))
    }

    fn keep_traces(&mut self, passes: impl Iterator<Item = (usize, Pass)>) -> PassTallies {
        let keep = |(domain, Pass { tallies, traces }): (usize, Pass)| {
            self.traces[domain] = traces;
            (domain, tallies)
        };
        passes.map(keep).collect()
    }

    /// Lets each domain's latest pass stand.
    pub fn accept(&mut self) -> Result<()> {
        self.traces.iter_mut().try_for_each(|traces| self.split.recorder.add(std::mem::take(traces)))
    }

    /// Each domain's outcome, in order.
    pub fn finish(mut self) -> Result<Vec<Outcome>> {
        let split = self.split;
        Ok(self
            .crew
            .each(|hand| ask::<Vec<Outcome>>(split, hand, &Order::Finish))?
            .into_iter()
            .flatten()
            .collect())
    }
}

fn ask<Reply: DeserializeOwned>(split: Split, hand: &mut Hand, order: &Order) -> Result<Reply> {
    hand.ask(order).map_err(|_| split.worker_died(hand.domains.start))
}
