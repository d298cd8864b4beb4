//! The records of format 1. Their fields are written in this order, and must stay as they are.
//!
//! Each conversion names every field of the runtime struct. When that gains one, the compiler stops here: give the
//! field a value for old files, and store it in the records of a new format.

use crate::network;
use genesis_domains as runtime;
use genesis_domains::{DomainId, FlowId, LinkId, RadioId, Span, Time};
use serde::{Deserialize, Serialize};
use std::borrow::Cow;

/// Declares records that still have the same fields as their runtime structs, with conversions both ways.
macro_rules! plain_records {
    ($($name:ident for $runtime:path { $($field:ident: $type:ty),* })*) => {$(
        #[derive(Clone, Copy, Serialize, Deserialize)]
        pub struct $name {
            $($field: $type,)*
        }

        impl From<$runtime> for $name {
            fn from(value: $runtime) -> Self {
                Self { $($field: value.$field,)* }
            }
        }

        impl From<$name> for $runtime {
            fn from($name { $($field,)* }: $name) -> Self {
                Self { $($field,)* }
            }
        }
    )*};
}

plain_records! {
    Tally for runtime::Tally {
        entered: u64, exited: u64, dropped: u64, episodes: u64, marked: u64, withheld: u64, bytes: u64, delay_sum: f64
    }
    Percentiles for runtime::Percentiles { p50: Span, p99: Span }
    Progress for runtime::Progress { delivered: u64, bits: f64, dropped: u64, delay_sum: f64 }
    LinkTotals for runtime::LinkTotals { packets: u64, dropped: u64, marked: u64, busy: Span, waited: f64 }
    LinkSample for runtime::LinkSample { arrivals: u64, bytes: u64, dropped: u64, busy: Span, waited: f64 }
    FlowSample for runtime::FlowSample { window: f64, round_trip: Option<Span>, acknowledged: u64 }
    StationTotals for runtime::radio::StationTotals {
        frames: u64, sending: Span, retries: u64, collisions: u64, link_failures: u64, queue_drops: u64,
        route_drops: u64, routing_packets: u64
    }
    Interval for super::Interval { number: u64, start: Time, end: Time }
    PassRecord for super::PassRecord { simulated: usize, moved: usize, worst: Option<(LinkId, f64)> }
}

/// Converts each item of a list, to its record or from it.
pub fn each<A: Copy, B: From<A>>(items: &[A]) -> Vec<B> {
    items.iter().map(|&item| item.into()).collect()
}

/// The content of `baseline.bin`.
#[derive(Serialize, Deserialize)]
pub struct Baseline<'a> {
    pub scenario: super::Digest,
    pub end: Time,
    pub watch: Watch,
    pub domain_names: Vec<String>,
    pub domain_of_node: Vec<DomainId>,
    pub flows: Vec<FlowTotals<'a>>,
    pub links: Vec<LinkTotals>,
    pub link_series: Vec<(LinkId, Vec<LinkSample>)>,
    pub radios: Vec<(RadioId, Vec<StationTotals>)>,
    pub timeline: Vec<Progress>,
    pub settling: Vec<Settling>,
    pub intervals: u64,
    pub domain_passes: u64,
    pub unconverged_intervals: u64,
    pub border_mismatch: f64,
    pub closing: Option<Closing<'a>>,
}

#[derive(Serialize, Deserialize)]
pub struct FlowTotals<'a> {
    pub sent: u64,
    pub delivered: u64,
    pub dropped: u64,
    pub bytes: u64,
    pub mean_delay: Option<Span>,
    pub percentiles: Option<Percentiles>,
    pub tcp: Option<Box<TcpTotals<'a>>>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Settling {
    pub end: Time,
    pub intervals: u64,
    pub domain_passes: u64,
    pub most_passes: usize,
    pub unconverged: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Closing<'a> {
    pub delays: Vec<Histogram<'a>>,
    pub copies: Vec<((FlowId, DomainId), TcpTotals<'a>)>,
    pub timelines: Vec<Vec<Progress>>,
}

#[derive(Serialize, Deserialize)]
pub struct Watch {
    every: Option<Span>,
    links: Vec<LinkId>,
    flows: Vec<FlowId>,
    pcap: Vec<LinkId>,
    ns2_trace: Vec<LinkId>,
}

impl From<&network::Watch> for Watch {
    fn from(watch: &network::Watch) -> Self {
        let network::Watch { every, links, flows, pcap, ns2_trace, script: _ } = watch.clone();
        let [links, pcap, ns2_trace] = [links, pcap, ns2_trace].map(Vec::from_iter);
        Self { every, links, flows: Vec::from_iter(flows), pcap, ns2_trace }
    }
}

impl From<Watch> for network::Watch {
    fn from(Watch { every, links, flows, pcap, ns2_trace }: Watch) -> Self {
        let [links, pcap, ns2_trace] = [links, pcap, ns2_trace].map(FromIterator::from_iter);
        Self { every, links, flows: flows.into_iter().collect(), pcap, ns2_trace, script: None }
    }
}

/// Its counts are most of a baseline, so they are written without a copy.
#[derive(Serialize, Deserialize)]
pub struct Histogram<'a> {
    counts: Cow<'a, [u64]>,
    first: u32,
    min: Span,
    max: Span,
}

impl<'a> From<&'a runtime::Histogram> for Histogram<'a> {
    fn from(&runtime::Histogram { ref counts, first, min, max }: &'a runtime::Histogram) -> Self {
        Self { counts: Cow::Borrowed(counts), first, min, max }
    }
}

impl From<Histogram<'_>> for runtime::Histogram {
    fn from(Histogram { counts, first, min, max }: Histogram) -> Self {
        Self { counts: counts.into(), first, min, max }
    }
}

#[derive(Serialize, Deserialize)]
pub struct TcpTotals<'a> {
    sent: u64,
    retransmitted: u64,
    timeouts: u64,
    transfers: u64,
    completion_sum: f64,
    completions: Histogram<'a>,
    log: Vec<[Time; 2]>,
    series: Vec<FlowSample>,
    received: u64,
    delivered: u64,
    delivered_bytes: u64,
    marked: u64,
}

impl<'a> From<&'a runtime::TcpTotals> for TcpTotals<'a> {
    fn from(totals: &'a runtime::TcpTotals) -> Self {
        Self {
            sent: totals.sent,
            retransmitted: totals.retransmitted,
            timeouts: totals.timeouts,
            transfers: totals.transfers,
            completion_sum: totals.completion_sum,
            completions: (&totals.completions).into(),
            log: totals.log.clone(),
            series: each(&totals.series),
            received: totals.received,
            delivered: totals.delivered,
            delivered_bytes: totals.delivered_bytes,
            marked: totals.marked,
        }
    }
}

impl From<TcpTotals<'_>> for runtime::TcpTotals {
    fn from(record: TcpTotals) -> Self {
        Self {
            sent: record.sent,
            retransmitted: record.retransmitted,
            timeouts: record.timeouts,
            // Only a script reads this, and at the end of the run itself.
            acknowledged: 0,
            transfers: record.transfers,
            completion_sum: record.completion_sum,
            completions: record.completions.into(),
            log: record.log,
            series: each(&record.series),
            received: record.received,
            delivered: record.delivered,
            delivered_bytes: record.delivered_bytes,
            marked: record.marked,
        }
    }
}

/// The first frame of a journal.
#[derive(Serialize, Deserialize)]
pub struct JournalHeader {
    /// The release that wrote it.
    release: String,
    scenario: super::Digest,
    watch: super::Digest,
    partition: super::Digest,
    seed: u64,
    end: Time,
    interval: Option<Span>,
    tolerance: f64,
    max_passes: u32,
}

impl From<&super::Fingerprint> for JournalHeader {
    fn from(run: &super::Fingerprint) -> Self {
        let super::Fingerprint {
            mode: _,
            scenario,
            watch,
            partition,
            seed,
            end,
            interval,
            tolerance,
            max_passes,
        } = *run;
        let release = env!("CARGO_PKG_VERSION").to_owned();
        Self { release, scenario, watch, partition, seed, end, interval, tolerance, max_passes }
    }
}

impl From<JournalHeader> for super::Fingerprint {
    fn from(header: JournalHeader) -> Self {
        let JournalHeader { scenario, watch, partition, seed, end, interval, tolerance, max_passes, .. } =
            header;
        let mode = super::Mode::FixedPoint;
        Self { mode, scenario, watch, partition, seed, end, interval, tolerance, max_passes }
    }
}

/// Each further frame of a journal.
#[derive(Deserialize)]
pub struct JournalEntry {
    interval: Interval,
    passes: Vec<PassRecord>,
    inputs: Vec<Vec<PathConditions>>,
    tallies: Vec<Tally>,
    beliefs: Vec<PathConditions>,
}

/// Format 1 has every fake link and every portion in every interval.
impl From<JournalEntry> for super::Entry {
    fn from(JournalEntry { interval, passes, inputs, tallies, beliefs }: JournalEntry) -> Self {
        Self {
            interval: interval.into(),
            passes: each(&passes),
            inputs: inputs.iter().map(|paths| (0..).zip(each(paths)).collect()).collect(),
            tallies: (0..).zip(each(&tallies)).collect(),
            beliefs: (0..).zip(each(&beliefs)).collect(),
        }
    }
}

/// The shares are stored as their bits. Most are zero, which takes one byte as an integer and four as a float.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct PathConditions {
    delay: Span,
    shares: [u32; 3],
}

impl From<runtime::PathConditions> for PathConditions {
    fn from(runtime::PathConditions { delay, loss, episodes, marks }: runtime::PathConditions) -> Self {
        Self { delay, shares: [loss, episodes, marks].map(f32::to_bits) }
    }
}

impl From<PathConditions> for runtime::PathConditions {
    fn from(PathConditions { delay, shares }: PathConditions) -> Self {
        let [loss, episodes, marks] = shares.map(f32::from_bits);
        Self { delay, loss, episodes, marks }
    }
}
