//! The sections about workloads and about classes.

use super::chart::{Axis, Chart};
use super::page::{self, Cell, Tone, card};
use crate::error::clipped;
use crate::network::show::{self, counted, percent, seconds};
use crate::results::{ClassResult, SizeBand, WorkloadResult};
use crate::studies::whatif::groups::BandChange;
use maud::{Markup, html};

/// How many workloads get a chart.
const MAX_CHARTS: usize = 12;
/// A 99th percentile of slowdown from which transfers are said to suffer. It is a judgement of what a user would notice.
const NOTABLE_SLOWDOWN: f64 = 2.0;

/// About the sizes that fare worst, if any transfer finished.
pub fn slowest_transfers(question: &str, workloads: &[WorkloadResult]) -> Option<Markup> {
    let bands =
        workloads.iter().flat_map(|workload| workload.by_size.iter().map(move |band| (workload, band)));
    let (workload, band) = bands.max_by(|a, b| a.1.p99_slowdown.total_cmp(&b.1.p99_slowdown))?;
    let [median, p99] = [band.p50_slowdown, band.p99_slowdown].map(show::significant);
    let detail = format!(
        "In {}, they take {median} times as long as on an idle network at the median, and {p99} at the 99th percentile.",
        clipped(&workload.name)
    );
    let tone = if band.p99_slowdown < NOTABLE_SLOWDOWN { Tone::Good } else { Tone::Bad };
    Some(card(tone, question, &format!("Transfers of {}", band.describe()), &detail))
}

pub fn workloads(workloads: &[WorkloadResult]) -> Markup {
    let chart = |workload: &WorkloadResult| {
        let curve = |slowdown: fn(&SizeBand) -> f64| {
            workload.by_size.iter().map(move |band| [band.mean_bytes, slowdown(band)])
        };
        let (median, p99) = (curve(|band| band.p50_slowdown), curve(|band| band.p99_slowdown));
        let caption = format!(
            "Slowdown of {}: {} of {} finished",
            clipped(&workload.name),
            show::count(workload.finished),
            counted(workload.started as usize, "transfer")
        );
        let chart =
            Chart::new(caption, Axis::new("Size", show::bytes).logarithmic(), Axis::plain("Slowdown"));
        chart.marked_line("median", median).marked_line("99th percentile", p99)
    };
    let rows = workloads.iter().flat_map(|workload| {
        let all = workload.all.iter().filter(|_| workload.by_size.len() > 1);
        workload.by_size.iter().chain(all).map(|band| {
            vec![
                Cell::text(&clipped(&workload.name)),
                Cell::Number(band.mean_bytes, band.describe()),
                Cell::count(band.transfers),
                Cell::of(band.p50_slowdown, show::significant),
                Cell::of(band.p99_slowdown, show::significant),
                Cell::of(band.p50_completion_s, seconds),
                Cell::of(band.p99_completion_s, seconds),
            ]
        })
    });
    html! {
        @if !workloads.is_empty() {
            h2 { "Transfers" }
            p.note { "A transfer's slowdown is its time over that which it takes on an idle network. transfers.csv has every one." }
            div.grid.pairs { @for workload in workloads.iter().take(MAX_CHARTS) { (chart(workload)) } }
            (page::table(&["Workload", "Size", "Finished", "Median slowdown", "p99 slowdown", "Median time", "p99 time"], rows))
        }
    }
}

pub fn classes(classes: &[ClassResult]) -> Markup {
    let rows = classes.iter().map(|class| {
        vec![
            Cell::text(&class.describe()),
            Cell::count(class.sent),
            Cell::of(class.loss(), percent),
            Cell::maybe(class.mean_delay_s, seconds),
            Cell::maybe(class.worst_p99_delay_s, seconds),
            Cell::of(class.throughput_bps, show::bits_per_second),
        ]
    });
    html! {
        @if !classes.is_empty() {
            h2 { "Classes" }
            (page::table(&["Class", "Sent", "Lost", "Mean delay", "Worst p99 delay", "Throughput"], rows))
        }
    }
}

pub fn changes(classes: &[[ClassResult; 2]], bands: &[BandChange]) -> Markup {
    let class_rows = classes.iter().map(<[ClassResult; 2]>::each_ref).map(|pair| {
        let figures = [
            pair.map(|class| Cell::of(class.loss(), percent)),
            pair.map(|class| Cell::maybe(class.mean_delay_s, seconds)),
            pair.map(|class| Cell::of(class.throughput_bps, show::bits_per_second)),
        ];
        [Cell::text(&pair[1].describe())].into_iter().chain(figures.into_iter().flatten()).collect()
    });
    let band_rows = bands.iter().map(|change| {
        let times =
            |time: fn(SizeBand) -> f64| change.figures.map(|band| Cell::maybe(band.map(time), seconds));
        let finished = change.figures.map(|band| Cell::count(band.map_or(0, |band| band.transfers)));
        let names = [Cell::text(&change.workload), Cell::text(&change.sizes)];
        [names, finished, times(|band| band.p50_completion_s), times(|band| band.p99_completion_s)]
            .into_iter()
            .flatten()
            .collect()
    });
    html! {
        @if !classes.is_empty() {
            h2 { "Classes, before and after" }
            (page::table(&["Class", "Lost before", "after", "Delay before", "after", "Throughput before", "after"], class_rows))
        }
        @if !bands.is_empty() {
            h2 { "Transfers, before and after" }
            (page::table(&["Workload", "Size", "Finished before", "after", "Median time before", "after", "p99 time before", "after"], band_rows))
        }
    }
}
