//! Makes a scenario in code. It writes the scenario's text, so that it gets the checks that a file gets.

use super::FORMAT_VERSION;
use crate::error::Result;
use crate::formats::import::ImportOptions;
use crate::formats::text::Document;
use crate::network::Scenario;
use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

/// A scenario in the making. A node exists once anything has named it, and faults are reported by [`build`](Self::build).
///
/// ```
/// use genesis_sim::{ScenarioBuilder, Source};
/// use std::time::Duration;
///
/// let scenario = ScenarioBuilder::new(Duration::from_secs(10))
///     .link("a", "b", 10e6, Duration::from_millis(5))
///     .flow("video", "a", "b", Source::poisson(1000, 2e6))
///     .set("links.a-b.queue", "CoDel()")
///     .build()?;
/// assert_eq!(scenario.node_count(), 2);
/// # Ok::<(), genesis_sim::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ScenarioBuilder {
    duration: Duration,
    /// Each node's position in the order of their first mention, and its domain.
    nodes: BTreeMap<String, (usize, Option<String>)>,
    links: String,
    flows: String,
    options: ImportOptions,
}

/// What a flow sends.
#[derive(Clone, Debug)]
pub struct Source(String);

impl Source {
    /// Packets of so many bytes at even gaps.
    pub fn constant(packet_bytes: u16, bits_per_second: f64) -> Self {
        Self(format!("Cbr(size: {packet_bytes}, rate: \"{bits_per_second}bps\")"))
    }

    /// Packets of so many bytes at exponential gaps.
    pub fn poisson(packet_bytes: u16, bits_per_second: f64) -> Self {
        Self(format!("Poisson(size: {packet_bytes}, rate: \"{bits_per_second}bps\")"))
    }

    /// TCP that sends as much as the network takes.
    pub fn tcp() -> Self {
        Self("Tcp()".to_owned())
    }

    /// TCP that sends so much data, once.
    pub fn transfer(bytes: u64) -> Self {
        Self(format!("Tcp(app: Transfer(bytes: {bytes}))"))
    }
}

fn quoted(text: &str) -> String {
    ron::to_string(text).expect("any text can be quoted")
}

impl ScenarioBuilder {
    /// An empty network that runs for so long.
    pub fn new(duration: Duration) -> Self {
        let (links, flows, options) = Default::default();
        Self { duration, nodes: BTreeMap::new(), links, flows, options }
    }

    /// Puts a node in a domain. Without any, the network is partitioned for each run.
    pub fn domain(mut self, node: &str, domain: &str) -> Self {
        *self.domain_of(node) = Some(domain.to_owned());
        self
    }

    /// Adds a duplex link with the default queue.
    pub fn link(mut self, a: &str, b: &str, bits_per_second: f64, delay: Duration) -> Self {
        let ([a, b], nanos) = (self.ends([a, b]), delay.as_nanos());
        self.links +=
            &format!("(between: ({a}, {b}), bandwidth: \"{bits_per_second}bps\", delay: \"{nanos}ns\"),\n");
        self
    }

    /// Adds a flow that lasts the whole run.
    pub fn flow(mut self, name: &str, from: &str, to: &str, source: Source) -> Self {
        let ([from, to], name) = (self.ends([from, to]), quoted(name));
        self.flows += &format!("(name: {name}, from: {from}, to: {to}, traffic: {}),\n", source.0);
        self
    }

    /// Sets any other field, as [`ImportOptions::set`] does.
    pub fn set(self, path: &str, value: &str) -> Self {
        Self { options: self.options.set(path, value), ..self }
    }

    /// Checks the scenario.
    pub fn build(&self) -> Result<Scenario> {
        let mut nodes = vec![String::new(); self.nodes.len()];
        for (name, (position, domain)) in &self.nodes {
            let domain =
                domain.as_ref().map_or(String::new(), |domain| format!(", domain: {}", quoted(domain)));
            nodes[*position] = format!("(name: {}{domain}),\n", quoted(name));
        }
        let text = format!(
            "Scenario(version: {FORMAT_VERSION}, duration: \"{}ns\",\nnodes: [\n{}],\nlinks: [\n{}],\nflows: [\n{}])",
            self.duration.as_nanos(),
            nodes.concat(),
            self.links,
            self.flows
        );
        Scenario::read(&Document::from_text("built scenario", &text), Path::new(""), &self.options)
    }

    fn domain_of(&mut self, node: &str) -> &mut Option<String> {
        let position = self.nodes.len();
        &mut self.nodes.entry(node.to_owned()).or_insert((position, None)).1
    }

    fn ends(&mut self, nodes: [&str; 2]) -> [String; 2] {
        nodes.map(|node| {
            self.domain_of(node);
            quoted(node)
        })
    }
}
