//! Lays a slice out as a kernel's tables.

use super::air::Air;
use super::connections::{Alarm, Connections, Launches, SendingEnd};
use super::{Action, Fake, Kernel, Step, Stretch};
use crate::border::{FakeLink, FakePath, Pacer};
use crate::event::{Event, StepIndex};
use crate::link::Links;
use crate::meter::{Meters, Role};
use crate::probe::LinkProbe;
use crate::radio::Radio;
use crate::random::{Purpose, Random};
use crate::slice::{FlowSpec, Leg, Slice, Traffic};
use crate::source::{Datagrams, Pattern, Source};
use crate::tcp::{Receiver, Session, Tcp};
use crate::units::{FlowId, KernelId, PacketSize, Time};

impl Kernel {
    /// The slice at time zero.
    pub fn new(slice: Slice) -> Self {
        let watched = (0..).zip(&slice.links).filter(|(_, link)| link.is_watched());
        let mut kernel = Self {
            calendar: Vec::new().into(),
            steps: Vec::new(),
            links: Links::new(&slice.links, slice.seed, slice.end),
            sources: Vec::with_capacity(slice.flows.len()),
            connections: Vec::new(),
            sacks: Default::default(),
            meters: Meters::with_capacity(slice.flows.len()),
            fake_links: Vec::new(),
            fake_paths: Vec::new(),
            fakes: Vec::new(),
            pacers: slice.entries.iter().map(Pacer::new).collect(),
            metered: Vec::new(),
            border_meters: Vec::new(),
            shared_flows: Vec::new(),
            outbox: Vec::new(),
            servers: Default::default(),
            probes: watched.map(|(position, link)| (position, LinkProbe::new(link, slice.end))).collect(),
            foreign: (0..)
                .zip(&slice.links)
                .filter(|(_, link)| link.foreign)
                .map(|(position, _)| position)
                .collect(),
            parcels: Vec::new(),
            seam: Default::default(),
            airs: Vec::new(),
            ports: Default::default(),
            timeline: Vec::new(),
            end: slice.end,
            events: 0,
        };
        let mut latest = None;
        for flow in &slice.flows {
            if flow.forward.iter().chain(&flow.reverse).any(|leg| matches!(leg, Leg::Remote(_))) {
                kernel.shared_flows.push((flow.route, kernel.steps.len() as StepIndex));
            }
            match &flow.traffic {
                Traffic::Datagrams(traffic) => kernel.add_datagrams(flow, traffic, slice.seed, &mut latest),
                Traffic::Tcp(tcp) => kernel.add_tcp(flow, tcp, slice.seed),
            }
        }
        // After all the flows' steps, so that an arrival comes before a departure at the same instant.
        for (position, _) in (0..).zip(&slice.links).filter(|(_, link)| link.holds_packets()) {
            let step = kernel.add_step(Action::Serve, position as usize, 0);
            kernel.servers.insert(position, step);
        }
        for (position, spec) in (0..).zip(&slice.radios) {
            let step = kernel.add_step(Action::WakeAir, position as usize, 0);
            kernel.airs.push(Air {
                id: spec.id,
                radio: Radio::new(spec, slice.seed),
                step,
                alarm: Alarm(Time::NEVER),
            });
            kernel.attend_to(position);
        }
        let ports = (0..).zip(&slice.links).filter_map(|(position, link)| Some((position, link.port?)));
        let air_of = |id| slice.radios.partition_point(|radio| radio.id < id) as u32;
        kernel.ports =
            ports.map(|(position, (radio, station))| (position, (air_of(radio), station))).collect();
        // Another simulator takes its packets in order of time.
        if kernel.foreign.is_empty() {
            kernel.take_shortcuts();
        }
        kernel
    }

    fn add_step(&mut self, action: Action, actor: usize, meter: u32) -> StepIndex {
        self.steps.push(Step { action, actor: actor as u32, meter });
        StepIndex::try_from(self.steps.len() - 1).expect("a domain has fewer than 2^32 hops")
    }

    /// `whole` is what it measures unless the flow's path is partial.
    fn add_meter(&mut self, flow: &FlowSpec, whole: Stretch, is_final: bool) -> u32 {
        let meter = self.meters.add(match whole {
            Stretch::Acks => Role::Acks,
            _ if is_final => Role::Final(flow.traffic.packet_size()),
            _ => Role::OnTheWay,
        });
        let whole = if whole == Stretch::Whole && flow.period.is_some() { Stretch::Period } else { whole };
        self.metered.push((flow.id, flow.route, if flow.partial { Stretch::Part } else { whole }));
        if flow.partial {
            self.border_meters.push(meter);
        }
        meter
    }

    /// Names the kernel that has the flow's next step.
    fn add_remote(&mut self, kernel: KernelId) -> StepIndex {
        self.add_step(Action::Remote, kernel.index(), self.shared_flows.len() as u32 - 1)
    }

    /// `latest` is a source that has been wound on to an earlier route, which spares starting it again.
    fn add_datagrams(
        &mut self,
        flow: &FlowSpec,
        traffic: &Datagrams,
        seed: u64,
        latest: &mut Option<(FlowId, Source)>,
    ) {
        let meter = self.add_meter(flow, Stretch::Whole, flow.arrives);
        if let Leg::Remote(kernel) = flow.forward[0] {
            self.add_remote(kernel);
        } else {
            let random = Random::new(seed, Purpose::Source, flow.stream);
            let new = || Source::new(traffic.clone(), flow.start, flow.stop.min(self.end), random);
            let source = match flow.period {
                None => new(),
                Some(period) => {
                    latest.take_if(|(id, _)| *id != flow.id);
                    latest.get_or_insert_with(|| (flow.id, new())).1.period(period)
                }
            };
            let emit = if matches!(flow.forward[0], Leg::Fake(_)) { Action::EmitFake } else { Action::Emit };
            let first = self.add_step(emit, self.sources.len(), meter);
            if source.next < self.end {
                self.calendar.push(Event::wake(source.next, first));
            }
            self.sources.push(source);
        }
        for (hop, &leg) in flow.forward.iter().enumerate() {
            let action = match flow.forward.get(hop + 1) {
                None if flow.carries_items || matches!(traffic.pattern, Pattern::Replay(_)) => Action::Weigh,
                None => Action::Deliver,
                Some(Leg::Remote(_)) => Action::Export,
                Some(_) => Action::Forward,
            };
            match leg {
                Leg::Link(link) => self.add_step(action, link as usize, meter),
                Leg::Remote(kernel) => self.add_remote(kernel),
                Leg::Fake(spec) => {
                    self.fakes.push(Fake::Link(self.fake_links.len() as u32));
                    self.fake_links
                        .push(FakeLink::new(spec, Random::new(seed, Purpose::FakeLink, flow.stream)));
                    self.add_step(Action::Fake, self.fake_links.len() - 1, meter)
                }
            };
        }
    }

    /// An end lies where the first link of the way from it does.
    fn add_tcp(&mut self, flow: &FlowSpec, tcp: &Tcp, seed: u64) {
        let is_open = self.connections.last().is_some_and(|last| last.flow == flow.id);
        let index = self.connections.len() - usize::from(is_open);
        let (at_sender, at_receiver) = (flow.forward[0], flow.reverse[0]);
        let add_end = |kernel: &mut Self, place, action, meter| match place {
            Leg::Remote(other) => kernel.add_remote(other),
            _ => kernel.add_step(action, index, meter),
        };
        let sender_step = add_end(self, at_sender, Action::WakeSender, 0);
        let meter = self.add_tcp_path(flow, &flow.forward, at_receiver, Stretch::Whole, seed);
        add_end(self, at_receiver, Action::Receive, meter);
        let launches =
            Launches { sender: sender_step, receiver: add_end(self, at_receiver, Action::WakeReceiver, 0) };
        self.add_tcp_path(flow, &flow.reverse, at_sender, Stretch::Acks, seed);
        add_end(self, at_sender, Action::Acknowledge, 0);
        let sample_step = add_end(self, at_sender, Action::Sample, 0);
        if let Some([from, _]) = flow.period.filter(|_| is_open) {
            return self.connections[index].later_routes.push((from, launches));
        }

        let sessions =
            |place| 0..if matches!(place, Leg::Remote(_)) { 0 } else { tcp.application.sessions() };
        let open = |index: u16| {
            let random = Random::new(seed, Purpose::Source, flow.stream.part(index.into()));
            let session = Session::new(tcp, flow.start, flow.stop, random);
            self.calendar.push(Event::new(session.deadline(), sender_step, index, PacketSize(0)));
            SendingEnd { alarm: Alarm(session.deadline()), session, episode_end: 0 }
        };
        let senders: Vec<_> = sessions(at_sender).map(open).collect();
        let receivers: Vec<_> = sessions(at_receiver).map(|_| (Receiver::NEW, Alarm(Time::NEVER))).collect();
        if let Some(every) = flow.sampled.filter(|_| !senders.is_empty()) {
            self.calendar.push(Event::wake(Time(every.0.min(self.end.0) - 1), sample_step));
        }
        if senders.len() + receivers.len() > 0 {
            let FlowSpec { id, partial, sampled, .. } = *flow;
            let (tcp, totals) = (*tcp, Default::default());
            self.connections.push(Connections {
                flow: id,
                tcp,
                senders,
                receivers,
                first_route: launches,
                later_routes: Vec::new(),
                partial,
                sampled,
                totals,
            });
        }
    }

    /// Adds one direction, which leads to an end at `far_end`. Returns the last meter.
    fn add_tcp_path(
        &mut self,
        flow: &FlowSpec,
        legs: &[Leg],
        far_end: Leg,
        whole: Stretch,
        seed: u64,
    ) -> u32 {
        let is_fake = |leg: &Leg| matches!(leg, Leg::Fake(_));
        let is_final = |from: usize| !legs[from..].iter().any(is_fake);
        let mut meter = if is_fake(&legs[0]) { 0 } else { self.add_meter(flow, whole, is_final(0)) };
        for (hop, &leg) in legs.iter().enumerate() {
            let next = legs.get(hop + 1);
            let action = match next {
                None | Some(Leg::Fake(_)) if flow.partial => Action::Leave,
                _ if matches!(next.unwrap_or(&far_end), Leg::Remote(_)) => Action::Export,
                _ => Action::Forward,
            };
            match leg {
                Leg::Link(link) => _ = self.add_step(action, link as usize, meter),
                Leg::Remote(kernel) => _ = self.add_remote(kernel),
                Leg::Fake(spec) => {
                    let place = 2 * hop as u64 + u64::from(whole == Stretch::Acks);
                    let since = flow.period.map_or(flow.start, |[from, _]| from);
                    let (index, stream) = (self.fake_paths.len(), flow.stream.part(place).part(since.0));
                    self.fakes.push(Fake::Path(index as u32));
                    self.fake_paths.push(FakePath::new(spec, Random::new(seed, Purpose::FakeLink, stream)));
                    self.add_step(Action::Fake, index, 0);
                    if next.is_some() {
                        meter = self.add_meter(flow, whole, is_final(hop + 1));
                        self.add_step(Action::Enter, index, meter);
                    }
                }
            }
        }
        meter
    }
}
