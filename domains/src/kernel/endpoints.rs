//! The steps at the two endpoints of a TCP flow, which drive its state machines.

use super::Kernel;
use super::alarm::Alarm;
use super::step::{EndpointAction, Step};
use crate::event::{Event, Flag, Header, SessionIndex, StepIndex};
use crate::histogram::Histogram;
use crate::index::{MeterIndex, TcpFlowIndex};
use crate::meter::Coverage;
use crate::probe::FlowSample;
use crate::tcp::{Ack, CongestionControl, Data, Receiver, Sequence, Session, Tcp};
use crate::units::{FlowId, PacketSize, Span, Time};
use serde::{Deserialize, Serialize};

/// What the endpoints of a TCP flow counted. Each field is the sender's or the receiver's.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TcpTotals {
    /// Data segments sent, repeats included.
    pub sent: u64,
    /// The repeats.
    pub retransmitted: u64,
    /// How often the retransmission timer ran out.
    pub timeouts: u64,
    /// Transfers that were acknowledged in full.
    pub transfers: u64,
    /// Their summed durations, in seconds.
    pub completion_sum: f64,
    /// How their durations are spread.
    pub completions: Histogram,
    /// For a periodic application: when each of them began and ended.
    pub log: Vec<[Time; 2]>,
    /// The time series, if the flow is watched.
    pub series: Vec<FlowSample>,
    /// Data segments that arrived, repeats included.
    pub received: u64,
    /// Distinct data segments that arrived.
    pub delivered: u64,
    /// Their bytes on the wire.
    pub delivered_bytes: u64,
    /// Segments that arrived marked.
    pub marked: u64,
}

impl TcpTotals {
    /// Adds the figures of the flow's other endpoint.
    pub fn absorb(&mut self, mut other: Self) {
        // Only the sender has a series, or counts what it sent.
        if other.sent > 0 || !other.series.is_empty() {
            std::mem::swap(self, &mut other);
        }
        self.received += other.received;
        self.delivered += other.delivered;
        self.delivered_bytes += other.delivered_bytes;
        self.marked += other.marked;
    }
}

/// The endpoints of one flow's sessions. Those that are in another kernel are left out.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct TcpFlow {
    pub id: FlowId,
    pub tcp: Tcp,
    pub senders: Vec<SendingEnd>,
    pub receivers: Vec<ReceivingEnd>,
    pub first_route: WakeSteps,
    /// Each with the time from which it is taken.
    pub later_routes: Vec<(Time, WakeSteps)>,
    /// Whether the delay is measured on portions, and not at the receiver.
    pub crosses_borders: bool,
    /// The time between samples of its window, if it is watched.
    pub sampled: Option<Span>,
    pub totals: TcpTotals,
}

/// The steps that wake the two endpoints on one route. The path from each begins at the step after.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct WakeSteps {
    pub sender: StepIndex,
    pub receiver: StepIndex,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct SendingEnd {
    pub session: Session,
    pub alarm: Alarm,
    /// Drops before this segment belong to a loss episode that has been counted.
    pub episode_end: Sequence,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct ReceivingEnd {
    receiver: Receiver,
    alarm: Alarm,
}

impl ReceivingEnd {
    pub const NEW: Self = Self { receiver: Receiver::NEW, alarm: Alarm::OFF };
}

impl TcpFlow {
    pub fn has_ended(&self) -> bool {
        self.senders.iter().all(|end| end.session.has_ended())
    }

    #[inline(always)]
    fn route_at(&self, now: Time) -> WakeSteps {
        if self.later_routes.is_empty() {
            return self.first_route;
        }
        let begun = &self.later_routes[..self.later_routes.partition_point(|&(from, _)| from <= now)];
        begun.last().map_or(self.first_route, |&(_, route)| route)
    }
}

impl Kernel {
    #[inline(always)]
    pub(super) fn handle_at_endpoint(
        &mut self,
        event: Event,
        flow: TcpFlowIndex,
        meter: MeterIndex,
        action: EndpointAction,
    ) {
        if let Some(half) = &mut self.stack_split {
            half.note_cause(event);
        }
        match action {
            EndpointAction::WakeSender => self.wake_sender(event, flow),
            EndpointAction::Receive => self.receive(event, flow, meter),
            EndpointAction::WakeReceiver => self.wake_receiver(event, flow),
            EndpointAction::Acknowledge => self.acknowledge(event, flow),
            EndpointAction::Sample => self.sample_window(event, flow),
        }
    }

    fn wake_sender(&mut self, wake: Event, index: TcpFlowIndex) {
        let flow = &mut self.tcp_flows[index.get()];
        let end = &mut flow.senders[usize::from(wake.session())];
        if end.alarm.rings(wake.time) {
            flow.totals.timeouts += u64::from(end.session.handle_wake(wake.time, &flow.tcp));
            self.transmit(index, wake.session(), wake.time);
        }
    }

    #[inline(always)]
    fn acknowledge(&mut self, packet: Event, index: TcpFlowIndex) {
        let flow = &mut self.tcp_flows[index.get()];
        let session = &mut flow.senders[usize::from(packet.session())].session;
        let ack = Ack {
            next: packet.header.number_near(session.acknowledged()),
            blocks: self.attachments.release(packet.header),
            ecn_echo: packet.header.has(Flag::EcnEcho),
        };
        if let Some(took) = session.handle_ack(packet.time, &ack, &flow.tcp) {
            flow.totals.transfers += 1;
            flow.totals.completion_sum += took.seconds();
            flow.totals.completions.record(took);
            if flow.tcp.application.logs_transfers() {
                flow.totals.log.push([Time(packet.time.0 - took.0), packet.time]);
            }
        }
        self.transmit(index, packet.session(), packet.time);
    }

    /// Sends all that a session may, and then sets its timer.
    fn transmit(&mut self, index: TcpFlowIndex, session: SessionIndex, now: Time) {
        loop {
            let flow = &mut self.tcp_flows[index.get()];
            let end = &mut flow.senders[usize::from(session)];
            let Some((data, size)) = end.session.poll_transmit(now, &flow.tcp) else {
                let deadline = end.session.deadline();
                if end.alarm.set(deadline) {
                    self.calendar.push(Event::new(deadline, flow.first_route.sender, session, PacketSize(0)));
                }
                return;
            };
            flow.totals.sent += 1;
            flow.totals.retransmitted += u64::from(data.retransmitted);
            let header = Header::numbered(data.number)
                .with(Flag::Data, true)
                // RFC 3168, section 6.1.5.
                .with(Flag::EcnCapable, flow.tcp.ecn && !data.retransmitted)
                .with(Flag::WindowReduced, data.window_reduced)
                .with(Flag::Last, data.last);
            let packet = Event { header, ..Event::new(now, flow.route_at(now).sender + 1, session, size) };
            self.launch(packet);
        }
    }

    #[inline(always)]
    fn receive(&mut self, packet: Event, index: TcpFlowIndex, meter: MeterIndex) {
        let (now, session) = (packet.time, packet.session());
        let flow = &mut self.tcp_flows[index.get()];
        let receiver = &mut flow.receivers[usize::from(session)].receiver;
        self.attachments.release(packet.header);
        let data = Data {
            number: packet.header.number_near(receiver.next()),
            window_reduced: packet.header.has(Flag::WindowReduced),
            congested: packet.header.has(Flag::Congested),
            last: packet.header.has(Flag::Last),
            ..Data::default()
        };
        let flushed = receiver.flush_before(data, &flow.tcp, flow.tcp.algorithm.ecn_feedback());
        if receiver.handle_data(now, data, &flow.tcp) {
            flow.totals.delivered += 1;
            flow.totals.delivered_bytes += u64::from(packet.size().0);
        }
        flow.totals.received += 1;
        flow.totals.marked += u64::from(data.congested);
        if !flow.crosses_borders {
            self.recorded.meters.exit(meter, now - packet.stamp);
        }
        if let Some(ack) = flushed {
            self.send_ack(index, session, now, ack);
        }
        self.answer(index, Event::new(now, packet.step() + 1, session, PacketSize(0)));
    }

    fn wake_receiver(&mut self, wake: Event, index: TcpFlowIndex) {
        if self.tcp_flows[index.get()].receivers[usize::from(wake.session())].alarm.rings(wake.time) {
            self.answer(index, wake);
        }
    }

    /// Sends an ACK if one is due, or else sets the timer. `wake` is the event that would wake the receiver now.
    fn answer(&mut self, index: TcpFlowIndex, wake: Event) {
        let flow = &mut self.tcp_flows[index.get()];
        let ReceivingEnd { receiver, alarm } = &mut flow.receivers[usize::from(wake.session())];
        if let Some(ack) = receiver.poll_ack(wake.time, &flow.tcp) {
            self.send_ack(index, wake.session(), wake.time, ack);
        } else if alarm.set(receiver.deadline()) {
            self.calendar.push(Event { time: receiver.deadline(), ..wake });
        }
    }

    #[inline(always)]
    fn send_ack(&mut self, index: TcpFlowIndex, session: SessionIndex, now: Time, ack: Ack) {
        let first_step = self.tcp_flows[index.get()].route_at(now).receiver + 1;
        let header = Header::numbered(ack.next).with(Flag::Ack, true).with(Flag::EcnEcho, ack.ecn_echo);
        let header = self.attachments.attach_blocks(header, ack.blocks);
        self.launch(Event { header, ..Event::new(now, first_step, session, ack.blocks.ack_size()) });
    }

    /// Starts a TCP packet on its path.
    #[inline(always)]
    pub(super) fn launch(&mut self, packet: Event) {
        let first_step = self.step_of(packet);
        if let Some(hop) = first_step.hop() {
            self.recorded.meters.tally(hop.meter).entered += 1;
            self.cross_link(packet, hop);
        } else if let Step::FakePath(path) = first_step {
            self.cross_fake_path(packet, path);
        } else {
            self.pass_to_other_half(packet);
        }
    }

    /// On a path that crosses borders, counts the windows that lose data: TCP answers those, not single losses.
    #[inline(never)]
    pub(super) fn note_lost_segment(&mut self, session: SessionIndex, header: Header, meter: MeterIndex) {
        self.attachments.release(header);
        let subject = self.recorded.meters.subject(meter);
        if subject.coverage != Coverage::Portion || !header.has(Flag::Data) {
            return;
        }
        let found = self.tcp_flows.partition_point(|flow| flow.id < subject.flow);
        let end = &mut self.tcp_flows[found].senders[usize::from(session)];
        let Some(sender) = end.session.sender() else { return };
        let number = header.number_near(sender.unacknowledged());
        if number >= end.episode_end || number == sender.unacknowledged() {
            end.episode_end = sender.unsent();
            self.recorded.meters.tally(meter).episodes += 1;
        }
    }

    /// Runs a picosecond before the end of each bin, so that the last falls within the run.
    fn sample_window(&mut self, wake: Event, index: TcpFlowIndex) {
        let flow = &mut self.tcp_flows[index.get()];
        let senders = flow.senders.iter().filter_map(|end| end.session.sender());
        let round_trips = senders.clone().map(|sender| sender.round_trip().0).filter(|&picos| picos > 0);
        let (sum, count) =
            round_trips.fold((0, 0), |(sum, count), picos| (sum + u128::from(picos), count + 1));
        flow.totals.series.push(FlowSample {
            window: senders.fold(0.0, |sum, sender| sum + sender.congestion().cwnd()),
            round_trip: sum.checked_div(count).map(|picos| Span(picos as u64)),
            acknowledged: flow.senders.iter().map(|end| end.session.acknowledged()).sum(),
        });
        let next = (wake.time + flow.sampled.unwrap_or(Span::MAX)).min(Time(self.end.0 - 1));
        if next > wake.time {
            self.calendar.push(Event { time: next, ..wake });
        }
    }
}
