//! Takes events from the calendars, and hands each to the file for its kind.

use super::step::Step;
use super::{Kernel, prefetch};
use crate::event::{Event, Header, Label};
use crate::units::Time;

/// The events after which [`Kernel::run_a_while`] pauses: a few hundredths of a second.
pub(super) const EVENTS_PER_PAUSE: u64 = 1 << 20;
/// With one calendar, the events after which it looks up: to pause, or to part the regions.
const EVENTS_PER_ROUND: u64 = 1 << 16;

impl Kernel {
    /// Returns the time reached, if it stops short of `limit`.
    pub(super) fn handle_events(&mut self, limit: Time) -> Option<Time> {
        let paused = self.handle_calendars(limit);
        self.catch_radios_up(paused.unwrap_or(limit));
        paused
    }

    fn handle_calendars(&mut self, limit: Time) -> Option<Time> {
        let pause_at = self.recorded.events + EVENTS_PER_PAUSE;
        let mut now = self.calendar.quiet_until();
        while now < limit {
            if self.recorded.events >= pause_at {
                return Some(now);
            }
            let handled = match self.calendar.window_from(now) {
                None => self.handle_active(limit, limit, EVENTS_PER_ROUND),
                Some((regions, window_end)) => (0..regions)
                    .map(|region| {
                        self.calendar.give_turn(region);
                        self.handle_active(window_end.min(limit), limit, u64::MAX)
                    })
                    .sum(),
            };
            self.recorded.events += handled;
            let began = std::mem::replace(&mut now, self.calendar.quiet_until().min(limit));
            self.calendar.adapt(handled, now - began);
        }
        None
    }

    /// Handles the active calendar's events before `until`, or `enough` of them, and returns how many they were. Sources
    /// may make packets ahead as far as the `limit`.
    #[inline(never)]
    fn handle_active(&mut self, until: Time, limit: Time, enough: u64) -> u64 {
        let mut handled = 0;
        while handled < enough && self.calendar.active.make_due(until) {
            if self.links.len() >= prefetch::MIN_LINKS
                && let Some(batch) = self.calendar.active.begin_batch()
            {
                self.prefetch(self.calendar.active.batch(batch));
            }
            handled += self.handle_due(limit);
        }
        handled
    }

    /// Returns how many they were.
    #[inline(never)]
    fn handle_due(&mut self, limit: Time) -> u64 {
        let first = self.calendar.active.first_due();
        let mut position = first;
        while let Some(&event) = self.calendar.active.due_at(position) {
            position += 1;
            let (Event { time, stamp, label, header }, brief) = (event, self.brief_of(event));
            if self.cross_if_usual(event, brief) {
                continue;
            }
            if brief.is_hop() {
                self.cross_any(time, stamp, label, header);
            } else if brief.receives_data() {
                self.receive_predicted(time, stamp, label, header, brief.ends());
            } else if brief.receives_acks() {
                self.acknowledge_predicted(time, label, header, brief.ends());
            } else if brief.emits() {
                self.emit(event.step(), limit);
            } else {
                self.handle_in_full(time, stamp, label, header, limit);
            }
        }
        self.calendar.active.finish_before(position);
        (position - first) as u64
    }

    /// Right for any event. Like the other functions that are kept out of the loop above, it takes the event field by field. That lets the
    /// loop keep events in registers.
    #[inline(never)]
    fn handle_in_full(&mut self, time: Time, stamp: Time, label: Label, header: Header, limit: Time) {
        let event = Event { time, stamp, label, header };
        match self.step_of(event) {
            Step::Hop { .. } => self.cross_any(time, stamp, label, header),
            Step::Emit { .. } => self.emit(event.step(), limit),
            Step::EmitFake { source, meter } => self.emit_fake(event, source, meter, limit),
            Step::Endpoint { ends, meter, action } => self.handle_at_endpoint(event, ends, meter, action),
            Step::EnterPortion { from, meter } => self.enter_portion(event, from, meter),
            Step::NextPortion(meter) => self.begin_portion(event, event.time, meter),
            Step::Serve(link) => self.serve(event, link),
            Step::WakeRadio(radio) => self.wake_radio(event, radio),
            Step::InUpperHalf => self.launch_passed_down(),
            step @ (Step::Delivered(_)
            | Step::FakeLink(_)
            | Step::FakePath(_)
            | Step::Remote { .. }
            | Step::InLowerHalf) => {
                unreachable!("no event is due at {step:?}")
            }
        }
    }
}
