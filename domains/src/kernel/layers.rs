//! A kernel cut in two between TCP and IP. Both halves keep every step, so their events are ordered as in the whole.

use super::{Action, Kernel, Outcome};
use crate::event::Event;
use crate::radio::HANDOVER;
use crate::tcp::SackBlocks;
use crate::units::{Span, Time};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

/// A packet between the halves: its event, its SACK blocks, and on the way down the label of the event that sent it.
pub type Handover = [u64; 8];

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Seam {
    /// The last in order of the events handled so far.
    cause: Event,
    outgoing: Vec<Handover>,
    /// In the lower half, the packets that are yet to be sent.
    lowered: VecDeque<Event>,
}

impl Seam {
    #[inline(always)]
    pub fn note_cause(&mut self, event: Event) {
        if event.key() > self.cause.key() {
            self.cause = event;
        }
    }
}

impl Action {
    fn is_transport(self) -> bool {
        matches!(
            self,
            Self::WakeSender | Self::Receive | Self::WakeReceiver | Self::Acknowledge | Self::Sample
        )
    }
}

impl Kernel {
    /// Cuts a kernel that has no fake links and has not yet run. Gives the lower half, the upper, and the least
    /// time by which the lower knows of a packet before it is due in the upper. The other way there is none.
    pub fn split_stack(mut self) -> (Self, Self, Span) {
        let events = Vec::from(std::mem::replace(&mut self.calendar, Vec::new().into()));
        let (transport, links): (Vec<_>, Vec<_>) =
            events.into_iter().partition(|event| self.steps[event.step() as usize].action.is_transport());
        let (mut upper, mut notice) =
            (Self { calendar: transport.into(), airs: Vec::new(), ..self.clone() }, Span::MAX);
        self.calendar = links.into();
        for at in 0..self.steps.len() {
            let step = self.steps[at];
            if step.action.is_transport() {
                self.steps[at].action = Action::Launch;
            } else if step.crosses_link() || step.action == Action::Continue {
                upper.steps[at].action = Action::Lower;
                if step.action == Action::Forward && self.steps[at + 1].action.is_transport() {
                    self.steps[at].action = Action::Raise;
                    notice = notice.min(if self.ports.contains_key(&step.actor) {
                        HANDOVER
                    } else {
                        self.links.min_crossing_time(step.actor as usize)
                    });
                }
            }
        }
        (self, upper, notice)
    }

    pub(super) fn pass_to_other_half(&mut self, packet: Event) {
        let ([a, b, c, d], [e, f, g]) = (packet.words(), self.sacks.detach(packet.header).words());
        self.seam.outgoing.push([a, b, c, d, e, f, g, self.seam.cause.words()[2]]);
    }

    pub(super) fn launch_lowered(&mut self) {
        let packet = self.seam.lowered.pop_front().expect("each call has its packet");
        self.launch(packet);
    }

    /// The packets for the other half since the last call, each with the time at which it is due there.
    pub fn take_handovers(&mut self) -> impl Iterator<Item = (Time, Handover)> {
        self.seam.outgoing.drain(..).map(|words| (Time(words[0]), words))
    }

    /// Takes in a packet from the other half.
    pub fn take_over(&mut self, [time, stamp, label, header, a, b, c, cause]: Handover) {
        let mut packet = Event::from_words([time, stamp, label, header]);
        packet.header = self.sacks.attach(packet.header, SackBlocks::from_words([a, b, c]));
        if self.steps[packet.step() as usize].action.is_transport() {
            return self.calendar.push(packet);
        }
        // It is sent when the event that caused it would have come up in the whole kernel.
        self.seam.lowered.push_back(packet);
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
