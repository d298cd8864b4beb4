//! Two results folders side by side. It needs no scenario: flows and links are matched by name.

use super::whatif::{FlowChange, LinkChange, Totals};
use crate::error::{Error, Result, clipped};
use crate::network::show::{self, counted};
use crate::results::{Cell, FlowResult, LinkResult, Staging, Summary};
use genesis_analysis::top;
use rustc_hash::FxHashMap;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::hash::Hash;
use std::path::Path;

/// As many as a report's tables have.
const ROWS: usize = 300;

/// The part of a results folder that is compared.
pub struct Folder {
    name: String,
    summary: Summary,
    flows: Vec<FlowRow>,
    links: Vec<LinkRow>,
}

#[derive(Deserialize)]
struct FlowRow {
    flow: String,
    from: String,
    to: String,
    sent: u64,
    delivered: u64,
    dropped: u64,
    mean_delay_s: Option<f64>,
    p99_delay_s: Option<f64>,
    throughput_bps: f64,
}

#[derive(Deserialize)]
struct LinkRow {
    from: String,
    to: String,
    packets: u64,
    dropped: u64,
    utilization: f64,
    mean_queue: f64,
}

/// Each pair of values is of the first folder and the second.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Comparison {
    pub names: [String; 2],
    pub totals: [Totals; 2],
    /// The highest 99th percentile of slowdown among the workloads.
    pub p99_slowdown: [Option<f64>; 2],
    /// How many flows, and how many link directions, are in both; and how many of those differ.
    pub shared: [usize; 2],
    pub differing: [usize; 2],
    /// Those that differ most.
    pub flows: Vec<FlowChange>,
    pub links: Vec<LinkChange>,
    /// How the two runs differ in other ways.
    pub remarks: Vec<String>,
}

impl Folder {
    pub fn read(path: &Path) -> Result<Self> {
        let refuse = |file: &str, why: String| {
            Error::bad_input(format!("cannot read {}: {why}", path.join(file).display()))
                .help("name a results folder of `run`, `whatif`, `tune` or `validate`")
        };
        fn rows<Row: DeserializeOwned>(path: &Path) -> csv::Result<Vec<Row>> {
            csv::Reader::from_path(path)?.deserialize().collect()
        }
        let flows = rows(&path.join("flows.csv")).map_err(|error| refuse("flows.csv", error.to_string()))?;
        let links = rows(&path.join("links.csv")).map_err(|error| refuse("links.csv", error.to_string()))?;
        let summary =
            std::fs::read(path.join("summary.json")).and_then(|bytes| Ok(serde_json::from_slice(&bytes)?));
        let summary = summary.map_err(|error| refuse("summary.json", error.to_string()))?;
        Ok(Self { name: path.display().to_string().replace(char::is_control, " "), summary, flows, links })
    }

    fn flows(&self) -> impl Iterator<Item = FlowResult<'_>> {
        self.flows.iter().map(|row| {
            let FlowRow { sent, delivered, dropped, mean_delay_s, p99_delay_s, throughput_bps, .. } = *row;
            let [flow, from, to] = [&row.flow, &row.from, &row.to].map(|cell| Cell::unescaped(cell));
            let (p50_delay_s, tcp) = (None, None);
            FlowResult {
                flow,
                from,
                to,
                sent,
                delivered,
                dropped,
                mean_delay_s,
                p50_delay_s,
                p99_delay_s,
                throughput_bps,
                tcp,
            }
        })
    }

    fn links(&self) -> impl Iterator<Item = LinkResult<'_>> {
        self.links.iter().map(|row| {
            let LinkRow { packets, dropped, utilization, mean_queue, .. } = *row;
            let [from, to] = [&row.from, &row.to].map(|cell| Cell::unescaped(cell));
            LinkResult { from, to, packets, dropped, marked: 0, utilization, mean_queue, bandwidth_bps: 0.0 }
        })
    }
}

/// The items with the same key. Several with one key, such as parallel links, are paired in order.
fn paired<T, K: Hash + Eq>(
    [first, second]: [impl Iterator<Item = T>; 2],
    key: impl Fn(&T) -> K,
) -> Vec<[T; 2]> {
    let mut waiting = FxHashMap::<K, std::collections::VecDeque<T>>::default();
    second.for_each(|item| waiting.entry(key(&item)).or_default().push_back(item));
    first.filter_map(|item| waiting.get_mut(&key(&item))?.pop_front().map(|other| [item, other])).collect()
}

/// From 0 for equal values to 1 if one is zero.
fn apart([a, b]: [f64; 2]) -> f64 {
    if a == b { 0.0 } else { (a - b).abs() / a.max(b) }
}

fn flow_pairs(folders: &[Folder; 2]) -> Vec<[FlowResult<'_>; 2]> {
    paired(folders.each_ref().map(Folder::flows), |flow| flow.flow)
}

fn link_pairs(folders: &[Folder; 2]) -> Vec<[LinkResult<'_>; 2]> {
    paired(folders.each_ref().map(Folder::links), |link| (link.from, link.to))
}

impl Comparison {
    pub fn of(folders: &[Folder; 2]) -> Self {
        let (flows, links) = (flow_pairs(folders), link_pairs(folders));
        let other_flows = || flows.iter().filter(|[a, b]| a != b);
        let other_links = || links.iter().filter(|[a, b]| a != b);
        let flow_distance = |pair: &&[FlowResult; 2]| {
            apart(pair.map(|flow| flow.throughput_bps))
                + apart(pair.map(|flow| flow.mean_delay_s.unwrap_or(0.0)))
        };
        let link_distance =
            |[a, b]: &&[LinkResult; 2]| (a.utilization - b.utilization).abs() + (a.loss() - b.loss()).abs();
        let flow = |pair: &[FlowResult; 2]| FlowChange::between(*pair, false, String::new());
        let slowdown = |own: &Folder| {
            own.summary.workloads.iter().filter_map(|own| Some(own.all?.p99_slowdown)).reduce(f64::max)
        };
        Self {
            names: folders.each_ref().map(|own| own.name.clone()),
            totals: folders.each_ref().map(|own| Totals::over(&own.summary, own.flows(), own.links())),
            p99_slowdown: folders.each_ref().map(slowdown),
            shared: [flows.len(), links.len()],
            differing: [other_flows().count(), other_links().count()],
            flows: top(ROWS, other_flows(), flow_distance).into_iter().map(flow).collect(),
            links: top(ROWS, other_links(), link_distance)
                .into_iter()
                .map(|&pair| LinkChange::between(pair))
                .collect(),
            remarks: remarks(folders, [flows.len(), links.len()]),
        }
    }

    /// The whole network's figures: each with its name and how it is written.
    pub fn figures(&self) -> Vec<Figure> {
        let pair = |of: fn(Totals) -> f64| self.totals.map(of);
        let mut figures: Vec<Figure> = vec![
            ("Throughput", pair(|own| own.throughput_bps), show::bits_per_second),
            ("Loss", pair(|own| own.loss), show::percent),
            ("Mean delay", pair(|own| own.mean_delay_s), show::seconds),
            ("Busiest link", pair(|own| own.peak_utilization), show::percent),
            ("Congested links", pair(|own| own.congested_links as f64), show::compact),
        ];
        if let [Some(a), Some(b)] = self.p99_slowdown {
            figures.push(("99th percentile of slowdown", [a, b], show::significant));
        }
        figures
    }

    pub fn sentence(&self) -> String {
        let [flows, links] = [(0, "flow"), (1, "link direction")].map(|(at, noun)| {
            format!("{} of {}", show::count(self.differing[at]), counted(self.shared[at], noun))
        });
        format!("{flows} and {links} differ.")
    }
}

pub type Figure = (&'static str, [f64; 2], fn(f64) -> String);

/// From the first value to the second, such as `+12.50%`.
pub fn change([a, b]: [f64; 2]) -> String {
    match (a == b, a == 0.0) {
        (true, _) => "same".to_owned(),
        (false, true) => "new".to_owned(),
        (false, false) => format!("{:+.2}%", 100.0 * (b / a - 1.0)),
    }
}

fn remarks(folders: &[Folder; 2], [flows, links]: [usize; 2]) -> Vec<String> {
    let settings = folders.each_ref().map(|Folder { summary, .. }| {
        [
            ("seeds", summary.seed.to_string()),
            ("durations", show::seconds(summary.duration_s)),
            ("modes", summary.sync.to_string()),
        ]
    });
    let differing = settings[0].iter().zip(&settings[1]).filter(|(a, b)| a != b);
    let unmatched = folders.iter().flat_map(|own| {
        let counts = [(own.flows.len() - flows, "flow"), (own.links.len() - links, "link direction")];
        let only = |(count, noun)| format!("Only {} has {}.", clipped(&own.name), counted(count, noun));
        counts.into_iter().filter(|&(count, _)| count > 0).map(only)
    });
    differing.map(|((what, a), (_, b))| format!("The {what} differ: {a} and {b}.")).chain(unmatched).collect()
}

/// Writes every figure of every flow and link that is in both.
pub fn write(folders: &[Folder; 2], staging: &Staging) -> Result<()> {
    let mut table = staging.table("comparison.csv", "kind,name,metric,a,b")?;
    let mut add = |kind, name: &str, metrics: &[(&str, [Option<f64>; 2])]| {
        metrics.iter().try_for_each(|(metric, pair)| {
            let [a, b] = pair.map(|value| value.map_or(Cell::Empty, Cell::Exact));
            table.row(&[Cell::Text(kind), Cell::Text(name), Cell::Text(metric), a, b])
        })
    };
    for pair in flow_pairs(folders) {
        let metrics = [
            ("throughput_bps", pair.map(|flow| Some(flow.throughput_bps))),
            ("loss", pair.map(|flow| Some(flow.loss()))),
            ("mean_delay_s", pair.map(|flow| flow.mean_delay_s)),
            ("p99_delay_s", pair.map(|flow| flow.p99_delay_s)),
        ];
        add("flow", pair[0].flow, &metrics)?;
    }
    for pair in link_pairs(folders) {
        let metrics = [
            ("utilization", pair.map(|link| Some(link.utilization))),
            ("loss", pair.map(|link| Some(link.loss()))),
            ("mean_queue", pair.map(|link| Some(link.mean_queue))),
        ];
        add("link", &format!("{}->{}", pair[0].from, pair[0].to), &metrics)?;
    }
    table.finish()
}
