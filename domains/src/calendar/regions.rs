//! A kernel's pending events: in one calendar, or while the network is large and busy in one for each *region*.
//!
//! A region is a group of links, with the sources and TCP ends that feed them. No packet passes from one region to
//! another in less than the lookahead, so each can run that far on its own. Its links are then fetched into the cache
//! once for several packets, however large the network is. Each link still sees its packets in the same order.

use super::Calendar;
use crate::cache::prefetch_at;
use crate::event::{Event, Header, Label};
use crate::index::LinkIndex;
use crate::units::{Span, Time};
use serde::{Deserialize, Serialize};

/// The regions run apart once each has this many events in a window, on average, and together again below the second
/// figure. With fewer, going round them costs more than it saves.
const EVENTS_TO_PART: u64 = 512;
const EVENTS_TO_JOIN: u64 = 64;
/// A choice rests on a whole window and at least this many events, so that it pays for moving those that are pending.
const MIN_SAMPLE: u64 = 1 << 16;

pub(crate) type RegionIndex = u16;

/// How a kernel's steps fall into regions.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Regions {
    pub of_step: Vec<RegionIndex>,
    pub count: usize,
    pub links_in_each: usize,
    pub lookahead: Span,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Calendars {
    /// The only one, or that of the region whose turn it is.
    pub active: Calendar,
    /// Each region's, while they are apart. The active one leaves an empty one in its place.
    waiting: Vec<Calendar>,
    turn: usize,
    regions: Option<Regions>,
    /// The events handled since the last choice, and the time simulated in them.
    sample: (u64, Span),
}

impl Calendars {
    /// `least_delay` is that of any link, which suggests the width of a bucket.
    pub fn new(least_delay: Option<Span>) -> Self {
        Self::of(Calendar::starting_at(Time::ZERO, least_delay))
    }

    pub fn of(active: Calendar) -> Self {
        Self { active, waiting: Vec::new(), turn: 0, regions: None, sample: (0, Span::ZERO) }
    }

    pub fn allow(&mut self, regions: Regions) {
        self.regions = Some(regions);
    }

    #[inline(always)]
    fn is_one(&self) -> bool {
        self.waiting.is_empty()
    }

    #[inline(always)]
    pub fn push(&mut self, event: Event) {
        if self.is_one() {
            self.active.push(event);
        } else {
            self.push_to_region(event.time, event.stamp, event.label, event.header);
        }
    }

    #[inline(never)]
    fn push_to_region(&mut self, time: Time, stamp: Time, label: Label, header: Header) {
        let event = Event { time, stamp, label, header };
        let region = self.regions.as_ref().map_or(0, |regions| regions.of_step[event.step() as usize].into());
        std::hint::select_unpredictable(region == self.turn, &mut self.active, &mut self.waiting[region])
            .push(event);
    }

    /// Asks the cache for the region of the step after an event's.
    #[inline(always)]
    pub fn prefetch_regions(&self, events: &[Event]) {
        if let Some(regions) = self.regions.as_ref().filter(|_| !self.is_one()) {
            events.iter().for_each(|event| prefetch_at(&regions.of_step, event.step() as usize + 1));
        }
    }

    /// Puts a step that is new, or has a new use, in the region of a link.
    pub fn place(&mut self, step: usize, link: LinkIndex) {
        if let Some(Regions { of_step, links_in_each, .. }) = &mut self.regions {
            of_step.resize(of_step.len().max(step + 1), 0);
            of_step[step] = (link.get() / *links_in_each) as RegionIndex;
        }
    }

    /// Whether an event of the active calendar belongs there. A timer left from its step's earlier use may not.
    #[inline(always)]
    pub fn is_in_place(&self, event: Event) -> bool {
        self.is_one()
            || self
                .regions
                .as_ref()
                .is_none_or(|regions| usize::from(regions.of_step[event.step() as usize]) == self.turn)
    }

    /// Takes out the events that are of no more use.
    pub fn retain(&mut self, is_wanted: impl Fn(Event) -> bool) {
        let mut kept = Vec::new();
        self.drain(|event| kept.extend(is_wanted(event).then_some(event)));
        kept.into_iter().for_each(|event| self.push(event));
    }

    /// No event is due before this time.
    pub fn quiet_until(&self) -> Time {
        self.waiting.iter().map(Calendar::quiet_until).fold(self.active.quiet_until(), Time::min)
    }

    /// While the regions are apart: how many they are, and how far each may run if nothing is due before `now`.
    pub fn window_from(&self, now: Time) -> Option<(usize, Time)> {
        let Regions { count, lookahead, .. } = *self.regions.as_ref().filter(|_| !self.is_one())?;
        // It ends where a bucket does, since packets from other regions would join an open bucket the slow way.
        let grain = 1 << (lookahead.0 / 4).max(1).ilog2();
        Some((count, Time((now + lookahead).0 / grain * grain)))
    }

    pub fn give_turn(&mut self, region: usize) {
        if region != self.turn {
            std::mem::swap(&mut self.active, &mut self.waiting[self.turn]);
            std::mem::swap(&mut self.active, &mut self.waiting[region]);
            self.turn = region;
        }
    }

    /// Notes that some events were handled in some time, and parts or joins the regions if that pays.
    pub fn adapt(&mut self, events: u64, simulated: Span) {
        let Some(Regions { count, lookahead, .. }) = self.regions else { return };
        self.sample = (self.sample.0 + events, self.sample.1 + simulated);
        let windows = self.sample.1.0 / lookahead.0;
        // Windows that are nearly empty cost time too.
        if windows == 0 || self.sample.0.max(windows.saturating_mul(count as u64)) < MIN_SAMPLE {
            return;
        }
        let (each, was_apart) = (self.sample.0 / windows / count as u64, !self.is_one());
        self.sample = (0, Span::ZERO);
        if was_apart && each < EVENTS_TO_JOIN {
            self.regroup(0);
        } else if !was_apart && each >= EVENTS_TO_PART {
            self.regroup(count);
        }
    }

    /// Moves the events to so many regions' calendars, or with none to the only one.
    #[cold]
    fn regroup(&mut self, count: usize) {
        let (now, mut events) = (self.quiet_until(), Vec::new());
        self.drain(|event| events.push(event));
        let empty = Calendar::starting_at(now, self.regions.as_ref().map(|regions| regions.lookahead));
        (self.waiting, self.turn, self.active) = (vec![empty.clone(); count], 0, empty);
        events.into_iter().for_each(|event| self.push(event));
    }

    /// Takes out every event, in no order.
    pub fn drain(&mut self, mut visit: impl FnMut(Event)) {
        self.waiting.iter_mut().chain([&mut self.active]).for_each(|calendar| calendar.drain(&mut visit));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_regions_part_though_one_window_holds_several_samples() {
        let (count, mut calendars) = (400, Calendars::new(None));
        calendars.allow(Regions { of_step: Vec::new(), count, links_in_each: 1, lookahead: Span(1000) });
        (0..10).for_each(|_| calendars.adapt(MIN_SAMPLE, Span(100)));
        assert_eq!(calendars.window_from(Time::ZERO).map(|(regions, _)| regions), Some(count));
    }
}
