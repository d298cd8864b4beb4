//! One domain's simulation. `step.rs` says what an event can be, and `event_loop.rs` hands each kind to its file.
//!
//! `brief.rs`, `header_prediction.rs`, `prefetch.rs`, `regions.rs` and `shortcuts.rs` only save time. `tests.rs` checks
//! that they change no result.

mod alarm;
mod border;
mod brief;
mod build;
mod datagrams;
mod endpoints;
mod event_loop;
mod exchange;
mod external;
mod foreign_tcp;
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
mod transfers;
mod warm_up;

pub use border::{BorderInputs, BorderTallies};
pub use exchange::Crossings;
pub use external::{ExternalPacket, ExternalPath};
pub use foreign_tcp::{ForeignPacket, ForeignTcp};
pub use stack_split::Handover;
pub use tcp_flows::TcpTotals;
pub use transfers::{FinishedTransfer, WorkloadTotals};

use crate::attachments::AttachmentStore;
use crate::calendar::Calendars;
use crate::event::{Event, StepIndex};
use crate::index::LinkIndex;
use crate::link::{LinkTotals, Links};
use crate::meter::{Meters, PortionTotals, Progress};
use crate::probe::{LinkProbe, LinkSample, TraceBatch};
use crate::radio::{ChannelTotals, StationTotals};
use crate::source::Source;
use crate::units::{FlowId, LinkId, RadioId, Time};
use brief::Brief;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use step::{Hop, Step};

/// The simulation of one [`Slice`](crate::Slice).
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Kernel {
    calendar: Calendars,
    steps: Vec<Step>,
    briefs: Vec<Brief>,
    end: Time,
    /// Nothing from this time on is counted ahead. It is the end of the warm-up until that has passed, and then `end`.
    horizon: Time,
    /// The packets that have crossed a link in the warm-up, and reach its far end after it.
    beyond_warm_up: Vec<Event>,
    /// The network.
    links: Links,
    /// The step that serves each link that holds packets.
    service_steps: BTreeMap<LinkIndex, StepIndex>,
    radios: radios::Radios,
    /// The traffic.
    sources: Vec<Source>,
    tcp: tcp_flows::TcpFlows,
    transfers: Option<Box<transfers::Transfers>>,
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
    /// Its part in the totals of each workload.
    pub workloads: Vec<WorkloadTotals>,
    /// The time series of the sampled links.
    pub link_series: Vec<(LinkId, Vec<LinkSample>)>,
    /// The totals of each station of each radio network, and of its channel.
    pub radios: Vec<(RadioId, (Vec<StationTotals>, ChannelTotals))>,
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
        // A packet can be imported only once its transfer has been admitted here too, so such kernels meet only
        // between windows. Those are short.
        let may_pause = self.transfers.as_ref().is_none_or(|transfers| transfers.other_kernels.is_empty());
        std::iter::from_fn(|| self.run_to_next_pause(limit)).find(|_| may_pause)
    }

    fn run_to_next_pause(&mut self, limit: Time) -> Option<Time> {
        let is_open_ended = self.transfers.as_ref().is_some_and(|transfers| transfers.is_open_ended);
        while let Some(record_at) =
            Progress::record_time(self.recorded.timeline.len(), self.end, is_open_ended)
        {
            let until = limit.min(record_at);
            let paused = self.pass_warm_up(until).or_else(|| self.advance(until));
            if paused.is_some() || limit < record_at {
                return paused;
            }
            self.meter_transfers();
            self.recorded.timeline.push(self.recorded.meters.progress());
            if record_at < limit {
                return Some(record_at);
            }
        }
        None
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
        self.recorded.events - self.radios.wakes
    }

    /// The packet traces up to a time that the kernel has reached, since they were last taken.
    pub fn take_traces(&mut self, until: Time) -> Vec<TraceBatch> {
        let batches = self.recorded.probes.iter_mut().filter_map(|(&link, probe)| {
            let mut batch = probe.take_trace(until)?;
            self.radios.fill_trace(link, &mut batch);
            Some(batch)
        });
        batches.collect()
    }

    /// Ends the run.
    pub fn finish(mut self) -> Outcome {
        let (workloads, events) = (self.finish_workloads(), self.events());
        let Recorded { mut meters, mut probes, timeline, .. } = self.recorded;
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
            radios: self.radios.finish(self.end),
            links: self.links.totals(),
            connections: connections.collect(),
            workloads,
            portions: meters.finish(),
            link_series: sampled.map(|probe| (probe.id, probe.samples)).collect(),
            timeline,
            events,
        }
    }
}
