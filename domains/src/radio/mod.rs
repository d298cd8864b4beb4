//! A radio network: stations that move, share one channel, and route for each other.
//!
//! The layers know nothing of each other. This file carries what one gives out to the next.

mod agenda;
mod channel;
mod grid;
mod mac;
mod mobility;
mod packet_pool;
mod propagation;
mod routing;
mod spec;

pub use propagation::{Fading, PathLoss, Propagation};
pub use spec::{
    Access, Mobility, Move, Point, RadioSpec, Router, Settings, StationSpec, StationTotals, Track,
};

use crate::event::Event;
use crate::random::{Purpose, Random};
use crate::units::{Span, StationId, Time};
use agenda::{Agenda, Task};
use channel::{Channel, Heard};
use mac::{Frame, Mac, MediumState, Notice, Rules};
use packet_pool::PacketPool;
use routing::{Context, Outgoing, Protocol};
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
    media: Vec<MediumState>,
    macs: Vec<Mac>,
    routers: Vec<Protocol>,
    /// The frame that each station is sending.
    frames: Vec<Option<Frame>>,
    totals: Vec<StationTotals>,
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
            media: vec![MediumState::default(); count],
            macs: vec![Mac::new(&rules); count],
            routers: vec![Protocol::new(settings.router); count],
            frames: vec![None; count],
            totals: vec![StationTotals::default(); count],
            agenda: Agenda::default(),
            packet_pool: PacketPool::default(),
            random: Random::new(seed, Purpose::Radio, spec.stream),
            notices: Vec::new(),
            settings,
            rules,
        };
        for station in 0..count {
            radio.with_router(StationId::at(station), Time::ZERO, Protocol::start);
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
                Task::Onset => self.begin_signal(station, now),
                Task::End => self.end_signal(station, now),
                Task::RouterTimer(about) => {
                    self.with_router(station, now, |router, context| router.handle_timer(about, context))
                }
                Task::Send(outgoing) => self.enqueue(station, now, *outgoing),
            }
            self.pass_notices(now);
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

    pub fn finish(self) -> Vec<StationTotals> {
        self.totals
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
    fn with_router(&mut self, station: StationId, now: Time, act: impl FnOnce(&mut Protocol, &mut Context)) {
        let Self { agenda, packet_pool, random, .. } = self;
        let (max_hops, totals) = (self.settings.max_hops, &mut self.totals[station.index()]);
        let mut context =
            Context { station, now, max_hops, agenda, packet_pool, random, totals, outgoing: Vec::new() };
        act(&mut self.routers[station.index()], &mut context);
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

    #[inline]
    fn sense(&mut self, station: StationId, has_carrier: bool, now: Time) {
        if self.media[station.index()].sense(has_carrier, now, &self.rules) {
            self.with_mac(station, now, Mac::handle_carrier);
        }
    }

    fn begin_signal(&mut self, sender: StationId, now: Time) {
        let hearers = self.channel.spread(sender, now);
        for &(station, power) in &hearers {
            if self.channel.begin_hearing(station, sender, power) {
                self.sense(station, true, now);
            }
        }
        self.channel.keep(sender, hearers);
    }

    fn end_signal(&mut self, sender: StationId, now: Time) {
        let frame = self.frames[sender.index()].take().expect("it began");
        let packet = self.macs[sender.index()].packet_in(&frame).cloned();
        let hearers = self.channel.stop_sending(sender);
        for &(station, power) in &hearers {
            let (heard, is_quiet) = self.channel.end_hearing(station, sender, power);
            if heard == Heard::Collision && frame.to.is_none_or(|to| to == station) {
                self.totals[station.index()].collisions += 1;
            }
            if matches!(heard, Heard::Collision | Heard::Noise) {
                self.media[station.index()].hear_noise();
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
                    self.channel.start_sending(station);
                    self.agenda.add(now + ONSET, station, Task::Onset);
                    self.agenda.add(now + length, station, Task::End);
                }
                Notice::Retry => totals.retries += 1,
                Notice::Sent(outgoing) => self.packet_pool.release(outgoing.packet.payload),
                Notice::Failed(failed) => {
                    totals.link_failures += 1;
                    self.with_router(station, now, |router, context| {
                        failed.into_iter().for_each(|outgoing| router.handle_failure(outgoing, context))
                    });
                }
            }
        }
    }
}
