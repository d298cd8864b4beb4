//! Time series and packet traces of chosen links and flows.
//!
//! They are part of the kernel's state, so going back to a checkpoint takes back whatever a pass recorded.

use crate::event::{Header, SessionIndex};
use crate::link::Fate;
use crate::radio::StationRecord;
use crate::slice::LinkSpec;
use crate::tcp::SackBlocks;
use crate::units::{FlowId, LinkId, PacketSize, Span, Time};
use crate::workload::Transfer;
use serde::{Deserialize, Serialize};

/// What a link did in one bin of time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LinkSample {
    /// Packets that reached its queue.
    pub arrivals: u64,
    /// Their bytes.
    pub bytes: u64,
    /// Packets that its queue dropped or its wire lost.
    pub dropped: u64,
    /// Time spent sending.
    pub busy: Span,
    /// The summed time that packets waited, in picoseconds.
    pub waited: f64,
}

/// A TCP flow at the end of one bin of time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct FlowSample {
    /// The congestion windows of its open connections together, in segments.
    pub window: f64,
    /// The mean of their smoothed round-trip times, if any is known.
    pub round_trip: Option<Span>,
    /// Segments acknowledged since the start.
    pub acknowledged: u64,
}

/// One thing that happened to a packet at a link.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TraceRecord {
    /// When.
    pub time: Time,
    /// What.
    pub happening: Happening,
    /// To which packet.
    pub packet: TracedPacket,
}

/// What a trace records of a packet's passage.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Happening {
    /// It reached the queue.
    Enqueued,
    /// The link began to send it.
    Sent,
    /// It reached the far end.
    Received,
    /// The queue dropped it, or the wire lost it.
    Dropped,
}

/// A packet as a trace shows it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TracedPacket {
    /// Its flow.
    pub flow: FlowId,
    /// Its session in the flow.
    pub session: SessionIndex,
    /// Its transfer, if the flow is a workload.
    pub transfer: Option<Transfer>,
    /// Its size.
    pub size: PacketSize,
    /// Its TCP header.
    pub header: Header,
    /// Its SACK blocks.
    pub blocks: SackBlocks,
    /// Counts the packets that have reached this link.
    pub serial: u64,
}

/// The records of one link, in time order and complete up to a time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TraceBatch {
    /// The link.
    pub link: LinkId,
    /// Later batches hold nothing from before this.
    pub until: Time,
    /// The records.
    pub records: Vec<TraceRecord>,
    /// If the link is a station's way into its radio network, that station's records.
    pub of_station: Vec<StationRecord>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct LinkProbe {
    pub id: LinkId,
    every: Span,
    end: Time,
    /// Empty unless the link is sampled.
    pub samples: Vec<LinkSample>,
    /// Out of order, since a departure is known on arrival.
    trace: Option<Vec<TraceRecord>>,
}

impl LinkProbe {
    pub fn new(spec: &LinkSpec, end: Time) -> Self {
        let bins = spec.sampled.map_or(0, |every| end.0.div_ceil(every.0) as usize);
        Self {
            id: spec.id,
            every: spec.sampled.unwrap_or(Span::MAX),
            end,
            samples: vec![LinkSample::default(); bins],
            trace: spec.traced.then(Vec::new),
        }
    }

    pub fn note_arrival(&mut self, now: Time, packet: TracedPacket, fate: Fate) {
        if let Some(sample) = self.sample_at(now) {
            sample.arrivals += 1;
            sample.bytes += u64::from(packet.size.0);
        }
        self.record(now, Happening::Enqueued, packet);
        self.note_fate(now, packet, fate);
    }

    /// Records what has become of a packet that came at `arrived`.
    pub fn note_fate(&mut self, arrived: Time, mut packet: TracedPacket, fate: Fate) {
        match fate {
            Fate::Held(_) => {}
            Fate::Dropped(time) => {
                self.note_wait(arrived, time);
                self.note_drop(time, packet);
            }
            Fate::Sent(departure) => {
                packet.header = packet.header.with(crate::Flag::Congested, departure.marked);
                self.note_wait(arrived, departure.start);
                self.spread(departure.start, departure.finish, |sample, part| {
                    sample.busy = sample.busy + part
                });
                self.record(departure.start, Happening::Sent, packet);
                if departure.lost {
                    self.note_drop(departure.start, packet);
                } else {
                    self.record(departure.arrival, Happening::Received, packet);
                }
            }
        }
    }

    pub fn note_wait(&mut self, from: Time, to: Time) {
        self.spread(from, to, |sample, part| sample.waited += part.picos());
    }

    fn note_drop(&mut self, time: Time, packet: TracedPacket) {
        self.sample_at(time).into_iter().for_each(|sample| sample.dropped += 1);
        self.record(time, Happening::Dropped, packet);
    }

    fn sample_at(&mut self, time: Time) -> Option<&mut LinkSample> {
        self.samples.get_mut((time.0 / self.every.0) as usize).filter(|_| time < self.end)
    }

    /// Shares a period among the bins that it covers.
    fn spread(&mut self, mut from: Time, to: Time, add: impl Fn(&mut LinkSample, Span)) {
        let (every, to) = (self.every, to.min(self.end));
        while let Some(sample) = self.sample_at(from).filter(|_| from < to) {
            let until = to.min(Time(from.0 - from.0 % every.0) + every);
            add(sample, until - from);
            from = until;
        }
    }

    fn record(&mut self, time: Time, happening: Happening, packet: TracedPacket) {
        if let Some(trace) = &mut self.trace {
            trace.push(TraceRecord { time, happening, packet });
        }
    }

    pub fn take_trace(&mut self, until: Time) -> Option<TraceBatch> {
        let trace = self.trace.as_mut()?;
        trace.sort_by_key(|record| record.time);
        let later = trace.split_off(trace.partition_point(|record| record.time < until));
        Some(TraceBatch {
            link: self.id,
            until,
            records: std::mem::replace(trace, later),
            of_station: Vec::new(),
        })
    }
}
