//! An ns-2 script's share of the results: its traces, and what it prints and writes once it has the real counters.

mod counters;
mod packets;

use super::trace::ns2::{self, Marks};
use super::{Results, Staging};
use crate::error::{Doing, Result};
use crate::formats::import::models::ns2::replay;
use crate::formats::text::file_name;
use crate::network::Network;
use crate::network::script::{Script, Subject};
use counters::Counter;
use genesis_domains::{FlowId, LinkId, Time, TraceBatch};
use packets::Merger;
use rustc_hash::FxHashMap;
use std::fmt::Write as _;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::sync::Arc;

/// The file that has what a script printed.
pub const PRINTED: &str = "script.log";
/// A script's file gets a prefix if its name is one that a results folder may have.
const OWN_NAMES: [&str; 22] = [
    "baseline.bin",
    "border.journal",
    "border_traffic.csv",
    "changed_classes.csv",
    "changed_flows.csv",
    "changes.ron",
    "classes.csv",
    "convergence.csv",
    "events.csv",
    "flow_series.csv",
    "flows.csv",
    "link_series.csv",
    "links.csv",
    "loads.csv",
    "nodes.tsv",
    "paths.csv",
    "report.html",
    "report.json",
    PRINTED,
    "stations.csv",
    "summary.json",
    "transfers.csv",
];

fn result_name(name: &str) -> String {
    let is_taken = OWN_NAMES.contains(&name)
        || ["trace-", "validation", "script-"].iter().any(|start| name.starts_with(start));
    if is_taken { format!("script-{name}") } else { name.to_owned() }
}

/// Follows a run's packets for a script.
pub struct ScriptTaps {
    script: Arc<Script>,
    merger: Merger,
    /// In the order of the script's traces, and of its gauges.
    files: Vec<BufWriter<File>>,
    counters: Vec<Counter>,
    /// The positions of the gauges that count a flow's packets, or a link's.
    by_flow: FxHashMap<FlowId, Vec<usize>>,
    by_link: FxHashMap<LinkId, Vec<usize>>,
}

impl ScriptTaps {
    pub fn create(script: &Arc<Script>, staging: &Staging) -> Result<Self> {
        let create = |name: &String| {
            File::create(staging.path(&result_name(name)))
                .map(BufWriter::new)
                .doing(|| format!("create {name}"))
        };
        let (mut by_flow, mut by_link) =
            (FxHashMap::<_, Vec<_>>::default(), FxHashMap::<_, Vec<_>>::default());
        for (position, gauge) in script.gauges.iter().enumerate() {
            match &gauge.subject {
                Subject::Queue(link) => by_link.entry(*link).or_default().push(position),
                Subject::Sender(flows) | Subject::Sink(flows) => {
                    flows.iter().for_each(|&flow| by_flow.entry(flow).or_default().push(position))
                }
            }
        }
        Ok(Self {
            script: script.clone(),
            merger: Merger::new(script),
            files: script.traces.keys().map(create).collect::<Result<_>>()?,
            counters: script.gauges.iter().map(|_| Counter::default()).collect(),
            by_flow,
            by_link,
        })
    }

    pub fn add(&mut self, network: &Network, batches: &[TraceBatch]) -> Result<()> {
        let script = &*self.script;
        for (link, record) in self.merger.add(batches) {
            let (passage, flow) = (self.merger.follow(network, script, link, record), record.packet.flow);
            for &position in self.by_flow.get(&flow).into_iter().chain(self.by_link.get(&link)).flatten() {
                self.counters[position].count(&script.gauges[position], &passage);
            }
            let marks = Marks {
                label: script.labels.get(flow.index()),
                id: passage.identity.id,
                sequence: passage.identity.sequence,
            };
            for ((name, _), file) in script
                .traces
                .iter()
                .zip(&mut self.files)
                .filter(|((_, links), _)| links.contains(&passage.link))
            {
                ns2::write(file, network, link, &record, Some(marks)).doing(|| format!("write {name}"))?;
            }
        }
        Ok(())
    }

    /// Evaluates the script again, puts its output among the results, and gives any warnings.
    pub fn finish(mut self, results: &Results, staging: &Staging) -> Result<Vec<String>> {
        let (script, mut answers) = (&*self.script, String::new());
        self.files.iter_mut().try_for_each(Write::flush).doing(|| "write the script's traces".to_owned())?;
        for (gauge, counter) in script.gauges.iter().zip(&mut self.counters) {
            counter.keep_until(gauge, Time::NEVER);
            for (time, values) in counter.values(gauge, results) {
                values.iter().for_each(|(name, value)| {
                    _ = writeln!(answers, "{{{},{},{name}}} {value}", time.0, gauge.object)
                });
            }
        }
        let replay = replay(script, &answers, |name| staging.path(&result_name(name)))?;
        let printed = replay.evaluation.printed();
        if !printed.is_empty() {
            staging.write(PRINTED, &printed)?;
        }
        for file in replay.evaluation.files() {
            // What the script itself wrote to a trace comes after the packets.
            let target = fs::OpenOptions::new()
                .create(true)
                .append(true)
                .open(staging.path(&result_name(&file_name(&file))));
            target
                .and_then(|mut target| io::copy(&mut File::open(&file)?, &mut target))
                .doing(|| format!("write {}", file_name(&file)))?;
        }
        Ok(replay.warnings)
    }
}
