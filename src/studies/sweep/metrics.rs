//! The figures that a sweep takes from each run.

use crate::error::{Result, clipped};
use crate::network::{Network, show};
use crate::results::{FlowResult, LinkResult, Results};
use crate::studies::whatif::Totals;
use genesis_analysis::Mean;

/// Each with its name. One that a run does not have, such as a delay where nothing arrived, is left out.
pub type Figures = Vec<(String, f64)>;

/// The flows and link directions that get figures of their own.
#[derive(Clone, Debug, Default)]
pub struct Chosen {
    pub flows: Vec<String>,
    pub links: Vec<[String; 2]>,
}

impl Chosen {
    pub fn check(&self, network: &Network) -> Result<()> {
        self.flows.iter().try_for_each(|name| network.flow_named(name).map(drop))?;
        self.links.iter().try_for_each(|[from, to]| network.links_named(from, to).map(drop))
    }
}

pub fn of(results: &Results, chosen: &Chosen) -> Figures {
    let mut figures = Figures::new();
    let mut add = |prefix: String, values: &[(&str, Option<f64>)]| {
        let present = values.iter().filter_map(|&(name, value)| Some((prefix.clone() + name, value?)));
        figures.extend(present.filter(|(_, value)| value.is_finite()));
    };
    add(String::new(), &of_whole(results));
    let summary = &results.summary;
    for workload in &summary.workloads {
        let prefix =
            if summary.workloads.len() > 1 { format!("workloads.{}.", workload.name) } else { String::new() };
        let all = workload.all;
        add(
            prefix,
            &[
                ("p50_slowdown", all.map(|band| band.p50_slowdown)),
                ("p99_slowdown", all.map(|band| band.p99_slowdown)),
                ("p99_completion_s", all.map(|band| band.p99_completion_s)),
            ],
        );
    }
    for flow in results.flows().filter(|flow| chosen.flows.iter().any(|name| name == flow.flow)) {
        add(format!("flows.{}.", flow.flow), &of_flow(flow));
    }
    for [from, to] in &chosen.links {
        // Of parallel links, the busiest.
        let between = results.links().filter(|link| link.from == from && link.to == to);
        if let Some(link) = between.max_by(|a, b| a.utilization.total_cmp(&b.utilization)) {
            add(format!("links.{from}-{to}."), &of_link(link));
        }
    }
    figures
}

fn of_whole(results: &Results) -> [(&'static str, Option<f64>); 10] {
    let (summary, totals) = (&results.summary, Totals::of(results));
    let tails = results
        .flows()
        .map(|flow| flow.p99_delay_s)
        .chain(summary.workloads.iter().map(|own| own.p99_delay_s));
    let done =
        results.flows().filter_map(|flow| Some((flow.tcp?.transfers as f64, flow.tcp?.mean_completion_s?)));
    let (transfers, time) =
        done.fold((0.0, 0.0), |(count, sum), (own, mean)| (count + own, sum + own * mean));
    [
        ("mean_delay_s", (summary.delivered > 0).then_some(totals.mean_delay_s)),
        ("loss", Some(totals.loss)),
        ("throughput_bps", Some(totals.throughput_bps)),
        ("worst_p99_delay_s", tails.flatten().reduce(f64::max)),
        ("peak_utilization", (results.links().len() > 0).then_some(totals.peak_utilization)),
        ("mean_completion_s", (transfers > 0.0).then(|| time / transfers)),
        ("routing_bytes", summary.channels.iter().map(|own| own.routing_bytes as f64).reduce(|a, b| a + b)),
        ("sent", Some(summary.sent as f64)),
        ("delivered", Some(summary.delivered as f64)),
        ("dropped", Some(summary.dropped as f64)),
    ]
}

fn of_flow(flow: FlowResult) -> [(&'static str, Option<f64>); 5] {
    [
        ("mean_delay_s", flow.mean_delay_s),
        ("p99_delay_s", flow.p99_delay_s),
        ("loss", Some(flow.loss())),
        ("throughput_bps", Some(flow.throughput_bps)),
        ("mean_completion_s", flow.tcp.and_then(|tcp| tcp.mean_completion_s)),
    ]
}

fn of_link(link: LinkResult) -> [(&'static str, Option<f64>); 3] {
    [
        ("utilization", Some(link.utilization)),
        ("mean_queue", Some(link.mean_queue)),
        ("loss", Some(link.loss())),
    ]
}

/// How a metric is written for people, by the unit in its name.
pub fn shown(metric: &str) -> fn(f64) -> String {
    match metric.rsplit(['_', '.']).next().unwrap_or_default() {
        "s" => show::seconds,
        "bps" => show::bits_per_second,
        "bytes" => show::bytes,
        "loss" | "utilization" => show::round_percent,
        _ => show::compact,
    }
}

/// Such as `Mean delay of video`.
pub fn title(metric: &str) -> String {
    let (owner, figure) = metric.rsplit_once('.').unwrap_or(("", metric));
    let figure = match figure {
        "mean_delay_s" => "Mean delay",
        "p99_delay_s" => "99th percentile of delay",
        "worst_p99_delay_s" => "Worst flow's 99th percentile of delay",
        "loss" => "Loss",
        "throughput_bps" => "Throughput",
        "peak_utilization" => "Busiest link's load",
        "utilization" => "Load",
        "mean_queue" => "Mean queue",
        "mean_completion_s" => "Mean transfer time",
        "p99_completion_s" => "99th percentile of transfer time",
        "p50_slowdown" => "Median slowdown",
        "p99_slowdown" => "99th percentile of slowdown",
        "routing_bytes" => "Routing overhead",
        other => return format!("Packets {other}"),
    };
    owner.split_once('.').map_or(figure.to_owned(), |(_, name)| format!("{figure} of {}", clipped(name)))
}

/// The mean, and the half width of its interval if it has any.
pub fn with_margin(metric: &str, mean: Mean) -> String {
    let margin =
        mean.margin.filter(|&margin| margin > 0.0).map(|margin| format!(" ± {}", shown(metric)(margin)));
    shown(metric)(mean.value) + &margin.unwrap_or_default()
}

/// Whether a summary shows it: the tails of slowdown, and the three main figures of the network.
pub fn is_headline(metric: &str) -> bool {
    metric.ends_with("99_slowdown") || ["mean_delay_s", "loss", "throughput_bps"].contains(&metric)
}
