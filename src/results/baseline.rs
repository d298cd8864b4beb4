//! Stores results as a baseline, and opens them again.

use super::{Results, Staging, Summary};
use crate::engine::plan::Partition;
use crate::engine::sync::fixed_point::Closing;
use crate::engine::{FlowTotals, Measured, Settling};
use crate::error::{Doing, Error, Result};
use crate::formats::stored::Digest;
use crate::formats::stored::baseline::{self, BASELINE};
use crate::formats::stored::v1::{self, each};
use crate::network::routing::Routing;
use crate::network::{Network, Scenario};
use genesis_domains::Span;
use genesis_domains::radio::{LARGE_CHANNEL, Router};
use std::path::Path;
use std::sync::Arc;

/// The revision in which the reading of a file last changed.
const READERS_REVISION: u32 = 2;

impl Results {
    pub(crate) fn write_baseline(&self, staging: &Staging) -> Result<()> {
        let (measured, path) = (&self.measured, staging.path(BASELINE));
        let record = v1::Baseline {
            scenario: Digest::of_scenario(&self.scenario.0),
            end: self.end,
            watch: (&self.watch).into(),
            domain_names: self.partition.names.clone(),
            domain_of_node: self.partition.of_node.clone(),
            flows: measured.flows.iter().map(Into::into).collect(),
            links: each(&measured.links),
            link_series: measured.link_series.iter().map(|(&link, samples)| (link, each(samples))).collect(),
            radios: measured.radios.iter().map(|(&radio, stations)| (radio, each(stations))).collect(),
            timeline: each(&measured.timeline),
            settling: each(&measured.settling),
            intervals: measured.intervals,
            domain_passes: measured.domain_passes,
            unconverged_intervals: measured.unconverged_intervals,
            border_mismatch: measured.border_mismatch,
            closing: measured.closing.as_deref().map(Into::into),
        };
        baseline::write(&path, &record).doing(|| format!("write {}", path.display()))
    }

    /// A warning, if these are an earlier release's results of models that have since been corrected.
    pub(crate) fn outdated_models(&self) -> Option<String> {
        let network = &self.scenario.0;
        let has_dsr = network.radios.iter().any(|radio| radio.settings.router == Router::Dsr);
        let has_marks =
            self.measured.flows.iter().any(|flow| flow.tcp.as_ref().is_some_and(|tcp| tcp.marked > 0));
        let has_large_channel = network.radios.iter().any(|radio| radio.stations.len() >= LARGE_CHANNEL);
        let change = match self.summary.revision {
            0 if has_dsr || has_marks => "whose DSR and ECN have been corrected since",
            0..=2 if has_large_channel => "which drew other random numbers in so large a radio channel",
            _ => return None,
        };
        Some(format!(
            "The baseline is from an earlier release, {change}, so some differences may come from that. Run the baseline \
             again."
        ))
    }

    /// Reads a results folder, which must be of this scenario.
    pub(crate) fn open(folder: &Path, scenario: &Scenario) -> Result<Self> {
        let refuse = |why: &str| {
            Error::bad_input(format!("{} is no usable baseline: {why}", folder.display()))
                .help("make one with `genesis run`, or leave out --baseline")
        };
        let read = |name| {
            std::fs::read(folder.join(name)).map_err(|error| refuse(&format!("cannot read {name}: {error}")))
        };
        let summary: Summary = serde_json::from_slice(&read("summary.json")?)
            .map_err(|error| refuse(&format!("summary.json: {error}")))?;
        if summary.domains_simulated.is_some() {
            return Err(refuse("it holds a what-if; give all the changes at once"));
        }
        let record = baseline::parse(&read(BASELINE)?).map_err(refuse)?;
        let mut scenario = scenario.clone().with_starts_drawn(summary.seed);
        if let Some(seconds) = summary.warm_up_s.filter(|_| scenario.0.warm_up == Span::ZERO) {
            Arc::make_mut(&mut scenario.0).warm_up = Span::from_seconds(seconds);
        }
        if record.scenario != Digest::of_scenario(&scenario.0) {
            if summary.revision < READERS_REVISION && scenario.0.provenance.is_imported {
                return Err(misread(folder, &summary, &scenario.0));
            }
            return Err(refuse("it is from another scenario").more_help(
                "give the same file, --load, --scale, --demands, --ecmp and --warm-up as for its run; to change the traffic, use \
                 --scale-traffic",
            ));
        }
        let channels = scenario.0.radios.iter().enumerate().filter_map(|(index, radio)| {
            let channel = summary.channels.iter().find(|channel| channel.name == radio.name)?;
            Some((genesis_domains::RadioId::at(index), channel.totals(record.end.elapsed())))
        });
        let measured = Measured {
            flows: record.flows.into_iter().map(Into::into).collect(),
            workloads: Vec::new(),
            links: each(&record.links),
            link_series: record.link_series.iter().map(|(link, samples)| (*link, each(samples))).collect(),
            radios: record.radios.iter().map(|(radio, stations)| (*radio, each(stations))).collect(),
            channels: channels.collect(),
            timeline: each(&record.timeline),
            settling: each(&record.settling),
            events: summary.events,
            intervals: record.intervals,
            domain_passes: record.domain_passes,
            unconverged_intervals: record.unconverged_intervals,
            border_mismatch: record.border_mismatch,
            closing: record.closing.map(|closing| Arc::new(closing.into())),
            border_fits: None,
            lockstep: None,
            farm: None,
            periods: Default::default(),
        };
        Ok(Self {
            scenario: scenario.clone(),
            partition: Partition { names: record.domain_names, of_node: record.domain_of_node },
            routing: Routing::new(&scenario.0, record.end, summary.seed, None)?,
            estimate: Default::default(),
            receiving_times: Default::default(),
            measured,
            end: record.end,
            watch: record.watch.into(),
            summary,
        })
    }
}

/// For the baseline of an earlier release, whose files now give another network.
fn misread(folder: &Path, summary: &Summary, network: &Network) -> Error {
    let only_in = |own: &[String], other: &[String], when: &str| -> String {
        own.iter().filter(|&note| !other.contains(note)).map(|note| format!("\n  {when}: {note}")).collect()
    };
    let (then, now) = (&summary.assumptions, &network.assumptions);
    let notes = only_in(then, now, "then") + &only_in(now, then, "now");
    let problem =
        "is from an earlier release, which misread these files; or else from other files or options";
    Error::bad_input(format!("{} {problem}{notes}", folder.display()))
        .help("run the baseline again with `genesis run`")
}

impl<'a> From<&'a FlowTotals> for v1::FlowTotals<'a> {
    fn from(totals: &'a FlowTotals) -> Self {
        let FlowTotals { sent, delivered, dropped, bytes, mean_delay, percentiles, ref tcp } = *totals;
        let (percentiles, tcp) =
            (percentiles.map(Into::into), tcp.as_deref().map(|tcp| Box::new(tcp.into())));
        Self { sent, delivered, dropped, bytes, mean_delay, percentiles, tcp }
    }
}

impl From<v1::FlowTotals<'_>> for FlowTotals {
    fn from(record: v1::FlowTotals) -> Self {
        let v1::FlowTotals { sent, delivered, dropped, bytes, mean_delay, percentiles, tcp } = record;
        let (percentiles, tcp) = (percentiles.map(Into::into), tcp.map(|tcp| Box::new((*tcp).into())));
        Self { sent, delivered, dropped, bytes, mean_delay, percentiles, tcp }
    }
}

impl From<Settling> for v1::Settling {
    fn from(Settling { end, intervals, domain_passes, most_passes, unconverged }: Settling) -> Self {
        Self { end, intervals, domain_passes, most_passes, unconverged }
    }
}

impl From<v1::Settling> for Settling {
    fn from(v1::Settling { end, intervals, domain_passes, most_passes, unconverged }: v1::Settling) -> Self {
        Self { end, intervals, domain_passes, most_passes, unconverged }
    }
}

impl<'a> From<&'a Closing> for v1::Closing<'a> {
    fn from(Closing { delays, copies, timelines }: &'a Closing) -> Self {
        Self {
            delays: delays.iter().map(Into::into).collect(),
            copies: copies.iter().map(|(&key, totals)| (key, totals.into())).collect(),
            timelines: timelines.iter().map(|timeline| each(timeline)).collect(),
        }
    }
}

impl From<v1::Closing<'_>> for Closing {
    fn from(v1::Closing { delays, copies, timelines }: v1::Closing) -> Self {
        Self {
            delays: delays.into_iter().map(Into::into).collect(),
            copies: copies.into_iter().map(|(key, totals)| (key, totals.into())).collect(),
            timelines: timelines.iter().map(|timeline| each(timeline)).collect(),
        }
    }
}
