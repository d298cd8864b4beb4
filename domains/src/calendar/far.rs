//! The events beyond the wheel, which are mostly timers.

use crate::event::Event;
use crate::units::Time;
use std::collections::BTreeMap;

/// They wait unsorted, in a group for each half turn of the wheel.
#[derive(Clone, Debug, Default)]
pub(super) struct FarEvents {
    groups: BTreeMap<u64, Group>,
    count: usize,
}

#[derive(Clone, Debug)]
struct Group {
    earliest: Time,
    events: Vec<Event>,
}

impl FarEvents {
    pub fn push(&mut self, half_turn: u64, event: Event) {
        let group =
            self.groups.entry(half_turn).or_insert(Group { earliest: event.time, events: Vec::new() });
        group.earliest = group.earliest.min(event.time);
        group.events.push(event);
        self.count += 1;
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn earliest(&self) -> Option<Time> {
        Some(self.groups.first_key_value()?.1.earliest)
    }

    /// The first group, if its half turn comes before the given one.
    #[inline]
    pub fn take_before(&mut self, half_turn: u64) -> Option<Vec<Event>> {
        let group = self.groups.first_entry().filter(|first| *first.key() < half_turn)?.remove();
        self.count -= group.events.len();
        Some(group.events)
    }
}
