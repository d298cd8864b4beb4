//! The frames that cross from one region to another, and how long a region is sure to send none.

use super::super::ONSET;
use super::super::agenda::Task;
use super::super::mac::Frame;
use super::super::routing::Packet;
use super::super::strips::Strips;
use super::Region;
use crate::units::{Span, StationId, Time};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// What a region keeps if there are others.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Border {
    pub strips: Arc<Strips>,
    /// The region's own strip.
    pub strip: usize,
    /// No signal of its stations reaches another region before this.
    pub promise: Time,
    pub outbox: Vec<Transmission>,
    /// The other regions' stations that are sending, each with the packet in its frame.
    pub foreign: FxHashMap<StationId, Option<Packet>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Transmission {
    pub sender: StationId,
    pub frame: Frame,
    pub packet: Option<Packet>,
    pub onset: Time,
    pub end: Time,
}

/// Hands each frame that began in a window to the regions that may hear it.
pub fn exchange(regions: &mut [Box<Region>], window_end: Time) {
    for own in 0..regions.len() {
        while let Some(border) = regions[own].border.as_mut().filter(|border| !border.outbox.is_empty())
            && let Some(transmission) = border.outbox.pop()
        {
            assert!(transmission.onset >= window_end, "a region has broken its promise");
            for other in border.strips.audience(transmission.sender).filter(|&other| other != own) {
                regions[other].hear_of(transmission.clone());
            }
        }
    }
}

impl Region {
    pub fn promise(&self) -> Time {
        self.border.as_ref().map_or(Time::NEVER, |border| border.promise)
    }

    fn hear_of(&mut self, Transmission { sender, frame, packet, onset, end }: Transmission) {
        self.frames[sender.index()] = Some(frame);
        self.agenda.add(onset, sender, Task::Onset(end));
        self.agenda.add(end, sender, Task::End);
        if let Some(border) = &mut self.border {
            border.foreign.insert(sender, packet);
            border.promise = border.promise.min(end + self.rules.turnaround() + ONSET);
        }
    }

    /// When another region could first sense anything, if a station at this depth began to send now.
    #[inline]
    pub(super) fn earliest_crossing(&self, now: Time, depth: u8) -> Time {
        now + ONSET + Span(self.rules.shortest_frame.0 * u64::from(depth))
    }

    /// Every frame follows from a task that is known now, through a chain of whole frames.
    pub(super) fn renew_promise(&mut self) {
        let Some(Border { strips, .. }) = &self.border else { return };
        let if_sent = |time, station| self.earliest_crossing(time, strips.depth(station));
        let mut promise = self.agenda.search(Time::NEVER, &|time, station, task| match task {
            // A paused backoff goes on only after the end of a frame.
            Task::MacTimer if !self.macs[station.index()].is_due_at(time) => Time::NEVER,
            Task::MacTimer | Task::RouterTimer(_) | Task::Send(_) => if_sent(time, station),
            // A signal's onset can only hold stations back.
            Task::Onset(_) => Time::NEVER,
            Task::End => self
                .earliest_crossing(time + self.rules.turnaround(), self.least_depth_stirred(station, strips)),
        });
        for entry in &self.entries {
            if entry.time >= promise {
                break;
            }
            promise = promise.min(if_sent(entry.time, entry.from));
        }
        self.border.iter_mut().for_each(|border| border.promise = promise);
    }

    /// The least depth of a station that may send because a frame ends.
    fn least_depth_stirred(&self, sender: StationId, strips: &Strips) -> u8 {
        let (depth, hearers) = (strips.depth(sender), self.channel.hearers_of(sender));
        // Before the onset the hearers are not known. Far from the border they are not worth a look.
        let Some(frame) = self.frames[sender.index()].as_ref().filter(|_| depth <= 1 && !hearers.is_empty())
        else {
            return depth.saturating_sub(1);
        };
        let is_stirred = |&&(station, power): &&(StationId, f32)| {
            let is_waiting =
                || self.media[station.index()].may_be_contending() && self.macs[station.index()].has_packet();
            frame.to.map_or(power >= 1.0, |to| to == station) || is_waiting()
        };
        let own = if self.is_foreign(sender) { u8::MAX } else { depth };
        hearers.iter().filter(is_stirred).map(|&(station, _)| strips.depth(station)).fold(own, u8::min)
    }

    #[inline]
    pub(super) fn is_foreign(&self, station: StationId) -> bool {
        self.border.as_ref().is_some_and(|border| border.strips.owner(station) != border.strip)
    }
}
