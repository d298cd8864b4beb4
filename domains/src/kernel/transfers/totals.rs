//! What is counted of the workloads.

use super::Transfers;
use crate::histogram::Histogram;
use crate::kernel::Kernel;
use crate::kernel::tcp_flows::{EndCounts, TcpFlows, TcpTotals};
use crate::units::{Time, WorkloadId};
use crate::workload::Transfer;
use serde::{Deserialize, Serialize};

/// A transfer whose sender has all of it acknowledged.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct FinishedTransfer {
    /// Its place among the transfers of all workloads, in the order in which they were made.
    pub serial: u64,
    /// What it was.
    pub transfer: Transfer,
    /// When it took its first path. That is its start, unless it had to wait for one.
    pub opened: Time,
    /// When its last ACK arrived.
    pub end: Time,
    /// Its segments that were sent again.
    pub retransmitted: u64,
}

/// A workload's figures, without the warm-up. Those of several kernels make up the whole.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct WorkloadTotals {
    /// The transfers that started.
    pub started: u64,
    /// Those of them that finished.
    pub finished: u64,
    /// Those that never had a path, and their bytes.
    pub stranded: (u64, u64),
    /// Its TCP counts. Those of transfers and of all segments received are left at zero.
    pub tcp: TcpTotals,
    /// Data segments that were dropped.
    pub dropped: u64,
    /// The one-way delays of those that arrived.
    pub delays: Histogram,
}

impl WorkloadTotals {
    /// Adds another kernel's part. Each knows of every transfer that starts.
    pub fn absorb(&mut self, mut other: Self) {
        (self.started, self.stranded) = (other.started, other.stranded);
        self.finished += other.finished;
        self.dropped += other.dropped;
        self.delays.absorb(&other.delays);
        counts(&mut self.tcp).into_iter().zip(counts(&mut other.tcp)).for_each(|(own, other)| *own += *other);
    }

    fn add_transfer(&mut self, ends: EndCounts, flow: &TcpTotals) {
        self.tcp.sent += ends.sent + flow.retransmitted;
        self.tcp.retransmitted += flow.retransmitted;
        self.tcp.timeouts += flow.timeouts;
        self.tcp.delivered += ends.delivered;
        self.tcp.delivered_bytes += ends.delivered_bytes;
        self.tcp.marked += flow.marked;
    }
}

fn counts(totals: &mut TcpTotals) -> [&mut u64; 6] {
    let TcpTotals { sent, retransmitted, timeouts, delivered, delivered_bytes, marked, .. } = totals;
    [sent, retransmitted, timeouts, delivered, delivered_bytes, marked]
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Books {
    measured_from: Time,
    /// For each workload. The TCP counts are those of the transfers that have left their slots.
    totals: Vec<WorkloadTotals>,
    /// Its TCP counts at the end of the warm-up.
    forgotten: Vec<TcpTotals>,
    /// Since they were last taken.
    finished: Vec<FinishedTransfer>,
    /// The events that had been handled when the meters were last brought up to date.
    metered_at: u64,
}

impl Books {
    pub fn new(workloads: usize, measured_from: Time) -> Self {
        let (totals, forgotten) = (vec![Default::default(); workloads], vec![Default::default(); workloads]);
        Self { measured_from, totals, forgotten, finished: Vec::new(), metered_at: 0 }
    }

    pub fn count_start(&mut self, transfer: &Transfer) {
        self.totals[transfer.workload.index()].started += u64::from(transfer.start >= self.measured_from);
    }

    pub fn count_finish(&mut self, finished: FinishedTransfer) {
        if finished.transfer.start >= self.measured_from {
            self.totals[finished.transfer.workload.index()].finished += 1;
            self.finished.push(finished);
        }
    }

    pub fn count_departure(&mut self, workload: WorkloadId, ends: EndCounts, flow: &TcpTotals) {
        self.totals[workload.index()].add_transfer(ends, flow);
    }
}

impl Transfers {
    /// With the live transfers, and without what has been forgotten.
    fn totals(&self, tcp: &TcpFlows) -> Vec<WorkloadTotals> {
        let mut all = self.books.totals.clone();
        for (slot, tenant) in self.slots.tenants() {
            let flow = &tcp.flows[self.slots.flow(slot).get()];
            all[tenant.transfer.workload.index()].add_transfer(tcp.counts_of(flow), &flow.totals);
        }
        for (totals, mut forgotten) in all.iter_mut().zip(self.books.forgotten.clone()) {
            counts(&mut totals.tcp)
                .into_iter()
                .zip(counts(&mut forgotten))
                .for_each(|(own, early)| *own -= *early);
        }
        all
    }
}

impl Kernel {
    /// The transfers that have finished here since they were last taken, but for those that began in the warm-up.
    pub fn take_finished_transfers(&mut self) -> Vec<FinishedTransfer> {
        self.transfers
            .as_mut()
            .map(|transfers| std::mem::take(&mut transfers.books.finished))
            .unwrap_or_default()
    }

    /// Tells the meters the bytes delivered, since many segments are short.
    pub(in crate::kernel) fn meter_transfers(&mut self) {
        let events = self.recorded.events;
        let Some(transfers) = self.transfers.as_mut().filter(|transfers| transfers.books.metered_at < events)
        else {
            return;
        };
        transfers.books.metered_at = events;
        for (totals, &[meter, _]) in transfers.totals(&self.tcp).iter().zip(&transfers.meters) {
            self.recorded.meters.tally(meter).bytes = totals.tcp.delivered_bytes;
        }
    }

    /// Begins the TCP counts anew.
    pub(in crate::kernel) fn forget_transfers(&mut self) {
        if let Some(transfers) = &mut self.transfers {
            transfers.books.forgotten =
                transfers.totals(&self.tcp).into_iter().map(|totals| totals.tcp).collect();
        }
    }

    pub(in crate::kernel) fn finish_workloads(&mut self) -> Vec<WorkloadTotals> {
        let Some(transfers) = self.transfers.take() else { return Vec::new() };
        let mut all = transfers.totals(&self.tcp);
        for (totals, &[meter, _]) in all.iter_mut().zip(&transfers.meters) {
            let (tally, delays) = self.recorded.meters.take_all(meter);
            (totals.dropped, totals.delays) = (tally.dropped, delays);
        }
        for (_, transfer) in
            transfers.stranded.iter().filter(|(_, transfer)| transfer.start >= transfers.books.measured_from)
        {
            let (count, bytes) = &mut all[transfer.workload.index()].stranded;
            (*count, *bytes) = (*count + 1, bytes.saturating_add(transfer.bytes));
        }
        all
    }
}
