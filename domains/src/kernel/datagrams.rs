//! The steps at which open-loop packets are born.

use super::{Action, Kernel, Step};
use crate::event::Event;
use crate::units::Time;

/// More packets for each event would crowd the calendar.
const AHEAD: u32 = 4;

impl Kernel {
    #[inline(always)]
    pub(super) fn emit(&mut self, wake: Event, step: Step, limit: Time) {
        let first_link = self.steps[wake.step() as usize + 1];
        let mut left = if step.action == Action::EmitSeveral { AHEAD } else { 1 };
        let source = loop {
            let source = &mut self.sources[step.actor as usize];
            let packet = Event::new(source.next, wake.step() + 1, 0, source.size);
            self.meters.tally(step.meter).entered += 1;
            source.advance();
            left = if source.next < limit { left - 1 } else { 0 };
            self.cross_link(packet, first_link);
            if left == 0 {
                break &mut self.sources[step.actor as usize];
            }
        };
        // Other arrivals cannot make room in a full queue, so packets that will meet one need no events.
        let full_until = self.links.full_until(first_link.actor as usize).min(limit);
        if source.next < full_until {
            let mut dropped = 0;
            while source.next < full_until {
                dropped += 1;
                source.advance();
            }
            let tally = self.meters.tally(step.meter);
            tally.entered += dropped;
            tally.dropped += dropped;
            self.links.count_drops(first_link.actor as usize, dropped);
        }
        if source.next < self.end {
            self.calendar.push(Event::wake(source.next, wake.step()));
        }
    }

    /// A fake source wakes when its packet is due at the border. `wake.stamp` is set if the packet has
    /// already survived the fake link.
    #[inline(always)]
    pub(super) fn emit_fake(&mut self, wake: Event, step: Step, limit: Time) {
        let source = &mut self.sources[step.actor as usize];
        let fake = &mut self.fake_links[self.steps[wake.step() as usize + 1].actor as usize];
        let tally = self.meters.tally(step.meter);
        let (now, size) = (wake.time, source.size);

        let mut arrival = None;
        if wake.stamp == Time::NEVER {
            arrival = fake.entry.map_or(Some(now), |entry| self.pacers[entry as usize].pace(now, size));
            tally.entered += u64::from(arrival.is_some());
            tally.withheld += u64::from(arrival.is_none());
            source.advance();
        }
        // Skip to the next survivor, but not past the limit, where the fake link may be set anew.
        while source.next + fake.delay < limit && fake.thins() {
            tally.withheld += 1;
            source.advance();
        }
        let due = (source.next + fake.delay).max(now);
        if due < limit {
            self.calendar.push(Event { stamp: Time::NEVER, ..Event::wake(due, wake.step()) });
        } else if source.next < self.end {
            self.calendar.push(Event::wake(limit.max(source.next), wake.step()));
        }

        if let Some(time) = arrival {
            let packet = Event::new(time, wake.step() + 2, 0, size);
            if time == now {
                self.cross_link(packet, self.steps[packet.step() as usize]);
            } else {
                self.calendar.push(packet);
            }
        }
    }
}
