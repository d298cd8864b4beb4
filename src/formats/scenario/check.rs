//! Turns a scenario as written into a [`Network`], or into an error that points at the fault.

use super::checker::Checker;
use super::file::{FlowEntry, LinkEntry, NodeEntry, ScenarioEntry, Text, WatchEntry};
use super::{
    events, queue, radio, references, replay, replication, risk_groups, traffic, tunnels, workloads,
};
use crate::error::clipped;
use crate::error::composed;
use crate::error::unknown;
use crate::error::{Error, Result};
use crate::formats::import::{self, ImportOptions};
use crate::formats::text::quantity;
use crate::network::show;
use crate::network::workloads::Volume;
use crate::network::{DEFAULT_QUEUE, Flow, Link, Network, Node, Watch, Weight};
use genesis_domains::{Asn, DomainId, NodeId, Time, TrafficClass};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

struct NodeIndex<'a> {
    checker: Checker<'a>,
    by_name: FxHashMap<&'a str, u32>,
}

impl NodeIndex<'_> {
    fn find(&self, name: &str) -> Result<NodeId> {
        self.checker.read(name, |name| {
            let alike = || {
                self.by_name.iter().filter(|(own, _)| composed(own) == composed(name)).map(|own| own.1).min()
            };
            let found = self.by_name.get(name).or_else(alike).map(|&index| NodeId(index));
            found.ok_or_else(|| unknown("node", name, self.by_name.keys().copied()))
        })
    }
}

/// Builds the network. `options` override the scenario's own.
pub fn check(checker: Checker, entry: &ScenarioEntry, options: &ImportOptions) -> Result<Network> {
    let options = options.or(references::options(entry, checker)?);
    let (base, extras) = references::map(entry, checker, &options)?.unzip();
    let (problem, help) = ("the scenario has both `topology` and `generate`", "keep one of them");
    checker.require(entry.generate.is_none() || base.is_none(), "generate", problem, help)?;
    let base =
        entry.generate.as_ref().map(|rule| super::generated::network(rule, checker)).transpose()?.or(base);
    let has_nodes = base.is_some() || !entry.nodes.is_empty() || !entry.radios.is_empty();
    checker.require(
        has_nodes,
        "nodes",
        "the scenario has no nodes",
        "add some, like (name: \"a\"), or a `topology`",
    )?;
    if entry.duration.is_none()
        && entry.topology.is_none()
        && options.traffic.demands.is_none()
        && entry.workloads.is_empty()
    {
        return Err(checker.missing("duration", "version"));
    }
    // Another simulator's model may have a duration and a seed of its own.
    let of_model = base.as_ref().filter(|_| entry.topology.is_some()).map(|base| (base.duration, base.seed));
    let (duration, seed) = of_model.unwrap_or_default();
    let mut network = Network {
        duration: checker.positive_span(&entry.duration)?.unwrap_or(duration),
        warm_up: checker.maybe(&entry.warm_up, quantity::span)?.unwrap_or_default(),
        interval: checker.positive_span(&entry.interval)?,
        seed: entry.seed.or(seed),
        ..base.unwrap_or_default()
    };
    let (by_name, flow_names) = rayon::join(
        || checker.index("node", entry.nodes.iter().map(|node| &*node.name)),
        || checker.index("flow", entry.flows.iter().map(|flow| &*flow.name)).map(drop),
    );
    let from_map: Vec<String> = network.nodes.iter().map(|node| node.name.clone()).collect();
    let radios = entry.radios.iter().map(|radio| radio::check(radio, checker)).collect::<Result<Vec<_>>>()?;
    let stations: Vec<String> = radios.iter().flat_map(|radio| radio.names.clone()).collect();
    let mut nodes = NodeIndex { checker, by_name: by_name? };
    flow_names?;
    // A map's nodes come first, and an entry with the same name is the same node.
    if !from_map.is_empty() {
        nodes.by_name = from_map.iter().map(String::as_str).zip(0..).collect();
        for node in &entry.nodes {
            let next = nodes.by_name.len() as u32;
            nodes.by_name.entry(&node.name).or_insert(next);
        }
    }
    add_nodes(&mut network, &nodes, &entry.nodes)?;
    // A station that is not among the nodes becomes one.
    for name in &stations {
        nodes.by_name.entry(name).or_insert_with(|| {
            network.nodes.push(Node { name: name.clone(), domain: None, position: None, asn: None });
            network.nodes.len() as u32 - 1
        });
    }
    add_links(&mut network, &nodes, &entry.links)?;
    let mut is_station = vec![false; network.nodes.len()];
    for (mut radio, entry) in radios.into_iter().zip(&entry.radios) {
        network.assumptions.append(&mut radio.notes);
        network.provenance.is_imported |= radio.radio.movement_file.is_some();
        let members = radio.names.iter().map(|name| nodes.find(name)).collect::<Result<_>>()?;
        checker.read(&entry.name, |_| network.add_radio(radio.radio, members, &mut is_station))?;
    }
    network.renumber_domains();
    add_routing(&mut network, &nodes, entry)?;
    network.externals = super::external::check(&entry.external, &network, checker)?;
    let (components, _) = network.components();
    let flows =
        check_each(&entry.flows, |flow| check_flow(flow, &|name| nodes.find(name), checker, &components))?;
    add_flows(&mut network, flows);
    for system in &entry.replication {
        replication::add(system, &mut network, &|name| nodes.find(name), &components, checker)?;
    }
    add_class_names(&mut network, &entry.classes, checker)?;
    workloads::add(&entry.workloads, &mut network, &|name| nodes.find(name), checker)?;
    let has_end = |workload| Volume::of(workload, None).is_some();
    if entry.duration.is_none() && options.duration.is_none() && !entry.workloads.is_empty() {
        let help = "add a `duration`; or, to run until the transfers end, have no flows and give each load a `count` or a `stop`";
        let ends = network.flows.is_empty() && network.workloads.iter().all(has_end);
        checker.require(ends, "version", "this run would never end", help)?;
    }
    network.assumptions.extend(checker.0.guess.iter().cloned().chain(replay::notes(&network.flows)));
    network.assumptions.extend(super::conversations::notes(&network.flows));
    options.apply_to(&mut network);
    import::add_traffic(&mut network, extras, &options)?;
    if !options.without_traffic {
        tunnels::check_flows(&network, checker)?;
    }
    network.watch = network.watch.and(&check_watch(&entry.watch, &network, checker)?);
    network.external_tcp = entry
        .external_tcp
        .as_ref()
        .map(|own| super::external::check_tcp(own, &network, checker))
        .transpose()?;
    Ok(network)
}

/// A flow with the name of a generated one takes its place.
fn add_flows(network: &mut Network, flows: Vec<Flow>) {
    let generated = std::mem::replace(&mut network.flows, flows);
    if !generated.is_empty() {
        let listed: FxHashSet<_> = network.flows.iter().map(|flow| flow.name.clone()).collect();
        network.flows.splice(..0, generated.into_iter().filter(|flow| !listed.contains(&flow.name)));
    }
}

fn add_class_names(network: &mut Network, names: &[Text], checker: Checker) -> Result<()> {
    checker.require(
        names.len() <= TrafficClass::COUNT,
        "classes",
        "there are too many classes",
        "name at most 8, from class 0 on",
    )?;
    let name = |name: &Text| if name.is_empty() { Ok(String::new()) } else { checker.name(name) };
    network.class_names = names.iter().map(name).collect::<Result<_>>()?;
    Ok(())
}

fn add_routing(network: &mut Network, nodes: &NodeIndex, entry: &ScenarioEntry) -> Result<()> {
    let (checker, find) = (nodes.checker, &|name: &str| nodes.find(name));
    network.interior = events::check_interior(&entry.routing, network.interior, checker)?;
    let unstated = network.bgp.is_some().then(Default::default);
    if let Some(bgp) = entry.bgp.as_ref().or(unstated.as_ref()) {
        network.bgp = Some(events::check_bgp(bgp, network, find, checker)?);
    } else if entry.nodes.iter().any(|node| node.asn.is_some()) {
        network.assumptions.push(
            "The nodes have AS numbers, but routes are shortest paths until `bgp: ()` is added.".to_owned(),
        );
    }
    for event in entry.bgp.iter().flat_map(|bgp| &bgp.policies).chain(&entry.events) {
        network.events.extend(events::check_event(event, network, find, checker)?);
    }
    network.events.sort_by_key(|event| event.at);
    network.tunnels.extend(tunnels::check(&entry.routing.tunnels, network, find, checker)?);
    risk_groups::add(&entry.risk_groups, network, find, checker)
}

fn check_watch(entry: &WatchEntry, network: &Network, checker: Checker) -> Result<Watch> {
    let links = |pairs: &[(Text, Text)]| -> Result<std::collections::BTreeSet<_>> {
        let found = pairs.iter().map(|(a, b)| checker.read(a, |_| network.links_named(a, b)));
        Ok(found.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    };
    let traced = |pairs, stations: &[Text]| -> Result<_> {
        let ports = stations.iter().map(|name| checker.read(name, |name| network.port_named(name)));
        Ok(&links(pairs)? | &ports.collect::<Result<_>>()?)
    };
    let flows = entry.flows.iter().map(|name| checker.read(name, |name| network.tcp_flow(name)));
    Ok(Watch {
        every: checker.positive_span(&entry.every)?,
        links: links(&entry.links)?,
        flows: flows.collect::<Result<_>>()?,
        pcap: traced(&entry.pcap, &entry.pcap_stations)?,
        ns2_trace: traced(&entry.ns2_trace, &entry.ns2_trace_stations)?,
        script: None,
    })
}

/// Checks in parallel, but reports the first fault in the file.
fn check_each<E: Sync, T: Send>(entries: &[E], check: impl Fn(&E) -> Result<T> + Sync) -> Result<Vec<T>> {
    entries.par_iter().map(&check).collect::<Result<_>>().or_else(|_| entries.iter().map(&check).collect())
}

/// An entry that names one of the map's nodes changes it.
fn add_nodes(network: &mut Network, nodes: &NodeIndex, entries: &[NodeEntry]) -> Result<()> {
    let (checker, from_map) = (nodes.checker, network.nodes.len());
    let mut domains: FxHashMap<String, _> =
        network.domain_names.iter().cloned().zip((0..).map(DomainId)).collect();
    for entry in entries {
        let on_earth = entry.position.is_none_or(|position| position.is_on_earth());
        checker.require(
            on_earth,
            &entry.name,
            "this node's position is not on Earth",
            "give it in degrees",
        )?;
        let domain = entry.domain.as_deref().map(|name| {
            if let Some(&known) = domains.get(name) {
                return Ok(known);
            }
            let next = DomainId::at(domains.len());
            network.domain_names.push(checker.name(name)?);
            domains.insert(name.to_owned(), next);
            Ok(next)
        });
        let node = Node {
            name: checker.name(&entry.name)?,
            domain: domain.transpose()?,
            position: entry.position,
            asn: entry.asn.map(Asn),
        };
        let known = (from_map > 0).then(|| nodes.by_name[&*entry.name] as usize);
        match known.and_then(|index| network.nodes.get_mut(index)) {
            Some(known) => {
                *known = Node {
                    domain: node.domain.or(known.domain),
                    position: node.position.or(known.position),
                    asn: node.asn.or(known.asn),
                    ..node
                }
            }
            None => network.nodes.push(node),
        }
    }
    Ok(())
}

/// An entry between two nodes that the map joins changes every link between them.
fn add_links(network: &mut Network, nodes: &NodeIndex, entries: &[LinkEntry]) -> Result<()> {
    let mut from_map: FxHashMap<[NodeId; 2], Vec<usize>> = FxHashMap::default();
    for (index, link) in network.links.iter().enumerate() {
        let [a, b] = link.ends;
        [[a, b], [b, a]].into_iter().for_each(|ends| from_map.entry(ends).or_default().push(index));
    }
    // Each entry gives a new link or, as `Err`, the ends of the map's links that it changes.
    let checked = check_each(entries, |entry| {
        let ends = [nodes.find(&entry.between.0)?, nodes.find(&entry.between.1)?];
        let is_new = !from_map.contains_key(&ends);
        is_new.then(|| check_link(entry, ends, None, nodes.checker)).transpose().map(|link| link.ok_or(ends))
    })?;
    let mut loops = 0;
    for (entry, link) in entries.iter().zip(checked) {
        match link {
            Ok(link) if link.ends[0] == link.ends[1] => loops += 1,
            Ok(link) => network.links.push(link),
            Err(ends) => {
                for &index in &from_map[&ends] {
                    let known = &mut network.links[index];
                    let changed = check_link(entry, ends, Some(&known.starting_at(ends[0])), nodes.checker)?;
                    let has_direction = entry.back_bandwidth.is_some()
                        || entry.back_weight.is_some()
                        || entry.back_queue.is_some()
                        || entry.back_loss.is_some();
                    *known = if has_direction { changed } else { changed.starting_at(known.ends[0]) };
                }
            }
        }
    }
    if loops > 0 {
        network.assumptions.push(format!("Left out {} from a node to itself.", show::counted(loops, "link")));
    }
    Ok(())
}

fn check_link(entry: &LinkEntry, ends: [NodeId; 2], known: Option<&Link>, checker: Checker) -> Result<Link> {
    let near = &*entry.between.0;
    let loss = entry.loss.or(known.map(|link| link.loss)).unwrap_or(0.0);
    checker.require(
        entry.back_loss.iter().chain([&loss]).all(|loss| (0.0..=1.0).contains(loss)),
        near,
        "this link's loss is out of range",
        "give a chance from 0 to 1",
    )?;
    let weight = checker.weight(entry.weight, near)?;
    let bandwidth =
        checker.maybe(&entry.bandwidth, quantity::bandwidth)?.or(known.map(|link| link.bandwidth));
    let delay = checker.maybe(&entry.delay, quantity::span)?.or(known.map(|link| link.delay));
    let queue = entry.queue.as_ref().map(|entry| queue::check(entry, near, checker)).transpose()?;
    let back_queue = entry.back_queue.as_ref().map(|entry| queue::check(entry, near, checker)).transpose()?;
    Ok(Link {
        ends,
        bandwidth: bandwidth.ok_or_else(|| checker.missing("bandwidth", near))?,
        back_bandwidth: checker
            .maybe(&entry.back_bandwidth, quantity::bandwidth)?
            .or(known.filter(|_| entry.bandwidth.is_none()).and_then(|link| link.back_bandwidth)),
        delay: delay.ok_or_else(|| checker.missing("delay", near))?,
        queue: queue.or(known.map(|link| link.queue)).unwrap_or(DEFAULT_QUEUE),
        weight: weight.or(known.map(|link| link.weight)).unwrap_or(Weight::ONE),
        back_weight: checker
            .weight(entry.back_weight, near)?
            .or(known.filter(|_| weight.is_none()).and_then(|link| link.back_weight)),
        loss,
        back_queue: back_queue
            .map(Box::new)
            .or(known.filter(|_| queue.is_none()).and_then(|link| link.back_queue.clone())),
        back_loss: entry.back_loss.or(known.filter(|_| entry.loss.is_none()).and_then(|link| link.back_loss)),
    })
}

pub fn check_flow(
    entry: &FlowEntry,
    find: events::FindNode,
    checker: Checker,
    components: &[u32],
) -> Result<Flow> {
    let (from, to) = (find(&entry.from)?, find(&entry.to)?);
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
    let spread = entry.start_spread.as_ref().map(|text| checker.read(text, quantity::span)).transpose()?;
    Ok(Flow {
        start_spread: spread.unwrap_or_default(),
        stop,
        class: traffic::check_class(entry.class, &entry.name, checker)?,
        ..Flow::new(checker.name(&entry.name)?, [from, to], traffic::check(entry, checker)?, start)
    })
}
