//! ns-2's scripts. A script is evaluated once to learn its network, and again after the run, with the counters'
//! real values, to give its output.

mod agents;
mod evaluate;
mod journal;
mod links;
mod outputs;
mod queues;
mod replay;
mod sources;
mod tcp;
mod wireless;

use super::Refusals;
use crate::error::{Error, Result};
use crate::formats::import::ImportOptions;
use crate::formats::text::Document;
use crate::network::script::{Label, Source};
use crate::network::{Network, show};
use evaluate::{Evaluation, Pass, evaluate};
use genesis_domains::{Application, FlowId, LinkId, NodeId, Span, Time};
use journal::{Ending, Journal};
use rustc_hash::FxHashMap;
use std::path::Path;

pub use replay::replay;

/// Where ns-2 would run until no packet is left: this long after the last event, and so many times as long as the
/// transfers need at the slowest link.
const DRAINING: (Span, f64) = (Span::millis(10_000), 10.0);

pub fn recognises(text: &str, path: &Path) -> bool {
    let name = crate::formats::text::file_name(path);
    let makes_simulator = |line: &str| line.contains("new Simulator") && !line.contains(['<', ',']);
    name.ends_with(".tcl")
        || name.contains(".tcl.")
        || (text.contains("new Simulator") && text.lines().any(makes_simulator))
}

/// Turns a journal into a network.
struct Builder<'a> {
    journal: &'a Journal<'a>,
    network: Network,
    refusals: Refusals,
    /// By the names of the script's objects.
    nodes: FxHashMap<&'a str, NodeId>,
    links: FxHashMap<&'a str, LinkId>,
    sent_by: FxHashMap<&'a str, Vec<FlowId>>,
    received_by: FxHashMap<&'a str, Vec<FlowId>>,
    labels: Vec<Label>,
}

pub fn read(document: &Document, path: &Path, options: &ImportOptions) -> Result<Network> {
    let (text, duration) = (document.text.clone(), options.duration);
    let source = Source { path: path.to_owned(), text, options: options.script.clone(), duration };
    let evaluated = |finds_places| {
        evaluate(&source, Pass { finds_places, ..Pass::default() }).map_err(|error| document.whole(error))
    };
    match build(document, &source, &evaluated(false)?) {
        Ok(network) if network.warnings.is_empty() => Ok(network),
        faulted => evaluated(true).map_or(faulted, |evaluation| build(document, &source, &evaluation)),
    }
}

fn build(document: &Document, source: &Source, evaluation: &Evaluation) -> Result<Network> {
    let text = evaluation.journal();
    let journal = Journal::read(&text);
    let (network, refusals, nodes, links, sent_by, received_by, labels) = Default::default();
    let mut builder =
        Builder { journal: &journal, network, refusals, nodes, links, sent_by, received_by, labels };
    journal.refusals.iter().for_each(|[place, what]| builder.refusals.add(place, *what));
    if let Some([place, message]) = journal.error {
        // What was refused may well be its cause.
        let stopped = format!("the script stopped at {place}: {message}");
        let own =
            || Error::bad_input(message).at(if place.is_empty() { &document.name } else { place }, None);
        return Err(builder.refusals.into_error().map_or_else(own, |error| error.help(stopped)));
    }
    builder.network.seed = journal.seed;
    builder.add_nodes();
    builder.add_links();
    builder.add_radio();
    builder.add_flows();
    queues::order_ties(&mut builder.network);
    if builder.network.nodes.is_empty() {
        let printed = Some(evaluation.last_words()).filter(|words| !words.is_empty());
        let help = printed.map_or("give its arguments after `--`".to_owned(), |words| {
            format!("its arguments go after `--`. It printed:\n{words}")
        });
        let error = builder
            .refusals
            .into_error()
            .unwrap_or_else(|| Error::bad_input("the script makes no nodes").help(help));
        return Err(document.whole(error));
    }
    let duration = builder.duration(source.duration);
    builder.network.duration = duration.as_ref().copied().unwrap_or_default();
    builder.add_outputs(source.clone(), journal::plan(&text).map(|(_, digest)| digest).collect());
    builder.add_notes();
    let Builder { mut network, refusals, .. } = builder;
    refusals.settle(&source.options, &mut network)?;
    duration.map(|_| network).map_err(|error| document.whole(error))
}

impl Builder<'_> {
    fn note(&mut self, note: impl Into<String>) {
        let note = note.into().replace(char::is_control, " ");
        if !self.network.assumptions.contains(&note) {
            self.network.assumptions.push(note);
        }
    }

    fn add_notes(&mut self) {
        const MAX_NOTES: usize = 20;
        let journal = self.journal;
        journal.notes.iter().take(MAX_NOTES).for_each(|&note| self.note(note));
        if !journal.programs.is_empty() {
            let names: Vec<_> =
                journal.programs.iter().take(MAX_NOTES).map(|name| crate::error::clipped(name)).collect();
            self.note(format!("Did not run {}: a script cannot start programs.", names.join(", ")));
        }
    }

    /// Zero for a script that only describes a network.
    fn duration(&mut self, given: Option<Span>) -> Result<Span> {
        let (last, ending) = self.journal.end.unwrap_or((Time::ZERO, Ending::Unrun));
        match given {
            Some(given) => return Ok(given),
            None if ending == Ending::Halted || self.network.flows.is_empty() => return Ok(last.elapsed()),
            None => {}
        }
        let slowest = self.network.links.iter().map(|link| link.bandwidth.0).fold(f64::MAX, f64::min);
        let mut seconds = 0.0;
        for flow in self.network.flows.iter().filter(|flow| flow.stop == Time::NEVER) {
            seconds += match flow.traffic.tcp().map(|tcp| &tcp.application) {
                Some(&Application::Transfer { bytes }) => 8.0 * bytes as f64 / slowest,
                Some(&Application::Stream { until, .. }) if until < Time::NEVER => until.seconds(),
                Some(_) | None => {
                    return Err(Error::bad_input(
                        "the script never ends: a source is still sending after its last event",
                    )
                    .help("give --duration"));
                }
            };
        }
        let last = self
            .network
            .flows
            .iter()
            .map(|flow| flow.stop)
            .filter(|&stop| stop < Time::NEVER)
            .fold(last, Time::max);
        let duration =
            (last + DRAINING.0 + Span::from_seconds((DRAINING.1 * seconds).ceil())).elapsed().min(Span::MAX);
        self.note(format!(
            "The script has no end: simulating {}, for its traffic to drain (--duration).",
            show::span(duration)
        ));
        Ok(duration)
    }
}
