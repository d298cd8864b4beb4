//! Changes as the command line and the service give them: by name.

use crate::error::clipped;
use crate::error::{Error, Result};
use crate::formats::scenario::parse_queue;
use crate::formats::text::quantity;
use crate::network::{Change, Changes, Event, Flow, LinkSettings, Network, Scaling, Weight};
use genesis_domains::bgp::Rule;
use genesis_domains::{Datagrams, PacketSize, Pattern, Poisson, Time, Traffic};
use serde::Deserialize;

/// The packets of an added flow: the same size as those of imported demands.
const ADDED_SIZE: PacketSize = PacketSize(1000);

/// Each field matches the option of `genesis whatif` with that name, and has its values as text.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Question {
    pub at: Option<String>,
    pub fail_link: Vec<[String; 2]>,
    pub fail_node: Vec<String>,
    pub fail_group: Vec<String>,
    pub bandwidth: Vec<[String; 3]>,
    pub weight: Vec<[String; 3]>,
    pub one_way_weight: Vec<[String; 3]>,
    pub queue: Vec<[String; 3]>,
    pub local_pref: Vec<[String; 3]>,
    pub scale_traffic: Option<f64>,
    pub scale_flow: Vec<[String; 2]>,
    pub add_flow: Vec<[String; 3]>,
}

impl Question {
    /// Resolves the names and parses the values.
    pub fn check(&self, network: &Network) -> Result<Changes> {
        let at = Time::ZERO + self.at.as_deref().map(quantity::span).transpose()?.unwrap_or_default();
        let (mut changes, mut events) = (Changes::default(), Vec::new());
        for [a, b] in &self.fail_link {
            events.extend(network.links_named(a, b)?.into_iter().map(|link| Change::LinkUp(link, false)));
        }
        for node in &self.fail_node {
            events.push(Change::NodeUp(network.node_named(node)?, false));
        }
        for group in &self.fail_group {
            events.extend(network.risk_group_named(group)?.failure());
        }
        type Setter = fn(&str) -> Result<LinkSettings>;
        let setters: [(_, Setter); 4] = [
            (&self.bandwidth, |text| {
                Ok(LinkSettings { bandwidth: Some(quantity::bandwidth(text)?), ..Default::default() })
            }),
            (&self.weight, |text| {
                Ok(LinkSettings { weights: [Some(Weight::checked(number(text)?)?); 2], ..Default::default() })
            }),
            (&self.one_way_weight, |text| {
                Ok(LinkSettings {
                    weights: [Some(Weight::checked(number(text)?)?), None],
                    ..Default::default()
                })
            }),
            (&self.queue, |text| Ok(LinkSettings { queue: Some(parse_queue(text)?), ..Default::default() })),
        ];
        for ([a, b, value], set) in
            setters.into_iter().flat_map(|(asked, set)| asked.iter().map(move |one| (one, set)))
        {
            let (settings, from) = (set(value)?, network.node_named(a)?);
            let change = |link| Change::Link(link, settings.seen_from(from, network.link(link)));
            events.extend(network.links_named(a, b)?.into_iter().map(change));
        }
        for [router, neighbour, value] in &self.local_pref {
            let value =
                value.parse().map_err(|_| Error::bad_input("a LOCAL_PREF is a whole number, such as 200"))?;
            let ends = [network.node_named(router)?, network.node_named(neighbour)?];
            events.push(network.policy(ends, Rule { local_pref: Some(value), ..Rule::default() })?);
        }
        changes.events = events.into_iter().map(|change| Event { at, change }).collect();
        changes.scalings.extend(
            self.scale_traffic.map(|factor| Scaling::checked(network, None, factor, at)).transpose()?,
        );
        for [name, factor] in &self.scale_flow {
            changes.scalings.push(Scaling::checked(network, Some(vec![name]), number(factor)?, at)?);
        }
        let components = if self.add_flow.is_empty() { Vec::new() } else { network.components().0 };
        for (number, [from, to, rate]) in (1..).zip(&self.add_flow) {
            let name = format!("added{number}:{from}->{to}");
            let (from, to) = (network.node_named(from)?, network.node_named(to)?);
            if from == to || components[from.index()] != components[to.index()] {
                return Err(Error::bad_input(
                    "a new flow needs two different nodes with a path between them",
                ));
            }
            let rate = quantity::packet_rate(rate, ADDED_SIZE)?;
            let traffic = Traffic::Datagrams(Datagrams {
                size: ADDED_SIZE,
                pattern: Pattern::Poisson(Poisson),
                first_gap: 0.0,
                rate,
                changes: Vec::new(),
            });
            changes.flows.push(Flow::new(name, [from, to], traffic, at));
        }
        Ok(changes)
    }
}

fn number(text: &str) -> Result<f64> {
    quantity::number(text).ok_or_else(|| Error::bad_input(format!("\"{}\" is not a number", clipped(text))))
}
