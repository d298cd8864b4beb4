//! What is compared.

use crate::results::{FlowResult, LinkResult, Results};
use genesis_analysis::Comparison;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Subject {
    Flows,
    Links,
}

impl Subject {
    pub fn name(self) -> &'static str {
        match self {
            Self::Flows => "flows",
            Self::Links => "links",
        }
    }
}

pub struct Metric {
    pub subject: Subject,
    pub name: &'static str,
    pub in_seconds: bool,
    /// Each item's value, and the floor under the value that its error is relative to.
    read: fn(&Results) -> (Vec<f64>, Vec<f64>),
}

const fn metric(subject: Subject, name: &'static str, read: fn(&Results) -> (Vec<f64>, Vec<f64>)) -> Metric {
    Metric { subject, name, in_seconds: false, read }
}

const fn flow_time(name: &'static str, read: fn(&Results) -> (Vec<f64>, Vec<f64>)) -> Metric {
    Metric { in_seconds: true, ..metric(Subject::Flows, name, read) }
}

fn flows(results: &Results, read: impl Fn(FlowResult) -> (f64, f64)) -> (Vec<f64>, Vec<f64>) {
    results.flows().map(read).unzip()
}

fn links(results: &Results, read: impl Fn(LinkResult) -> (f64, f64)) -> (Vec<f64>, Vec<f64>) {
    results.links().map(read).unzip()
}

/// A flow that has no such time in either run is left out of the summaries.
fn seconds(time: Option<f64>) -> (f64, f64) {
    (time.unwrap_or(0.0), 0.0)
}

/// Drops below 1% of the packets are judged against that 1%.
fn drops(dropped: u64, offered: u64) -> (f64, f64) {
    (dropped as f64, (offered as f64 / 100.0).max(1.0))
}

/// A link carries real load if it is busy for this share of the run. Below it, a packet seldom finds the link busy.
pub const REAL_LOAD: f64 = 0.1;

pub static DELIVERED: Metric =
    metric(Subject::Flows, "packets", |run| flows(run, |flow| (flow.delivered as f64, 1.0)));
static FLOW_DROPS: Metric =
    metric(Subject::Flows, "drops", |run| flows(run, |flow| drops(flow.dropped, flow.sent)));
pub static MEAN_DELAY: Metric = flow_time("mean_delay", |run| flows(run, |flow| seconds(flow.mean_delay_s)));
static P99_DELAY: Metric = flow_time("p99_delay", |run| flows(run, |flow| seconds(flow.p99_delay_s)));
pub static MEAN_COMPLETION: Metric = flow_time("mean_completion", |run| {
    flows(run, |flow| seconds(flow.tcp.and_then(|tcp| tcp.mean_completion_s)))
});
pub static LINK_PACKETS: Metric =
    metric(Subject::Links, "packets", |run| links(run, |link| (link.packets as f64, 1.0)));
static LINK_DROPS: Metric = metric(Subject::Links, "drops", |run| {
    links(run, |link| drops(link.dropped, link.packets + link.dropped))
});
static MEAN_QUEUE: Metric =
    metric(Subject::Links, "mean_queue", |run| links(run, |link| (link.mean_queue, 1.0)));
pub static UTILIZATION: Metric =
    metric(Subject::Links, "utilization", |run| links(run, |link| (link.utilization, REAL_LOAD)));

/// In the order of their columns.
pub static ALL: [&Metric; 9] = [
    &DELIVERED,
    &FLOW_DROPS,
    &MEAN_DELAY,
    &P99_DELAY,
    &MEAN_COMPLETION,
    &LINK_PACKETS,
    &LINK_DROPS,
    &MEAN_QUEUE,
    &UTILIZATION,
];

impl Metric {
    pub fn compare(&self, run: &Results, reference: &Results) -> Comparison {
        let (expected, floors) = (self.read)(reference);
        Comparison::new((self.read)(run).0, expected, floors)
    }

    pub fn show(&self, value: f64) -> String {
        match value {
            _ if self.in_seconds => crate::network::show::seconds(value),
            100.0.. => crate::network::show::count(value as u64),
            _ => crate::network::show::significant(value),
        }
    }
}
