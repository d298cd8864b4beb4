//! What the page shows of a run: the worst items, and curves of a bounded number of points.

use super::atlas::Sketch;
use super::chart::Point;
use crate::error::clipped;
use crate::network::show::arrow;
use crate::results::{FlowResult, LinkResult, Results, Summary};
use genesis_domains::{Progress, Span};
use serde::{Deserialize, Serialize};

/// The rows of a table. This and the limits below are chosen to keep the page small for any network.
const ROWS: usize = 300;
/// How many watched links, and how many watched flows, get charts.
const MAX_WATCHED: usize = 12;
/// The steps of a distribution function.
const CURVE_POINTS: usize = 200;
/// The points of a time series: about one for each pixel.
const SERIES_POINTS: usize = 500;
/// A smaller rise in a distribution function is drawn as a slope, which saves a point.
const MIN_VISIBLE_STEP: f64 = 0.02;

#[derive(Debug, Serialize, Deserialize)]
pub struct RunDigest {
    pub summary: Summary,
    #[serde(default)]
    pub reactions: Vec<crate::results::Reaction>,
    #[serde(default)]
    pub radios: Vec<crate::results::RadioTotals>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub grounds: Vec<super::radios::Ground>,
    /// Nodes, links and flows.
    pub size: [usize; 3],
    pub congested_links: usize,
    pub lossy_flows: usize,
    pub links: Vec<LinkRow>,
    pub flows: Vec<FlowRow>,
    /// Only the first release wrote this.
    #[serde(default, skip_serializing)]
    pub map: Option<Sketch>,
    /// Over time, in seconds: bits a second delivered, the share lost, and the mean delay.
    pub timeline: [Vec<Point>; 3],
    /// The share of flows whose median, and whose 99th percentile, is within each delay.
    pub delays: [Vec<Point>; 2],
    /// The share of transfers that are done within each time.
    pub completions: Vec<Point>,
    /// Over time: the mean passes of a domain, the most passes, and those where an interval did not converge.
    pub passes: [Vec<Point>; 3],
    /// A name, and over time the utilisation and the queue.
    pub watched_links: Vec<(String, [Vec<Point>; 2])>,
    /// A flow's name, and its congestion window over time.
    pub windows: Vec<(String, Vec<Point>)>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct LinkRow {
    pub name: String,
    pub bandwidth_bps: f64,
    pub utilization: f64,
    pub mean_queue: f64,
    pub packets: u64,
    pub dropped: u64,
    pub loss: f64,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct FlowRow {
    pub name: String,
    /// Its two ends.
    pub path: String,
    /// The nodes between those. The first release left this out.
    #[serde(default)]
    pub via: String,
    pub sent: u64,
    pub loss: f64,
    pub mean_delay_s: Option<f64>,
    pub p99_delay_s: Option<f64>,
    pub throughput_bps: f64,
    pub p50_completion_s: Option<f64>,
}

impl RunDigest {
    pub fn of(results: &Results) -> Self {
        let (network, measured) = (&*results.scenario.0, &results.measured);
        let percentiles = || measured.flows.iter().filter_map(|flow| flow.percentiles);
        let transfers =
            measured.flows.iter().flat_map(|flow| &flow.tcp).flat_map(|tcp| tcp.completions.points());
        let settling = |value: &dyn Fn(&crate::engine::Settling) -> Option<f64>| {
            measured.settling.iter().filter_map(|part| Some([part.end.seconds(), value(part)?])).collect()
        };
        let watched =
            measured.link_series.iter().filter(|(link, _)| measured.links[link.index()].packets > 0);
        let watched = watched.take(MAX_WATCHED).map(|(&link, samples)| {
            let curve = |picos: fn(&genesis_domains::LinkSample) -> f64| {
                thinned(
                    results,
                    samples
                        .iter()
                        .enumerate()
                        .map(|(bin, sample)| picos(sample) / results.bin_at(bin).1.0 as f64),
                )
            };
            (
                clipped(&network.describe(link)),
                [curve(|sample| sample.busy.0 as f64), curve(|sample| sample.waited)],
            )
        });
        let windows = network.flows.iter().zip(&measured.flows).filter_map(|(flow, totals)| {
            let series = &totals.tcp.as_ref().filter(|tcp| !tcp.series.is_empty())?.series;
            Some((clipped(&flow.name), thinned(results, series.iter().map(|sample| sample.window))))
        });
        Self {
            summary: results.summary.repeatable(),
            reactions: results
                .reactions()
                .into_iter()
                .take(ROWS)
                .map(|reaction| crate::results::Reaction { events: clipped(&reaction.events), ..reaction })
                .collect(),
            radios: results.radios().take(ROWS).collect(),
            grounds: super::radios::grounds(results),
            size: [network.real_nodes().len(), network.wired_links().len(), network.flows.len()],
            congested_links: results.links().filter(LinkResult::is_congested).count(),
            lossy_flows: results.flows().filter(FlowResult::is_lossy).count(),
            links: results.busiest_links(ROWS).iter().map(LinkRow::of).collect(),
            flows: results
                .worst_flows(ROWS)
                .iter()
                .map(|(id, flow)| FlowRow::of(flow, results.via(*id)))
                .collect(),
            map: None,
            timeline: timeline(&measured.timeline, results.end.seconds()),
            delays: [
                cumulative(percentiles().map(|points| (points.p50, 1))),
                cumulative(percentiles().map(|points| (points.p99, 1))),
            ],
            completions: cumulative(transfers),
            passes: [
                settling(&|part| {
                    Some(part.domain_passes as f64 / (part.intervals as f64 * results.summary.domains as f64))
                }),
                settling(&|part| Some(part.most_passes as f64)),
                settling(&|part| (part.unconverged > 0).then_some(part.most_passes as f64)),
            ],
            watched_links: watched.collect(),
            windows: windows.take(MAX_WATCHED).collect(),
        }
    }
}

impl LinkRow {
    fn of(link: &LinkResult) -> Self {
        let LinkResult { bandwidth_bps, utilization, mean_queue, packets, dropped, .. } = *link;
        Self {
            name: arrow(link.from, link.to),
            bandwidth_bps,
            utilization,
            mean_queue,
            packets,
            dropped,
            loss: link.loss(),
        }
    }
}

impl FlowRow {
    fn of(flow: &FlowResult, via: String) -> Self {
        let FlowResult { sent, mean_delay_s, p99_delay_s, throughput_bps, .. } = *flow;
        let (name, path, loss) = (clipped(flow.flow), arrow(flow.from, flow.to), flow.loss());
        let p50_completion_s = flow.tcp.and_then(|tcp| tcp.p50_completion_s);
        Self { name, path, via, sent, loss, mean_delay_s, p99_delay_s, throughput_bps, p50_completion_s }
    }
}

/// Turns running totals, taken at even steps, into the three curves of [`RunDigest::timeline`].
fn timeline(records: &[Progress], duration: f64) -> [Vec<Point>; 3] {
    let (mut curves, mut before) = (<[Vec<Point>; 3]>::default(), Progress::default());
    let step = duration / records.len() as f64;
    for (index, now) in records.iter().enumerate() {
        let time = (index + 1) as f64 * step;
        let (delivered, dropped) =
            ((now.delivered - before.delivered) as f64, (now.dropped - before.dropped) as f64);
        curves[0].push([time, (now.bits - before.bits) / step]);
        curves[1].push([time, dropped / (delivered + dropped).max(1.0)]);
        curves[2]
            .extend((delivered > 0.0).then(|| [time, (now.delay_sum - before.delay_sum) / 1e12 / delivered]));
        before = *now;
    }
    curves
}

/// The distribution function of weighted times.
fn cumulative(times: impl Iterator<Item = (Span, u64)>) -> Vec<Point> {
    let mut times: Vec<_> = times.collect();
    times.sort_unstable();
    let total = times.iter().map(|(_, weight)| weight).sum::<u64>() as f64;
    let Some(&(first, _)) = times.first() else { return Vec::new() };
    let mut curve = vec![[first.seconds(), 0.0]];
    let mut sum = 0;
    for (time, weight) in times {
        sum += weight;
        let [_, shown] = curve[curve.len() - 1];
        let share = sum as f64 / total;
        if share - shown >= 1.0 / CURVE_POINTS as f64 || share == 1.0 {
            if share - shown >= MIN_VISIBLE_STEP {
                curve.push([time.seconds(), shown]);
            }
            curve.push([time.seconds(), share]);
        }
    }
    curve
}

/// A series in fewer, wider bins.
fn thinned(results: &Results, values: impl Iterator<Item = f64>) -> Vec<Point> {
    let values: Vec<f64> = values.collect();
    let width = values.len().div_ceil(SERIES_POINTS).max(1);
    let mean = |(index, block): (usize, &[f64])| {
        [
            results.bin_at(index * width + block.len() - 1).0.seconds(),
            block.iter().sum::<f64>() / block.len() as f64,
        ]
    };
    values.chunks(width).enumerate().map(mean).collect()
}
