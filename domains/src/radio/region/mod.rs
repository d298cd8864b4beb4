//! Some or all of a channel's stations, with every layer of each.
//!
//! The layers know nothing of each other. This file carries what one gives out to the next.

mod border;
mod prefetch;
mod regrouping;

pub use border::exchange;
pub use regrouping::regroup;

use super::agenda::{Agenda, Task};
use super::channel::Channel;
use super::logbook::{Line, Logbook};
use super::mac::{self, Frame, Mac, MediumState, Notice, Rules};
use super::packet_pool::Payload;
use super::receiver::{Heard, Receivers, Signal};
use super::routing::{Agent, Context, Outgoing, Packet, Protocol};
use super::streams::Streams;
use super::strips::Survey;
use super::{ONSET, RadioSpec, Reception, StationHappening, StationTotals};
use crate::random::Purpose;
use crate::units::{Span, StationId, Time};
use border::{Border, Transmission};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// The lists from `receivers` to `totals` have an entry for each station of the channel. Only its own stations' count.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[repr(align(128))]
pub struct Region {
    limits: Limits,
    rules: Rules,
    channel: Channel,
    receivers: Receivers,
    media: Vec<MediumState>,
    macs: Vec<Mac>,
    routers: Vec<Agent>,
    /// The frame that each station is sending.
    frames: Vec<Option<Frame>>,
    totals: Vec<StationTotals>,
    streams: Streams,
    pub routing_bytes: u64,
    agenda: Agenda,
    /// In order. Each comes before the agenda's tasks of the same time.
    entries: VecDeque<Entry>,
    pub logbook: Logbook,
    /// What the MACs have reported, and is yet to be acted on.
    notices: Vec<(StationId, Notice)>,
    border: Option<Border>,
    /// The real time that it has run for since the regions were drawn. It steers only where they are drawn next.
    #[serde(skip)]
    pub effort: Duration,
}

/// The settings that the layers above the MAC need.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Limits {
    queue: u32,
    max_hops: u8,
    range: f64,
    follows_ns2: bool,
}

/// A flow's packet that comes into the network.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Entry {
    pub time: Time,
    pub from: StationId,
    pub payload: Payload,
}

impl Region {
    /// With every station, at time zero.
    pub fn whole(spec: &RadioSpec, seed: u64) -> Self {
        let (settings, count) = (&spec.settings, spec.stations.len());
        let rules = Rules::new(settings);
        let mut region = Self {
            limits: Limits {
                queue: settings.queue,
                max_hops: settings.max_hops,
                range: settings.propagation.range,
                follows_ns2: settings.propagation.reception == Reception::Ns2,
            },
            channel: Channel::new(spec, seed),
            receivers: Receivers::new(&settings.propagation, count),
            media: vec![MediumState::default(); count],
            macs: vec![Mac::new(&rules); count],
            routers: vec![Agent::new(settings.router); count],
            frames: vec![None; count],
            totals: vec![StationTotals::default(); count],
            streams: Streams::new(spec, seed, Purpose::Radio),
            routing_bytes: 0,
            agenda: if spec.is_large() { Agenda::by_station(count) } else { Agenda::default() },
            entries: VecDeque::new(),
            logbook: Logbook::tracing(&spec.traced),
            notices: Vec::new(),
            border: None,
            effort: Duration::ZERO,
            rules,
        };
        for station in 0..count {
            region.with_router(StationId::at(station), Time::ZERO, |router, context| router.start(context));
        }
        region
    }

    pub fn station_count(&self) -> usize {
        self.macs.len()
    }

    pub fn shortest_frame(&self) -> Span {
        self.rules.shortest_frame
    }

    pub fn totals(&self, station: StationId) -> StationTotals {
        self.totals[station.index()]
    }

    pub fn busy_time(&self, station: StationId, end: Time) -> Span {
        self.media[station.index()].busy_time(end)
    }

    pub fn survey(&mut self, now: Time) -> Survey {
        self.channel.survey(now)
    }

    pub fn add_entry(&mut self, entry: Entry) {
        self.entries.push_back(entry);
        let depth = self.border.as_ref().map_or(0, |border| border.strips.depth(entry.from));
        let crossing = self.earliest_crossing(entry.time, depth);
        self.border.iter_mut().for_each(|border| border.promise = border.promise.min(crossing));
    }

    #[inline]
    pub fn next_task(&self) -> Time {
        self.entries.front().map_or(Time::NEVER, |entry| entry.time).min(self.agenda.next())
    }

    pub fn run_until(&mut self, limit: Time) {
        let began = self.border.is_some().then(Instant::now);
        while let now = self.next_task()
            && now < limit
        {
            match self.entries.front().copied().filter(|entry| entry.time == now) {
                Some(Entry { from, payload, .. }) => {
                    self.entries.pop_front();
                    self.logbook.trace(
                        (from, now),
                        StationHappening::Entered,
                        None,
                        Payload::bare(Some(payload)),
                    );
                    self.with_router(from, now, |router, context| router.send(payload, payload.to, context));
                }
                None => self.run_tasks(now),
            }
        }
        self.renew_promise();
        self.effort += began.map_or(Duration::ZERO, |began| began.elapsed());
    }

    fn run_tasks(&mut self, now: Time) {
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

    /// Lets a station's MAC act.
    #[inline]
    fn with_mac<T>(
        &mut self,
        station: StationId,
        now: Time,
        act: impl FnOnce(&mut Mac, &mut mac::Context) -> T,
    ) -> T {
        let Self { rules, agenda, streams, notices, .. } = self;
        act(
            &mut self.macs[station.index()],
            &mut mac::Context {
                station,
                now,
                medium: &mut self.media[station.index()],
                rules,
                agenda,
                random: streams.of(station),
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
            max_hops: self.limits.max_hops,
            range: self.limits.range,
            follows_ns2: self.limits.follows_ns2,
            agenda: &mut self.agenda,
            logbook: &mut self.logbook,
            movement: &mut self.channel.movement,
            random: self.streams.of(station),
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
        let room = self.limits.queue;
        if let Some(refused) =
            self.with_mac(station, now, |mac, context| mac.enqueue(outgoing, room, context))
        {
            self.totals[station.index()].queue_drops += 1;
            let packet = refused.packet;
            self.logbook.trace(
                (station, now),
                StationHappening::QueueDrop,
                None,
                (packet.payload, packet.bytes()),
            );
            self.logbook.note(now, Line::Released, packet.payload);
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
        self.prefetch_antennas(&hearers);
        for &(station, power) in &hearers {
            if self.receivers.begin(station, Signal { sender, power, ends }) {
                self.sense(station, true, now);
            }
        }
        self.channel.keep(sender, hearers);
    }

    fn end_signal(&mut self, sender: StationId, now: Time) {
        let frame = self.frames[sender.index()].take().expect("it began");
        let foreign = self.border.as_mut().and_then(|border| border.foreign.remove(&sender));
        let is_own = foreign.is_none();
        let packet = foreign.unwrap_or_else(|| self.macs[sender.index()].packet_in(&frame).cloned());
        let hearers = self.channel.stop_sending(sender);
        self.prefetch_antennas(&hearers);
        self.prefetch_decoders(&hearers, packet.is_some());
        if is_own {
            self.set_sending(sender, false, now);
        }
        for &(station, power) in &hearers {
            let (heard, is_quiet) = self.receivers.end(station, sender, power);
            if heard == Heard::Collision && frame.to.is_none_or(|to| to == station) {
                self.totals[station.index()].collisions += 1;
                self.trace_frame((station, now), StationHappening::Collided, &frame, packet.as_ref());
            }
            if matches!(heard, Heard::Collision | Heard::Noise) {
                self.media[station.index()].hear_noise(now);
            }
            let has_new_packet = heard == Heard::Frame && {
                self.trace_frame((station, now), StationHappening::Received, &frame, packet.as_ref());
                self.with_mac(station, now, |mac, context| mac.handle_frame(&frame, context))
            };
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
        if is_own {
            self.with_mac(sender, now, |mac, context| mac.handle_sent(&frame, context));
        }
    }

    #[inline(always)]
    fn trace_frame(
        &mut self,
        at: (StationId, Time),
        happening: StationHappening,
        frame: &Frame,
        packet: Option<&Packet>,
    ) {
        if self.logbook.traces(at.0) {
            let content = packet.map_or((None, 0), |packet| (packet.payload, packet.bytes()));
            self.logbook.trace(at, happening, Some(frame.traced()), content);
        }
    }

    fn transmit(&mut self, sender: StationId, frame: Frame, now: Time, length: Span) {
        let (totals, onset, end) = (&mut self.totals[sender.index()], now + ONSET, now + length);
        (totals.frames, totals.sending) = (totals.frames + 1, totals.sending + length);
        self.logbook.frames += 1;
        self.frames[sender.index()] = Some(frame);
        self.set_sending(sender, true, now);
        self.agenda.add(onset, sender, Task::Onset(end));
        self.agenda.add(end, sender, Task::End);

        let packet = self.macs[sender.index()].packet_in(&frame);
        let may_land = |payload: Payload| payload.is_awaited && frame.to.is_none_or(|to| to == payload.to);
        if packet.and_then(|packet| packet.payload).is_some_and(may_land) {
            self.logbook.landings.push(end);
        }
        if let Some(border) = self.border.as_mut().filter(|border| border.strips.depth(sender) == 0) {
            border.outbox.push(Transmission { sender, frame, packet: packet.cloned(), onset, end });
        }
        if self.logbook.traces(sender) {
            let packet = packet.cloned();
            self.trace_frame((sender, now), StationHappening::Sent, &frame, packet.as_ref());
        }
    }

    fn pass_notices(&mut self, now: Time) {
        while let Some((station, notice)) = self.notices.pop() {
            let totals = &mut self.totals[station.index()];
            match notice {
                Notice::Transmit(frame, length) => self.transmit(station, frame, now, length),
                Notice::Retry => totals.retries += 1,
                Notice::Sent(outgoing) => self.logbook.note(now, Line::Released, outgoing.packet.payload),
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
