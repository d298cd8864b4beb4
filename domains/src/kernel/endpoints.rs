//! The steps at the two endpoints of a TCP flow, which drive its state machines.

use super::Kernel;
use super::step::{EndpointAction, Step};
use super::tcp_flows::ReceivingEnd;
use crate::event::{Event, Flag, Header, Label, SessionIndex};
use crate::index::{EndIndex, MeterIndex};
use crate::meter::Coverage;
use crate::probe::FlowSample;
use crate::tcp::{Ack, CongestionControl, Data};
use crate::units::{PacketSize, Span, Time};

impl Kernel {
    #[inline(always)]
    pub(super) fn handle_at_endpoint(
        &mut self,
        event: Event,
        ends: EndIndex,
        meter: MeterIndex,
        action: EndpointAction,
    ) {
        if let Some(half) = &mut self.stack_split {
            half.note_cause(event);
        }
        match action {
            EndpointAction::WakeSender => self.wake_sender(event, ends),
            EndpointAction::Receive => self.receive(event, ends, meter),
            EndpointAction::WakeReceiver => self.wake_receiver(event, ends),
            EndpointAction::Acknowledge => self.acknowledge(event, ends),
            EndpointAction::Sample => self.sample_window(event, ends),
        }
    }

    fn wake_sender(&mut self, wake: Event, ends: EndIndex) {
        let end = &mut self.tcp.senders[ends.of(wake.session())];
        if self.calendar.is_in_place(wake) && end.alarm.rings(wake.time) {
            let flow = &mut self.tcp.flows[end.flow.get()];
            let turn = flow.turns.get_mut(usize::from(wake.session()));
            if end.session.handle_wake(wake.time, &flow.tcp, turn, &mut self.tcp.spares) {
                flow.totals.timeouts += 1;
            }
            self.transmit(ends, wake.session(), wake.time);
        }
    }

    #[inline(never)]
    pub(super) fn acknowledge(&mut self, packet: Event, ends: EndIndex) {
        let end = &mut self.tcp.senders[ends.of(packet.session())];
        let ack = Ack {
            next: packet.header.number_near(end.session.acknowledged()),
            blocks: self.attachments.release(packet.header),
            ecn_echo: packet.header.has(Flag::EcnEcho),
        };
        let (took, flow) = (end.session.handle_ack(packet.time, &ack, &mut self.tcp.spares), end.flow);
        if let Some(slot) = self.slot_of(flow) {
            self.note_transfer_ack(slot, packet.time, ack.next, took.is_some());
        } else if let Some(took) = took {
            self.tcp.flows[flow.get()].count_transfer(packet.time, took);
        }
        self.transmit(ends, packet.session(), packet.time);
    }

    /// Sends all that a session may, and then sets its timer.
    #[inline(never)]
    pub(super) fn transmit(&mut self, ends: EndIndex, session: SessionIndex, now: Time) {
        loop {
            let end = &mut self.tcp.senders[ends.of(session)];
            let flow = &mut self.tcp.flows[end.flow.get()];
            let Some((data, size)) = end.session.poll_transmit(now) else {
                let deadline = end.session.deadline();
                if end.alarm.set(deadline) {
                    let step = end.only_path.map_or_else(|| flow.first_route.sender, |first| first.get() - 1);
                    self.calendar.push(Event::new(deadline, step, session, PacketSize(0)));
                }
                return;
            };
            if data.retransmitted {
                flow.totals.sent += 1;
                flow.totals.retransmitted += 1;
            }
            let header = Header::numbered(data.number)
                .with(Flag::Data, true)
                .with(Flag::EcnCapable, data.ecn_capable)
                .with(Flag::WindowReduced, data.window_reduced)
                .with(Flag::Last, data.last);
            let first_step = end.only_path.map_or_else(|| flow.route_at(now).sender + 1, Into::into);
            self.launch(Event { header, ..Event::new(now, first_step, session, size) });
        }
    }

    #[inline(never)]
    pub(super) fn receive(&mut self, packet: Event, ends: EndIndex, meter: MeterIndex) {
        let (now, session) = (packet.time, packet.session());
        let end = &mut self.tcp.receivers[ends.of(session)];
        self.attachments.release(packet.header);
        let data = Data {
            number: packet.header.number_near(end.receiver.next()),
            window_reduced: packet.header.has(Flag::WindowReduced),
            congested: packet.header.has(Flag::Congested),
            last: packet.header.has(Flag::Last),
            ..Data::default()
        };
        let flushed = end.receiver.flush_before(data);
        let is_new = end.receiver.handle_data(now, data);
        if is_new {
            end.delivered_bytes += u64::from(packet.size().0);
        } else {
            self.tcp.flows[end.flow.get()].totals.received += 1;
        }
        if data.congested {
            self.tcp.flows[end.flow.get()].totals.marked += 1;
        }
        if !self.border.is_statistical() || !self.tcp.flows[end.flow.get()].crosses_borders {
            self.recorded.meters.exit(meter, now - packet.stamp);
        }
        let (flow, next) = (end.flow, end.receiver.next());
        if let Some(slot) = self.slot_of(flow) {
            self.note_transfer_data(slot, now, next, is_new);
        }
        if let Some(ack) = flushed {
            self.send_flushed_ack(ends, session, now, ack);
        }
        self.answer(ends, Event::new(now, packet.step() + 1, session, PacketSize(0)));
    }

    #[inline(never)]
    fn wake_receiver(&mut self, wake: Event, ends: EndIndex) {
        if self.calendar.is_in_place(wake)
            && self.tcp.receivers[ends.of(wake.session())].alarm.rings(wake.time)
        {
            self.answer(ends, wake);
        }
    }

    /// Sends an ACK if one is due, or else sets the timer. `wake` is the event that would wake the receiver now.
    #[inline(always)]
    fn answer(&mut self, ends: EndIndex, wake: Event) {
        let ReceivingEnd { receiver, alarm, .. } = &mut self.tcp.receivers[ends.of(wake.session())];
        if let Some(ack) = receiver.poll_ack(wake.time) {
            self.send_ack(ends, wake.session(), wake.time, ack);
        } else if alarm.set(receiver.deadline()) {
            self.calendar.push(Event { time: receiver.deadline(), ..wake });
        }
    }

    #[inline(never)]
    fn send_flushed_ack(&mut self, ends: EndIndex, session: SessionIndex, now: Time, ack: Ack) {
        self.send_ack(ends, session, now, ack);
    }

    #[inline(always)]
    fn send_ack(&mut self, ends: EndIndex, session: SessionIndex, now: Time, ack: Ack) {
        let end = &self.tcp.receivers[ends.of(session)];
        let first_step = end
            .only_path
            .map_or_else(|| self.tcp.flows[end.flow.get()].route_at(now).receiver + 1, Into::into);
        let header = Header::numbered(ack.next).with(Flag::Ack, true).with(Flag::EcnEcho, ack.ecn_echo);
        let header = self.attachments.attach_blocks(header, ack.blocks);
        self.launch(Event { header, ..Event::new(now, first_step, session, ack.blocks.ack_size()) });
    }

    /// Starts a TCP packet on its path.
    #[inline(always)]
    pub(super) fn launch(&mut self, packet: Event) {
        let first_step = self.step_of(packet);
        if let Some(hop) = first_step.hop() {
            if self.border.is_statistical() {
                self.recorded.meters.tally(hop.meter).entered += 1;
            }
            self.cross_link(packet);
        } else if let Step::FakePath(path) = first_step {
            self.cross_fake_path(packet, path);
        } else {
            self.pass_to_other_half(packet);
        }
    }

    /// On a path that crosses borders, counts the windows that lose data: TCP answers those, not single losses.
    #[inline(never)]
    pub(super) fn note_lost_segment(&mut self, time: Time, label: Label, header: Header, meter: MeterIndex) {
        let packet = Event { time, stamp: time, label, header };
        self.attachments.release(header);
        self.note_transfer_loss(packet);
        if let Some(lost) = self.stack_split.as_mut().and_then(|half| half.lost.as_mut()) {
            lost.push(header.low_bits_of_number());
        }
        if !self.border.is_statistical() {
            return;
        }
        let subject = self.recorded.meters.subject(meter);
        if subject.coverage != Coverage::Portion || !header.has(Flag::Data) {
            return;
        }
        let found = self.tcp.flows.partition_point(|flow| flow.id < subject.flow);
        let (flow, session) = (&mut self.tcp.flows[found], usize::from(packet.session()));
        let Some(sender) = self.tcp.senders[flow.senders.start + session].session.sender() else { return };
        flow.episode_ends.resize(flow.senders.len(), 0);
        let number = header.number_near(sender.unacknowledged());
        if number >= flow.episode_ends[session] || number == sender.unacknowledged() {
            flow.episode_ends[session] = sender.unsent();
            self.recorded.meters.tally(meter).episodes += 1;
        }
    }

    /// Runs a picosecond before the end of each bin, so that the last falls within the run.
    #[inline(never)]
    fn sample_window(&mut self, wake: Event, ends: EndIndex) {
        let index = self.tcp.senders[ends.get()].flow;
        let sessions = self.tcp.senders_of(index).iter().map(|end| &end.session);
        let senders = sessions.clone().filter_map(|session| session.sender());
        let round_trips = senders.clone().map(|sender| sender.round_trip().0).filter(|&picos| picos > 0);
        let (sum, count) =
            round_trips.fold((0, 0), |(sum, count), picos| (sum + u128::from(picos), count + 1));
        let sample = FlowSample {
            window: senders.fold(0.0, |sum, sender| sum + sender.congestion().cwnd()),
            round_trip: sum.checked_div(count).map(|picos| Span(picos as u64)),
            acknowledged: sessions.map(|session| session.acknowledged()).sum(),
        };
        let flow = &mut self.tcp.flows[index.get()];
        flow.totals.series.push(sample);
        let next = (wake.time + flow.sampled.unwrap_or(Span::MAX)).min(Time(self.end.0 - 1));
        if next > wake.time {
            self.calendar.push(Event { time: next, ..wake });
        }
    }
}
