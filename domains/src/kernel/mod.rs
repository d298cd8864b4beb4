//! The event loop. `step.rs` says what an event can be; each other file handles one kind.

mod alarm;
mod border;
mod build;
mod datagrams;
mod endpoints;
mod exchange;
mod external;
mod hops;
mod radios;
mod shortcuts;
mod stack_split;
mod step;

pub use border::{BorderInputs, BorderTallies};
pub use endpoints::TcpTotals;
pub use exchange::Crossing;
pub use external::{ExternalPacket, ExternalPath};
pub use stack_split::Handover;

use crate::attachments::AttachmentStore;
use crate::calendar::Calendar;
use crate::event::{Event, Header, Label, StepIndex};
use crate::index::LinkIndex;
use crate::link::{LinkTotals, Links};
use crate::meter::{Meters, PortionTotals, Progress};
use crate::probe::{LinkProbe, LinkSample, TraceBatch};
use crate::radio::StationTotals;
use crate::source::Source;
use crate::units::{FlowId, LinkId, RadioId, Time};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use step::{Hop, Step};

/// The events that [`Kernel::run_a_while`] handles at most: a few hundredths of a second.
const EVENTS_PER_TURN: u64 = 1 << 20;

/// The simulation of one [`Slice`](crate::Slice).
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Kernel {
    calendar: Calendar,
    steps: Vec<Step>,
    end: Time,
    /// The network.
    links: Links,
    /// The step that serves each link that holds packets.
    service_steps: BTreeMap<LinkIndex, StepIndex>,
    radios: radios::Radios,
    /// The traffic.
    sources: Vec<Source>,
    tcp_flows: Vec<endpoints::TcpFlow>,
    attachments: AttachmentStore,
    /// The ways out: statistics in a fixed-point run, packets in an exact one, and other simulators.
    border: border::Border,
    exchange: exchange::Exchange,
    external: external::ExternalLinks,
    stack_split: Option<Box<stack_split::StackSplit>>,
    recorded: Recorded,
}

/// What a kernel measures as it runs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Recorded {
    meters: Meters,
    probes: BTreeMap<LinkIndex, LinkProbe>,
    timeline: Vec<Progress>,
    events: u64,
}

/// What a kernel measured in a whole run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    /// The totals of each link.
    pub links: Vec<(LinkId, LinkTotals)>,
    /// The totals of each portion, in the order of the slice's flows and paths.
    pub portions: Vec<(FlowId, PortionTotals)>,
    /// The totals of each TCP flow that has an endpoint here.
    pub connections: Vec<(FlowId, TcpTotals)>,
    /// The time series of the sampled links.
    pub link_series: Vec<(LinkId, Vec<LinkSample>)>,
    /// The totals of each station of each radio network.
    pub radios: Vec<(RadioId, Vec<StationTotals>)>,
    /// The progress at each of its records.
    pub timeline: Vec<Progress>,
    /// Packets still on their way.
    pub in_flight: u64,
    /// Events handled.
    pub events: u64,
}

impl Kernel {
    /// Names the form in which this build serializes a kernel. Another build cannot read that.
    pub const LAYOUT: &str = env!("KERNEL_LAYOUT");

    /// Simulates every event before `limit`. How a run is cut into calls does not affect it.
    pub fn run_until(&mut self, limit: Time) {
        while self.run_a_while(limit).is_some() {}
    }

    /// Simulates towards `limit` for a few hundredths of a second. Returns the time reached, unless
    /// that is the limit.
    pub fn run_a_while(&mut self, limit: Time) -> Option<Time> {
        while let Some(record_at) = self.next_record_time() {
            let paused = self.handle_events(limit.min(record_at));
            if paused.is_some() || limit < record_at {
                return paused;
            }
            self.recorded.timeline.push(self.recorded.meters.progress());
            if record_at < limit {
                return Some(record_at);
            }
        }
        None
    }

    /// When the timeline gets its next record. The last is at the end of the run.
    fn next_record_time(&self) -> Option<Time> {
        let (next, all) = (self.recorded.timeline.len() as u128 + 1, u128::from(Progress::RECORDS));
        (next <= all).then(|| Time((u128::from(self.end.0) * next / all) as u64))
    }

    /// Returns the time reached, if it stops short of `limit`.
    #[inline(never)]
    #[expect(clippy::wildcard_enum_match_arm, reason = "`handle_rarer` names every step")]
    fn handle_events(&mut self, limit: Time) -> Option<Time> {
        let mut reached = Time::ZERO;
        for handled in 0..EVENTS_PER_TURN {
            let Some(event) = self.calendar.pop_before(limit) else {
                self.recorded.events += handled;
                return None;
            };
            reached = event.time;
            match self.step_of(event) {
                Step::Hop { link, meter, then } => self.cross_link(event, Hop { link, meter, then }),
                Step::Emit { source, meter, runs_ahead } => {
                    self.emit(event, source, meter, runs_ahead, limit)
                }
                Step::EmitFake { source, meter } => self.emit_fake(event, source, meter, limit),
                _ => self.handle_rarer(event.time, event.stamp, event.label, event.header),
            }
        }
        self.recorded.events += EVENTS_PER_TURN;
        Some(reached)
    }

    /// Like the other functions that are kept out of the loop above, it takes the event field by field. That lets the
    /// loop keep events in registers.
    #[inline(never)]
    fn handle_rarer(&mut self, time: Time, stamp: Time, label: Label, header: Header) {
        let event = Event { time, stamp, label, header };
        match self.step_of(event) {
            Step::Endpoint { flow, meter, action } => self.handle_at_endpoint(event, flow, meter, action),
            Step::EnterPortion { from, meter } => self.enter_portion(event, from, meter),
            Step::NextPortion(meter) => self.begin_portion(event, event.time, meter),
            Step::Serve(link) => self.serve(event, link),
            Step::WakeRadio(radio) => self.wake_radio(event, radio),
            Step::InUpperHalf => self.launch_passed_down(),
            Step::Hop { .. } | Step::Emit { .. } | Step::EmitFake { .. } => {
                unreachable!("the loop handles these")
            }
            step @ (Step::FakeLink(_) | Step::FakePath(_) | Step::Remote { .. } | Step::InLowerHalf) => {
                unreachable!("no event is due at {step:?}")
            }
        }
    }

    #[inline(always)]
    fn step_of(&self, event: Event) -> Step {
        self.steps[event.step() as usize]
    }

    /// A step that the layout of its route shows to be a hop.
    #[inline(always)]
    fn hop_at(&self, step: StepIndex) -> Hop {
        self.steps[step as usize].hop().expect("the step crosses a link")
    }

    /// Events handled so far.
    pub fn events(&self) -> u64 {
        self.recorded.events
    }

    /// The packet traces up to a time that the kernel has reached, since they were last taken.
    pub fn take_traces(&mut self, until: Time) -> Vec<TraceBatch> {
        self.recorded.probes.values_mut().filter_map(|probe| probe.take_trace(until)).collect()
    }

    /// Ends the run.
    pub fn finish(self) -> Outcome {
        let Recorded { meters, mut probes, timeline, events } = self.recorded;
        for (&link, probe) in &mut probes {
            self.links.held_since(link).for_each(|arrival| probe.note_wait(arrival, self.end));
        }
        let sampled = probes.into_values().filter(|probe| !probe.samples.is_empty());
        let held: usize = self.service_steps.keys().map(|&link| self.links.held_count(link)).sum();
        let moving = Vec::from(self.calendar).iter().filter(|event| event.size().0 > 0).count();
        Outcome {
            in_flight: (moving + held + self.radios.in_flight()) as u64,
            radios: self.radios.finish(),
            links: self.links.totals(),
            portions: meters.finish(),
            connections: self.tcp_flows.into_iter().map(|flow| (flow.id, flow.totals)).collect(),
            link_series: sampled.map(|probe| (probe.id, probe.samples)).collect(),
            timeline,
            events,
        }
    }
}
