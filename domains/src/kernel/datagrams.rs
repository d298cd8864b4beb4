//! The steps at which open-loop packets are made.

use super::Kernel;
use super::step::{Ahead, Hop, Step};
use crate::event::{Event, StepIndex};
use crate::index::{MeterIndex, SourceIndex};
use crate::units::Time;

/// The packets that a source with a link of its own sends for each event. More would crowd the calendar.
const RUN_AHEAD: u64 = 4;
/// The stamp of a fake source's event whose packet is known to have survived the fake link.
const SURVIVED: Time = Time::NEVER;

impl Kernel {
    #[inline(never)]
    pub(super) fn emit(&mut self, step: StepIndex, limit: Time) {
        let Step::Emit { source: index, meter, ahead } = self.steps[step as usize] else {
            unreachable!("the step is a source's")
        };
        let count = if ahead == Ahead::Crossing { RUN_AHEAD } else { 1 };
        let mut made = 0;
        while made < count && self.sources[index.get()].next() < limit {
            let source = &mut self.sources[index.get()];
            let packet = Event::new(source.next(), step + 1, 0, source.size());
            source.advance();
            self.cross_link(packet);
            made += 1;
        }
        let source = &mut self.sources[index.get()];
        if let Ahead::Scheduled(more @ 1..) = ahead {
            while made <= more.into() && source.next() < limit {
                self.calendar.push(Event::new(source.next(), step + 1, 0, source.size()));
                source.advance();
                made += 1;
            }
        } else {
            made += self.skip_certain_drops(index, self.hop_at(step + 1), limit);
        }
        self.recorded.meters.tally(meter).entered += made;
        let next = self.sources[index.get()].next();
        if next < self.end {
            self.calendar.push(Event::wake(next, step));
        }
    }

    /// Other arrivals cannot make room in a full queue, so packets that will meet one need no events. Returns how
    /// many they are.
    #[inline(always)]
    fn skip_certain_drops(&mut self, index: SourceIndex, first_hop: Hop, limit: Time) -> u64 {
        let source = &mut self.sources[index.get()];
        let full_until = self.links.full_until(first_hop.link).min(limit);
        let dropped = source.skip_until(full_until);
        if dropped > 0 {
            self.recorded.meters.tally(first_hop.meter).dropped += dropped;
            self.links.count_drops(first_hop.link, dropped);
        }
        dropped
    }

    /// A fake source repeats the real one's packets. It wakes when one is due at the border.
    #[inline(never)]
    pub(super) fn emit_fake(&mut self, wake: Event, index: SourceIndex, meter: MeterIndex, limit: Time) {
        let Step::FakeLink(fake) = self.steps[wake.step() as usize + 1] else {
            unreachable!("a fake source is followed by its fake link")
        };
        let (source, fake) = (&mut self.sources[index.get()], &mut self.border.fake_links[fake.get()]);
        let tally = self.recorded.meters.tally(meter);
        let (now, size) = (wake.time, source.size());

        let mut arrival = None;
        if wake.stamp == SURVIVED {
            arrival = fake.pacer.map_or(Some(now), |pacer| self.border.pacers[pacer.get()].pace(now, size));
            tally.entered += u64::from(arrival.is_some());
            tally.withheld += u64::from(arrival.is_none());
            source.advance();
        }
        // Skip to the next survivor, but not past the limit, where the fake link may be set anew.
        while source.next() + fake.delay < limit && fake.drops_next() {
            tally.withheld += 1;
            source.advance();
        }
        let due = (source.next() + fake.delay).max(now);
        if due < limit {
            self.calendar.push(Event { stamp: SURVIVED, ..Event::wake(due, wake.step()) });
        } else if source.next() < self.end {
            self.calendar.push(Event::wake(limit.max(source.next()), wake.step()));
        }
        if let Some(time) = arrival {
            self.cross_now_or_later(Event::new(time, wake.step() + 2, 0, size), now);
        }
    }
}
