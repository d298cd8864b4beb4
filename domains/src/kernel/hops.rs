//! A packet's passage over one link.

use super::Kernel;
use super::brief::Brief;
use super::step::{AfterHop, Hop, Step};
use crate::event::{Event, Flag, Header, Label};
use crate::index::{LinkIndex, MeterIndex};
use crate::link::{Answer, Departure, Fate, QueuedPacket};
use crate::meter::Subject;
use crate::probe::{LinkProbe, TracedPacket};
use crate::units::{FlowId, Span, Time};

/// What is left to do after a hop has been tried.
enum Left {
    Nothing,
    /// The hop itself, which is not a usual one.
    ThisHop,
    /// The next hop, at this time, since no other link feeds it.
    NextHop(Time),
}

impl Kernel {
    /// Takes a packet over the link at which it is due.
    #[inline(always)]
    pub(super) fn cross_link(&mut self, packet: Event) {
        if !self.cross_if_usual(packet, self.brief_of(packet)) {
            self.cross_any(packet.time, packet.stamp, packet.label, packet.header);
        }
    }

    /// Does nothing, and says so, unless the step is a hop and the link takes the packet in the usual way.
    #[inline(always)]
    pub(super) fn cross_if_usual(&mut self, packet: Event, brief: Brief) -> bool {
        match self.try_usual_hop(packet, brief) {
            Left::Nothing => {}
            Left::ThisHop => return false,
            Left::NextHop(time) => {
                self.cross_chain(time, packet.stamp, packet.onward(time).label, packet.header)
            }
        }
        true
    }

    #[inline(always)]
    fn try_usual_hop(&mut self, packet: Event, brief: Brief) -> Left {
        let Some(arrival) = self.links.offer_quickly(brief.link(), packet.time, packet.size()) else {
            return Left::ThisHop;
        };
        let onward = packet.onward(arrival);
        // Tests of single bits, which the compiler does not turn into a slower table of jumps.
        if brief.is_scheduled() {
            self.calendar.push(onward);
        } else if brief.delivers() && arrival < self.horizon {
            self.recorded.meters.exit(self.brief_of(onward).meter(), Span(arrival.0 - onward.stamp.0));
        } else if brief.continues() && arrival < self.horizon {
            return Left::NextHop(arrival);
        } else {
            self.forward_rarer(arrival, onward.stamp, onward.label, onward.header);
        }
        Left::Nothing
    }

    /// Takes a packet over links that each have only the one before as their feeder. A path may have thousands.
    #[inline(never)]
    fn cross_chain(&mut self, time: Time, stamp: Time, label: Label, header: Header) {
        let mut packet = Event { time, stamp, label, header };
        while let Some(arrival) = match self.try_usual_hop(packet, self.brief_of(packet)) {
            Left::Nothing => None,
            Left::ThisHop => self.take_any_hop(packet),
            Left::NextHop(arrival) => Some(arrival),
        } {
            packet = packet.onward(arrival);
        }
    }

    /// Right for any link and any packet.
    #[inline(never)]
    pub(super) fn cross_any(&mut self, time: Time, stamp: Time, label: Label, header: Header) {
        let packet = Event { time, stamp, label, header };
        if let Some(arrival) = self.take_any_hop(packet) {
            self.cross_chain(arrival, stamp, packet.onward(arrival).label, header);
        }
    }

    /// Returns the time of the next hop, if that is left to do.
    #[inline(always)]
    fn take_any_hop(&mut self, packet: Event) -> Option<Time> {
        let Event { time, stamp, label, header } = packet;
        let hop = self.hop_at(packet.step());
        match self.links.offer(hop.link, time, packet.size()) {
            Answer::Arrives(arrival) if hop.then == AfterHop::Continue && arrival < self.horizon => {
                return Some(arrival);
            }
            Answer::Arrives(arrival) => self.forward(packet.onward(arrival), hop),
            Answer::ArrivesAboveMark(arrival) => self.forward_above_mark(arrival, stamp, label, header),
            Answer::Dropped => self.count_drop(packet, hop.meter),
            Answer::Managed => self.cross_managed(time, stamp, label, header),
        }
        None
    }

    /// The packet is still at the step of the link that it has crossed.
    #[inline(never)]
    pub(super) fn forward_above_mark(&mut self, arrival: Time, stamp: Time, label: Label, header: Header) {
        let packet = Event {
            time: arrival,
            stamp,
            label,
            header: header.with(Flag::Congested, header.has(Flag::EcnCapable)),
        };
        let hop = self.hop_at(packet.step());
        if header.has(Flag::EcnCapable) {
            self.links.count_mark(hop.link);
            self.recorded.meters.tally(hop.meter).marked += 1;
        }
        self.forward(packet.onward(arrival), hop);
    }

    /// For a packet that is due at a link `now` or after.
    #[inline(always)]
    pub(super) fn cross_now_or_later(&mut self, packet: Event, now: Time) {
        if packet.time == now {
            self.cross_link(packet);
        } else {
            self.calendar.push(packet);
        }
    }

    /// Sends on a packet that has reached the far end of the link that it `crossed`.
    #[inline(always)]
    pub(super) fn forward(&mut self, packet: Event, crossed: Hop) {
        if crossed.then == AfterHop::Schedule {
            self.calendar.push(packet);
        } else if crossed.then == AfterHop::Deliver && packet.time < self.horizon {
            self.recorded.meters.exit(crossed.meter, packet.time - packet.stamp);
        } else {
            self.forward_rarer(packet.time, packet.stamp, packet.label, packet.header);
        }
    }

    #[inline(never)]
    fn forward_rarer(&mut self, time: Time, stamp: Time, label: Label, header: Header) {
        let packet = Event { time, stamp, label, header };
        let Hop { meter, then, .. } = self.hop_at(packet.step() - 1);
        match then {
            AfterHop::Continue if time < self.horizon => self.cross_chain(time, stamp, label, header),
            AfterHop::Export => self.export(packet),
            AfterHop::PassUp => self.pass_to_other_half(packet),
            AfterHop::DeliverCountingBytes if time < self.horizon => {
                self.recorded.meters.exit(meter, time - stamp);
                self.recorded.meters.tally(meter).bytes += u64::from(packet.size().0);
                self.attachments.release(header);
            }
            AfterHop::LeavePortion if time < self.horizon => {
                self.recorded.meters.exit(meter, time - stamp);
                if let Step::FakePath(path) = self.step_of(packet) {
                    self.cross_fake_path(packet, path);
                } else {
                    self.calendar.push(packet);
                }
            }
            AfterHop::Schedule => self.calendar.push(packet),
            _ if time < self.end => self.beyond_warm_up.push(packet),
            // One that arrives after the end stays in the calendar, to be counted as in flight.
            AfterHop::Continue
            | AfterHop::Deliver
            | AfterHop::DeliverCountingBytes
            | AfterHop::LeavePortion => self.calendar.push(packet),
        }
    }

    #[inline(always)]
    pub(super) fn count_drop(&mut self, packet: Event, meter: MeterIndex) {
        self.recorded.meters.tally(meter).dropped += 1;
        if !packet.header.is_blank() {
            self.note_lost_segment(packet.time, packet.label, packet.header, meter);
        }
    }

    #[inline(never)]
    fn cross_managed(&mut self, time: Time, stamp: Time, label: Label, header: Header) {
        let packet = Event { time, stamp, label, header };
        let hop = self.hop_at(packet.step());
        if let Some(port) = self.radios.port(hop.link) {
            return self.enter_radio(packet, hop, port);
        }
        if self.external.owns(hop.link) {
            return self.send_to_partner(packet, hop);
        }
        let Subject { flow, stream, class, .. } = self.recorded.meters.subject(hop.meter);
        let connection = self
            .tenant_of(packet)
            .map_or_else(|| stream.part(packet.session().into()), |tenant| tenant.connection);
        let mut queued = QueuedPacket { event: packet, flow, connection, class, serial: 0 };
        let fate = self.links.offer_managed(hop.link, &mut queued);
        if let Some((probe, traced)) = self.probe(hop.link, queued) {
            probe.note_arrival(time, traced, fate);
        }
        self.follow_fate(packet, hop, fate);
        if matches!(fate, Fate::Held(_)) {
            while let Some(evicted) = self.links.take_evicted(hop.link, time) {
                self.release_held(hop.link, evicted, Fate::Dropped(time));
            }
        }
    }

    fn release_held(&mut self, link: LinkIndex, queued: QueuedPacket, fate: Fate) {
        if let Some((probe, traced)) = self.probe(link, queued) {
            probe.note_fate(queued.event.time, traced, fate);
        }
        self.follow_fate(queued.event, self.hop_at(queued.event.step()), fate);
    }

    /// Takes held packets from a link's queue until one is sent.
    pub(super) fn serve(&mut self, wake: Event, link: LinkIndex) {
        while let Some((queued, fate)) = self.links.serve(link, wake.time) {
            self.release_held(link, queued, fate);
            if let Fate::Sent(departure) = fate {
                if self.links.held_count(link) > 0 {
                    self.calendar.push(Event::wake(departure.finish, wake.step()));
                }
                return;
            }
        }
    }

    fn follow_fate(&mut self, mut packet: Event, hop: Hop, fate: Fate) {
        match fate {
            Fate::Sent(departure) if !departure.lost => {
                self.recorded.meters.tally(hop.meter).marked += u64::from(departure.marked);
                packet.header = packet.header.with(Flag::Congested, departure.marked);
                self.forward(packet.onward(departure.arrival), hop);
            }
            Fate::Sent(Departure { start: time, .. }) | Fate::Dropped(time) => {
                self.count_drop(Event { time, ..packet }, hop.meter)
            }
            Fate::Held(Some(time)) => self.calendar.push(Event::wake(time, self.service_steps[&hop.link])),
            Fate::Held(None) => {}
        }
    }

    /// If the link is watched, its probe, and the packet as a trace shows it.
    fn probe(&mut self, link: LinkIndex, packet: QueuedPacket) -> Option<(&mut LinkProbe, TracedPacket)> {
        self.recorded.probes.get(&link)?;
        let traced = self.traced(packet.event, packet.flow, packet.serial);
        Some((self.recorded.probes.get_mut(&link)?, traced))
    }

    pub(super) fn traced(&self, event: Event, flow: FlowId, serial: u64) -> TracedPacket {
        TracedPacket {
            flow,
            session: event.session(),
            transfer: self.tenant_of(event).map(|tenant| tenant.transfer),
            size: event.size(),
            header: event.header.with_handle(0),
            blocks: self.attachments.blocks_of(event.header),
            serial,
        }
    }
}
