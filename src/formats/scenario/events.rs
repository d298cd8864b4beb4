//! A scenario's events and routing settings as written, and their checks.

use super::checker::Checker;
use super::file::{QueueEntry, Text};
use super::queue;
use crate::error::clipped;
use crate::error::{Error, Result};
use crate::formats::text::quantity;
use crate::network::{Bgp, Change, Event, Interior, LinkSettings, Network};
use genesis_domains::bgp::{Origin, Relation, Rule, Timers};
use genesis_domains::{Asn, NodeId, Span, Time};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Deserialize;

/// Twenty times the usual MRAI. Timers are bounded so that the routers settle, or are seen not to, before the
/// simulated clock overflows.
const MAX_TIMER: Span = Span::millis(600_000);

type Ends<'a> = (Text<'a>, Text<'a>);
/// Looks up a node by name, and places any error in the file.
pub type FindNode<'a> = &'a dyn Fn(&str) -> Result<NodeId>;

#[derive(Debug, Deserialize)]
#[serde(rename = "Event", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub enum EventEntry<'a> {
    LinkDown {
        at: Option<Text<'a>>,
        between: Ends<'a>,
        nth: Option<usize>,
    },
    LinkUp {
        at: Option<Text<'a>>,
        between: Ends<'a>,
        nth: Option<usize>,
    },
    Link {
        at: Option<Text<'a>>,
        between: Ends<'a>,
        nth: Option<usize>,
        bandwidth: Option<Text<'a>>,
        weight: Option<f64>,
        back_weight: Option<f64>,
        queue: Option<QueueEntry<'a>>,
    },
    NodeDown {
        at: Option<Text<'a>>,
        node: Text<'a>,
    },
    NodeUp {
        at: Option<Text<'a>>,
        node: Text<'a>,
    },
    Policy {
        at: Option<Text<'a>>,
        router: Text<'a>,
        neighbour: Text<'a>,
        prefix: Option<u32>,
        path: Option<Vec<u32>>,
        local_pref: Option<u32>,
        reject: Option<bool>,
        prepend: Option<u8>,
        med: Option<u32>,
        origin: Option<Origin>,
    },
    Withdraw {
        at: Option<Text<'a>>,
        asn: u32,
    },
    Announce {
        at: Option<Text<'a>>,
        asn: u32,
    },
}

#[derive(Debug, Default, Deserialize)]
#[serde(rename = "Routing", default, deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct RoutingEntry<'a> {
    convergence: Option<Text<'a>>,
    ecmp: Option<bool>,
    split: Option<bool>,
    ties_by_order: Option<bool>,
    pub tunnels: Vec<super::tunnels::TunnelEntry<'a>>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(rename = "Bgp", default, deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct BgpEntry<'a> {
    mrai: Option<Text<'a>>,
    internal_mrai: Option<Text<'a>>,
    processing: Option<Text<'a>>,
    detection: Option<Text<'a>>,
    relationships: Vec<RelationshipEntry>,
    reflectors: Vec<Text<'a>>,
    pub policies: Vec<EventEntry<'a>>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename = "Relationship", deny_unknown_fields)]
enum RelationshipEntry {
    Transit { provider: u32, customer: u32 },
    Peers(u32, u32),
    Siblings(u32, u32),
}

/// What the entry leaves out stays as it is in the `map`.
pub fn check_interior(entry: &RoutingEntry, map: Interior, checker: Checker) -> Result<Interior> {
    let convergence = checker.maybe(&entry.convergence, quantity::span)?;
    Ok(Interior {
        convergence: convergence.unwrap_or(map.convergence),
        ecmp: entry.ecmp.unwrap_or(map.ecmp),
        split: entry.split.unwrap_or(map.split),
        ties_by_order: entry.ties_by_order.unwrap_or(map.ties_by_order),
    })
}

/// The BGP settings: the map's, if it has any, with the entry's added.
pub fn check_bgp(entry: &BgpEntry, network: &Network, find: FindNode, checker: Checker) -> Result<Bgp> {
    if let Some(node) = network.nodes.iter().find(|node| node.asn.is_none()) {
        let error = Error::bad_input(format!("the node \"{}\" has no `asn`", clipped(&node.name)));
        return Err(checker
            .0
            .at_part("bgp", error.help("with `bgp`, every node needs the number of its AS")));
    }
    let mut bgp = network.bgp.clone().unwrap_or_default();
    let timer = |text: &Option<Text>, default: Span| {
        let within_limit = |text: &str| match quantity::span(text)? {
            span if span <= MAX_TIMER => Ok(span),
            _ => Err(Error::bad_input("this timer is above the limit of 10 minutes")),
        };
        Ok(checker.maybe(text, within_limit)?.unwrap_or(default))
    };
    bgp.detection = timer(&entry.detection, bgp.detection)?;
    bgp.timers = Timers {
        mrai: timer(&entry.mrai, bgp.timers.mrai)?,
        internal_mrai: timer(&entry.internal_mrai, bgp.timers.internal_mrai)?,
        processing: timer(&entry.processing, bgp.timers.processing)?,
    };
    bgp.reflectors = entry.reflectors.iter().map(|name| find(name)).collect::<Result<_>>()?;

    let asn = |node: NodeId| network.nodes[node.index()].asn.unwrap_or_default();
    let neighbours: FxHashSet<_> =
        network.link_ids().map(|id| [asn(network.tail(id)), asn(network.head(id))]).collect();
    let mut stated = FxHashMap::default();
    for &relationship in &entry.relationships {
        let ([a, b], relation) = match relationship {
            RelationshipEntry::Transit { provider, customer } => ([provider, customer], Relation::Customer),
            RelationshipEntry::Peers(a, b) => ([a, b], Relation::Peer),
            RelationshipEntry::Siblings(a, b) => ([a, b], Relation::Sibling),
        };
        let problem = if a == b || !neighbours.contains(&[Asn(a), Asn(b)]) {
            "no link joins"
        } else if stated.insert([a.min(b), a.max(b)], relation).is_some() {
            "two relationships join"
        } else {
            bgp.relationships.push(([Asn(a), Asn(b)], relation));
            continue;
        };
        return Err(checker
            .0
            .at_part("relationships", Error::bad_input(format!("{problem} AS {a} and AS {b}"))));
    }
    Ok(bgp)
}

/// An entry for two nodes with several links between them gives an event for each, unless it picks the `nth`.
pub fn check_event(
    entry: &EventEntry,
    network: &Network,
    find: FindNode,
    checker: Checker,
) -> Result<Vec<Event>> {
    let links = |(a, b): &Ends, nth: Option<usize>| {
        let ends = [find(a)?, find(b)?];
        checker.read(a, |_| network.links_between(ends, nth))
    };
    let (at, changes): (_, Vec<Change>) = match entry {
        EventEntry::LinkDown { at, between, nth } | EventEntry::LinkUp { at, between, nth } => {
            let up = matches!(entry, EventEntry::LinkUp { .. });
            (at, links(between, *nth)?.into_iter().map(|link| Change::LinkUp(link, up)).collect())
        }
        EventEntry::Link { at, between, nth, bandwidth, weight, back_weight, queue } => {
            let near = &*between.0;
            let weight = checker.weight(*weight, near)?;
            let settings = LinkSettings {
                bandwidth: checker.maybe(bandwidth, quantity::bandwidth)?,
                weights: [weight, checker.weight(*back_weight, near)?.or(weight)],
                queue: queue.as_ref().map(|entry| queue::check(entry, near, checker)).transpose()?,
            };
            let help = "give a `bandwidth`, a `weight`, a `back_weight` or a `queue`";
            checker.require(settings != LinkSettings::default(), near, "this event changes nothing", help)?;
            let from = find(near)?;
            let change = |link| Change::Link(link, settings.seen_from(from, network.link(link)));
            (at, links(between, *nth)?.into_iter().map(change).collect())
        }
        EventEntry::NodeDown { at, node } => (at, vec![Change::NodeUp(find(node)?, false)]),
        EventEntry::NodeUp { at, node } => (at, vec![Change::NodeUp(find(node)?, true)]),
        &EventEntry::Policy {
            ref at,
            ref router,
            ref neighbour,
            prefix,
            ref path,
            local_pref,
            reject,
            prepend,
            med,
            origin,
        } => {
            let path = path.as_ref().map(|path| path.iter().copied().map(Asn).collect());
            let rule = Rule { prefix: prefix.map(Asn), path, local_pref, reject, prepend, med, origin };
            let ends = [find(router)?, find(neighbour)?];
            (at, vec![checker.read(router, |_| network.policy(ends, rule))?])
        }
        EventEntry::Withdraw { at, asn } | EventEntry::Announce { at, asn } => {
            let is_announced = matches!(entry, EventEntry::Announce { .. });
            checker.read(at.as_deref().unwrap_or("events"), |_| {
                network.require_bgp().and(network.require_as(Asn(*asn)))
            })?;
            (at, vec![Change::Originate(Asn(*asn), is_announced)])
        }
    };
    let at = at.as_ref().map_or(Ok(Time::ZERO), |text| checker.time(text))?;
    Ok(changes.into_iter().map(|change| Event { at, change }).collect())
}
