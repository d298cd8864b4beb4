//! A set of segment numbers, kept as runs.

use super::Sequence;
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;
use std::ops::Range;

/// In order, and never touching.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Ranges(VecDeque<Range<Sequence>>);

impl Ranges {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Range<Sequence>> {
        self.0.iter().cloned()
    }

    /// The run that holds `number`.
    pub fn around(&self, number: Sequence) -> Option<Range<Sequence>> {
        self.0.get(self.0.partition_point(|run| run.end <= number)).filter(|run| run.start <= number).cloned()
    }

    /// Calls `visit` with each part of `within` that is not in the set.
    pub fn gaps(&self, within: Range<Sequence>, mut visit: impl FnMut(Range<Sequence>)) {
        let mut from = within.start;
        let later = self.0.range(self.0.partition_point(|run| run.end <= from)..);
        for run in later.take_while(|run| run.start < within.end) {
            if from < run.start {
                visit(from..run.start);
            }
            from = run.end;
        }
        if from < within.end {
            visit(from..within.end);
        }
    }

    pub fn insert(&mut self, new: Range<Sequence>) {
        let first = self.0.partition_point(|run| run.end < new.start);
        let end = self.0.partition_point(|run| run.start <= new.end);
        if first == end {
            return self.0.insert(first, new);
        }
        self.0[first] = self.0[first].start.min(new.start)..self.0[end - 1].end.max(new.end);
        self.0.drain(first + 1..end);
    }

    /// Removes the runs that start at or before `number`, and returns the first number from there on that
    /// was not in the set.
    pub fn pop_through(&mut self, mut number: Sequence) -> Sequence {
        while let Some(run) = self.0.front().filter(|run| run.start <= number) {
            number = number.max(run.end);
            self.0.pop_front();
        }
        number
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Purpose, Random, StreamKey};

    #[test]
    fn behaves_as_a_row_of_flags() {
        for seed in 0..200 {
            let mut random = Random::new(seed, Purpose::Scenario, StreamKey(0));
            let (mut ranges, mut flags) = (Ranges::default(), [false; 70]);
            for _ in 0..20 {
                let start = random.below(60) as u64;
                let new = start..start + 1 + random.below(6) as u64;
                let mut missing = Vec::new();
                ranges.gaps(new.clone(), |gap| missing.extend(gap));
                assert!(missing.into_iter().eq(new.clone().filter(|&number| !flags[number as usize])));
                new.clone().for_each(|number| flags[number as usize] = true);
                ranges.insert(new);
                assert!((0..70).all(|number| ranges.around(number).is_some() == flags[number as usize]));
                assert!(ranges.iter().all(|run| !flags[run.end as usize]));
            }
        }
    }
}
