//! A run's results on one screen.

use crate::input::clipped;
use crate::results::{FlowResult, LinkResult, Results};
use crate::show::{self, counted};
use crate::sync::SyncMode;
use genesis_domains::BitRate;

const ROWS: usize = 5;

pub fn describe(name: &str, results: &Results) -> String {
    let (summary, scenario) = (results.summary(), &results.scenario);
    let of_sent = |count: u64| {
        format!("{} ({})", show::count(count), show::percent(count as f64 / summary.sent.max(1) as f64))
    };
    let mut text = format!(
        "{name}: {}, {}, {}; {} simulated in {}\n",
        counted(scenario.node_count(), "node"),
        counted(scenario.link_count(), "link"),
        counted(scenario.flow_count(), "flow"),
        show::seconds(summary.duration_s),
        show::seconds(summary.wall_s),
    );
    text += &format!("Method   {}\n", method(results));
    text += &format!(
        "Packets  {} sent, {} delivered, {} dropped\n",
        show::count(summary.sent),
        of_sent(summary.delivered),
        of_sent(summary.dropped)
    );
    if summary.sent > 0 {
        text +=
            &format!("\nBusiest links\n{}\nWorst flows\n{}", busiest_links(results), worst_flows(results));
    }
    text
}

fn method(results: &Results) -> String {
    let summary = results.summary();
    match summary.sync {
        SyncMode::Sequential => "sequential".to_owned(),
        SyncMode::FixedPoint => format!(
            "fixed-point (approximate): {}, {}, {:.2} passes each\n         {}; border mismatch {}",
            counted(summary.domains, "domain"),
            counted(summary.intervals as usize, "interval"),
            summary.domain_passes as f64 / (summary.intervals as f64 * summary.domains as f64),
            match summary.unconverged_intervals {
                0 => "every interval converged".to_owned(),
                count => format!("{} did not converge", counted(count as usize, "interval")),
            },
            show::percent(summary.border_mismatch),
        ),
    }
}

/// The `count` items with the highest scores, highest first; the earlier wins a tie.
pub fn top<T, S: PartialOrd>(
    count: usize,
    items: impl Iterator<Item = T>,
    score: impl Fn(&T) -> S,
) -> Vec<T> {
    let mut best: Vec<T> = Vec::new();
    for item in items {
        let own = score(&item);
        if best.len() < count || best.last().is_some_and(|last| own > score(last)) {
            best.insert(best.partition_point(|other| score(other) >= own), item);
            best.truncate(count);
        }
    }
    best
}

fn path(from: &str, to: &str) -> String {
    format!("{} -> {}", clipped(from), clipped(to))
}

fn busiest_links(results: &Results) -> String {
    let loss = |link: &LinkResult| link.dropped as f64 / (link.packets + link.dropped).max(1) as f64;
    let links = top(ROWS, results.links().filter(|link| link.packets + link.dropped > 0), |link| {
        link.utilization + loss(link)
    });
    let rows = links.iter().map(|link| {
        let speed = show::bit_rate(BitRate(link.bandwidth_bps));
        vec![
            path(link.from, link.to),
            speed,
            show::percent(link.utilization),
            format!("{:.1}", link.mean_queue),
            show::count(link.dropped),
        ]
    });
    show::table(1, ["link", "speed", "busy", "mean queue", "dropped"], rows)
}

fn worst_flows(results: &Results) -> String {
    let loss = |flow: &FlowResult| flow.dropped as f64 / flow.sent as f64;
    let flows =
        top(ROWS, results.flows().filter(|flow| flow.sent > 0), |flow| (loss(flow), flow.p99_delay_s));
    let rows = flows.iter().map(|flow| {
        let [mean, p99] =
            [flow.mean_delay_s, flow.p99_delay_s].map(|delay| delay.map_or("-".to_owned(), show::seconds));
        let throughput = show::bit_rate(BitRate(flow.throughput_bps));
        vec![clipped(flow.flow), path(flow.from, flow.to), show::percent(loss(flow)), mean, p99, throughput]
    });
    show::table(2, ["flow", "path", "lost", "mean delay", "p99 delay", "throughput"], rows)
}
