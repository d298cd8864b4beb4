//! Orders that outlast the death of a worker. A new one is brought to the last freeze by replay.

use super::border::Border;
use super::history::History;
use crate::engine::farm::{MAX_DEATHS, Order, Pass, WorkerHandle};
use crate::engine::sync::Split;
use crate::error::{Error, Result};
use genesis_domains::{BorderInputs, Time};
use serde::de::DeserializeOwned;
use std::io;

#[derive(Clone, Copy)]
pub struct Rebuilder<'a> {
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

impl Rebuilder<'_> {
    /// Gives a new worker its domains.
    pub fn host(self, worker: &mut WorkerHandle) -> Result<()> {
        match worker.ask(&self.first_order(worker)?) {
            Ok(()) => Ok(()),
            Err(_) => self.rebuild(worker, |_| Ok(())),
        }
    }

    /// For an order that is given at a freeze.
    pub fn ask<Reply: DeserializeOwned>(self, worker: &mut WorkerHandle, order: &Order) -> Result<Reply> {
        worker.ask(order).or_else(|_| self.rebuild(worker, |worker| worker.ask(order)))
    }

    /// Replaces a dead worker, and does `job` with the new one.
    pub fn rebuild<T>(
        self,
        worker: &mut WorkerHandle,
        job: impl Fn(&mut WorkerHandle) -> io::Result<T>,
    ) -> Result<T> {
        for _ in 1..MAX_DEATHS {
            worker.check_complaint()?;
            self.split.summary().restarts += 1;
            worker.replace(self.split.launcher)?;
            match self.replay(worker).and_then(|()| Ok(job(worker)?)) {
                Ok(done) => return Ok(done),
                Err(Setback::Failed(error)) => return Err(error),
                Err(Setback::Died) => {}
            }
        }
        Err(self.split.kept_dying(&worker.domains))
    }

    fn first_order(self, worker: &WorkerHandle) -> Result<Order> {
        let Split { plan, partition, .. } = self.split;
        if let [domain] = worker.domains[..]
            && self.split.backplane.domains().any(|external| external == domain)
        {
            let mut slice = self.border.slice(plan, partition, domain);
            let assignment =
                self.split.backplane.assign(domain, plan, &mut slice).expect("the domain is external");
            return Ok(Order::HostExternal(assignment.into(), slice));
        }
        let slices =
            || worker.domains.iter().map(|&domain| self.border.slice(plan, partition, domain)).collect();
        Ok(self.history.saved_kernels(&worker.domains)?.map_or_else(|| Order::Host(slices()), Order::Restore))
    }

    fn replay(self, worker: &mut WorkerHandle) -> Result<(), Setback> {
        worker.ask::<()>(&self.first_order(worker).map_err(Setback::Failed)?)?;
        for entry in self.history.journal.entries().take(self.accepted as usize) {
            let entry = entry.map_err(Setback::Failed)?;
            if entry.interval.number > self.history.saved_intervals() {
                worker.ask::<Vec<Pass>>(&advance(worker, entry.interval.end, &entry.inputs))?;
            }
        }
        Ok(())
    }
}

/// The order for a first pass, given the inputs of all domains.
pub fn advance(worker: &WorkerHandle, until: Time, inputs: &[BorderInputs]) -> Order {
    Order::Advance { until, inputs: worker.domains.iter().map(|&domain| inputs[domain].clone()).collect() }
}
