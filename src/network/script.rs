//! What an ns-2 script wants of a run: traces, and the counters that it reads.

use genesis_domains::{FlowId, LinkId, Span, Time};
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

/// The user's say in how a script is read.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ScriptOptions {
    pub arguments: Vec<String>,
    pub skips_unsupported: bool,
    /// The real time that one evaluation may take.
    pub time_limit: Option<Span>,
}

/// All that is needed to evaluate a script.
#[derive(Clone, Debug, PartialEq)]
pub struct Source {
    pub path: PathBuf,
    pub text: String,
    pub options: ScriptOptions,
    /// In place of its own.
    pub duration: Option<Span>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Script {
    pub source: Source,
    /// A hash of each step by which it shaped the network. A second evaluation must give the same.
    pub plan: Vec<u64>,
    /// For each trace file's name, the directions of links that it follows.
    pub traces: BTreeMap<String, BTreeSet<LinkId>>,
    /// For each of its flows.
    pub labels: Vec<Label>,
    pub gauges: Vec<Gauge>,
    /// The links whose packets the traces and the gauges need, each by its first direction.
    pub tapped: BTreeSet<LinkId>,
}

/// What ns-2 would put in a flow's packets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Label {
    /// The flows of one agent share a number, and count their packets on from each other.
    pub agent: usize,
    pub kind: &'static str,
    pub flow_id: i64,
    /// At its source and its destination.
    pub ports: [u32; 2],
}

/// One of the script's objects that has counters.
#[derive(Clone, Debug, PartialEq)]
pub struct Gauge {
    pub object: String,
    pub subject: Subject,
    /// When the script reads it, in order.
    pub times: Vec<Time>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Subject {
    Sender(Vec<FlowId>),
    Sink(Vec<FlowId>),
    Queue(LinkId),
}
