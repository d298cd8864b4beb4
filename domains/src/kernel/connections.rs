//! The steps at the two ends of a TCP flow, which drive its state machines.

use super::{Kernel, Step, Stretch};
use crate::event::{Event, Flag, Header, SessionIndex, StepIndex};
use crate::histogram::Histogram;
use crate::probe::FlowSample;
use crate::tcp::{Ack, Application, Data, Receiver, Sequence, Session, Tcp};
use crate::units::{FlowId, PacketSize, Span, Time};
use serde::{Deserialize, Serialize};

/// What the ends of a TCP flow counted. Each field is the sender's or the receiver's.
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
    /// Adds the figures of the flow's other end.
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

/// The sessions of one flow. An end that is in another kernel has none.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Connections {
    pub flow: FlowId,
    pub tcp: Tcp,
    pub senders: Vec<SendingEnd>,
    pub receivers: Vec<(Receiver, Alarm)>,
    pub first_route: Launches,
    /// Each with the time from which it is taken.
    pub later_routes: Vec<(Time, Launches)>,
    /// Whether the delay is measured on segments, and not at the receiver.
    pub partial: bool,
    pub sampled: Option<Span>,
    pub totals: TcpTotals,
}

/// The steps that wake the two ends. The way from each begins at the step after.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Launches {
    pub sender: StepIndex,
    pub receiver: StepIndex,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct SendingEnd {
    pub session: Session,
    pub alarm: Alarm,
    /// Drops before this segment belong to an episode that has been counted.
    pub episode_end: Sequence,
}

/// The earliest wake-up call in the calendar. Timers mostly move later, which needs no new call.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Alarm(pub Time);

impl Alarm {
    /// Returns whether a new call is needed.
    #[inline]
    pub fn set(&mut self, deadline: Time) -> bool {
        let sooner = deadline < self.0;
        self.0 = self.0.min(deadline);
        sooner
    }

    /// Returns whether a call is the one awaited, and not one that a sooner call overtook.
    pub fn rings(&mut self, now: Time) -> bool {
        let awaited = self.0 == now;
        if awaited {
            self.0 = Time::NEVER;
        }
        awaited
    }
}

impl Connections {
    #[inline(always)]
    fn route_at(&self, now: Time) -> Launches {
        if self.later_routes.is_empty() {
            return self.first_route;
        }
        let begun = &self.later_routes[..self.later_routes.partition_point(|&(from, _)| from <= now)];
        begun.last().map_or(self.first_route, |&(_, route)| route)
    }

    pub fn finish(self) -> (FlowId, TcpTotals) {
        (self.flow, self.totals)
    }
}

impl Kernel {
    pub(super) fn wake_sender(&mut self, wake: Event, step: Step) {
        let flow = &mut self.connections[step.actor as usize];
        let end = &mut flow.senders[usize::from(wake.session())];
        if end.alarm.rings(wake.time) {
            flow.totals.timeouts += u64::from(end.session.handle_wake(wake.time, &flow.tcp));
            self.transmit(step.actor, wake.session(), wake.time);
        }
    }

    #[inline(always)]
    pub(super) fn acknowledge(&mut self, packet: Event, step: Step) {
        let flow = &mut self.connections[step.actor as usize];
        let session = &mut flow.senders[usize::from(packet.session())].session;
        let ack = Ack {
            next: packet.header.number_near(session.acknowledged()),
            blocks: self.sacks.detach(packet.header),
            ecn_echo: packet.header.has(Flag::EcnEcho),
        };
        if let Some(took) = session.handle_ack(packet.time, &ack, &flow.tcp) {
            flow.totals.transfers += 1;
            flow.totals.completion_sum += took.seconds();
            flow.totals.completions.record(took);
            if matches!(flow.tcp.application, Application::Periodic { .. }) {
                flow.totals.log.push([Time(packet.time.0 - took.0), packet.time]);
            }
        }
        self.transmit(step.actor, packet.session(), packet.time);
    }

    fn transmit(&mut self, flow: u32, session: SessionIndex, now: Time) {
        loop {
            let flow = &mut self.connections[flow as usize];
            let end = &mut flow.senders[usize::from(session)];
            let Some((data, size)) = end.session.poll_transmit(now, &flow.tcp) else {
                if end.alarm.set(end.session.deadline()) {
                    self.calendar.push(Event::new(
                        end.alarm.0,
                        flow.first_route.sender,
                        session,
                        PacketSize(0),
                    ));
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
    pub(super) fn receive(&mut self, packet: Event, step: Step) {
        let flow = &mut self.connections[step.actor as usize];
        let (receiver, _) = &mut flow.receivers[usize::from(packet.session())];
        self.sacks.detach(packet.header);
        let data = Data {
            number: packet.header.number_near(receiver.next()),
            window_reduced: packet.header.has(Flag::WindowReduced),
            congested: packet.header.has(Flag::Congested),
            last: packet.header.has(Flag::Last),
            ..Data::default()
        };
        if receiver.handle_data(packet.time, data, &flow.tcp) {
            flow.totals.delivered += 1;
            flow.totals.delivered_bytes += u64::from(packet.size().0);
        }
        flow.totals.received += 1;
        flow.totals.marked += u64::from(data.congested);
        if !flow.partial {
            self.meters.exit(step.meter, packet.time - packet.stamp);
        }
        self.answer(step.actor, Event::new(packet.time, packet.step() + 1, packet.session(), PacketSize(0)));
    }

    pub(super) fn wake_receiver(&mut self, wake: Event, step: Step) {
        if self.connections[step.actor as usize].receivers[usize::from(wake.session())].1.rings(wake.time) {
            self.answer(step.actor, wake);
        }
    }

    /// Sends an ACK if one is due. `wake` is the receiver's call.
    fn answer(&mut self, flow: u32, wake: Event) {
        let flow = &mut self.connections[flow as usize];
        let (receiver, alarm) = &mut flow.receivers[usize::from(wake.session())];
        if let Some(ack) = receiver.poll_ack(wake.time, &flow.tcp) {
            let header = Header::numbered(ack.next).with(Flag::Ack, true).with(Flag::EcnEcho, ack.ecn_echo);
            let packet = Event::new(
                wake.time,
                flow.route_at(wake.time).receiver + 1,
                wake.session(),
                ack.blocks.ack_size(),
            );
            let header = self.sacks.attach(header, ack.blocks);
            self.launch(Event { header, ..packet });
        } else if alarm.set(receiver.deadline()) {
            self.calendar.push(Event { time: alarm.0, ..wake });
        }
    }

    /// On a partial path, counts the windows that lose data: TCP answers those, not single losses.
    #[inline(never)]
    pub(super) fn lose_segment(&mut self, session: SessionIndex, header: Header, meter: u32) {
        self.sacks.detach(header);
        let (flow, _, stretch) = self.metered[meter as usize];
        if stretch != Stretch::Part || !header.has(Flag::Data) {
            return;
        }
        let found = self.connections.partition_point(|connections| connections.flow < flow);
        let end = &mut self.connections[found].senders[usize::from(session)];
        let Some(sender) = end.session.sender() else { return };
        let number = header.number_near(sender.unacknowledged());
        if number >= end.episode_end || number == sender.unacknowledged() {
            end.episode_end = sender.unsent();
            self.meters.tally(meter).episodes += 1;
        }
    }

    /// Runs a picosecond before the end of each bin, so that the last falls within the run.
    pub(super) fn sample(&mut self, wake: Event, step: Step) {
        let flow = &mut self.connections[step.actor as usize];
        let senders = flow.senders.iter().filter_map(|end| end.session.sender());
        let known = senders.clone().map(|sender| sender.round_trip().0).filter(|&picos| picos > 0);
        let (sum, count) = known.fold((0, 0), |(sum, count), picos| (sum + u128::from(picos), count + 1));
        flow.totals.series.push(FlowSample {
            window: senders.fold(0.0, |sum, sender| sum + sender.window()),
            round_trip: sum.checked_div(count).map(|picos| Span(picos as u64)),
            acknowledged: flow.senders.iter().map(|end| end.session.acknowledged()).sum(),
        });
        let next = (wake.time + flow.sampled.unwrap_or(Span::MAX)).min(Time(self.end.0 - 1));
        if next > wake.time {
            self.calendar.push(Event { time: next, ..wake });
        }
    }
}
