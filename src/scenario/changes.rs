//! Changes to a scenario, and the RON file that holds them.

use super::check::{self, Checker};
use super::events::{EventEntry, check_event};
use super::file::{self, FlowEntry, QueueEntry, Text};
use super::{Event, FORMAT_VERSION, Flow, Network, queue};
use crate::error::{Error, Result};
use crate::input::{Document, clipped};
use crate::show::{self, counted};
use genesis_domains::{FlowId, Queue, Time};
use serde::Deserialize;
use std::path::Path;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Changes {
    pub events: Vec<Event>,
    pub scalings: Vec<Scaling>,
    pub flows: Vec<Flow>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Scaling {
    /// `None` for every flow that has a rate.
    pub flows: Option<Vec<FlowId>>,
    pub factor: f64,
    pub at: Time,
}

#[derive(Deserialize)]
#[serde(rename = "Changes", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
struct ChangesEntry<'a> {
    version: Option<u32>,
    #[serde(default)]
    events: Vec<EventEntry<'a>>,
    #[serde(default)]
    scale: Vec<ScalingEntry<'a>>,
    #[serde(default)]
    flows: Vec<FlowEntry<'a>>,
}

#[derive(Deserialize)]
#[serde(rename = "Scale", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
struct ScalingEntry<'a> {
    factor: f64,
    flows: Option<Vec<Text<'a>>>,
    at: Option<Text<'a>>,
}

impl Changes {
    pub fn read(path: &Path, network: &Network) -> Result<Self> {
        let document = Document::read(path)?;
        let checker = Checker(&document, path.parent().unwrap_or(Path::new("")));
        let entry: ChangesEntry = file::options()
            .from_str(&document.text)
            .map_err(|error| file::explain(&document, error, "Changes"))?;
        let is_known = entry.version.is_none_or(|version| version == FORMAT_VERSION);
        checker.require(
            is_known,
            "version",
            "this release cannot read this version of changes",
            "upgrade Genesis",
        )?;
        let find = &|name: &str| checker.read(name, |name| network.node_named(name));
        let mut changes = Self::default();
        for event in &entry.events {
            changes.events.extend(check_event(event, network, find, checker)?);
        }
        for ScalingEntry { factor, flows, at } in &entry.scale {
            let at = at.as_ref().map_or(Ok(Time::ZERO), |text| checker.time(text))?;
            let names = flows.as_ref().map(|names| names.iter().map(|name| &**name).collect());
            changes.scalings.push(checker.read("factor", |_| Scaling::checked(network, names, *factor, at))?);
        }
        let components = if entry.flows.is_empty() { Vec::new() } else { network.components().0 };
        changes.flows = entry
            .flows
            .iter()
            .map(|flow| check::check_flow(flow, find, checker, &components))
            .collect::<Result<_>>()?;
        Ok(changes)
    }

    pub fn and(mut self, more: Self) -> Self {
        self.events.extend(more.events);
        self.scalings.extend(more.scalings);
        self.flows.extend(more.flows);
        self
    }

    /// Nodes, links and flows keep their ids.
    pub fn applied_to(&self, network: &Network) -> Result<Network> {
        let mut network = network.clone();
        network.events.extend(self.events.iter().cloned());
        network.events.sort_by_key(|event| event.at);
        for scaling in &self.scalings {
            let all = || (0..network.flows.len()).map(FlowId::at).collect();
            let flows: Vec<_> = scaling.flows.clone().unwrap_or_else(all);
            flows
                .iter()
                .try_for_each(|flow| network.flows[flow.index()].scale(scaling.factor, scaling.at))?;
        }
        for flow in &self.flows {
            if network.flows.iter().any(|known| known.name == flow.name) {
                return Err(Error::bad_input(format!("there is a flow \"{}\" already", clipped(&flow.name))));
            }
            network.flows.push(flow.clone());
        }
        Ok(network)
    }

    /// A phrase for each.
    pub fn describe(&self, network: &Network) -> Vec<String> {
        let events = self.events.iter().map(|event| (event.change.describe(network), event.at));
        let scalings = self.scalings.iter().map(|Scaling { flows, factor, at }| {
            let which = match flows.as_deref() {
                None => "all traffic".to_owned(),
                Some([flow]) => format!("flow {}", network.flows[flow.index()].name),
                Some(flows) => counted(flows.len(), "flow"),
            };
            (format!("{which} times {factor}"), *at)
        });
        let flows = self.flows.iter().map(|flow| (format!("new flow {}", flow.name), flow.start));
        let timed = |(what, at): (String, Time)| {
            if at == Time::ZERO { what } else { format!("{what} at {}", show::span(at.elapsed())) }
        };
        events.chain(scalings).chain(flows).map(timed).collect()
    }
}

impl Scaling {
    pub fn checked(network: &Network, names: Option<Vec<&str>>, factor: f64, at: Time) -> Result<Self> {
        if !(0.0..=1e12).contains(&factor) {
            return Err(Error::bad_input("the factor is out of range").help("give 0 or more, such as 1.5"));
        }
        let flows: Option<Vec<FlowId>> =
            names.map(|names| names.iter().map(|name| network.flow_named(name)).collect()).transpose()?;
        let has_rate = |flow: &Flow| flow.rated().is_some();
        match &flows {
            None if network.flows.iter().any(has_rate) => Ok(Self { flows, factor, at }),
            Some(named) if named.iter().all(|flow| has_rate(&network.flows[flow.index()])) => {
                Ok(Self { flows, factor, at })
            }
            _ => Err(Error::bad_input("only flows with a rate can be scaled, and not TCP or a replay")
                .help("add flows instead")),
        }
    }
}

/// A number of packets, or a queue as a scenario writes it.
pub fn parse_queue(text: &str) -> Result<Queue> {
    if let Ok(packets) = text.trim().parse() {
        return Ok(Queue::DropTailPackets(packets));
    }
    let document = Document { name: "the queue".to_owned(), text: text.to_owned() };
    let entry: QueueEntry = file::options().from_str(&document.text).map_err(|_| {
        Error::bad_input(format!("\"{}\" is not a queue", clipped(text)))
            .help("give a number of packets, or the like of Red(min: 10) or CoDel()")
    })?;
    queue::check(&entry, &document.text, Checker(&document, Path::new("")))
}
