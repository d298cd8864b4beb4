//! Carries the solver's inputs to the worker processes, and their tallies back.

use super::border::Border;
use super::intervals::Interval;
use super::solver::PassTallies;
use crate::error::Result;
use crate::farm::{Crew, Hand, Inputs, Order};
use crate::sync::Split;
use genesis_domains::{Outcome, Tally};
use serde::de::DeserializeOwned;
use std::sync::atomic::{AtomicUsize, Ordering};

pub struct Workers<'a> {
    split: Split<'a>,
    crew: Crew,
}

impl<'a> Workers<'a> {
    pub fn start(split: Split<'a>, border: &Border) -> Result<Self> {
        let mut crew = Crew::start(split.launcher, border.domain_count(), split.workers)?;
        crew.each(|hand| {
            let slices = hand.domains.clone().map(|domain| border.slice(split.plan, domain)).collect();
            ask::<()>(split, hand, &Order::Host(slices))
        })?;
        Ok(Self { split, crew })
    }

    /// The first pass over an interval.
    pub fn advance(&mut self, interval: Interval, inputs: &[Inputs]) -> Result<PassTallies> {
        let (split, done) = (self.split, AtomicUsize::new(0));
        let replies = self.crew.each(|hand| {
            let order = Order::Advance { until: interval.end, inputs: inputs[hand.domains.clone()].to_vec() };
            let tallies: Vec<Vec<Tally>> = ask(split, hand, &order)?;
            let share = (done.fetch_add(tallies.len(), Ordering::Relaxed) + tallies.len()) as f64
                / inputs.len() as f64;
            (split.progress)(
                (interval.start + interval.length().scaled(share)).seconds() / split.plan.end.seconds(),
            );
            Ok(tallies)
        })?;
        Ok(replies.into_iter().flatten().enumerate().collect())
    }

    /// A further pass, for the domains that have new inputs.
    pub fn rerun(&mut self, inputs: &[Option<Inputs>]) -> Result<PassTallies> {
        let split = self.split;
        let replies = self.crew.each(|hand| match &inputs[hand.domains.clone()] {
            share if share.iter().all(Option::is_none) => Ok(Vec::new()),
            share => ask::<Vec<Vec<Tally>>>(split, hand, &Order::Rerun(share.to_vec())),
        })?;
        Ok((0..inputs.len())
            .filter(|&domain| inputs[domain].is_some())
            .zip(replies.into_iter().flatten())
            .collect())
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
