//! Turns a scenario as written into a [`Network`], or into an error that points at the fault.

use super::file::{FlowEntry, LinkEntry, NodeEntry, ScenarioEntry, Text, WatchEntry};
use super::{DEFAULT_QUEUE, Flow, Link, Network, Node, Watch, Weight, queue, traffic};
use crate::error::{Error, Result};
use crate::input::{Document, clipped, nearest, quantity};
use crate::show;
use genesis_domains::{DomainId, NodeId, Span, Time};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// Reads values out of a document, and blames the right place for a bad one.
#[derive(Clone, Copy)]
pub struct Checker<'a>(&'a Document);

impl Checker<'_> {
    pub fn read<T>(self, text: &str, parse: impl FnOnce(&str) -> Result<T>) -> Result<T> {
        parse(text).map_err(|error| self.0.at_part(text, error))
    }

    /// Numbers have no place of their own, so the error points at some text `near` them.
    pub fn require(self, holds: bool, near: &str, problem: &str, help: &str) -> Result<()> {
        if holds { Ok(()) } else { Err(self.0.at_part(near, Error::bad_input(problem).help(help))) }
    }

    pub fn time(self, text: &str) -> Result<Time> {
        Ok(Time::ZERO + self.read(text, quantity::span)?)
    }

    pub fn positive_span(self, text: &Option<Text>) -> Result<Option<Span>> {
        text.as_ref().map(|text| self.read(text, quantity::positive_span)).transpose()
    }

    fn name(self, name: &str) -> Result<String> {
        let usable = !name.trim().is_empty() && !name.contains(char::is_control);
        self.require(usable, name, "this name is empty or holds a control character", "use printable text")?;
        Ok(name.to_owned())
    }

    fn index<'n>(
        self,
        what: &str,
        names: impl ExactSizeIterator<Item = &'n str>,
    ) -> Result<FxHashMap<&'n str, u32>> {
        let mut index = FxHashMap::with_capacity_and_hasher(names.len(), Default::default());
        for (position, name) in (0..).zip(names) {
            if index.insert(name, position).is_some() {
                let error = Error::bad_input(format!("duplicate {what} name \"{}\"", clipped(name)));
                return Err(self.0.at_part(name, error.help(format!("give each {what} a name of its own"))));
            }
        }
        Ok(index)
    }
}

struct NodeIndex<'a> {
    checker: Checker<'a>,
    entries: &'a [NodeEntry<'a>],
    by_name: FxHashMap<&'a str, u32>,
}

impl NodeIndex<'_> {
    fn find(&self, name: &str) -> Result<NodeId> {
        self.checker.read(name, |name| {
            let known = self.entries.iter().map(|node| &*node.name);
            self.by_name.get(name).map(|&index| NodeId(index)).ok_or_else(|| unknown("node", name, known))
        })
    }
}

/// The error for a name that is not among the `known` ones.
pub fn unknown<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Error {
    let error = Error::bad_input(format!("unknown {what} \"{}\"", clipped(name)));
    match nearest(name, known) {
        Some(guess) => error.help(format!("did you mean \"{}\"?", clipped(guess))),
        None => error,
    }
}

pub fn check(document: &Document, entry: &ScenarioEntry) -> Result<Network> {
    let checker = Checker(document);
    checker.require(
        !entry.nodes.is_empty(),
        "nodes",
        "the scenario has no nodes",
        "add some, like (name: \"a\")",
    )?;
    let mut network = Network {
        duration: checker.read(&entry.duration, quantity::positive_span)?,
        interval: checker.positive_span(&entry.interval)?,
        seed: entry.seed,
        ..Network::default()
    };
    let (by_name, flow_names) = rayon::join(
        || checker.index("node", entry.nodes.iter().map(|node| &*node.name)),
        || checker.index("flow", entry.flows.iter().map(|flow| &*flow.name)).map(drop),
    );
    let nodes = NodeIndex { checker, entries: &entry.nodes, by_name: by_name? };
    flow_names?;
    add_nodes(&mut network, checker, &entry.nodes)?;

    network.links = check_each(&entry.links, |link| check_link(link, &nodes))?;
    network.links.retain(|link| link.ends[0] != link.ends[1]);
    if let loops @ 1.. = entry.links.len() - network.links.len() {
        network.assumptions.push(format!("Left out {} from a node to itself.", show::counted(loops, "link")));
    }
    let (components, _) = network.components();
    network.flows = check_each(&entry.flows, |flow| check_flow(flow, &nodes, &components))?;
    network.watch = check_watch(&entry.watch, &network, checker)?;
    Ok(network)
}

fn check_watch(entry: &WatchEntry, network: &Network, checker: Checker) -> Result<Watch> {
    let links = |pairs: &[(Text, Text)]| {
        let found = pairs.iter().map(|(a, b)| checker.read(a, |_| network.links_between(a, b)));
        Ok(found.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    };
    let flows = entry.flows.iter().map(|name| checker.read(name, |name| network.tcp_flow(name)));
    Ok(Watch {
        every: checker.positive_span(&entry.every)?,
        links: links(&entry.links)?,
        flows: flows.collect::<Result<_>>()?,
        pcap: links(&entry.pcap)?,
        ns2_trace: links(&entry.ns2_trace)?,
    })
}

/// Checks in parallel, but reports the first fault in the file.
fn check_each<E: Sync, T: Send>(entries: &[E], check: impl Fn(&E) -> Result<T> + Sync) -> Result<Vec<T>> {
    entries.par_iter().map(&check).collect::<Result<_>>().or_else(|_| entries.iter().map(&check).collect())
}

fn add_nodes(network: &mut Network, checker: Checker, entries: &[NodeEntry]) -> Result<()> {
    let mut domains = FxHashMap::default();
    for entry in entries {
        let on_earth = entry.position.is_none_or(|position| position.is_on_earth());
        checker.require(
            on_earth,
            &entry.name,
            "this node's position is not on Earth",
            "give it in degrees",
        )?;
        let domain = entry.domain.as_deref().map(|name| {
            let next = DomainId::at(domains.len());
            let domain = *domains.entry(name).or_insert(next);
            if domain == next {
                network.domain_names.push(checker.name(name)?);
            }
            Ok(domain)
        });
        network.nodes.push(Node {
            name: checker.name(&entry.name)?,
            domain: domain.transpose()?,
            position: entry.position,
        });
    }
    Ok(())
}

fn check_link(entry: &LinkEntry, nodes: &NodeIndex) -> Result<Link> {
    let (checker, near) = (nodes.checker, &*entry.between.0);
    let loss = entry.loss.unwrap_or(0.0);
    checker.require(
        (0.0..=1.0).contains(&loss),
        near,
        "this link's loss is out of range",
        "give a chance from 0 to 1",
    )?;
    let weight = checker.read(near, |_| {
        entry.weight.map_or(Some(Weight::ONE), Weight::new).ok_or_else(|| {
            Error::bad_input("this link's weight is out of range")
                .help(format!("give a weight {}", Weight::RANGE))
        })
    })?;
    Ok(Link {
        ends: [nodes.find(&entry.between.0)?, nodes.find(&entry.between.1)?],
        bandwidth: checker.read(&entry.bandwidth, quantity::bandwidth)?,
        delay: checker.read(&entry.delay, quantity::span)?,
        queue: entry.queue.as_ref().map_or(Ok(DEFAULT_QUEUE), |entry| queue::check(entry, near, checker))?,
        weight,
        loss,
    })
}

fn check_flow(entry: &FlowEntry, nodes: &NodeIndex, components: &[u32]) -> Result<Flow> {
    let checker = nodes.checker;
    let (from, to) = (nodes.find(&entry.from)?, nodes.find(&entry.to)?);
    checker.require(from != to, &entry.to, "this flow ends where it starts", "name another node in `to`")?;
    if components[from.index()] != components[to.index()] {
        let error = Error::bad_input(format!(
            "no route from \"{}\" to \"{}\"",
            clipped(&entry.from),
            clipped(&entry.to)
        ));
        return Err(checker
            .0
            .at_part(&entry.to, error.help("add links that join the two nodes, or remove the flow")));
    }
    let start = entry.start.as_ref().map_or(Ok(Time::ZERO), |text| checker.time(text))?;
    let stop = entry.stop.as_ref().map_or(Ok(Time::NEVER), |text| checker.time(text))?;
    let near = entry.stop.as_ref().unwrap_or(&entry.name);
    checker.require(
        start <= stop,
        near,
        "this flow stops before it starts",
        "make `stop` later than `start`",
    )?;
    Ok(Flow {
        name: checker.name(&entry.name)?,
        from,
        to,
        traffic: traffic::check(entry, checker)?,
        start,
        stop,
    })
}
