//! A radio network: stations that move, share one channel, and route for each other.
//!
//! The layers know nothing of each other. This file carries what one gives out to the next.

mod agenda;
mod channel;
mod grid;
mod indoor;
mod mac;
mod mobility;
mod packet_pool;
mod propagation;
mod receiver;
mod routing;
mod spec;

pub use indoor::{Building, Indoor};
pub use mobility::trails;
pub use propagation::{Fading, PathLoss, Propagation, Reception};
pub use spec::{
    Access, ChannelTotals, Mobility, Move, Point, RadioSpec, Router, Settings, StationSpec, StationTotals,
    Track,
};

use crate::event::Event;
use crate::random::{Purpose, Random};
use crate::units::{Span, StationId, Time};
use agenda::{Agenda, Task};
use channel::Channel;
use mac::{Frame, Mac, MediumState, Notice, Rules};
use packet_pool::PacketPool;
use receiver::{Heard, Receivers, Signal};
use routing::{Agent, Context, Outgoing, Protocol};
use serde::{Deserialize, Serialize};

/// From a packet's reception at its last station to its arrival in the node. Chosen small beside a frame's time. It
/// is above zero so that a split stack has some lookahead.
pub(crate) const HANDOVER: Span = Span::micros(25);
/// From the start of a transmission until others sense it, at any distance: light's time over 300 m. Two
/// transmissions that begin closer together collide.
const ONSET: Span = Span::micros(1);

/// A running radio network. Each list but `notices` has an entry for each station.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Radio {
    settings: Settings,
    rules: Rules,
    channel: Channel,
    receivers: Receivers,
    media: Vec<MediumState>,
    macs: Vec<Mac>,
    routers: Vec<Agent>,
    /// The frame that each station is sending.
    frames: Vec<Option<Frame>>,
    totals: Vec<StationTotals>,
    routing_bytes: u64,
    agenda: Agenda,
    packet_pool: PacketPool,
    random: Random,
    /// What the MACs have reported, and is yet to be acted on.
    notices: Vec<(StationId, Notice)>,
}

impl Radio {
    pub fn new(spec: &RadioSpec, seed: u64) -> Self {
        let (settings, count) = (spec.settings.clone(), spec.stations.len());
        let rules = Rules::new(&settings);
        let mut radio = Self {
            channel: Channel::new(spec, seed),
            receivers: Receivers::new(&settings.propagation, count),
            media: vec![MediumState::default(); count],
            macs: vec![Mac::new(&rules); count],
            routers: vec![Agent::new(settings.router); count],
            frames: vec![None; count],
            totals: vec![StationTotals::default(); count],
            routing_bytes: 0,
            agenda: Agenda::default(),
            packet_pool: PacketPool::default(),
            random: Random::new(seed, Purpose::Radio, spec.stream),
            notices: Vec::new(),
            settings,
            rules,
        };
        for station in 0..count {
            radio.with_router(StationId::at(station), Time::ZERO, |router, context| router.start(context));
        }
        radio
    }

    /// Takes on a packet that has reached a station.
    pub fn send(&mut self, packet: Event, [from, to]: [StationId; 2]) {
        let payload = self.packet_pool.insert(packet);
        self.with_router(from, packet.time, |router, context| router.send(payload, to, context));
    }

    /// When [`Self::run`] is next due.
    pub fn next(&self) -> Time {
        self.agenda.next()
    }

    pub fn run(&mut self, now: Time) {
        while let Some((station, task)) = self.agenda.pop_due(now) {
            match task {
                Task::MacTimer => self.with_mac(station, now, Mac::handle_timer),
                Task::Onset(ends) => self.begin_signal(station, now, ends),
                Task::End => self.end_signal(station, now),
                Task::RouterTimer(about) => {
                    self.with_router(station, now, |router, context| router.handle_timer(about, context))
                }
                Task::Send(outgoing) => self.enqueue(station, now, *outgoing),
            }
            self.pass_notices(now);
        }
        // In a busy channel most timers are of backoffs that have since been paused. None need wake the kernel.
        while let Some((time, station)) = self.agenda.next_mac_timer()
            && self.macs[station.index()].gives_up_timer(time)
        {
            self.agenda.pop_due(time);
        }
    }

    /// The packets that have left the network since the last call, each with when it arrived, or `None` if it was
    /// lost.
    pub fn take_fates(&mut self) -> Vec<(Event, Option<Time>)> {
        std::mem::take(&mut self.packet_pool.fates)
    }

    pub fn in_flight(&self) -> usize {
        self.packet_pool.in_flight()
    }

    pub fn finish(self, end: Time) -> (Vec<StationTotals>, ChannelTotals) {
        let busy = self.media.iter().map(|medium| medium.busy_time(end));
        let mean = busy.clone().map(Span::seconds).sum::<f64>() / self.media.len() as f64;
        let (mean_busy, peak_busy) = (Span::from_seconds(mean), busy.max().unwrap_or_default());
        (self.totals, ChannelTotals { mean_busy, peak_busy, routing_bytes: self.routing_bytes })
    }

    /// Lets a station's MAC act.
    #[inline]
    fn with_mac<T>(
        &mut self,
        station: StationId,
        now: Time,
        act: impl FnOnce(&mut Mac, &mut mac::Context) -> T,
    ) -> T {
        let Self { rules, agenda, random, notices, .. } = self;
        act(
            &mut self.macs[station.index()],
            &mut mac::Context {
                station,
                now,
                medium: &mut self.media[station.index()],
                rules,
                agenda,
                random,
                notices,
            },
        )
    }

    /// Lets a station's routing protocol act, and queues what it sends.
    fn with_router(
        &mut self,
        station: StationId,
        now: Time,
        act: impl FnOnce(&mut dyn Protocol, &mut Context),
    ) {
        let mut context = Context {
            station,
            now,
            max_hops: self.settings.max_hops,
            range: self.settings.propagation.range,
            agenda: &mut self.agenda,
            packet_pool: &mut self.packet_pool,
            movement: &mut self.channel.movement,
            random: &mut self.random,
            totals: &mut self.totals[station.index()],
            routing_bytes: &mut self.routing_bytes,
            outgoing: Vec::new(),
        };
        act(self.routers[station.index()].protocol(), &mut context);
        for outgoing in context.outgoing {
            self.enqueue(station, now, outgoing);
        }
    }

    fn enqueue(&mut self, station: StationId, now: Time, outgoing: Outgoing) {
        let room = self.settings.queue;
        if let Some(refused) =
            self.with_mac(station, now, |mac, context| mac.enqueue(outgoing, room, context))
        {
            self.totals[station.index()].queue_drops += 1;
            self.packet_pool.release(refused.packet.payload);
        }
    }

    #[inline(always)]
    fn sense(&mut self, station: StationId, has_carrier: bool, now: Time) {
        if self.media[station.index()].sense(has_carrier, now, &self.rules) {
            self.tell_mac_of_carrier(station, now);
        }
    }

    /// Kept apart, so that the usual case above needs no call.
    #[inline(never)]
    fn tell_mac_of_carrier(&mut self, station: StationId, now: Time) {
        self.with_mac(station, now, Mac::handle_carrier);
    }

    fn set_sending(&mut self, station: StationId, is_sending: bool, now: Time) {
        self.receivers.set_sending(station, is_sending);
        self.media[station.index()].count_activity(is_sending, now);
    }

    fn begin_signal(&mut self, sender: StationId, now: Time, ends: Time) {
        let hearers = self.channel.spread(sender, now);
        for &(station, power) in &hearers {
            if self.receivers.begin(station, Signal { sender, power, ends }) {
                self.sense(station, true, now);
            }
        }
        self.channel.keep(sender, hearers);
    }

    fn end_signal(&mut self, sender: StationId, now: Time) {
        let frame = self.frames[sender.index()].take().expect("it began");
        let packet = self.macs[sender.index()].packet_in(&frame).cloned();
        let hearers = self.channel.stop_sending(sender);
        self.set_sending(sender, false, now);
        for &(station, power) in &hearers {
            let (heard, is_quiet) = self.receivers.end(station, sender, power);
            if heard == Heard::Collision && frame.to.is_none_or(|to| to == station) {
                self.totals[station.index()].collisions += 1;
            }
            if matches!(heard, Heard::Collision | Heard::Noise) {
                self.media[station.index()].hear_noise(now);
            }
            let has_new_packet = heard == Heard::Frame
                && self.with_mac(station, now, |mac, context| mac.handle_frame(&frame, context));
            if is_quiet {
                self.sense(station, false, now);
            }
            match &packet {
                Some(packet) if has_new_packet => {
                    self.with_router(station, now, |router, context| router.receive(packet, sender, context))
                }
                Some(packet) if heard == Heard::Frame && frame.to != Some(station) => {
                    self.routers[station.index()].overhear(packet, station, sender, now)
                }
                _ => {}
            }
        }
        self.channel.recycle(hearers);
        self.with_mac(sender, now, |mac, context| mac.handle_sent(&frame, context));
    }

    fn pass_notices(&mut self, now: Time) {
        while let Some((station, notice)) = self.notices.pop() {
            let totals = &mut self.totals[station.index()];
            match notice {
                Notice::Transmit(frame, length) => {
                    totals.frames += 1;
                    totals.sending = totals.sending + length;
                    self.frames[station.index()] = Some(frame);
                    self.set_sending(station, true, now);
                    self.agenda.add(now + ONSET, station, Task::Onset(now + length));
                    self.agenda.add(now + length, station, Task::End);
                }
                Notice::Retry => totals.retries += 1,
                Notice::Sent(outgoing) => self.packet_pool.release(outgoing.packet.payload),
                Notice::Failed(failed) => {
                    totals.link_failures += 1;
                    self.with_router(station, now, |router, context| {
                        for Outgoing { packet, to } in failed {
                            match to {
                                Some(neighbour) => router.handle_failure(packet, neighbour, context),
                                // A broadcast expects no answer, and so has no neighbour to blame.
                                None => context.discard(packet.payload),
                            }
                        }
                    });
                }
            }
        }
    }
}
