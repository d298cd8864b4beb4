//! Orders that outlast the death of a worker. A new one is brought to the last freeze by replay.

use super::border::Border;
use super::history::History;
use crate::error::{Error, Result};
use crate::farm::{Hand, Inputs, MAX_DEATHS, Order, Pass};
use crate::sync::Split;
use genesis_domains::Time;
use serde::de::DeserializeOwned;
use std::io;

#[derive(Clone, Copy)]
pub struct Recovery<'a> {
    pub split: Split<'a>,
    pub border: &'a Border,
    pub history: &'a History<'a>,
    /// The intervals that the workers have behind them.
    pub accepted: u64,
}

enum Setback {
    Died,
    Failed(Error),
}

impl From<io::Error> for Setback {
    fn from(_: io::Error) -> Self {
        Self::Died
    }
}

impl Recovery<'_> {
    /// Gives a new worker its domains.
    pub fn host(self, hand: &mut Hand) -> Result<()> {
        match hand.ask(&self.first_order(hand)?) {
            Ok(()) => Ok(()),
            Err(_) => self.rebuild(hand, |_| Ok(())),
        }
    }

    /// For an order that is given at a freeze.
    pub fn ask<Reply: DeserializeOwned>(self, hand: &mut Hand, order: &Order) -> Result<Reply> {
        hand.ask(order).or_else(|_| self.rebuild(hand, |hand| hand.ask(order)))
    }

    /// Replaces a dead worker, and does `job` with the new one.
    pub fn rebuild<T>(self, hand: &mut Hand, job: impl Fn(&mut Hand) -> io::Result<T>) -> Result<T> {
        for _ in 1..MAX_DEATHS {
            hand.check_complaint()?;
            self.split.report().restarts += 1;
            hand.replace(self.split.launcher)?;
            match self.replay(hand).and_then(|()| Ok(job(hand)?)) {
                Ok(done) => return Ok(done),
                Err(Setback::Failed(error)) => return Err(error),
                Err(Setback::Died) => {}
            }
        }
        Err(self.split.kept_dying(&hand.domains))
    }

    fn first_order(self, hand: &Hand) -> Result<Order> {
        let Split { plan, partition, .. } = self.split;
        if let [domain] = hand.domains[..]
            && self.split.backplane.domains().any(|external| external == domain)
        {
            let mut slice = self.border.slice(plan, partition, domain);
            let assignment =
                self.split.backplane.assign(domain, plan, &mut slice).expect("the domain is external");
            return Ok(Order::HostExternal(assignment.into(), slice));
        }
        let slices =
            || hand.domains.iter().map(|&domain| self.border.slice(plan, partition, domain)).collect();
        Ok(self.history.saved_kernels(&hand.domains)?.map_or_else(|| Order::Host(slices()), Order::Restore))
    }

    fn replay(self, hand: &mut Hand) -> Result<(), Setback> {
        hand.ask::<()>(&self.first_order(hand).map_err(Setback::Failed)?)?;
        for entry in self.history.journal.entries().take(self.accepted as usize) {
            let entry = entry.map_err(Setback::Failed)?;
            if entry.interval.number > self.history.saved_intervals() {
                hand.ask::<Vec<Pass>>(&advance(hand, entry.interval.end, &entry.inputs))?;
            }
        }
        Ok(())
    }
}

/// The order for a first pass, given the inputs of all domains.
pub fn advance(hand: &Hand, until: Time, inputs: &[Inputs]) -> Order {
    Order::Advance { until, inputs: hand.domains.iter().map(|&domain| inputs[domain].clone()).collect() }
}
