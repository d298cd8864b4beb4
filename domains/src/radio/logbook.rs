//! What a region has done with the flows' packets. Copies of one packet may be in several regions, so only the
//! logbooks of all together tell its fate.

use super::packet_pool::Payload;
use super::trace::{StationHappening, StationRecord, TracedFrame};
use crate::units::{StationId, Time};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Logbook {
    /// In the order of their times.
    pub lines: Vec<(Time, Line)>,
    /// When the frames end that may bring an awaited packet to its last station.
    pub landings: Vec<Time>,
    pub frames: u64,
    traced: BTreeSet<StationId>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Line {
    /// One more station holds it.
    Claimed(Payload),
    Delivered(Payload),
    /// One fewer does.
    Released(Payload),
    /// The record still lacks the flow's packet.
    Traced(StationId, Box<StationRecord>, Option<Payload>),
}

impl Logbook {
    pub fn tracing(stations: &[StationId]) -> Self {
        Self { traced: stations.iter().copied().collect(), ..Self::default() }
    }

    /// An empty one that traces the same stations.
    pub fn blank(&self) -> Self {
        Self { traced: self.traced.clone(), ..Self::default() }
    }

    /// Empties them all into one.
    pub fn merged<'a>(logbooks: impl ExactSizeIterator<Item = &'a mut Self>) -> Self {
        let (mut all, are_several) = (Self::default(), logbooks.len() > 1);
        for logbook in logbooks {
            all.lines.append(&mut logbook.lines);
            all.landings.append(&mut logbook.landings);
            all.frames += std::mem::take(&mut logbook.frames);
        }
        if are_several {
            // A sender lets go of a broadcast at the very time when its hearers take hold of it.
            all.lines.sort_by_key(|(time, line)| (*time, matches!(line, Line::Released(_))));
        }
        all
    }

    #[inline]
    pub fn note(&mut self, now: Time, line: impl Fn(Payload) -> Line, payload: Option<Payload>) {
        self.lines.extend(payload.map(|payload| (now, line(payload))));
    }

    #[inline]
    pub fn traces(&self, station: StationId) -> bool {
        !self.traced.is_empty() && self.traced.contains(&station)
    }

    /// Records something that happens to a packet of so many bytes, if the station is traced.
    #[inline]
    pub fn trace(
        &mut self,
        (station, time): (StationId, Time),
        happening: StationHappening,
        frame: Option<TracedFrame>,
        (payload, bytes): (Option<Payload>, u32),
    ) {
        if self.traces(station) {
            let record = StationRecord { time, happening, frame, bytes, packet: None };
            self.lines.push((time, Line::Traced(station, record.into(), payload)));
        }
    }
}
