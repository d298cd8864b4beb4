//! A kernel cut in two between TCP and IP. Both halves keep every step, so their events are ordered as in the whole.

use super::step::{AfterHop, Hop, Step};
use super::{Kernel, Outcome};
use crate::calendar::Calendars;
use crate::event::Event;
use crate::radio::HANDOVER;
use crate::tcp::SackBlocks;
use crate::units::{Span, Time};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

/// A packet between the halves, as words that fit shared memory: four for its event, three for its SACK blocks, and
/// on the way down the label of the event that sent it.
pub type Handover = [u64; 8];

/// What each half keeps beside the kernel's own state.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct StackSplit {
    /// In the upper half, the last in order of the events handled so far.
    cause: Event,
    outbox: Vec<Handover>,
    /// In the lower half, the packets that are yet to be sent.
    pub passed_down: VecDeque<Event>,
    /// Under a foreign TCP, the ids of the packets that have been lost.
    pub lost: Option<Vec<u32>>,
}

impl StackSplit {
    pub fn note_cause(&mut self, event: Event) {
        if event.key() > self.cause.key() {
            self.cause = event;
        }
    }
}

impl Kernel {
    /// Cuts a kernel that has no fake links and has not yet run. Gives the lower half, the upper, and the least
    /// time by which the lower knows of a packet before it is due in the upper. The other way there is none.
    pub fn split_stack(mut self) -> (Self, Self, Span) {
        self.stack_split = Some(Box::default());
        let mut events = Vec::new();
        self.calendar.drain(|event| events.push(event));
        let (upper_events, lower_events): (Vec<_>, Vec<_>) =
            events.into_iter().partition(|&event| self.step_of(event).is_endpoint());
        let mut upper =
            Self { calendar: Calendars::of(upper_events.into()), radios: Default::default(), ..self.clone() };
        let mut lower = Self { calendar: Calendars::of(lower_events.into()), ..self };
        let mut lookahead = Span::MAX;
        for at in 0..lower.steps.len() {
            if lower.steps[at].is_endpoint() {
                lower.steps[at] = Step::InUpperHalf;
            } else if let Some(hop) = lower.steps[at].hop() {
                upper.steps[at] = Step::InLowerHalf;
                if hop.then == AfterHop::Schedule && lower.steps[at + 1].is_endpoint() {
                    lower.steps[at] = Hop { then: AfterHop::PassUp, ..hop }.into();
                    let is_port = lower.radios.port(hop.link).is_some();
                    lookahead = lookahead.min(if is_port {
                        HANDOVER
                    } else {
                        lower.links.min_crossing_time(hop.link)
                    });
                }
            }
        }
        lower.write_briefs(0..lower.steps.len());
        upper.write_briefs(0..upper.steps.len());
        (lower, upper, lookahead)
    }

    pub(super) fn half(&mut self) -> &mut StackSplit {
        self.stack_split.as_mut().expect("the stack is split")
    }

    pub(super) fn pass_to_other_half(&mut self, packet: Event) {
        let [time, stamp, label, header] = packet.words();
        let [first, second, third] = self.attachments.release(packet.header).words();
        let half = self.half();
        let [_, _, cause, _] = half.cause.words();
        half.outbox.push([time, stamp, label, header, first, second, third, cause]);
    }

    pub(super) fn launch_passed_down(&mut self) {
        let packet = self.half().passed_down.pop_front().expect("each event has its packet");
        self.launch(packet);
    }

    /// The packets for the other half since the last call, each with the time at which it is due there.
    pub fn take_handovers(&mut self) -> impl Iterator<Item = (Time, Handover)> {
        self.half().outbox.drain(..).map(|words| (Time(words[0]), words))
    }

    /// Takes in a packet from the other half.
    pub fn take_over(&mut self, [time, stamp, label, header, first, second, third, cause]: Handover) {
        let mut packet = Event::from_words([time, stamp, label, header]);
        packet.header =
            self.attachments.attach_blocks(packet.header, SackBlocks::from_words([first, second, third]));
        if self.step_of(packet).is_endpoint() {
            return self.calendar.push(packet);
        }
        // It is sent when the event that caused it would have come up in the whole kernel.
        self.half().passed_down.push_back(packet);
        self.calendar.push(Event::from_words([time, 0, cause, 0]));
    }
}

impl Outcome {
    /// Joins the outcome of a lower half with that of its upper half.
    pub fn under(mut self, upper: Self) -> Self {
        self.portions.extend(upper.portions);
        self.timeline.iter_mut().zip(upper.timeline).for_each(|(all, own)| all.absorb(own));
        Self {
            connections: upper.connections,
            in_flight: self.in_flight + upper.in_flight,
            events: self.events + upper.events,
            ..self
        }
    }
}
