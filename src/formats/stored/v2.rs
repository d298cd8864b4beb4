//! The records that are new in format 2 of the journal. It names the sync mode and says how the border was modelled, and
//! an entry holds only the connections that were alive in its interval.

use super::v1::{self, each};
use super::{CopyRules, Fingerprint, Modelling};
use genesis_domains::{DomainId, LinkId};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct JournalHeader {
    run: Run,
    mirrors: Vec<(LinkId, DomainId)>,
    began_in_format_1: bool,
}

impl JournalHeader {
    pub fn new(run: &Fingerprint, Modelling { mirrors, rules }: &Modelling) -> Self {
        let began_in_format_1 = match rules {
            CopyRules::Format1 => true,
            CopyRules::Format2 => false,
        };
        Self { run: run.into(), mirrors: mirrors.clone(), began_in_format_1 }
    }

    pub fn into_parts(self) -> (Fingerprint, Modelling) {
        let rules = if self.began_in_format_1 { CopyRules::Format1 } else { CopyRules::Format2 };
        (self.run.into(), Modelling { mirrors: self.mirrors, rules })
    }
}

impl From<v1::JournalHeader> for JournalHeader {
    fn from(run: v1::JournalHeader) -> Self {
        Self { run: run.into(), mirrors: Vec::new(), began_in_format_1: true }
    }
}

/// A fingerprint.
#[derive(Serialize, Deserialize)]
pub struct Run(v1::JournalHeader, super::Mode);

impl From<v1::JournalHeader> for Run {
    fn from(header: v1::JournalHeader) -> Self {
        Self(header, super::Mode::FixedPoint)
    }
}

impl From<&super::Fingerprint> for Run {
    fn from(run: &super::Fingerprint) -> Self {
        Self(run.into(), run.mode)
    }
}

impl From<Run> for super::Fingerprint {
    fn from(Run(header, mode): Run) -> Self {
        Self { mode, ..header.into() }
    }
}

#[derive(Serialize, Deserialize)]
pub struct JournalEntry {
    interval: v1::Interval,
    passes: Vec<v1::PassRecord>,
    inputs: Vec<Sparse<v1::PathConditions>>,
    tallies: Sparse<v1::Tally>,
    beliefs: Sparse<v1::PathConditions>,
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
