//! `convergence.csv`: a row for each pass.

use super::{Cell, Staging, Table};
use crate::error::Result;
use crate::formats::stored::{Interval, PassRecord};
use crate::network::Network;

pub struct ConvergenceLog<'a> {
    network: &'a Network,
    table: Table,
}

impl<'a> ConvergenceLog<'a> {
    pub fn create(network: &'a Network, staging: &Staging) -> Result<Self> {
        let header = "interval,start_s,end_s,pass,domains_simulated,domains_moved,largest_change,border_from,border_to,outcome";
        Ok(Self { network, table: staging.table("convergence.csv", header)? })
    }

    pub fn record(&mut self, interval: Interval, passes: &[PassRecord]) -> Result<()> {
        (1..)
            .zip(passes)
            .try_for_each(|(pass, verdict)| self.row(interval, pass, verdict, pass == passes.len()))
    }

    fn row(&mut self, interval: Interval, pass: usize, verdict: &PassRecord, last: bool) -> Result<()> {
        let outcome = match (verdict.moved == 0, last) {
            (true, _) => "converged",
            (false, true) => "unconverged",
            (false, false) => "rerun",
        };
        let network = self.network;
        let ends = verdict.worst.map_or(["", ""], |(link, _)| {
            [network.tail(link), network.head(link)].map(|end| network.name_of(end))
        });
        self.table.row(&[
            Cell::Count(interval.number),
            Cell::Seconds(Some(interval.start.elapsed())),
            Cell::Seconds(Some(interval.end.elapsed())),
            Cell::Count(pass as u64),
            Cell::Count(verdict.simulated as u64),
            Cell::Count(verdict.moved as u64),
            Cell::Real(verdict.worst.map_or(0.0, |(_, change)| change)),
            Cell::Text(ends[0]),
            Cell::Text(ends[1]),
            Cell::Text(outcome),
        ])
    }

    pub fn finish(self) -> Result<()> {
        self.table.finish()
    }
}
