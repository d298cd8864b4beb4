//! A set of segment numbers, kept as runs.

use super::Sequence;
use crate::cache::prefetch;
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

    /// The position of the first run that ends after `number`.
    #[inline]
    fn position_after(&self, number: Sequence) -> usize {
        // New data and the ACKs for it concern the last run, and repairs the first.
        let mut ends = self.0.iter().map(|run| run.end);
        if ends.clone().next().is_none_or(|first| first > number) {
            0
        } else if ends.next_back().is_some_and(|last| last <= number) {
            self.0.len()
        } else if ends.next_back().is_some_and(|last_but_one| last_but_one <= number) {
            self.0.len() - 1
        } else {
            self.0.partition_point(|run| run.end <= number)
        }
    }

    /// The run that holds `number`.
    #[inline]
    pub fn around(&self, number: Sequence) -> Option<Range<Sequence>> {
        self.0.get(self.position_after(number)).filter(|run| run.start <= number).cloned()
    }

    /// The number that has `skipped` others above it in the set.
    pub fn highest_but(&self, mut skipped: u64) -> Option<Sequence> {
        for run in self.0.iter().rev() {
            match skipped.checked_sub(run.end - run.start) {
                Some(rest) => skipped = rest,
                None => return Some(run.end - 1 - skipped),
            }
        }
        None
    }

    pub fn prefetch(&self) {
        self.0.back().into_iter().chain(self.0.front()).for_each(prefetch);
    }

    /// Calls `visit` with each part of `within` that is not in the set.
    pub fn gaps(&self, within: Range<Sequence>, mut visit: impl FnMut(Range<Sequence>)) {
        let mut from = within.start;
        let later = self.0.range(self.position_after(from)..);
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

    /// Calls `visit` with each part that is new, and returns the run that then holds it all.
    #[inline]
    pub fn insert(
        &mut self,
        new: Range<Sequence>,
        mut visit: impl FnMut(Range<Sequence>),
    ) -> Range<Sequence> {
        let first = new.start.checked_sub(1).map_or(0, |before| self.position_after(before));
        let Some(run) = self.0.get(first).filter(|run| run.start <= new.end) else {
            visit(new.clone());
            self.0.insert(first, new.clone());
            return new;
        };
        let mut joined = run.start.min(new.start)..run.end;
        if new.start < run.start {
            visit(new.start..run.start);
        }
        while let Some(next) = self.0.get(first + 1).filter(|next| next.start <= new.end) {
            visit(joined.end..next.start);
            joined.end = next.end;
            self.0.remove(first + 1);
        }
        if joined.end < new.end {
            visit(joined.end..new.end);
            joined.end = new.end;
        }
        self.0[first] = joined.clone();
        joined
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
                let mut added = Vec::new();
                let joined = ranges.insert(new.clone(), |gap| added.extend(gap));
                assert_eq!((&added, Some(joined)), (&missing, ranges.around(new.start)));
                assert!(missing.into_iter().eq(new.clone().filter(|&number| !flags[number as usize])));
                new.for_each(|number| flags[number as usize] = true);
                assert!((0..70).all(|number| ranges.around(number).is_some() == flags[number as usize]));
                assert!(ranges.iter().all(|run| !flags[run.end as usize]));
                assert_eq!(ranges.highest_but(2), ranges.iter().flatten().rev().nth(2));
            }
        }
    }
}
