//! Lays a slice out as a kernel's tables.

use super::{Action, Kernel, Step};
use crate::border::{FakeLink, Pacer};
use crate::event::{Event, StepIndex};
use crate::link::Links;
use crate::meter::Meter;
use crate::random::{Purpose, Random};
use crate::slice::{FlowSpec, Leg, Slice, Traffic};
use crate::source::{Datagrams, Source};
use crate::units::KernelId;

impl Kernel {
    /// The slice at time zero.
    pub fn new(slice: Slice) -> Self {
        let mut kernel = Self {
            calendar: Vec::new().into(),
            steps: Vec::new(),
            links: Links::new(&slice.links, slice.seed, slice.end),
            sources: Vec::with_capacity(slice.flows.len()),
            meters: Vec::with_capacity(slice.flows.len()),
            fake_links: Vec::new(),
            pacers: slice.entries.iter().map(Pacer::new).collect(),
            metered_flows: Vec::new(),
            border_meters: Vec::new(),
            shared_flows: Vec::new(),
            outbox: Vec::new(),
            end: slice.end,
            events: 0,
        };
        for flow in &slice.flows {
            if flow.forward.iter().any(|leg| matches!(leg, Leg::Remote(_))) {
                kernel.shared_flows.push((flow.id, kernel.steps.len() as StepIndex));
            }
            match &flow.traffic {
                Traffic::Datagrams(traffic) => kernel.add_datagrams(flow, traffic, slice.seed),
            }
        }
        kernel
    }

    fn add_step(&mut self, action: Action, actor: usize, meter: u32) -> StepIndex {
        self.steps.push(Step { action, actor: actor as u32, meter });
        StepIndex::try_from(self.steps.len() - 1).expect("a domain has fewer than 2^32 hops")
    }

    fn add_meter(&mut self, flow: &FlowSpec) -> u32 {
        let meter = self.meters.len() as u32;
        self.meters.push(Meter::default());
        self.metered_flows.push(flow.id);
        if flow.partial {
            self.border_meters.push(meter);
        }
        meter
    }

    /// Names the kernel that has the flow's next step.
    fn add_remote(&mut self, kernel: KernelId) -> StepIndex {
        self.add_step(Action::Remote, kernel.index(), self.shared_flows.len() as u32 - 1)
    }

    fn add_datagrams(&mut self, flow: &FlowSpec, traffic: &Datagrams, seed: u64) {
        let meter = self.add_meter(flow);
        if let Leg::Remote(kernel) = flow.forward[0] {
            self.add_remote(kernel);
        } else {
            let random = Random::new(seed, Purpose::Source, flow.stream);
            let source = Source::new(traffic.clone(), flow.start, flow.stop.min(self.end), random);
            let emit = if matches!(flow.forward[0], Leg::Fake(_)) { Action::EmitFake } else { Action::Emit };
            let first = self.add_step(emit, self.sources.len(), meter);
            if source.next < self.end {
                self.calendar.push(Event::wake(source.next, first));
            }
            self.sources.push(source);
        }
        for (hop, &leg) in flow.forward.iter().enumerate() {
            let action = match flow.forward.get(hop + 1) {
                None => Action::Deliver,
                Some(Leg::Remote(_)) => Action::Export,
                Some(_) => Action::Forward,
            };
            match leg {
                Leg::Link(link) => self.add_step(action, link as usize, meter),
                Leg::Remote(kernel) => self.add_remote(kernel),
                Leg::Fake(spec) => {
                    self.fake_links
                        .push(FakeLink::new(spec, Random::new(seed, Purpose::FakeLink, flow.stream)));
                    self.add_step(Action::Fake, self.fake_links.len() - 1, meter)
                }
            };
        }
    }
}
