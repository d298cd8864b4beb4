//! The values of the counters that a script reads, under ns-2's names for them.

use super::packets::Passage;
use crate::network::rates::round_to_digits;
use crate::network::script::{Gauge, Subject};
use crate::results::Results;
use genesis_domains::{Flag, FlowId, FlowSample, Happening, Span, Time};
use std::collections::BTreeMap;

/// ns-2 keeps `srtt_` in eighths of a tick of 10 ms.
const SRTT_UNITS_PER_SECOND: f64 = 800.0;
/// It shows `cwnd_` to this many digits.
const CWND_DIGITS: usize = 6;

pub type Values = Vec<(&'static str, f64)>;

/// Counts one gauge's packets, and keeps the counts at each time that is read.
#[derive(Default)]
pub struct Counter {
    /// Packets and bytes. For a queue, those that came, left and were dropped. For a sender, those that were sent and
    /// repeated. For a sink, those that came and were lost.
    counts: [[f64; 2]; 3],
    /// For a queue, what waits, and the integral of that up to the `latest` record.
    waiting: [f64; 2],
    waited: [f64; 2],
    latest: Time,
    /// For TCP, the number after the last segment that was sent, and after the highest.
    next: [i64; 2],
    /// For a TCP sink, the sizes of the segments that lie beyond a gap.
    early: BTreeMap<i64, f64>,
    kept: Vec<Values>,
}

impl Counter {
    pub fn count(&mut self, gauge: &Gauge, passage: &Passage) {
        let Passage { record, identity, is_at_end, .. } = passage;
        self.keep_until(gauge, record.time);
        let (header, bytes) = (record.packet.header, f64::from(record.packet.size.0));
        let number = identity.sequence + header.number_near(1 << 31).cast_signed();
        match (&gauge.subject, record.happening) {
            (Subject::Queue(_), _) => self.count_in_queue(passage, bytes),
            _ if header.has(Flag::Ack) => {}
            (Subject::Sender(_), Happening::Enqueued) if *is_at_end => {
                self.add(0, bytes);
                if number < self.next[1] {
                    self.add(1, bytes);
                }
                self.next = [number + 1, self.next[1].max(number + 1)];
            }
            (Subject::Sink(_), Happening::Received) if *is_at_end && header.is_tcp() => {
                self.early.extend((number >= self.next[0]).then_some((number, bytes)));
                while let Some(bytes) = self.early.remove(&self.next[0]) {
                    self.add(0, bytes);
                    self.next[0] += 1;
                }
            }
            (Subject::Sink(_), Happening::Received) if *is_at_end => {
                self.add(0, bytes);
                self.latest = record.time;
            }
            (Subject::Sink(_), Happening::Dropped) => self.add(1, bytes),
            (Subject::Sender(_) | Subject::Sink(_), _) => {}
        }
    }

    fn add(&mut self, which: usize, bytes: f64) {
        self.counts[which] = [self.counts[which][0] + 1.0, self.counts[which][1] + bytes];
    }

    fn waited_until(&self, time: Time) -> [f64; 2] {
        [0, 1].map(|unit| self.waited[unit] + self.waiting[unit] * (time - self.latest).seconds())
    }

    fn count_in_queue(&mut self, Passage { record, leaves_queue, .. }: &Passage, bytes: f64) {
        (self.waited, self.latest) = (self.waited_until(record.time), record.time);
        let change = f64::from(record.happening == Happening::Enqueued) - f64::from(*leaves_queue);
        self.waiting = [self.waiting[0] + change, self.waiting[1] + change * bytes];
        match record.happening {
            Happening::Enqueued => self.add(0, bytes),
            Happening::Sent => self.add(1, bytes),
            Happening::Dropped => self.add(2, bytes),
            Happening::Received => {}
        }
    }

    /// Keeps the counts for each read up to a time.
    pub fn keep_until(&mut self, gauge: &Gauge, time: Time) {
        while let Some(&read) = gauge.times.get(self.kept.len()).filter(|&&read| read <= time) {
            let [first, second, third] = self.counts;
            let named = |names: [&'static str; 2], values: [f64; 2]| names.into_iter().zip(values);
            self.kept.push(match gauge.subject {
                Subject::Queue(_) => named(["parrivals_", "barrivals_"], first)
                    .chain(named(["pdepartures_", "bdepartures_"], second))
                    .chain(named(["pdrops_", "bdrops_"], third))
                    .chain(named(["pkts_", "size_"], self.waiting))
                    .chain(named(["packet_seconds", "byte_seconds"], self.waited_until(read)))
                    .collect(),
                Subject::Sender(_) => named(["ndatapack_", "ndatabytes_"], first)
                    .chain(named(["nrexmitpack_", "nrexmitbytes_"], second))
                    .chain(named(["t_seqno_", "maxseq_"], [self.next[0] as f64, (self.next[1] - 1) as f64]))
                    .collect(),
                Subject::Sink(_) => named(["npkts_", "bytes_"], first)
                    .chain(named(["nlost_", "lastPktTime_"], [second[0], self.latest.seconds()]))
                    .collect(),
            });
        }
    }

    /// For each time that is read. Of two values with one name, the later holds.
    pub fn values<'a>(
        &'a self,
        gauge: &'a Gauge,
        results: &'a Results,
    ) -> impl Iterator<Item = (Time, Values)> {
        gauge.times.iter().zip(&self.kept).map(move |(&time, counted)| {
            let mut values = counted.clone();
            match &gauge.subject {
                Subject::Queue(link) => {
                    let in_bytes = matches!(results.plan().link_at(*link, time).queue, genesis_domains::Queue::Red(red) if red.length_in_bytes);
                    let length = counted.iter().find(|(name, _)| *name == if in_bytes { "size_" } else { "pkts_" });
                    values.extend(length.map(|&(_, length)| ("curq_", length)));
                }
                Subject::Sender(flows) => values.extend(results.sampled(flows, time)),
                Subject::Sink(_) => {}
            }
            if time >= results.end {
                values.extend(results.totals_of(&gauge.subject));
            }
            (time, values)
        })
    }
}

impl Results {
    fn sampled(&self, flows: &[FlowId], time: Time) -> Values {
        // Times that a script has added up are a little off.
        let bins = ((time + Span::micros(1)).0 / self.bin().0) as usize;
        let at_time = |flow: &FlowId| {
            let series = &self.measured.flows[flow.index()].tcp.as_ref()?.series;
            if time >= self.end { series.last() } else { series.get(bins.checked_sub(1)?) }.copied()
        };
        let samples: Vec<FlowSample> = flows.iter().filter_map(at_time).collect();
        let round_trip = samples.iter().rev().find_map(|sample| sample.round_trip).unwrap_or_default();
        vec![
            (
                "cwnd_",
                round_to_digits(samples.iter().map(|sample| sample.window).fold(1.0, f64::max), CWND_DIGITS),
            ),
            ("ack_", samples.iter().map(|sample| sample.acknowledged as f64).sum::<f64>() - 1.0),
            ("srtt_", (round_trip.seconds() * SRTT_UNITS_PER_SECOND).round()),
        ]
    }

    fn totals_of(&self, subject: &Subject) -> Values {
        let (Subject::Sender(flows) | Subject::Sink(flows)) = subject else { return Vec::new() };
        let mut sums = BTreeMap::new();
        for flow in flows {
            let (totals, traffic) =
                (&self.measured.flows[flow.index()], &self.scenario.0.flows[flow.index()].traffic);
            let (tcp, size) =
                (totals.tcp.as_deref().cloned().unwrap_or_default(), u64::from(traffic.packet_size().0));
            let bytes = if totals.tcp.is_some() { tcp.delivered_bytes } else { totals.delivered * size };
            let (distinct, short) = (
                totals.sent - tcp.retransmitted,
                traffic.tcp().filter(|tcp| tcp.handshake).map_or(0, |tcp| tcp.payload()),
            );
            let own: &[_] = match subject {
                Subject::Sink(_) => {
                    &[("npkts_", totals.delivered), ("bytes_", bytes), ("nlost_", totals.dropped)]
                }
                Subject::Sender(_) | Subject::Queue(_) => &[
                    ("ndatapack_", totals.sent),
                    ("ndatabytes_", (totals.sent * size).saturating_sub(short)),
                    ("nrexmitpack_", tcp.retransmitted),
                    ("nrexmitbytes_", tcp.retransmitted * size),
                    ("nrexmit_", tcp.timeouts),
                    ("t_seqno_", distinct),
                    ("maxseq_", distinct),
                    ("ack_", tcp.acknowledged),
                ],
            };
            // Those two name the last segment, and not the next.
            own.iter().for_each(|&(name, count)| {
                *sums.entry(name).or_insert(-f64::from(matches!(name, "maxseq_" | "ack_"))) += count as f64
            });
        }
        sums.into_iter().collect()
    }
}
