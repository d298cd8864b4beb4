//! Workloads and classes, on the screen.

use super::difference::pair;
use crate::error::clipped;
use crate::network::show::{self, counted, percent, seconds};
use crate::results::{ClassResult, SizeBand, WorkloadResult};
use crate::studies::whatif::groups::BandChange;

/// `summary.json` and the report have the rest.
const MAX_WORKLOADS: usize = 4;
const MAX_BANDS: usize = 12;

fn delay(time: Option<f64>) -> String {
    time.map_or("-".to_owned(), seconds)
}

pub fn workloads(workloads: &[WorkloadResult]) -> String {
    let describe = |workload: &WorkloadResult| {
        let all = workload.all.iter().filter(|_| workload.by_size.len() > 1);
        let rows = workload.by_size.iter().chain(all).map(|band| {
            let (slowdowns, times) =
                ([band.p50_slowdown, band.p99_slowdown], [band.p50_completion_s, band.p99_completion_s]);
            [
                [band.describe(), show::count(band.transfers)],
                slowdowns.map(|slowdown| format!("{slowdown:.2}")),
                times.map(seconds),
            ]
            .concat()
        });
        let table =
            show::table(1, ["size", "finished", "median slowdown", "p99", "median time", "p99"], rows);
        format!(
            "\nWorkload {}: {} of {} finished, with {}\n{}",
            clipped(&workload.name),
            show::count(workload.finished),
            show::count(workload.started),
            counted(workload.timeouts as usize, "timeout"),
            if workload.finished > 0 { &table } else { "" }
        )
    };
    workloads.iter().take(MAX_WORKLOADS).map(describe).collect()
}

pub fn classes(classes: &[ClassResult]) -> String {
    let rows = classes.iter().map(|class| {
        let delays = [class.mean_delay_s, class.worst_p99_delay_s].map(delay);
        [
            &[class.describe(), percent(class.loss())][..],
            &delays,
            &[show::bits_per_second(class.throughput_bps)],
        ]
        .concat()
    });
    let table = show::table(1, ["class", "lost", "mean delay", "worst p99 delay", "throughput"], rows);
    if classes.is_empty() { String::new() } else { format!("\nClasses\n{table}") }
}

pub fn changes(classes: &[[ClassResult; 2]], bands: &[BandChange]) -> String {
    let mut text = String::new();
    if !classes.is_empty() {
        let rows = classes.iter().map(<[ClassResult; 2]>::each_ref).map(|both| {
            let throughput = pair(both, |class| show::bits_per_second(class.throughput_bps));
            vec![
                both[1].describe(),
                pair(both, |class| percent(class.loss())),
                pair(both, |class| delay(class.mean_delay_s)),
                throughput,
            ]
        });
        text +=
            &format!("\nClasses\n{}", show::table(1, ["class", "lost", "mean delay", "throughput"], rows));
    }
    if !bands.is_empty() {
        let rows = bands.iter().take(MAX_BANDS).map(|BandChange { workload, sizes, figures }| {
            let times = |time: fn(SizeBand) -> f64| pair(*figures, |band| delay(band.map(time)));
            let finished = pair(*figures, |band| show::count(band.map_or(0, |band| band.transfers)));
            vec![
                workload.clone(),
                sizes.clone(),
                finished,
                times(|band| band.p50_completion_s),
                times(|band| band.p99_completion_s),
            ]
        });
        text += &format!(
            "\nTransfers\n{}",
            show::table(2, ["workload", "size", "finished", "median time", "p99 time"], rows)
        );
    }
    text
}
