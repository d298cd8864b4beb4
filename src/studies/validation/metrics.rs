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
    /// Whether it counts towards the one figure that `--max-error` limits.
    pub headline: bool,
    pub in_seconds: bool,
    /// Each item's value, and the floor under the value that its error is relative to.
    read: fn(&Results) -> (Vec<f64>, Vec<f64>),
}

const fn metric(subject: Subject, name: &'static str, read: fn(&Results) -> (Vec<f64>, Vec<f64>)) -> Metric {
    Metric { subject, name, headline: false, in_seconds: false, read }
}

fn flows(results: &Results, read: impl Fn(FlowResult) -> (f64, f64)) -> (Vec<f64>, Vec<f64>) {
    results.flows().map(read).unzip()
}

fn links(results: &Results, read: impl Fn(LinkResult) -> (f64, f64)) -> (Vec<f64>, Vec<f64>) {
    results.links().map(read).unzip()
}

/// Drops below 1% of the packets are judged against that 1%.
fn drops(dropped: u64, offered: u64) -> (f64, f64) {
    (dropped as f64, (offered as f64 / 100.0).max(1.0))
}

pub static ALL: [Metric; 7] = {
    use Subject::{Flows, Links};
    [
        Metric {
            headline: true,
            ..metric(Flows, "packets", |run| flows(run, |flow| (flow.delivered as f64, 1.0)))
        },
        metric(Flows, "drops", |run| flows(run, |flow| drops(flow.dropped, flow.sent))),
        Metric {
            headline: true,
            in_seconds: true,
            ..metric(Flows, "mean_delay", |run| flows(run, |flow| (flow.mean_delay_s.unwrap_or(0.0), 0.0)))
        },
        Metric {
            in_seconds: true,
            ..metric(Flows, "p99_delay", |run| flows(run, |flow| (flow.p99_delay_s.unwrap_or(0.0), 0.0)))
        },
        metric(Links, "packets", |run| links(run, |link| (link.packets as f64, 1.0))),
        metric(Links, "drops", |run| links(run, |link| drops(link.dropped, link.packets + link.dropped))),
        metric(Links, "mean_queue", |run| links(run, |link| (link.mean_queue, 1.0))),
    ]
};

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
