//! The figures of each traffic class.

use super::{Cell, Results, Staging};
use crate::error::{Result, clipped};
use genesis_domains::TrafficClass;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The flows and the workloads of one class; a row of `classes.csv`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ClassResult {
    /// From 0, the default, to 7, the most urgent.
    pub class: u8,
    /// What the scenario or its demands call it.
    pub name: Option<String>,
    /// Packets sent.
    pub sent: u64,
    /// Packets delivered.
    pub delivered: u64,
    /// Packets dropped.
    pub dropped: u64,
    /// The sum of their throughputs, in bits a second.
    pub throughput_bps: f64,
    /// The mean one-way delay of the packets delivered, in seconds.
    pub mean_delay_s: Option<f64>,
    /// The highest 99th percentile of delay that any of them has.
    pub worst_p99_delay_s: Option<f64>,
}

impl ClassResult {
    pub(crate) fn loss(&self) -> f64 {
        self.dropped as f64 / self.sent.max(1) as f64
    }

    /// Packets that are only later, and so still in flight at the end, are not lost.
    pub(crate) fn lost_bps_since(&self, before: &Self) -> f64 {
        let is_hurt = self.dropped > before.dropped || self.sent < before.sent;
        if is_hurt { (before.throughput_bps - self.throughput_bps).max(0.0) } else { 0.0 }
    }

    pub(crate) fn describe(&self) -> String {
        self.name
            .as_ref()
            .map_or(self.class.to_string(), |name| format!("{} ({})", self.class, clipped(name)))
    }
}

impl Results {
    /// Each class that has traffic, from the most urgent.
    pub(crate) fn classes(&self) -> Vec<ClassResult> {
        let (network, mut classes) = (&self.scenario.0, BTreeMap::<TrafficClass, (ClassResult, f64)>::new());
        let flows = self.flows().map(|flow| {
            (
                [flow.sent, flow.delivered, flow.dropped],
                flow.throughput_bps,
                flow.mean_delay_s,
                flow.p99_delay_s,
            )
        });
        let workloads = self.summary.workloads.iter().map(|own| {
            ([own.sent, own.delivered, own.dropped], own.throughput_bps, own.mean_delay_s, own.p99_delay_s)
        });
        for (class, ([sent, delivered, dropped], throughput_bps, mean_s, p99_s)) in
            network.used_classes().zip(flows.chain(workloads))
        {
            let (all, delay_sum) = classes.entry(class).or_default();
            (all.sent, all.delivered, all.dropped) =
                (all.sent + sent, all.delivered + delivered, all.dropped + dropped);
            all.throughput_bps += throughput_bps;
            all.worst_p99_delay_s = all.worst_p99_delay_s.into_iter().chain(p99_s).reduce(f64::max);
            *delay_sum += mean_s.unwrap_or(0.0) * delivered as f64;
        }
        let whole = |(class, (all, delay_sum)): (TrafficClass, (ClassResult, f64))| ClassResult {
            class: class.0,
            name: network.class_name(class).map(str::to_owned),
            mean_delay_s: (all.delivered > 0).then(|| delay_sum / all.delivered as f64),
            ..all
        };
        classes.into_iter().rev().map(whole).collect()
    }

    pub(super) fn write_classes(&self, staging: &Staging) -> Result<()> {
        if self.summary.classes.is_empty() {
            return Ok(());
        }
        let mut table = staging.table(
            "classes.csv",
            "class,name,sent,delivered,dropped,mean_delay_s,worst_p99_delay_s,throughput_bps",
        )?;
        for class in &self.summary.classes {
            table.row(&[
                Cell::Count(class.class.into()),
                Cell::Text(class.name.as_deref().unwrap_or_default()),
                Cell::Count(class.sent),
                Cell::Count(class.delivered),
                Cell::Count(class.dropped),
                Cell::seconds(class.mean_delay_s),
                Cell::seconds(class.worst_p99_delay_s),
                Cell::Real(class.throughput_bps),
            ])?;
        }
        table.finish()
    }
}
