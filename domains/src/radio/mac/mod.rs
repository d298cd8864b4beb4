//! Access to the medium: contend, shake hands, send and wait for the answer, as far as the [`Rules`] ask for each.

mod rules;

pub use rules::Rules;

use super::agenda::{Agenda, Task};
use super::routing::{Outgoing, Packet};
use crate::random::Random;
use crate::units::{Span, StationId, Time};
use rules::TURNAROUND;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Mac {
    phase: Phase,
    /// The backoff's slots that are left, and since when they are being counted off.
    slots: Option<u32>,
    counting_since: Option<Time>,
    /// Until when others have reserved the medium, and until when it has promised to listen.
    reserved_until: Time,
    listening_until: Time,
    deadline: Time,
    window: u32,
    /// Its head is the packet being sent.
    queue: VecDeque<Outgoing>,
    failures: [u8; 2],
    serial: u32,
    last_serials: FxHashMap<StationId, u32>,
}

/// What a station knows of the medium. It is kept apart, since for most who hear a frame nothing else changes.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Ear {
    /// When the carrier last went, or its own frame ended.
    quiet_since: Time,
    has_carrier: bool,
    heard_noise: bool,
    may_be_contending: bool,
}

impl Ear {
    /// Returns whether [`Mac::handle_carrier`] must follow.
    #[inline]
    pub fn sense(&mut self, has_carrier: bool, now: Time, rules: &Rules) -> bool {
        if rules.senses_carrier {
            (self.has_carrier, self.quiet_since) = (has_carrier, now);
        }
        rules.senses_carrier && self.may_be_contending
    }

    #[inline]
    pub fn hear_noise(&mut self) {
        self.heard_noise = true;
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Phase {
    Free,
    /// The frame goes out after the turnaround, with no contention.
    Turning(Frame),
    Sending,
    Awaiting(Kind),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Kind {
    Rts,
    Cts,
    Ds,
    Data,
    Ack,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    kind: Kind,
    from: StationId,
    /// `None` for a broadcast.
    pub to: Option<StationId>,
    /// The size and serial number of the packet that the exchange is for.
    bytes: u32,
    serial: u32,
    window: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Notice {
    Transmit(Frame, Span),
    Retry,
    /// As far as the protocol can tell.
    Sent(Outgoing),
    /// A neighbour does not answer. These were all for it.
    Failed(Vec<Outgoing>),
}

pub struct Context<'a> {
    pub station: StationId,
    pub now: Time,
    pub ear: &'a mut Ear,
    pub rules: &'a Rules,
    pub agenda: &'a mut Agenda,
    pub random: &'a mut Random,
    pub notices: &'a mut Vec<(StationId, Notice)>,
}

impl Mac {
    pub fn new(rules: &Rules) -> Self {
        Self {
            phase: Phase::Free,
            slots: None,
            counting_since: None,
            reserved_until: Time::ZERO,
            listening_until: Time::ZERO,
            deadline: Time::NEVER,
            window: rules.window[0],
            queue: VecDeque::new(),
            failures: [0; 2],
            serial: 0,
            last_serials: FxHashMap::default(),
        }
    }

    /// The routing protocol's packets go before data. Returns the one for which there was no room.
    pub fn enqueue(&mut self, outgoing: Outgoing, room: u32, context: &mut Context) -> Option<Outgoing> {
        let first_data =
            || self.queue.iter().skip(1).position(|waiting| waiting.packet.load.is_some()).map(|at| at + 1);
        let place = outgoing.packet.load.is_none().then(first_data).flatten().unwrap_or(self.queue.len());
        self.queue.insert(place, outgoing);
        if self.queue.len() == 1 {
            // 802.11 alone sends at once into a quiet medium.
            let is_free =
                !context.ear.has_carrier && self.phase == Phase::Free && self.reserved_until <= context.now;
            self.slots.get_or_insert_with(|| {
                if is_free && context.rules.resumes_backoff {
                    0
                } else {
                    context.random.below(self.window as usize) as u32
                }
            });
            self.contend(context);
        }
        (self.queue.len() > room as usize + 1).then(|| self.queue.pop_back())?
    }

    pub fn packet_in(&self, frame: &Frame) -> Option<&Packet> {
        (frame.kind == Kind::Data).then(|| &self.queue[0].packet)
    }

    pub fn handle_carrier(&mut self, context: &mut Context) {
        if context.ear.has_carrier {
            self.pause(context)
        } else {
            self.contend(context)
        }
        context.ear.may_be_contending = self.slots.is_some();
    }

    /// Returns whether the frame holds a packet that is for this station, and new to it.
    pub fn handle_frame(&mut self, frame: &Frame, context: &mut Context) -> bool {
        let (rules, now) = (context.rules, context.now);
        context.ear.heard_noise = false;
        if rules.shares_window && frame.kind != Kind::Rts {
            self.window = frame.window;
        }
        let Some(to) = frame.to else { return true };
        if to != context.station {
            let until = now + rules.reservation(frame.kind, frame.bytes);
            if until > self.reserved_until.max(now) {
                self.pause(context);
                self.reserved_until = until;
                self.contend(context);
            }
            return false;
        }
        let reply = |kind| Frame { kind, from: to, to: Some(frame.from), ..*frame };
        let is_awaited = self.phase == Phase::Awaiting(frame.kind) && self.queue[0].to == Some(frame.from);
        match frame.kind {
            Kind::Rts if self.phase == Phase::Free && self.reserved_until <= now => {
                self.listening_until = now
                    + TURNAROUND
                    + rules.length(Kind::Cts, 0, false)
                    + rules.reservation(Kind::Cts, frame.bytes);
                self.turn(reply(Kind::Cts), context);
            }
            Kind::Cts if is_awaited => {
                self.failures[0] = 0;
                self.turn(self.frame(if rules.announces { Kind::Ds } else { Kind::Data }, context), context);
            }
            Kind::Ack if is_awaited => self.succeed(context),
            Kind::Data => {
                if rules.acknowledges {
                    if let Phase::Awaiting(kind) = self.phase {
                        self.fail(kind, context);
                    }
                    if self.phase == Phase::Free {
                        self.turn(reply(Kind::Ack), context);
                    }
                }
                return self.last_serials.insert(frame.from, frame.serial) != Some(frame.serial);
            }
            _ => {}
        }
        false
    }

    pub fn handle_timer(&mut self, context: &mut Context) {
        if self.deadline != context.now {
            return;
        }
        self.deadline = Time::NEVER;
        let frame = match self.phase {
            Phase::Free => {
                (self.slots, self.counting_since) = (None, None);
                self.frame(if self.shakes_hands(context.rules) { Kind::Rts } else { Kind::Data }, context)
            }
            Phase::Turning(frame) => frame,
            Phase::Awaiting(kind) => return self.fail(kind, context),
            Phase::Sending => return,
        };
        self.phase = Phase::Sending;
        context.notices.push((
            context.station,
            Notice::Transmit(frame, context.rules.length(frame.kind, frame.bytes, frame.to.is_none())),
        ));
    }

    pub fn handle_sent(&mut self, frame: &Frame, context: &mut Context) {
        (self.phase, context.ear.heard_noise, context.ear.quiet_since) = (Phase::Free, false, context.now);
        let answer = match frame.kind {
            Kind::Rts => Kind::Cts,
            Kind::Data if frame.to.is_some() && context.rules.acknowledges => Kind::Ack,
            Kind::Data => return self.succeed(context),
            Kind::Ds => return self.turn(self.frame(Kind::Data, context), context),
            Kind::Cts | Kind::Ack => return self.contend(context),
        };
        self.phase = Phase::Awaiting(answer);
        self.set_timer(context.now + TURNAROUND + context.rules.length(answer, 0, false) + Span(1), context);
    }

    fn shakes_hands(&self, rules: &Rules) -> bool {
        self.queue[0].to.is_some() && self.queue[0].packet.bytes() >= rules.rts_threshold
    }

    fn frame(&self, kind: Kind, context: &Context) -> Frame {
        let Outgoing { packet, to } = &self.queue[0];
        Frame {
            kind,
            from: context.station,
            to: *to,
            bytes: packet.bytes(),
            serial: self.serial,
            window: self.window,
        }
    }

    fn set_timer(&mut self, time: Time, context: &mut Context) {
        if std::mem::replace(&mut self.deadline, time) != time {
            context.agenda.add(time, context.station, Task::MacTimer);
        }
    }

    fn turn(&mut self, frame: Frame, context: &mut Context) {
        self.pause(context);
        self.phase = Phase::Turning(frame);
        self.set_timer(context.now + TURNAROUND, context);
    }

    /// Counts the backoff down, if the medium allows. With nothing to send, that needs no timer.
    #[inline]
    fn contend(&mut self, context: &mut Context) {
        context.ear.may_be_contending = self.slots.is_some();
        let Some(slots) = self.slots.filter(|_| self.phase == Phase::Free && !context.ear.has_carrier) else {
            return;
        };
        let rules = context.rules;
        let since = *self.counting_since.get_or_insert_with(|| {
            let after_frames = context.ear.quiet_since + rules.quiet[usize::from(context.ear.heard_noise)];
            after_frames.max(self.reserved_until.max(self.listening_until) + rules.quiet[0]).max(context.now)
        });
        if !self.queue.is_empty() {
            self.set_timer(context.now.max(since + Span(rules.slot.0 * u64::from(slots))), context);
        }
    }

    #[inline]
    fn pause(&mut self, context: &mut Context) {
        let (Some(since), Some(slots)) = (self.counting_since.take(), self.slots) else { return };
        let left = u64::from(slots).saturating_sub((context.now - since).0 / context.rules.slot.0) as u32;
        self.deadline = Time::NEVER;
        self.slots = match left {
            0 if self.queue.is_empty() => None,
            1.. if context.rules.resumes_backoff => Some(left),
            _ => Some(context.random.below(self.window as usize) as u32),
        };
    }

    fn succeed(&mut self, context: &mut Context) {
        let least = context.rules.window[0];
        self.window = if context.rules.shares_window { least.max(self.window - 1) } else { least };
        context.notices.extend(self.queue.pop_front().map(|sent| (context.station, Notice::Sent(sent))));
        self.back_off(true, context);
    }

    fn fail(&mut self, missing: Kind, context: &mut Context) {
        let rules = context.rules;
        let stage = usize::from(missing == Kind::Ack && self.shakes_hands(rules));
        self.failures[stage] += 1;
        self.window = rules.window[1].min(if rules.shares_window {
            self.window + self.window / 2
        } else {
            2 * self.window
        });
        context.notices.push((context.station, Notice::Retry));
        let gives_up = self.failures[stage] >= rules.attempts[stage];
        if gives_up {
            let neighbour = self.queue[0].to;
            let mut failed = Vec::from_iter(self.queue.pop_front());
            if rules.returns_queued {
                let (more, rest): (VecDeque<_>, _) =
                    self.queue.drain(..).partition(|waiting| waiting.to == neighbour);
                failed.extend(more);
                self.queue = rest;
            }
            self.window = if rules.shares_window { self.window } else { rules.window[0] };
            context.notices.push((context.station, Notice::Failed(failed)));
        }
        self.back_off(gives_up, context);
    }

    fn back_off(&mut self, is_done: bool, context: &mut Context) {
        if is_done {
            (self.failures, self.serial) = ([0; 2], self.serial.wrapping_add(1));
        }
        (self.phase, self.deadline, context.ear.quiet_since, self.counting_since) =
            (Phase::Free, Time::NEVER, context.now, None);
        self.slots = (context.rules.resumes_backoff || !self.queue.is_empty())
            .then(|| context.random.below(self.window as usize) as u32);
        self.contend(context);
    }
}
