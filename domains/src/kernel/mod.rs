//! The event loop. `step.rs` says what an event can be; each other file handles one kind.

mod alarm;
mod border;
mod brief;
mod build;
mod datagrams;
mod endpoints;
mod exchange;
mod external;
mod header_prediction;
mod hops;
mod prefetch;
mod radios;
mod regions;
mod shortcuts;
mod stack_split;
mod step;
mod tcp_flows;
#[cfg(test)]
mod tests;

pub use border::{BorderInputs, BorderTallies};
pub use exchange::Crossings;
pub use external::{ExternalPacket, ExternalPath};
pub use stack_split::Handover;
pub use tcp_flows::TcpTotals;

use crate::attachments::AttachmentStore;
use crate::calendar::Calendars;
use crate::event::{Event, Header, Label, StepIndex};
use crate::index::LinkIndex;
use crate::link::{LinkTotals, Links};
use crate::meter::{Meters, PortionTotals, Progress};
use crate::probe::{LinkProbe, LinkSample, TraceBatch};
use crate::radio::StationTotals;
use crate::source::Source;
use crate::units::{FlowId, LinkId, RadioId, Time};
use brief::Brief;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use step::{Hop, Step};

/// The events that [`Kernel::run_a_while`] handles at most: a few hundredths of a second.
const EVENTS_PER_TURN: u64 = 1 << 20;

/// The simulation of one [`Slice`](crate::Slice).
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Kernel {
    calendar: Calendars,
    steps: Vec<Step>,
    briefs: Vec<Brief>,
    end: Time,
    /// The network.
    links: Links,
    /// The step that serves each link that holds packets.
    service_steps: BTreeMap<LinkIndex, StepIndex>,
    radios: radios::Radios,
    /// The traffic.
    sources: Vec<Source>,
    tcp: tcp_flows::TcpFlows,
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
    fn handle_events(&mut self, limit: Time) -> Option<Time> {
        let pause_at = self.recorded.events + EVENTS_PER_TURN;
        let mut now = self.calendar.quiet_until();
        while now < limit {
            if self.recorded.events >= pause_at {
                return Some(now);
            }
            let ((regions, lookahead), mut handled) = (self.calendar.window(), 0);
            // Regions must all finish their window. One calendar can stop anywhere.
            let enough = if regions == 1 { EVENTS_PER_TURN / 16 } else { u64::MAX };
            for region in 0..regions {
                self.calendar.give_turn(region);
                while handled < enough && self.calendar.active.make_due(limit.min(now + lookahead)) {
                    let batch = self.calendar.active.next_batch();
                    if !batch.is_empty() && self.links.len() >= prefetch::MIN_LINKS {
                        self.prefetch(self.calendar.active.batch(batch));
                    }
                    handled += self.handle_due(limit);
                }
            }
            self.recorded.events += handled;
            let began = std::mem::replace(&mut now, self.calendar.quiet_until().min(limit));
            self.calendar.adapt(handled, now - began);
        }
        None
    }

    /// Returns how many they were.
    #[inline(never)]
    fn handle_due(&mut self, limit: Time) -> u64 {
        let first = self.calendar.active.first_due();
        let mut position = first;
        while let Some(&event) = self.calendar.active.due_at(position) {
            position += 1;
            let (Event { time, stamp, label, header }, brief) = (event, self.brief_of(event));
            if self.cross_quickly(event, brief) {
                continue;
            }
            if brief.is_hop() {
                self.cross_slowly(time, stamp, label, header);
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

    /// Like the other functions that are kept out of the loop above, it takes the event field by field. That lets the
    /// loop keep events in registers.
    #[inline(never)]
    fn handle_in_full(&mut self, time: Time, stamp: Time, label: Label, header: Header, limit: Time) {
        let event = Event { time, stamp, label, header };
        match self.step_of(event) {
            Step::Hop { .. } => self.cross_slowly(time, stamp, label, header),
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

    #[inline(always)]
    fn brief_of(&self, event: Event) -> Brief {
        self.briefs[event.step() as usize]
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
    pub fn finish(mut self) -> Outcome {
        let Recorded { mut meters, mut probes, timeline, events } = self.recorded;
        for (&link, probe) in &mut probes {
            self.links.held_since(link).for_each(|arrival| probe.note_wait(arrival, self.end));
        }
        let sampled = probes.into_values().filter(|probe| !probe.samples.is_empty());
        let held: usize = self.service_steps.keys().map(|&link| self.links.held_count(link)).sum();
        let mut moving = 0;
        self.calendar.drain(|event| moving += usize::from(event.size().0 > 0));
        let connections = self.tcp.finish().map(|flow| {
            if !self.border.is_statistical() {
                meters.tally(flow.meter).entered += flow.totals.sent;
            }
            (flow.id, flow.totals)
        });
        Outcome {
            in_flight: (moving + held + self.radios.in_flight()) as u64,
            radios: self.radios.finish(),
            links: self.links.totals(),
            connections: connections.collect(),
            portions: meters.finish(),
            link_series: sampled.map(|probe| (probe.id, probe.samples)).collect(),
            timeline,
            events,
        }
    }
}
