//! The event loop. Each flow's path is resolved ahead into a run of steps, which its packets walk along.

mod air;
mod build;
mod connections;
mod crossing;
mod datagrams;
mod foreign;
mod hops;
mod layers;
mod shortcuts;

pub use connections::TcpTotals;
pub use crossing::Crossing;
pub use foreign::{ExternalPacket, ForeignPath};
pub use layers::Handover;

use crate::border::{FakeLink, FakePath, Pacer, PathConditions};
use crate::calendar::Calendar;
use crate::event::{Event, Header, Label, StepIndex};
use crate::histogram::Histogram;
use crate::link::{LinkTotals, Links};
use crate::meter::{Meters, PortionTotals, Progress, Spread, Tally};
use crate::probe::{LinkProbe, LinkSample, TraceBatch};
use crate::radio::StationTotals;
use crate::source::Source;
use crate::tcp::SackStore;
use crate::units::{FlowId, KernelId, LinkId, RadioId, RouteId, StationId, Time};
use connections::Connections;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// The simulation of one [`Slice`](crate::Slice).
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Kernel {
    calendar: Calendar,
    steps: Vec<Step>,
    links: Links,
    sources: Vec<Source>,
    connections: Vec<Connections>,
    sacks: SackStore,
    meters: Meters,
    fake_links: Vec<FakeLink>,
    fake_paths: Vec<FakePath>,
    /// Both kinds of fake link, in the order of the slice.
    fakes: Vec<Fake>,
    pacers: Vec<Pacer>,
    /// What each meter measures.
    metered: Vec<(FlowId, RouteId, Stretch)>,
    /// The meters on partial paths, which are reported at each freeze.
    border_meters: Vec<u32>,
    /// The first step of each route that also runs in other kernels.
    shared_flows: Vec<(RouteId, StepIndex)>,
    outbox: Vec<(KernelId, Crossing)>,
    /// By position in `links`: the step that serves each link that holds packets, and the probes.
    servers: BTreeMap<u32, StepIndex>,
    probes: BTreeMap<u32, LinkProbe>,
    /// The positions of the links that another simulator has, and the packets that have reached them.
    foreign: BTreeSet<u32>,
    parcels: Vec<ExternalPacket>,
    seam: layers::Seam,
    airs: Vec<air::Air>,
    /// By position in `links`: a position in `airs`, and a station there.
    ports: BTreeMap<u32, (u32, StationId)>,
    timeline: Vec<Progress>,
    end: Time,
    events: u64,
}

/// What a kernel measured in a whole run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    /// The totals of each link.
    pub links: Vec<(LinkId, LinkTotals)>,
    /// The totals of each segment, in the order of the slice's flows and paths.
    pub portions: Vec<(FlowId, PortionTotals)>,
    /// The totals of each TCP flow that has an end here.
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

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Step {
    action: Action,
    /// The link, source, connection or fake link that acts.
    actor: u32,
    meter: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Action {
    /// Cross a link to the next step.
    Forward,
    /// Cross a link, and at once the next, which no other link or source feeds.
    Continue,
    /// Cross the last link of an open-loop segment. The arrival needs no event.
    Deliver,
    /// The same for packets that differ in size, whose bytes are counted, or that may have baggage.
    Weigh,
    /// Cross a link to a step in another kernel.
    Export,
    /// Cross the last link of a segment of a partial TCP path.
    Leave,
    /// Send an open-loop source's packet.
    Emit,
    /// Send several, since the source has its first link to itself.
    EmitSeveral,
    /// Send a fake source's packet through the fake link of the next step.
    EmitFake,
    /// Take a TCP packet off a fake link, and into the segment that follows.
    Enter,
    /// A sender's timer, or its application, is due.
    WakeSender,
    /// TCP data arrives.
    Receive,
    /// A delayed ACK is due.
    WakeReceiver,
    /// An ACK arrives.
    Acknowledge,
    /// Record the congestion window.
    Sample,
    /// A link that holds packets has come free.
    Serve,
    /// In the lower half of a split stack: cross the last link of a TCP path, to the upper half.
    Raise,
    /// In the lower half: an event of the upper half has sent a packet.
    Launch,
    /// In the upper half: stands for a link.
    Lower,
    /// Something is due in a radio network.
    WakeAir,
    /// Names a fake link.
    Fake,
    /// Names another kernel, and in place of a meter a position in `shared_flows`.
    Remote,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Fake {
    Link(u32),
    Path(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Stretch {
    Whole,
    /// The whole of one of several routes.
    Period,
    /// A segment of a partial path.
    Part,
    /// The whole way back, which is not reported.
    Acks,
}

impl Kernel {
    /// Simulates every event before `limit`. How a run is cut into calls does not affect it.
    pub fn run_until(&mut self, limit: Time) {
        while self.run_a_while(limit).is_some() {}
    }

    /// Simulates towards `limit` for a few hundredths of a second. Returns the time reached, unless
    /// that is the limit.
    pub fn run_a_while(&mut self, limit: Time) -> Option<Time> {
        while (self.timeline.len() as u64) < Progress::RECORDS {
            let share =
                u128::from(self.end.0) * (self.timeline.len() as u128 + 1) / u128::from(Progress::RECORDS);
            let record = Time(share as u64);
            let paused = self.handle_events(limit.min(record));
            if paused.is_some() || limit < record {
                return paused;
            }
            self.timeline.push(self.meters.progress());
            if record < limit {
                return Some(record);
            }
        }
        None
    }

    #[inline(never)]
    fn handle_events(&mut self, limit: Time) -> Option<Time> {
        const EVENTS: u64 = 1 << 20;
        let mut reached = Time::ZERO;
        for handled in 0..EVENTS {
            let Some(event) = self.calendar.pop_before(limit) else {
                self.events += handled;
                return None;
            };
            reached = event.time;
            let step = self.steps[event.step() as usize];
            match step.action {
                Action::Forward
                | Action::Continue
                | Action::Deliver
                | Action::Weigh
                | Action::Export
                | Action::Leave
                | Action::Raise => self.cross_link(event, step),
                Action::Emit | Action::EmitSeveral => self.emit(event, step, limit),
                Action::EmitFake => self.emit_fake(event, step, limit),
                _ => self.handle_other(event.time, event.stamp, event.label, event.header),
            }
        }
        self.events += EVENTS;
        Some(reached)
    }

    /// Takes the event field by field, which keeps it off the stack in the loop above.
    #[inline(never)]
    fn handle_other(&mut self, time: Time, stamp: Time, label: Label, header: Header) {
        let event = Event { time, stamp, label, header };
        let step = self.steps[event.step() as usize];
        self.seam.note_cause(event);
        match step.action {
            Action::Launch => self.launch_lowered(),
            Action::Receive => self.receive(event, step),
            Action::Acknowledge => self.acknowledge(event, step),
            Action::Enter => self.enter(event, step),
            Action::WakeSender => self.wake_sender(event, step),
            Action::WakeReceiver => self.wake_receiver(event, step),
            Action::Sample => self.sample(event, step),
            Action::WakeAir => self.wake_air(event, step),
            Action::Serve => self.serve(event, step),
            action => unreachable!("no event is due at a step that only names something: {action:?}"),
        }
    }

    /// Events handled so far.
    pub fn events(&self) -> u64 {
        self.events
    }

    /// Whether anything that other domains measure can affect this one.
    pub fn has_fake_links(&self) -> bool {
        !self.fakes.is_empty()
    }

    /// Sets the fake links, in the order of the slice's flows and paths.
    pub fn set_fake_links(&mut self, conditions: &[PathConditions]) {
        assert_eq!(conditions.len(), self.fakes.len(), "each fake link needs its conditions");
        self.pacers.iter_mut().for_each(|pacer| pacer.congested = false);
        for (&fake, &conditions) in self.fakes.iter().zip(conditions) {
            match fake {
                Fake::Path(index) => self.fake_paths[index as usize].set(conditions),
                Fake::Link(index) => {
                    let link = &mut self.fake_links[index as usize];
                    link.set(conditions);
                    if let Some(entry) = link.entry {
                        self.pacers[entry as usize].congested |= link.is_congested();
                    }
                }
            }
        }
    }

    /// The counts on each segment of a partial path since they were last taken.
    pub fn take_border_tallies(&mut self) -> Vec<Tally> {
        self.border_meters.iter().map(|&meter| self.meters.take(meter)).collect()
    }

    /// The packet traces up to a time that the kernel has reached, since they were last taken.
    pub fn take_traces(&mut self, until: Time) -> Vec<TraceBatch> {
        self.probes.values_mut().filter_map(|probe| probe.take_trace(until)).collect()
    }

    /// Ends the run.
    pub fn finish(mut self) -> Outcome {
        let held = self.servers.keys().map(|&link| self.links.held(link as usize).count()).sum::<usize>();
        for (&link, probe) in &mut self.probes {
            self.links.held(link as usize).for_each(|packet| probe.note_wait(packet.time, self.end));
        }
        let report = |((flow, route, stretch), (tally, delays)): (_, (_, Histogram))| {
            let spread = match stretch {
                Stretch::Whole => Spread::Whole(delays.percentiles()),
                Stretch::Period => Spread::Period(delays),
                Stretch::Part => Spread::Part(delays),
                Stretch::Acks => return None,
            };
            Some((flow, PortionTotals { route, tally, spread }))
        };
        let sampled = self.probes.into_values().filter(|probe| !probe.samples.is_empty());
        let moving = Vec::from(self.calendar).iter().filter(|event| event.size().0 > 0).count();
        let aloft: usize = self.airs.iter().map(|air| air.radio.in_flight()).sum();
        Outcome {
            radios: self.airs.into_iter().map(|air| (air.id, air.radio.finish())).collect(),
            links: self.links.totals(),
            portions: self.metered.into_iter().zip(self.meters.finish()).filter_map(report).collect(),
            connections: self.connections.into_iter().map(Connections::finish).collect(),
            link_series: sampled.map(|probe| (probe.id, probe.samples)).collect(),
            timeline: self.timeline,
            in_flight: (moving + held + aloft) as u64,
            events: self.events,
        }
    }
}
