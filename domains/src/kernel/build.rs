//! Lays a slice out as a kernel's tables.

use super::alarm::Alarm;
use super::border::{Border, MeteredFlow};
use super::external::ExternalLinks;
use super::step::{AfterHop, Ahead, EndpointAction, Step};
use super::tcp_flows::{ReceivingEnd, SendingEnd, TcpFlow, WakeSteps};
use super::{Kernel, Recorded, regions};
use crate::calendar::Calendars;
use crate::event::{Event, StepIndex};
use crate::fake::{FakeLink, FakePath, Pacer};
use crate::index::{EndIndex, LinkIndex, MeterIndex, SourceIndex, TcpFlowIndex};
use crate::link::Links;
use crate::meter::{Coverage, Meters, Role, Subject};
use crate::probe::LinkProbe;
use crate::random::{Purpose, Random};
use crate::slice::{FlowSpec, Leg, Slice, Traffic};
use crate::source::{Datagrams, Source};
use crate::tcp::{Receiver, Session, Tcp};
use crate::units::{KernelId, PacketSize, Span, Time};
use std::num::NonZero;

/// One of a route's two paths.
#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Data,
    Acks,
}

impl Kernel {
    /// The slice at time zero.
    pub fn new(mut slice: Slice) -> Self {
        let lookahead = regions::lookahead(&slice);
        if lookahead.is_some() {
            regions::sort_links(&mut slice);
        }
        let least_delay = slice.links.iter().map(|link| link.delay).filter(|&delay| delay > Span::ZERO).min();
        let links = || slice.links.iter().enumerate().map(|(position, link)| (LinkIndex::at(position), link));
        let watched = links().filter(|(_, link)| link.is_watched());
        let mut kernel = Self {
            calendar: Calendars::new(least_delay),
            steps: Vec::with_capacity(
                slice.flows.iter().map(|flow| flow.forward.len() + flow.reverse.len() + 5).sum(),
            ),
            briefs: Vec::new(),
            end: slice.end,
            horizon: if slice.measured_from > Time::ZERO { slice.measured_from } else { slice.end },
            beyond_warm_up: Vec::new(),
            links: Links::new(&slice.links, slice.seed, slice.end),
            service_steps: Default::default(),
            radios: Default::default(),
            sources: Vec::with_capacity(slice.flows.len()),
            tcp: Default::default(),
            transfers: None,
            attachments: Default::default(),
            border: Border::new(slice.pacers.iter().map(Pacer::new).collect()),
            exchange: Default::default(),
            external: ExternalLinks::among(&slice.links),
            stack_split: None,
            recorded: Recorded {
                meters: Meters::with_capacity(slice.flows.len()),
                probes: watched.map(|(index, link)| (index, LinkProbe::new(link, slice.end))).collect(),
                ..Recorded::default()
            },
        };
        let (mut wound_source, mut metered_flows) = (None, Vec::new());
        for flow in &slice.flows {
            let first_meter = kernel.border.meter_count();
            if flow.forward.iter().chain(&flow.reverse).any(|leg| leg.is_remote()) {
                kernel.exchange.share(flow.route, kernel.steps.len() as StepIndex);
            }
            match &flow.traffic {
                Traffic::Datagrams(traffic) => kernel.add_datagrams(flow, traffic, &slice, &mut wound_source),
                Traffic::Tcp(tcp) => kernel.add_tcp(flow, tcp, &slice),
            }
            let meters = first_meter..kernel.border.meter_count();
            if !meters.is_empty() {
                let connection =
                    flow.traffic.tcp().map(|_| (TcpFlowIndex::at(kernel.tcp.flows.len() - 1), flow.start));
                metered_flows.push(MeteredFlow { meters, connection });
            }
        }
        kernel.border.set_flows(metered_flows);
        // After all the flows' steps, so that an arrival comes before a departure at the same instant.
        for (index, _) in links().filter(|(_, link)| link.holds_packets()) {
            let step = kernel.add_step(Step::Serve(index));
            kernel.service_steps.insert(index, step);
        }
        kernel.add_radios(&slice);
        // A shortcut needs to know all that feeds a link, which workloads leave open. It also runs ahead, and another
        // simulator must get its packets in order of time.
        if let Some(spec) = slice.workloads.take() {
            kernel.add_workloads(*spec, &slice);
        } else if kernel.external.is_empty() {
            kernel.take_shortcuts();
        }
        if let Some(regions) = lookahead.and_then(|lookahead| kernel.find_regions(lookahead)) {
            kernel.calendar.allow(regions);
        }
        kernel.write_briefs(0..kernel.steps.len());
        kernel
    }

    pub(super) fn add_step(&mut self, step: Step) -> StepIndex {
        self.steps.push(step);
        StepIndex::try_from(self.steps.len() - 1).expect("a domain has fewer than 2^32 hops")
    }

    /// For the step that is added next.
    fn remote_step(&mut self, kernel: KernelId) -> Step {
        self.exchange.remote_step(kernel, self.steps.len())
    }

    /// Measures the first portion in `legs`. `is_final` is set if that ends at the destination.
    fn add_meter(
        &mut self,
        flow: &FlowSpec,
        direction: Direction,
        legs: &[Leg],
        is_final: bool,
    ) -> MeterIndex {
        let first_real = legs.iter().find(|leg| !leg.is_fake());
        let is_mirrored = matches!(first_real, Some(&Leg::Link(link)) if self.links.is_mirrored(link));
        let role = match direction {
            _ if is_mirrored => Role::Nothing,
            Direction::Acks => Role::Nothing,
            Direction::Data if is_final => Role::Final(flow.traffic.packet_size()),
            Direction::Data => Role::OnTheWay,
        };
        let coverage = match direction {
            _ if is_mirrored => Coverage::Unreported,
            _ if flow.crosses_borders => Coverage::Portion,
            Direction::Acks => Coverage::Unreported,
            Direction::Data if flow.period.is_some() => Coverage::Period,
            Direction::Data => Coverage::Whole,
        };
        let meter = self.recorded.meters.add(Subject {
            flow: flow.id,
            route: flow.route,
            stream: flow.stream,
            class: flow.class,
            coverage,
            role,
        });
        if coverage == Coverage::Portion {
            self.border.add_meter(meter);
        }
        meter
    }

    /// Each of a flow's routes has a source of its own, for its period. `wound` is the latest flow's source, wound on
    /// to the route before, which spares starting it again.
    fn add_datagrams<'a>(
        &mut self,
        flow: &'a FlowSpec,
        traffic: &Datagrams,
        slice: &Slice,
        wound: &mut Option<(&'a FlowSpec, Source)>,
    ) {
        let meter = self.add_meter(flow, Direction::Data, &flow.forward, flow.arrives);
        let source = SourceIndex::at(self.sources.len());
        let first_step = match flow.forward[0] {
            Leg::Link(_) | Leg::PortionEnd => Step::Emit { source, meter, ahead: Ahead::Scheduled(0) },
            Leg::Fake(_) => Step::EmitFake { source, meter },
            Leg::Remote(kernel) => self.remote_step(kernel),
        };
        let first_step = self.add_step(first_step);
        if !flow.forward[0].is_remote() {
            let random = Random::new(slice.seed, Purpose::Source, flow.stream);
            let new = || Source::new(traffic.clone(), flow.start, flow.stop.min(self.end), random);
            let source = match flow.period {
                None => new(),
                Some(period) => {
                    wound.take_if(|(earlier, _)| !earlier.has_source_of(flow));
                    wound.get_or_insert_with(|| (flow, new())).1.for_period(period)
                }
            };
            if source.next() < self.end {
                self.calendar.push(Event::wake(source.next(), first_step));
            }
            self.sources.push(source);
        }
        let counts_bytes = flow.carries_items || traffic.pattern.recording().is_some();
        for (position, &leg) in flow.forward.iter().enumerate() {
            let then = match flow.forward.get(position + 1) {
                None if counts_bytes => AfterHop::DeliverCountingBytes,
                None => AfterHop::Deliver,
                Some(Leg::Remote(_)) => AfterHop::Export,
                Some(Leg::Link(_) | Leg::Fake(_) | Leg::PortionEnd) => AfterHop::Schedule,
            };
            let step = match leg {
                Leg::Link(link) => Step::Hop { link, meter, then },
                Leg::Remote(kernel) => self.remote_step(kernel),
                Leg::PortionEnd => unreachable!("each portion of an open-loop flow has a source of its own"),
                Leg::Fake(spec) => {
                    let random = Random::new(slice.seed, Purpose::FakeLink, flow.stream);
                    Step::FakeLink(self.border.add_link(FakeLink::new(slice.fake_links[spec.get()], random)))
                }
            };
            self.add_step(step);
        }
        self.add_step(Step::Delivered(meter));
    }

    /// A TCP endpoint runs in the kernel that owns its first outgoing link.
    fn add_tcp(&mut self, flow: &FlowSpec, tcp: &Tcp, slice: &Slice) {
        let earlier_route = self.tcp.flows.last().filter(|last| last.id == flow.id);
        let has_earlier_route = earlier_route.is_some();
        let [senders, receivers] = earlier_route
            .map_or([self.tcp.senders.len(), self.tcp.receivers.len()], |own| {
                [own.senders.start, own.receivers.start]
            })
            .map(EndIndex::at);
        let (at_sender, at_receiver) = ((flow.forward[0], senders), (flow.reverse[0], receivers));
        let add_endpoint = |kernel: &mut Self, (first_leg, ends), action, meter| {
            let step = match first_leg {
                Leg::Remote(other) => kernel.remote_step(other),
                Leg::Link(_) | Leg::Fake(_) | Leg::PortionEnd => Step::Endpoint { ends, meter, action },
            };
            kernel.add_step(step)
        };
        let unmetered = MeterIndex::default();
        let sender = add_endpoint(self, at_sender, EndpointAction::WakeSender, unmetered);
        let meter = self.add_tcp_path(flow, Direction::Data, slice);
        add_endpoint(self, at_receiver, EndpointAction::Receive, meter);
        let receiver = add_endpoint(self, at_receiver, EndpointAction::WakeReceiver, unmetered);
        self.add_tcp_path(flow, Direction::Acks, slice);
        add_endpoint(self, at_sender, EndpointAction::Acknowledge, unmetered);
        let sample_step = add_endpoint(self, at_sender, EndpointAction::Sample, unmetered);

        let route = WakeSteps { sender, receiver };
        match flow.period.filter(|_| has_earlier_route) {
            Some([from, _]) => self.tcp.add_route(TcpFlowIndex::at(self.tcp.flows.len() - 1), from, route),
            None => self.open_sessions(flow, tcp, slice.seed, route, meter),
        }
        if let Some(every) = flow.sampled.filter(|_| !has_earlier_route && !flow.forward[0].is_remote()) {
            self.calendar.push(Event::wake(Time(every.0.min(self.end.0) - 1), sample_step));
        }
    }

    fn open_sessions(&mut self, flow: &FlowSpec, tcp: &Tcp, seed: u64, route: WakeSteps, meter: MeterIndex) {
        let sessions = |first_leg: Leg| 0..if first_leg.is_remote() { 0 } else { tcp.application.sessions() };
        let index = TcpFlowIndex::at(self.tcp.flows.len());
        let (first_sender, first_receiver) = (self.tcp.senders.len(), self.tcp.receivers.len());
        for number in sessions(flow.forward[0]) {
            let random = Random::new(seed, Purpose::Source, flow.stream.part(number.into()));
            let (session, mut alarm) = (Session::new(tcp, flow.start, flow.stop, random), Alarm::OFF);
            if alarm.set(session.deadline()) {
                self.calendar.push(Event::new(session.deadline(), route.sender, number, PacketSize(0)));
            }
            self.tcp.senders.push(SendingEnd {
                session,
                alarm,
                flow: index,
                only_path: NonZero::new(route.sender + 1),
            });
        }
        self.tcp.receivers.extend(sessions(flow.reverse[0]).map(|_| ReceivingEnd {
            receiver: Receiver::new(tcp),
            alarm: Alarm::OFF,
            flow: index,
            only_path: NonZero::new(route.receiver + 1),
            delivered_bytes: 0,
            meter,
        }));
        let (senders, receivers) =
            (first_sender..self.tcp.senders.len(), first_receiver..self.tcp.receivers.len());
        if senders.len() + receivers.len() > 0 {
            let new = TcpFlow::new(flow.id, tcp.clone(), [senders, receivers], route, meter);
            self.tcp.flows.push(TcpFlow {
                crosses_borders: flow.crosses_borders,
                sampled: flow.sampled,
                ..new
            });
        }
    }

    /// Adds the steps between the two endpoints, one way. Returns the last meter.
    fn add_tcp_path(&mut self, flow: &FlowSpec, direction: Direction, slice: &Slice) -> MeterIndex {
        // The far endpoint is where the path back begins.
        let (legs, far_endpoint) = match direction {
            Direction::Data => (&flow.forward, flow.reverse[0]),
            Direction::Acks => (&flow.reverse, flow.forward[0]),
        };
        let add_meter = |kernel: &mut Self, from: usize| {
            kernel.add_meter(
                flow,
                direction,
                &legs[from..],
                !legs[from..].iter().any(|leg| leg.ends_portion()),
            )
        };
        let mut meter = if legs[0].is_fake() { MeterIndex::default() } else { add_meter(self, 0) };
        for (position, &leg) in legs.iter().enumerate() {
            let next = legs.get(position + 1);
            let then = if flow.crosses_borders && next.is_none_or(|next| next.ends_portion()) {
                AfterHop::LeavePortion
            } else if next.unwrap_or(&far_endpoint).is_remote() {
                AfterHop::Export
            } else {
                AfterHop::Schedule
            };
            match leg {
                Leg::Link(link) => _ = self.add_step(Step::Hop { link, meter, then }),
                Leg::Remote(kernel) => {
                    let step = self.remote_step(kernel);
                    self.add_step(step);
                }
                Leg::PortionEnd => {
                    meter = add_meter(self, position + 1);
                    self.add_step(Step::NextPortion(meter));
                }
                Leg::Fake(spec) => {
                    // Each fake link of each route has a random stream of its own.
                    let place = 2 * position as u64 + u64::from(direction == Direction::Acks);
                    let since = flow.period.map_or(flow.start, |[from, _]| from);
                    let random =
                        Random::new(slice.seed, Purpose::FakeLink, flow.stream.part(place).part(since.0));
                    let path = self.border.add_path(FakePath::new(slice.fake_links[spec.get()], random));
                    self.add_step(Step::FakePath(path));
                    if next.is_some() {
                        meter = add_meter(self, position + 1);
                        self.add_step(Step::EnterPortion { from: path, meter });
                    }
                }
            }
        }
        meter
    }
}
