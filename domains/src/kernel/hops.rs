//! A packet's passage over one link, real or fake.

use super::{Action, Kernel, Step};
use crate::event::{Event, Flag, Header, Label};
use crate::link::{Answer, Fate};
use crate::probe::{LinkProbe, TracedPacket};
use crate::units::Time;

impl Kernel {
    #[inline(always)]
    pub(super) fn cross_link(&mut self, mut packet: Event, mut step: Step) {
        loop {
            return match self.links.offer(step.actor as usize, packet.time, packet.size()) {
                Answer::Arrives(time) if step.action == Action::Continue && time < self.end => {
                    packet = packet.onward(time);
                    step = self.steps[packet.step() as usize];
                    continue;
                }
                Answer::Arrives(time) => self.hand_on(packet.onward(time), step),
                Answer::Dropped => self.count_drop(packet, step),
                Answer::Managed => self.cross_managed(packet.time, packet.stamp, packet.label, packet.header),
            };
        }
    }

    /// Sends on a packet that has crossed the link of `step`.
    #[inline(always)]
    pub(super) fn hand_on(&mut self, packet: Event, step: Step) {
        match step.action {
            Action::Forward | Action::Continue => self.calendar.push(packet),
            Action::Deliver if packet.time < self.end => {
                self.meters.exit(step.meter, packet.time - packet.stamp);
            }
            _ => self.hand_over(packet.time, packet.stamp, packet.label, packet.header),
        }
    }

    #[inline(never)]
    fn hand_over(&mut self, time: Time, stamp: Time, label: Label, header: Header) {
        let packet = Event { time, stamp, label, header };
        let crossed = self.steps[packet.step() as usize - 1];
        if crossed.action == Action::Export {
            return self.export(packet);
        }
        if crossed.action == Action::Raise {
            return self.pass_to_other_half(packet);
        }
        if time < self.end {
            self.meters.exit(crossed.meter, time - stamp);
            if crossed.action == Action::Weigh {
                self.meters.tally(crossed.meter).bytes += u64::from(packet.size().0);
                self.sacks.detach(header);
                return;
            }
            if let fake @ Step { action: Action::Fake, .. } = self.steps[packet.step() as usize] {
                return self.cross_fake(packet, fake);
            }
        }
        self.calendar.push(packet);
    }

    #[inline(always)]
    pub(super) fn count_drop(&mut self, packet: Event, step: Step) {
        self.meters.tally(step.meter).dropped += 1;
        if !packet.header.is_blank() {
            self.lose_segment(packet.session(), packet.header, step.meter);
        }
    }

    /// Starts a TCP packet on its path, whose first link may be fake.
    #[inline(always)]
    pub(super) fn launch(&mut self, packet: Event) {
        let step = self.steps[packet.step() as usize];
        if step.action == Action::Lower {
            return self.pass_to_other_half(packet);
        }
        if step.action == Action::Fake {
            return self.cross_fake(packet, step);
        }
        self.meters.tally(step.meter).entered += 1;
        self.cross_link(packet, step);
    }

    fn cross_fake(&mut self, packet: Event, step: Step) {
        match self.fake_paths[step.actor as usize].carry(packet) {
            Some(packet) => self.calendar.push(packet),
            None => _ = self.sacks.detach(packet.header),
        }
    }

    pub(super) fn enter(&mut self, packet: Event, step: Step) {
        let fake = &mut self.fake_paths[step.actor as usize];
        // ACKs are too small to need spacing, and among another copy's data would only gain false jitter.
        let pacer = fake.entry.filter(|_| packet.header.has(Flag::Data));
        let time =
            pacer.map_or(packet.time, |pacer| self.pacers[pacer as usize].space(packet.time, packet.size()));
        fake.note_wait(time - packet.time);
        self.meters.tally(step.meter).entered += 1;
        let entered = Event { stamp: time, ..packet.onward(time) };
        if time == packet.time {
            self.cross_link(entered, self.steps[entered.step() as usize]);
        } else {
            self.calendar.push(entered);
        }
    }

    #[inline(never)]
    fn cross_managed(&mut self, time: Time, stamp: Time, label: Label, header: Header) {
        let packet = Event { time, stamp, label, header };
        let link = self.steps[packet.step() as usize].actor;
        if let Some(&port) = self.ports.get(&link) {
            return self.enter_air(packet, port);
        }
        if self.foreign.contains(&link) {
            return self.hand_out(packet);
        }
        let fate = self.links.offer_managed(link as usize, packet);
        if let Some((probe, traced)) = self.probe(link, packet) {
            probe.note_arrival(time, traced, fate);
        }
        self.follow(packet, fate);
    }

    /// Drops held packets until one is sent.
    pub(super) fn serve(&mut self, wake: Event, step: Step) {
        while let Some((packet, fate)) = self.links.serve(step.actor as usize) {
            if let Some((probe, traced)) = self.probe(step.actor, packet) {
                probe.note_service(packet.time, traced, fate);
            }
            self.follow(packet, fate);
            if let Fate::Sent(departure) = fate {
                if self.links.held(step.actor as usize).next().is_some() {
                    self.calendar.push(Event::wake(departure.finish, wake.step()));
                }
                return;
            }
        }
    }

    fn follow(&mut self, mut packet: Event, fate: Fate) {
        let step = self.steps[packet.step() as usize];
        match fate {
            Fate::Sent(departure) if !departure.lost => {
                self.meters.tally(step.meter).marked += u64::from(departure.marked);
                packet.header = packet.header.with(Flag::Congested, departure.marked);
                let onward = packet.onward(departure.arrival);
                if step.action == Action::Continue && onward.time < self.end {
                    return self.cross_link(onward, self.steps[onward.step() as usize]);
                }
                self.hand_on(onward, step);
            }
            Fate::Sent(_) | Fate::Dropped(_) => self.count_drop(packet, step),
            Fate::Held(Some(time)) => self.calendar.push(Event::wake(time, self.servers[&step.actor])),
            Fate::Held(None) => {}
        }
    }

    fn probe(&mut self, link: u32, packet: Event) -> Option<(&mut LinkProbe, TracedPacket)> {
        let probe = self.probes.get_mut(&link)?;
        let (flow, ..) = self.metered[self.steps[packet.step() as usize].meter as usize];
        let (session, size, blocks) = (packet.session(), packet.size(), self.sacks.peek(packet.header));
        let header = packet.header.with_sack_handle(0);
        Some((probe, TracedPacket { flow, session, size, header, blocks, serial: 0 }))
    }
}
