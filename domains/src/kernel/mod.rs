//! The event loop. Each flow's path is resolved ahead into a run of steps, which its packets walk along.

mod build;
mod crossing;
mod datagrams;

pub use crossing::Crossing;

use crate::border::{FakeLink, Pacer, PathConditions};
use crate::calendar::Calendar;
use crate::event::{Event, StepIndex};
use crate::link::{Fate, LinkTotals, Links};
use crate::meter::{Meter, SegmentTotals, Spread, Tally};
use crate::source::Source;
use crate::units::{FlowId, KernelId, LinkId, Time};
use serde::{Deserialize, Serialize};

/// The simulation of one [`Slice`](crate::Slice).
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Kernel {
    calendar: Calendar,
    steps: Vec<Step>,
    links: Links,
    sources: Vec<Source>,
    meters: Vec<Meter>,
    fake_links: Vec<FakeLink>,
    pacers: Vec<Pacer>,
    /// The flow of each meter.
    metered_flows: Vec<FlowId>,
    /// The meters on partial paths, which are reported at each freeze.
    border_meters: Vec<u32>,
    /// The first step of each flow that also runs in other kernels.
    shared_flows: Vec<(FlowId, StepIndex)>,
    outbox: Vec<(KernelId, Crossing)>,
    end: Time,
    events: u64,
}

/// What a kernel measured in a whole run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    /// The totals of each link.
    pub links: Vec<(LinkId, LinkTotals)>,
    /// The totals of each segment, in the order of the slice's flows and paths.
    pub segments: Vec<(FlowId, SegmentTotals)>,
    /// Packets still on their way.
    pub in_flight: u64,
    /// Events handled.
    pub events: u64,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Step {
    action: Action,
    /// The link, source or fake link that acts.
    actor: u32,
    meter: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Action {
    /// Cross a link to the next step.
    Forward,
    /// Cross the last link of an open-loop segment. The arrival needs no event.
    Deliver,
    /// Cross a link to a step in another kernel.
    Export,
    /// Send an open-loop source's packet.
    Emit,
    /// Send a fake source's packet through the fake link of the next step.
    EmitFake,
    /// Names a fake link.
    Fake,
    /// Names another kernel, and in place of a meter a position in `shared_flows`.
    Remote,
}

impl Kernel {
    /// Simulates every event before `limit`. How a run is cut into calls does not affect it.
    pub fn run_until(&mut self, limit: Time) {
        while self.run_a_while(limit).is_some() {}
    }

    /// Simulates towards `limit` for a few hundredths of a second. Returns the time reached, unless
    /// that is the limit.
    pub fn run_a_while(&mut self, limit: Time) -> Option<Time> {
        const EVENTS: u64 = 1 << 20;
        let limit = limit.min(self.end);
        let mut reached = Time::ZERO;
        for handled in 0..EVENTS {
            let Some(event) = self.calendar.pop_before(limit) else {
                self.events += handled;
                return None;
            };
            reached = event.time;
            let step = self.steps[event.step as usize];
            match step.action {
                Action::Forward | Action::Deliver | Action::Export => self.cross_link(event, step),
                Action::Emit => self.emit(event, step, limit),
                Action::EmitFake => self.emit_fake(event, step, limit),
                Action::Fake | Action::Remote => {
                    unreachable!("no event is due at a step that only names something")
                }
            }
        }
        self.events += EVENTS;
        Some(reached)
    }

    #[inline(always)]
    fn cross_link(&mut self, packet: Event, step: Step) {
        match self.links.offer(step.actor as usize, packet.time, packet.size) {
            Fate::Arrives(time) if step.action == Action::Deliver && time < self.end => {
                self.meters[step.meter as usize].exit(time - packet.stamp);
            }
            Fate::Arrives(time) if step.action == Action::Export => {
                self.export(Event { time, step: packet.step + 1, ..packet })
            }
            Fate::Arrives(time) => self.calendar.push(Event { time, step: packet.step + 1, ..packet }),
            Fate::Dropped => self.meters[step.meter as usize].tally.dropped += 1,
        }
    }

    /// Events handled so far.
    pub fn events(&self) -> u64 {
        self.events
    }

    /// Whether anything that other domains measure can affect this one.
    pub fn has_fake_links(&self) -> bool {
        !self.fake_links.is_empty()
    }

    /// Sets the fake links, in the order of the slice's flows and paths.
    pub fn set_fake_links(&mut self, conditions: &[PathConditions]) {
        assert_eq!(conditions.len(), self.fake_links.len(), "each fake link needs its conditions");
        self.pacers.iter_mut().for_each(|pacer| pacer.congested = false);
        for (link, &conditions) in self.fake_links.iter_mut().zip(conditions) {
            link.set(conditions);
            if let Some(entry) = link.entry {
                self.pacers[entry as usize].congested |= link.is_congested();
            }
        }
    }

    /// The counts on each segment of a partial path since they were last taken.
    pub fn take_border_tallies(&mut self) -> Vec<Tally> {
        self.border_meters
            .iter()
            .map(|&meter| std::mem::take(&mut self.meters[meter as usize].tally))
            .collect()
    }

    /// Ends the run.
    pub fn finish(self) -> Outcome {
        let mut border = self.border_meters.iter().peekable();
        let segments = (0..).zip(self.meters).map(|(index, Meter { tally, delays })| {
            let spread = match border.next_if_eq(&&index) {
                Some(_) => Spread::Part(delays),
                None => Spread::Whole(delays.percentiles()),
            };
            SegmentTotals { tally, spread }
        });
        Outcome {
            links: self.links.totals(),
            segments: self.metered_flows.into_iter().zip(segments).collect(),
            in_flight: Vec::from(self.calendar).iter().filter(|event| event.size.0 > 0).count() as u64,
            events: self.events,
        }
    }
}
