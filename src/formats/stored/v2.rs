//! The records that are new in format 2 of the journal. It names the mirrored links, keeps the early packets of
//! transfers apart, and has in each entry only the connections that were alive.

use super::v1::{self, each};
use genesis_domains::{self as runtime, DomainId, LinkId};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct JournalHeader {
    pub run: v1::JournalHeader,
    pub mirrors: Vec<(LinkId, DomainId)>,
}

#[derive(Serialize, Deserialize)]
pub struct JournalEntry {
    interval: v1::Interval,
    passes: Vec<v1::PassRecord>,
    inputs: Vec<Sparse<PathConditions>>,
    tallies: Sparse<Tally>,
    beliefs: Sparse<PathConditions>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct PathConditions {
    later: v1::Conditions,
    /// Absent if they are the same.
    early: Option<v1::Conditions>,
}

impl From<runtime::PathConditions> for PathConditions {
    fn from(runtime::PathConditions { early, later }: runtime::PathConditions) -> Self {
        Self { later: later.into(), early: (early != later).then(|| early.into()) }
    }
}

impl From<PathConditions> for runtime::PathConditions {
    fn from(PathConditions { later, early }: PathConditions) -> Self {
        Self { later: later.into(), early: early.unwrap_or(later).into() }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Tally {
    all: v1::Tally,
    /// If there were early packets: those that exited, those dropped, their episodes, and their summed delay.
    early: Option<(u64, u64, u64, f64)>,
}

impl From<runtime::Tally> for Tally {
    fn from(tally: runtime::Tally) -> Self {
        let runtime::EarlyTally { exited, dropped, episodes, delay_sum } = tally.early;
        Self {
            all: tally.into(),
            early: (exited + dropped > 0).then_some((exited, dropped, episodes, delay_sum)),
        }
    }
}

impl From<Tally> for runtime::Tally {
    fn from(Tally { all, early }: Tally) -> Self {
        let (exited, dropped, episodes, delay_sum) = early.unwrap_or_default();
        Self { early: runtime::EarlyTally { exited, dropped, episodes, delay_sum }, ..all.into() }
    }
}

/// Some items of a list. Each has its distance from the one before, which mostly takes one byte.
#[derive(Serialize, Deserialize)]
struct Sparse<T>(Vec<(usize, T)>);

impl<T: Copy> Sparse<T> {
    fn of<Item: Into<T>>(items: impl Iterator<Item = (usize, Item)>) -> Self {
        let mut last = 0;
        Self(
            items
                .map(|(place, item)| (place.wrapping_sub(std::mem::replace(&mut last, place)), item.into()))
                .collect(),
        )
    }

    fn items<Item: From<T>>(&self) -> impl Iterator<Item = (usize, Item)> {
        self.0.iter().scan(0usize, |place, &(distance, item)| {
            *place = place.wrapping_add(distance);
            Some((*place, item.into()))
        })
    }
}

impl From<&super::Entry> for JournalEntry {
    fn from(super::Entry { interval, passes, inputs, tallies, beliefs }: &super::Entry) -> Self {
        let inputs =
            inputs.iter().map(|own| Sparse::of(own.iter().map(|&(place, path)| (place as usize, path))));
        Self {
            interval: (*interval).into(),
            passes: each(passes),
            inputs: inputs.collect(),
            tallies: Sparse::of(tallies.iter().copied()),
            beliefs: Sparse::of(beliefs.iter().copied()),
        }
    }
}

impl From<JournalEntry> for super::Entry {
    fn from(JournalEntry { interval, passes, inputs, tallies, beliefs }: JournalEntry) -> Self {
        let inputs = inputs.iter().map(|own| own.items().map(|(place, path)| (place as u32, path)).collect());
        Self {
            interval: interval.into(),
            passes: each(&passes),
            inputs: inputs.collect(),
            tallies: tallies.items().collect(),
            beliefs: beliefs.items().collect(),
        }
    }
}
