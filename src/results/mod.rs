//! What a run found, in memory and in a folder.

mod baseline;
mod border_traffic;
mod classes;
mod convergence;
mod files;
mod idle_flows;
mod paths;
mod radios;
mod ranking;
mod recorder;
mod replicas;
mod routing;
pub(crate) mod script;
mod series;
mod staging;
mod summary;
mod table;
mod throughput;
mod trace;
pub(crate) mod transfers;

pub use classes::ClassResult;
pub(crate) use convergence::ConvergenceLog;
pub use radios::ChannelResult;
pub(crate) use radios::RadioTotals;
pub(crate) use ranking::{BUSY, LOSSY};
pub(crate) use recorder::{Recorded, Recorder};
pub use replicas::ReplicationResult;
pub use routing::RoutingSummary;
pub(crate) use routing::{Reaction, never_settles};
pub(crate) use staging::Staging;
pub use summary::{AnswerMethod, Summary};
pub(crate) use table::{Cell, Table};
pub use transfers::{SizeBand, WorkloadResult};

use crate::engine::Measured;
use crate::engine::plan::{Estimate, Partition, Plan};
use crate::network::{Network, Scenario, Watch, demands};
use genesis_domains::{LinkId, Span, TcpTotals, Time};
use std::sync::OnceLock;

/// The results of one run.
#[derive(Debug)]
pub struct Results {
    pub(crate) scenario: Scenario,
    pub(crate) partition: Partition,
    pub(crate) routing: crate::network::routing::Routing,
    pub(crate) estimate: OnceLock<Estimate>,
    /// For each flow, the seconds over which its throughput is taken.
    pub(crate) receiving_times: OnceLock<Vec<f64>>,
    pub(crate) measured: Measured,
    pub(crate) end: Time,
    pub(crate) watch: Watch,
    pub(crate) summary: Summary,
}

/// One flow; a row of `flows.csv`. Delays are one-way, and absent if nothing arrived.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FlowResult<'a> {
    /// The flow's name.
    pub flow: &'a str,
    /// Its source node.
    pub from: &'a str,
    /// Its destination node.
    pub to: &'a str,
    /// Packets sent. For TCP: data segments, repeats included.
    pub sent: u64,
    /// Packets that arrived before the run ended. For TCP: distinct data segments.
    pub delivered: u64,
    /// Packets dropped by a queue or lost on a link.
    pub dropped: u64,
    /// The mean delay, in seconds.
    pub mean_delay_s: Option<f64>,
    /// The median delay, in seconds.
    pub p50_delay_s: Option<f64>,
    /// The 99th percentile of delay, in seconds.
    pub p99_delay_s: Option<f64>,
    /// Bits delivered, over the seconds in which they could arrive.
    pub throughput_bps: f64,
    /// What only a TCP flow has.
    pub tcp: Option<TcpResult>,
}

/// The figures of a TCP flow. A transfer lasts until its sender has all of it acknowledged.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TcpResult {
    /// Segments that were sent again.
    pub retransmitted: u64,
    /// How often the retransmission timer ran out.
    pub timeouts: u64,
    /// Segments that arrived with an ECN mark.
    pub marked: u64,
    /// Transfers that were completed.
    pub transfers: u64,
    /// Their mean duration, in seconds.
    pub mean_completion_s: Option<f64>,
    /// Their median duration, in seconds.
    pub p50_completion_s: Option<f64>,
    /// The 99th percentile of their durations, in seconds.
    pub p99_completion_s: Option<f64>,
}

impl TcpResult {
    fn of(totals: &TcpTotals) -> Self {
        let TcpTotals { retransmitted, timeouts, marked, transfers, .. } = *totals;
        let quantile = |share| totals.completions.quantile(share).map(Span::seconds);
        Self {
            retransmitted,
            timeouts,
            marked,
            transfers,
            mean_completion_s: (transfers > 0).then(|| totals.completion_sum / transfers as f64),
            p50_completion_s: quantile(0.5),
            p99_completion_s: quantile(0.99),
        }
    }
}

/// One direction of a link; a row of `links.csv`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LinkResult<'a> {
    /// The node that holds the queue.
    pub from: &'a str,
    /// The node at the far end.
    pub to: &'a str,
    /// Packets that it began to send.
    pub packets: u64,
    /// Packets that its queue dropped or its wire lost.
    pub dropped: u64,
    /// Packets that its queue marked.
    pub marked: u64,
    /// The share of the run that it spent sending.
    pub utilization: f64,
    /// The mean number of packets waiting.
    pub mean_queue: f64,
    /// Its speed at the start, in bits a second.
    pub bandwidth_bps: f64,
}

impl Results {
    /// The run without its warm-up.
    pub(crate) fn measured_span(&self) -> Span {
        self.end - self.scenario.0.measured_from()
    }

    /// The end to give a run of a `changed` network, to compare it with this one.
    pub(crate) fn end_for(&self, changed: &Network) -> Time {
        let is_open_ended = self.summary.ended_with_transfers && changed.ends_with_transfers;
        if is_open_ended { Time::ZERO + changed.duration } else { self.end }
    }

    /// The width of a bin of the time series.
    pub(crate) fn bin(&self) -> Span {
        self.watch.bin(self.end)
    }

    /// Adds to the summary what takes the scenario to work out.
    pub(crate) fn sum_up(&mut self) {
        self.sum_up_routing();
        let network = &self.scenario.0;
        self.summary.warm_up_s = (network.warm_up > Span::ZERO).then(|| network.warm_up.seconds());
        self.summary
            .warnings
            .extend(demands::too_short(self.end.elapsed(), self.routing.longest_delay(network)));
        self.summary.warnings.extend(network.warnings.iter().cloned());
        self.summary.warnings.extend(self.idle_flow_warnings());
        let ran_to_end = self.summary.ended_with_transfers;
        self.summary
            .warnings
            .extend(self.summary.workloads.iter().filter_map(|workload| workload.warning(ran_to_end)));
        self.summary.classes = if network.has_classes() { self.classes() } else { Vec::new() };
        self.summary.channels = self.channels();
        self.summary.replication =
            self.scenario.0.replications.iter().map(|system| self.replicate(system)).collect();
    }

    /// The plan that was run.
    pub(crate) fn plan(&self) -> Plan<'_> {
        let watch = self.watch.without_traces();
        Plan {
            network: &self.scenario.0,
            routing: &self.routing,
            seed: self.summary.seed,
            end: self.end,
            watch,
            whole_run: &self.estimate,
        }
    }

    /// The run as a whole.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The flows, in the scenario's order.
    pub fn flows(&self) -> impl ExactSizeIterator<Item = FlowResult<'_>> {
        let network = &*self.scenario.0;
        network.flows.iter().zip(&self.measured.flows).zip(self.receiving_times()).map(
            |((flow, totals), seconds)| {
                let tcp = totals.tcp.as_deref();
                let bits = match tcp.map_or(totals.bytes, |tcp| tcp.delivered_bytes) {
                    0 => totals.delivered as f64 * flow.traffic.packet_size().bits(),
                    bytes => bytes as f64 * 8.0,
                };
                FlowResult {
                    flow: &flow.name,
                    from: network.name_of(flow.from),
                    to: network.name_of(flow.to),
                    sent: totals.sent,
                    delivered: totals.delivered,
                    dropped: totals.dropped,
                    mean_delay_s: totals.mean_delay.map(Span::seconds),
                    p50_delay_s: totals.percentiles.map(|points| points.p50.seconds()),
                    p99_delay_s: totals.percentiles.map(|points| points.p99.seconds()),
                    throughput_bps: bits / seconds,
                    tcp: tcp.map(TcpResult::of),
                }
            },
        )
    }

    /// The links in the scenario's order, each one way and then the other.
    pub fn links(&self) -> impl ExactSizeIterator<Item = LinkResult<'_>> {
        let network = &*self.scenario.0;
        self.measured.links[..2 * network.wired_links().len()].iter().enumerate().map(|(index, totals)| {
            let id = LinkId::at(index);
            LinkResult {
                from: network.name_of(network.tail(id)),
                to: network.name_of(network.head(id)),
                packets: totals.packets,
                dropped: totals.dropped,
                marked: totals.marked,
                utilization: totals.busy.seconds() / self.measured_span().seconds(),
                mean_queue: totals.waited / self.measured_span().0 as f64,
                bandwidth_bps: self.routing.states.at(network, id, Time::ZERO).bandwidth.0,
            }
        })
    }
}
