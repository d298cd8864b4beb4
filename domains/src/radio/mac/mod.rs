//! The MAC: one state machine for every protocol. A station backs off, exchanges RTS and CTS, sends, and waits for
//! the ACK. The [`Rules`] say which of these steps its protocol has. Names follow IEEE 802.11.

mod medium;
mod rules;

pub use medium::MediumState;
pub use rules::Rules;

use super::TracedFrame;
use super::agenda::{Agenda, Task};
use super::routing::{Outgoing, Packet};
use crate::random::Random;
use crate::units::{Span, StationId, Time};
use rules::SIFS;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

/// One station's MAC.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Mac {
    phase: Phase,
    /// The backoff slots that are left; `None` if no backoff is under way.
    slots: Option<u32>,
    /// When the countdown of those slots began; `None` while it is paused.
    counting_since: Option<Time>,
    /// The network allocation vector: until when others have reserved the medium.
    nav_until: Time,
    /// After it has sent a CTS: until when it expects the rest of that exchange.
    listening_until: Time,
    /// When its timer is due. Timers are never cancelled; one that fires at another time is ignored.
    deadline: Time,
    /// The time of its latest timer in the agenda, until that is taken out. Each frame of an exchange pauses a
    /// backoff, which is then mostly due at the same time again.
    last_timer: Time,
    /// The contention window, in slots.
    window: u32,
    /// Its head is the packet being sent.
    queue: VecDeque<Outgoing>,
    /// The short and the long retry count of the packet being sent.
    retry_counts: [u8; 2],
    /// The sequence number of that packet.
    sequence: u32,
    /// The last sequence number from each neighbour, which shows up duplicates.
    last_sequences: FxHashMap<StationId, u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Phase {
    /// In no exchange, though perhaps in a backoff.
    Free,
    /// The frame goes out after SIFS, with no contention.
    AfterSifs(Frame),
    Sending,
    Awaiting(Kind),
}

/// The kinds of frame.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Kind {
    /// Request to send.
    Rts,
    /// Clear to send.
    Cts,
    /// MACAW's "data sending" frame, which tells the sender's neighbours that the CTS came.
    Ds,
    /// It carries a packet.
    Data,
    /// The packet has come.
    Ack,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    kind: Kind,
    from: StationId,
    /// `None` for a broadcast.
    pub to: Option<StationId>,
    /// The size and sequence number of the packet that the exchange is for.
    bytes: u32,
    sequence: u32,
    /// The sender's contention window, which MACAW's stations copy.
    window: u32,
    /// Its duration field: how long others keep quiet after it.
    reserves: Span,
}

/// What a MAC tells the rest of the radio network.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Notice {
    /// A frame goes out now, and takes this long.
    Transmit(Frame, Span),
    /// An attempt got no answer.
    Retry,
    /// The packet was acknowledged or, if no ACK is due, has gone out.
    Sent(Outgoing),
    /// A neighbour does not answer. These packets were all for it.
    Failed(Vec<Outgoing>),
}

/// What a MAC may use while it handles one event.
pub struct Context<'a> {
    pub station: StationId,
    pub now: Time,
    pub medium: &'a mut MediumState,
    pub rules: &'a Rules,
    pub agenda: &'a mut Agenda,
    pub random: &'a mut Random,
    pub notices: &'a mut Vec<(StationId, Notice)>,
}

impl Frame {
    pub fn traced(&self) -> TracedFrame {
        let Self { kind, from, to, sequence, reserves, .. } = *self;
        TracedFrame { kind, from, to, sequence, reserves }
    }
}

impl Mac {
    pub fn new(rules: &Rules) -> Self {
        Self {
            phase: Phase::Free,
            slots: None,
            counting_since: None,
            nav_until: Time::ZERO,
            listening_until: Time::ZERO,
            deadline: Time::NEVER,
            last_timer: Time::NEVER,
            window: rules.cw_min,
            queue: VecDeque::new(),
            retry_counts: [0; 2],
            sequence: 0,
            last_sequences: FxHashMap::default(),
        }
    }

    /// Queues a packet; the routing protocol's go before data. `room` does not count the packet being sent. Returns
    /// any packet for which there was no room.
    pub fn enqueue(&mut self, outgoing: Outgoing, room: u32, context: &mut Context) -> Option<Outgoing> {
        let first_data = || {
            self.queue.iter().skip(1).position(|waiting| waiting.packet.payload.is_some()).map(|at| at + 1)
        };
        let is_data = outgoing.packet.payload.is_some();
        let place = if is_data { self.queue.len() } else { first_data().unwrap_or(self.queue.len()) };
        self.queue.insert(place, outgoing);
        if self.queue.len() == 1 {
            // 802.11 alone sends at once into a quiet medium.
            let is_free =
                !context.medium.has_carrier && self.phase == Phase::Free && self.nav_until <= context.now;
            self.slots.get_or_insert_with(|| {
                if is_free && context.rules.resumes_backoff {
                    0
                } else {
                    context.random.below(self.window as usize) as u32
                }
            });
            self.contend(context);
        }
        if self.queue.len() > room as usize + 1 { self.queue.pop_back() } else { None }
    }

    /// The packet that this station's own frame carries, if it is a data frame.
    pub fn packet_in(&self, frame: &Frame) -> Option<&Packet> {
        (frame.kind == Kind::Data).then(|| &self.queue[0].packet)
    }

    pub fn handle_carrier(&mut self, context: &mut Context) {
        if context.medium.has_carrier {
            self.pause(context)
        } else {
            self.contend(context)
        }
        context.medium.may_be_contending = self.slots.is_some();
    }

    /// Returns whether the frame holds a packet that is for this station, and new to it.
    pub fn handle_frame(&mut self, frame: &Frame, context: &mut Context) -> bool {
        let (rules, now) = (context.rules, context.now);
        context.medium.heard_noise = false;
        if rules.shares_window && frame.kind != Kind::Rts {
            self.window = frame.window;
        }
        let Some(to) = frame.to else { return true };
        if to != context.station {
            let until = now + frame.reserves;
            if until > self.nav_until.max(now) {
                self.pause(context);
                self.nav_until = until;
                self.contend(context);
            }
            return false;
        }
        let reply = |kind| Frame {
            kind,
            from: to,
            to: Some(frame.from),
            reserves: rules.reservation(kind, frame.bytes),
            ..*frame
        };
        let is_awaited = self.phase == Phase::Awaiting(frame.kind) && self.queue[0].to == Some(frame.from);
        match frame.kind {
            Kind::Rts if self.phase == Phase::Free && self.nav_until <= now => {
                self.listening_until = now
                    + SIFS
                    + rules.length(Kind::Cts, 0, false)
                    + rules.reservation(Kind::Cts, frame.bytes);
                self.send_after_sifs(reply(Kind::Cts), context);
            }
            Kind::Cts if is_awaited => {
                self.retry_counts[0] = 0;
                self.send_after_sifs(
                    self.frame(if rules.sends_ds { Kind::Ds } else { Kind::Data }, context),
                    context,
                );
            }
            Kind::Ack if is_awaited => self.succeed(context),
            Kind::Data => {
                if rules.acknowledges {
                    if let Phase::Awaiting(kind) = self.phase {
                        self.fail(kind, context);
                    }
                    if self.phase == Phase::Free {
                        self.send_after_sifs(reply(Kind::Ack), context);
                    }
                }
                return self.last_sequences.insert(frame.from, frame.sequence) != Some(frame.sequence);
            }
            // An RTS that cannot be answered now, an answer that is not awaited, or a frame that needs none.
            Kind::Rts | Kind::Cts | Kind::Ack | Kind::Ds => {}
        }
        false
    }

    pub fn has_packet(&self) -> bool {
        !self.queue.is_empty()
    }

    pub fn is_due_at(&self, time: Time) -> bool {
        self.deadline == time
    }

    /// Whether a timer for this time is of no more use. If so, the caller takes it out of the agenda.
    #[inline]
    pub fn gives_up_timer(&mut self, time: Time) -> bool {
        if self.deadline != time && self.last_timer == time {
            self.last_timer = Time::NEVER;
        }
        self.deadline != time
    }

    pub fn handle_timer(&mut self, context: &mut Context) {
        if self.gives_up_timer(context.now) {
            return;
        }
        (self.deadline, self.last_timer) = (Time::NEVER, Time::NEVER);
        let frame = match self.phase {
            Phase::Free => {
                (self.slots, self.counting_since) = (None, None);
                self.frame(if self.uses_rts(context.rules) { Kind::Rts } else { Kind::Data }, context)
            }
            Phase::AfterSifs(frame) if self.withholds(frame.kind, context) => {
                if frame.kind == Kind::Data {
                    self.window = context.rules.widened(self.window);
                    return self.back_off(false, context);
                }
                (self.phase, self.listening_until) = (Phase::Free, context.now);
                return self.contend(context);
            }
            Phase::AfterSifs(frame) => frame,
            Phase::Awaiting(kind) => return self.fail(kind, context),
            Phase::Sending => return,
        };
        self.phase = Phase::Sending;
        context.notices.push((
            context.station,
            Notice::Transmit(frame, context.rules.length(frame.kind, frame.bytes, frame.to.is_none())),
        ));
    }

    /// Takes the next step once the station's own frame has ended.
    pub fn handle_sent(&mut self, frame: &Frame, context: &mut Context) {
        self.phase = Phase::Free;
        context.medium.heard_noise = false;
        context.medium.quiet_since = context.now;
        let answer = match frame.kind {
            Kind::Rts => Kind::Cts,
            Kind::Data if frame.to.is_some() && context.rules.acknowledges => Kind::Ack,
            Kind::Data => return self.succeed(context),
            Kind::Ds => return self.send_after_sifs(self.frame(Kind::Data, context), context),
            Kind::Cts | Kind::Ack => return self.contend(context),
        };
        self.phase = Phase::Awaiting(answer);
        // The timeout comes one tick after the answer would have ended.
        self.set_timer(context.now + SIFS + context.rules.length(answer, 0, false) + Span(1), context);
    }

    /// Whether a CTS, or the data after one, stays unsent because the medium is not quiet.
    fn withholds(&self, kind: Kind, Context { rules, medium, now, .. }: &Context) -> bool {
        rules.answers_only_into_quiet
            && matches!(kind, Kind::Cts | Kind::Data)
            && (medium.has_carrier || *now < self.nav_until.max(medium.noise_ended + rules.eifs))
    }

    fn uses_rts(&self, rules: &Rules) -> bool {
        self.queue[0].to.is_some() && self.queue[0].packet.bytes() >= rules.rts_threshold
    }

    fn frame(&self, kind: Kind, context: &Context) -> Frame {
        let Outgoing { packet, to } = &self.queue[0];
        Frame {
            kind,
            from: context.station,
            to: *to,
            bytes: packet.bytes(),
            sequence: self.sequence,
            window: self.window,
            reserves: context.rules.reservation(kind, packet.bytes()),
        }
    }

    fn set_timer(&mut self, time: Time, context: &mut Context) {
        self.deadline = time;
        if std::mem::replace(&mut self.last_timer, time) != time {
            context.agenda.add(time, context.station, Task::MacTimer);
        }
    }

    fn send_after_sifs(&mut self, frame: Frame, context: &mut Context) {
        self.pause(context);
        self.phase = Phase::AfterSifs(frame);
        self.set_timer(context.now + SIFS, context);
    }

    /// Counts the backoff down, if the medium allows. With nothing to send, that needs no timer.
    #[inline]
    fn contend(&mut self, context: &mut Context) {
        context.medium.may_be_contending = self.slots.is_some();
        let Some(slots) = self.slots.filter(|_| self.phase == Phase::Free && !context.medium.has_carrier)
        else {
            return;
        };
        let rules = context.rules;
        let since = *self.counting_since.get_or_insert_with(|| {
            let space = if context.medium.heard_noise { rules.eifs } else { rules.difs };
            let after_frames = context.medium.quiet_since + space;
            after_frames.max(self.nav_until.max(self.listening_until) + rules.difs).max(context.now)
        });
        if !self.queue.is_empty() {
            self.set_timer(context.now.max(since + Span(rules.slot.0 * u64::from(slots))), context);
        }
    }

    /// Stops the countdown. 802.11 keeps the slots that are left, and the other protocols draw anew.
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
        let cw_min = context.rules.cw_min;
        self.window = if context.rules.shares_window { cw_min.max(self.window - 1) } else { cw_min };
        context.notices.extend(self.queue.pop_front().map(|sent| (context.station, Notice::Sent(sent))));
        self.back_off(true, context);
    }

    /// Handles a CTS or an ACK that did not come: widens the window, and gives up at the retry limit.
    fn fail(&mut self, missing: Kind, context: &mut Context) {
        let rules = context.rules;
        // Data that followed a CTS counts against the long retry limit, and all else against the short one.
        let stage = usize::from(missing == Kind::Ack && self.uses_rts(rules));
        self.retry_counts[stage] += 1;
        self.window = rules.widened(self.window);
        context.notices.push((context.station, Notice::Retry));
        let gives_up = self.retry_counts[stage] >= rules.retry_limits[stage];
        if gives_up {
            let neighbour = self.queue[0].to;
            let mut failed = Vec::from_iter(self.queue.pop_front());
            if rules.returns_queued {
                let (more, rest): (VecDeque<_>, _) =
                    self.queue.drain(..).partition(|waiting| waiting.to == neighbour);
                failed.extend(more);
                self.queue = rest;
            }
            self.window = if rules.shares_window { self.window } else { rules.cw_min };
            context.notices.push((context.station, Notice::Failed(failed)));
        }
        self.back_off(gives_up, context);
    }

    /// Starts the backoff after an attempt. `is_done` if the packet has been sent or given up.
    fn back_off(&mut self, is_done: bool, context: &mut Context) {
        if is_done {
            self.retry_counts = [0; 2];
            self.sequence = self.sequence.wrapping_add(1);
        }
        self.phase = Phase::Free;
        self.deadline = Time::NEVER;
        self.counting_since = None;
        context.medium.quiet_since = context.now;
        self.slots = (context.rules.resumes_backoff || !self.queue.is_empty())
            .then(|| context.random.below(self.window as usize) as u32);
        self.contend(context);
    }
}
