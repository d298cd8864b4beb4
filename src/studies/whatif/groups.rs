//! Classes, workloads and radio channels, before and after a change.

use crate::error::Result;
use crate::results::{Cell, ChannelResult, ClassResult, Results, SizeBand, Staging, WorkloadResult};
use genesis_domains::BitRate;
use serde::{Deserialize, Serialize};

/// One workload's transfers of some sizes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BandChange {
    pub workload: String,
    pub sizes: String,
    /// Absent where none finished.
    pub figures: [Option<SizeBand>; 2],
}

/// Each class, if any traffic is of another than the default. A class that the change brings had nothing before.
pub fn classes(before: &Results, after: &Results) -> Vec<[ClassResult; 2]> {
    let earlier = if after.summary.classes.is_empty() { Vec::new() } else { before.classes() };
    let pair = |new: &ClassResult| {
        let nothing = || ClassResult { class: new.class, name: new.name.clone(), ..ClassResult::default() };
        [earlier.iter().find(|old| old.class == new.class).cloned().unwrap_or_else(nothing), new.clone()]
    };
    after.summary.classes.iter().map(pair).collect()
}

pub fn channels(before: &Results, after: &Results) -> Vec<[ChannelResult; 2]> {
    let pair = |new: &ChannelResult| {
        Some([before.summary.channels.iter().find(|old| old.name == new.name)?.clone(), new.clone()])
    };
    after.summary.channels.iter().filter_map(pair).collect()
}

pub fn bands(before: &Results, after: &Results) -> Vec<BandChange> {
    let mut changes = Vec::new();
    for pair in
        before.summary.workloads.iter().zip(&after.summary.workloads).map(<[&WorkloadResult; 2]>::from)
    {
        let mut bands: Vec<_> = pair.iter().flat_map(|own| &own.by_size).collect();
        bands.sort_by_key(|band| band.min_bytes);
        bands.dedup_by_key(|band| band.min_bytes);
        changes.extend(bands.into_iter().map(|band| BandChange {
            workload: crate::error::clipped(&pair[0].name),
            sizes: band.describe(),
            figures:
                pair.map(|own| own.by_size.iter().find(|other| other.min_bytes == band.min_bytes).copied()),
        }));
    }
    changes
}

/// The traffic of the transfers that the change has left with no path.
pub fn stranded_transfers(before: &Results, after: &Results) -> BitRate {
    let [old, new] = [before, after]
        .map(|run| run.summary.workloads.iter().map(|own| own.stranded_bytes as f64).sum::<f64>());
    BitRate(8.0 * (new - old).max(0.0) / before.measured_span().seconds())
}

pub fn write_classes(before: &Results, after: &Results, staging: &Staging) -> Result<()> {
    let classes = classes(before, after);
    if classes.is_empty() {
        return Ok(());
    }
    let header =
        "class,name,loss_before,loss,mean_delay_before_s,mean_delay_s,throughput_before_bps,throughput_bps";
    let mut table = staging.table("changed_classes.csv", header)?;
    for pair in classes.iter().map(<[ClassResult; 2]>::each_ref) {
        let names =
            [Cell::Count(pair[1].class.into()), Cell::Text(pair[1].name.as_deref().unwrap_or_default())];
        let (loss, delay) =
            (pair.map(|class| Cell::Real(class.loss())), pair.map(|class| Cell::seconds(class.mean_delay_s)));
        table.row(&[names, loss, delay, pair.map(|class| Cell::Real(class.throughput_bps))].concat())?;
    }
    table.finish()
}
