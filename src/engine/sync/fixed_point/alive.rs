//! The chains that an interval has to deal with. A connection costs nothing before it starts or after it has ended.

use super::border::{Border, PortionIndex};
use crate::engine::plan::Plan;
use crate::formats::stored::Interval;
use genesis_domains::Time;

pub struct Alive<'a> {
    border: &'a Border,
    /// With their start times, latest first.
    waiting: Vec<(Time, usize)>,
    chains: Vec<usize>,
}

impl<'a> Alive<'a> {
    pub fn new(plan: &Plan, border: &'a Border) -> Self {
        let (connections, open_loop): (Vec<_>, _) =
            (0..border.chains.len()).partition(|&chain| border.is_tcp(chain));
        let start = |chain: usize| plan.flow(border.chains[chain][0].route).start;
        let mut waiting: Vec<_> = connections.into_iter().map(|chain| (start(chain), chain)).collect();
        waiting.sort_unstable_by(|a, b| b.cmp(a));
        Self { border, waiting, chains: open_loop }
    }

    /// The chains of the next interval, in order.
    pub fn during(&mut self, interval: Interval) -> &[usize] {
        let starting = std::iter::from_fn(|| self.waiting.pop_if(|(start, _)| *start < interval.end));
        self.chains.extend(starting.map(|(_, chain)| chain));
        self.chains.sort();
        self.chains.dedup();
        &self.chains
    }

    /// Keeps the chains of the portions that were `reported`. A domain reports a connection until its copy has ended.
    pub fn retain(&mut self, reported: impl Iterator<Item = PortionIndex>) {
        self.chains = reported.map(|portion| self.border.portions()[portion].chain).collect();
        self.chains.dedup();
    }
}
