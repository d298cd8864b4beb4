//! The results of workloads: `transfers.csv`, and the figures of each workload.

mod bands;
mod spool;

pub use bands::SizeBand;
pub use spool::Spool;

use super::{Cell, Staging};
use crate::engine::plan::Plan;
use crate::engine::{IdleNetwork, Measured};
use crate::error::{Doing, Error, Result, clipped};
use crate::network::show::{self, counted};
use bands::Bands;
use genesis_domains::workload::{Router, Workload};
use genesis_domains::{FinishedTransfer, Span, WorkloadTotals};
use serde::{Deserialize, Serialize};

/// The 99th percentile of all means little once more than this share has not finished.
const NOTABLY_UNFINISHED: f64 = 0.01;

/// One workload. Transfers that start in a warm-up are left out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct WorkloadResult {
    /// Its name.
    pub name: String,
    /// The transfers that started.
    pub started: u64,
    /// Those of them that finished.
    pub finished: u64,
    /// Those that never had a path.
    pub stranded: u64,
    /// Their bytes.
    pub stranded_bytes: u64,
    /// Data segments sent, repeats included.
    pub sent: u64,
    /// Distinct data segments that arrived.
    pub delivered: u64,
    /// Data segments that were dropped.
    pub dropped: u64,
    /// Segments that were sent again.
    pub retransmitted: u64,
    /// How often a retransmission timer ran out.
    pub timeouts: u64,
    /// Segments that arrived with an ECN mark.
    pub marked: u64,
    /// The bits delivered, headers included, over the run's seconds.
    pub throughput_bps: f64,
    /// The mean one-way delay of its segments, in seconds, to within 2%.
    pub mean_delay_s: Option<f64>,
    /// The 99th percentile of that delay.
    pub p99_delay_s: Option<f64>,
    /// All its finished transfers, if there are any.
    pub all: Option<SizeBand>,
    /// The same by size, with a band for each power of ten that has some.
    pub by_size: Vec<SizeBand>,
}

/// Writes `transfers.csv`, and sums up each workload. The plan ends where the run did.
pub fn sum_up(
    spool: &Spool,
    plan: &Plan,
    measured: &Measured,
    staging: &Staging,
) -> Result<Vec<WorkloadResult>> {
    let (network, reading) = (plan.network, || "read the finished transfers back".to_owned());
    let header = "from,to,bytes,start_s,completion_s,slowdown,workload,retransmitted,path";
    let mut table = staging.is_kept().then(|| staging.table("transfers.csv", header)).transpose()?;
    let (mut router, mut idle) = (Router::new(plan.routing.topology(network)), IdleNetwork::new(plan));
    let (mut bands, mut nodes) = (vec![Bands::default(); network.workloads.len()], String::new());
    for finished in spool.read().doing(reading)? {
        let FinishedTransfer { transfer, opened, end, retransmitted, .. } = finished.doing(reading)?;
        let workload = network.workloads.get(transfer.workload.index()).ok_or_else(damaged)?;
        let is_known = transfer.ends.iter().all(|end| end.index() < network.nodes.len());
        let connection = workload.connection(transfer.number, plan.seed);
        let path =
            is_known.then(|| router.path(transfer.ends, connection, opened)).flatten().ok_or_else(damaged)?;
        let (tcp, took) =
            (workload.tcp_for(transfer.bytes, router.handshake_rtt(&path)), end - transfer.start);
        let slowdown = took.seconds() / idle.seconds((transfer.workload, tcp), transfer.bytes, &path, opened);
        bands[transfer.workload.index()].add(transfer.bytes, took.seconds(), slowdown);
        let (Some(table), [from, to]) = (&mut table, transfer.ends.map(|end| network.name_of(end))) else {
            continue;
        };
        nodes.replace_range(.., from);
        nodes.extend(path.iter().flat_map(|&link| [">", network.name_of(network.head(link))]));
        table.row(&[
            Cell::Text(from),
            Cell::Text(to),
            Cell::Count(transfer.bytes),
            Cell::Seconds(Some(transfer.start.elapsed())),
            Cell::Seconds(Some(took)),
            Cell::Real(slowdown),
            Cell::Text(&workload.name),
            Cell::Count(retransmitted),
            Cell::Text(&nodes),
        ])?;
    }
    table.map_or(Ok(()), |table| table.finish())?;
    let each = network.workloads.iter().zip(&measured.workloads).zip(&bands);
    let result = |((workload, totals), bands)| {
        WorkloadResult::new(workload, totals, bands, plan.end - network.measured_from())
    };
    let results: Vec<_> = each.map(result).collect();
    let are_whole = results.iter().all(|result| result.all.map_or(0, |all| all.transfers) == result.finished);
    if are_whole { Ok(results) } else { Err(damaged()) }
}

fn damaged() -> Error {
    Error::bad_input("the interrupted run's record of its finished transfers is damaged")
        .help("leave out --resume to start anew")
}

impl WorkloadResult {
    fn new(workload: &Workload, totals: &WorkloadTotals, bands: &Bands, measured: Span) -> Self {
        let WorkloadTotals {
            started,
            finished,
            stranded: (stranded, stranded_bytes),
            ref tcp,
            dropped,
            ref delays,
        } = *totals;
        let (delay_sum, count) = delays
            .points()
            .fold((0.0, 0), |(sum, all), (delay, count)| (sum + delay.seconds() * count as f64, all + count));
        Self {
            name: workload.name.clone(),
            started,
            finished,
            stranded,
            stranded_bytes,
            sent: tcp.sent,
            delivered: tcp.delivered,
            dropped,
            retransmitted: tcp.retransmitted,
            timeouts: tcp.timeouts,
            marked: tcp.marked,
            throughput_bps: 8.0 * tcp.delivered_bytes as f64 / measured.seconds(),
            mean_delay_s: (count > 0).then(|| delay_sum / count as f64),
            p99_delay_s: delays.quantile(0.99).map(Span::seconds),
            all: bands.all(),
            by_size: bands.by_size(),
        }
    }

    /// If its slowdowns leave out much. `ran_to_end` is set if the run waited for its transfers.
    pub(crate) fn warning(&self, ran_to_end: bool) -> Option<String> {
        let (name, unfinished) = (clipped(&self.name), self.started - self.finished);
        let some = |count: u64| {
            format!(
                "{} of the {} of \"{name}\"",
                show::count(count),
                counted(self.started as usize, "transfer")
            )
        };
        Some(match unfinished {
            _ if self.started == 0 => {
                format!("No transfer of \"{name}\" started in the measured part of the run.")
            }
            _ if self.stranded > 0 => format!(
                "{} had no path, and {} in all did not finish.",
                some(self.stranded),
                show::count(unfinished)
            ),
            1.. if ran_to_end => format!(
                "{} never finished. Check for a link that is down or loses everything.",
                some(unfinished)
            ),
            _ if unfinished as f64 > NOTABLY_UNFINISHED * self.started as f64 => format!(
                "{} had not finished when the run ended. Slowdowns leave them out, and so understate the long and the slow. \
                 Lengthen the run, or give the workload a `count` or a `stop` and leave out the duration.",
                some(unfinished)
            ),
            _ => return None,
        })
    }
}
