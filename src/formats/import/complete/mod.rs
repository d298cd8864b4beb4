//! Fills the gaps in a map, noting each assumption.

mod delays;
mod drops;
mod gaps;

use super::MapOptions;
use super::repair;
use super::topology::{MapLink, MapNode, Owner, Stated, Topology};
use crate::error::{Error, Result};
use crate::formats::text::quantity;
use crate::network::DisjointSets;
use crate::network::show::{self, counted};
use crate::network::workloads::DATA_CENTRE_QUEUE;
use crate::network::{Bgp, Interior, Link, Network, Node, RiskGroup, Weight};
use gaps::{fill, with_units};
use genesis_domains::{BitRate, DomainId, LinkId, Queue};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

/// A round figure for a map that gives no speed on any link.
const FALLBACK_BANDWIDTH: BitRate = BitRate(1e9);
/// Speeds with no unit are taken as b/s if their median is at least this, and else as Mb/s. A typical link is
/// seldom under 1 Mb/s, or over 1 Tb/s.
const MIN_TYPICAL_BPS: f64 = 1e6;

/// The map as a network without traffic.
pub fn complete(mut topology: Topology, options: &MapOptions) -> Result<Network> {
    settle_labels(&mut topology);
    topology.note_what_was_left_out();
    let Topology {
        mut nodes,
        links,
        relationships,
        tunnels,
        splits_traffic,
        is_data_centre,
        mut assumptions,
        ..
    } = topology;
    if nodes.is_empty() {
        return Err(Error::bad_input("the map has no nodes"));
    }
    let notes = &mut assumptions;
    repair::settle_positions(&mut nodes, notes);
    let mut links = repair::drop_loops(links, notes);
    if !options.unpaired {
        links = repair::pair_directions(links, notes);
    }
    let bandwidths = bandwidths(&links, options, notes)?;
    let delays = delays::delays(&links, &nodes, options, notes)?;
    let queue = options.queue.or(is_data_centre.then_some(Queue::Threshold(DATA_CENTRE_QUEUE)));
    let (queues, losses) = (drops::queues(&links, queue, notes), drops::losses(&links, options, notes)?);
    let weights = weights(&links, &bandwidths, notes);
    let link = |(index, listed): (usize, &MapLink)| {
        let ([bandwidth, back_bandwidth], [weight, back_weight]) = (bandwidths[index], weights[index]);
        let link = Link {
            back_bandwidth: (back_bandwidth != bandwidth).then_some(back_bandwidth),
            weight,
            back_weight: (back_weight != weight).then_some(back_weight),
            queue: queues[index],
            loss: losses[index],
            ..Link::new(listed.ends, bandwidth, delays[index])
        };
        (link.starting_at(listed.ends[0].min(listed.ends[1])), index)
    };
    // Tools list one map's links in different orders, which would break ties in routing differently.
    let mut sorted: Vec<_> = links.iter().enumerate().map(link).collect();
    sorted.sort_by_key(|(link, _)| (link.ends, link.weight, link.delay, link.bandwidth.0.to_bits()));
    let mut network = Network {
        risk_groups: risk_groups(sorted.iter().map(|&(_, index)| &links[index])),
        links: sorted.into_iter().map(|(link, _)| link).collect(),
        interior: Interior { split: splits_traffic, ecmp: is_data_centre, ..Interior::default() },
        tunnels,
        ..Network::default()
    };
    add_nodes(&mut network, &nodes, notes);
    network.bgp = runs_bgp(&network, notes).then(|| Bgp { relationships, ..Bgp::default() });
    network.assumptions = assumptions;
    let is_uneven = |link: &&Link| link.back_bandwidth.is_some() || link.back_weight.is_some();
    if let uneven @ 1.. = network.links.iter().filter(is_uneven).count() {
        network
            .assumptions
            .push(format!("In {}, each direction has its own speed or weight.", counted(uneven, "link")));
    }
    Ok(network)
}

/// Labels such as `E1` and `T3` are speeds, unless others in the file show that they are names.
fn settle_labels(topology: &mut Topology) {
    if topology.links.iter().all(|link| link.speed_unless_named.is_none()) {
        return;
    }
    if topology.context.labels_are_names {
        return topology.leave_out(Owner::Links, "label");
    }
    for link in &mut topology.links {
        link.bandwidth = link.bandwidth.or(link.speed_unless_named.map(Stated::WithUnit));
    }
    topology.assume("Took link labels such as E1 or T3 as the speeds of those circuits.");
}

/// From the links in the network's order.
fn risk_groups<'a>(links: impl Iterator<Item = &'a MapLink>) -> Vec<RiskGroup> {
    let mut members: BTreeMap<&String, BTreeSet<LinkId>> = BTreeMap::new();
    for (index, link) in links.enumerate() {
        link.risk_groups
            .iter()
            .for_each(|name| _ = members.entry(name).or_default().insert(LinkId::pair(index)[0]));
    }
    let group = |(name, links): (&String, BTreeSet<_>)| RiskGroup {
        name: name.clone(),
        links: Vec::from_iter(links),
        nodes: Vec::new(),
    };
    members.into_iter().map(group).collect()
}

/// Whether the map has several ASes, each of them connected within itself. BGP needs that, since an AS has one
/// prefix.
fn runs_bgp(network: &Network, notes: &mut Vec<String>) -> bool {
    let systems: FxHashSet<_> = network.nodes.iter().map(|node| node.asn).collect();
    if systems.len() < 2 || systems.contains(&None) {
        return false;
    }
    let mut pieces = DisjointSets::new(network.nodes.len());
    for link in network.links.iter().filter(|link| !network.is_external(link)) {
        pieces.join(link.ends[0].index(), link.ends[1].index());
    }
    let are_whole = pieces.numbered().1 == systems.len();
    notes.push(match are_whole {
        true => format!("BGP routes between the {} ASes.", show::count(systems.len())),
        false => "Some ASes are in several pieces, so routes are shortest paths and not BGP's.".to_owned(),
    });
    are_whole
}

/// Each link's speed one way and back.
fn bandwidths(links: &[MapLink], options: &MapOptions, notes: &mut Vec<String>) -> Result<Vec<[BitRate; 2]>> {
    let forth = links.iter().map(|link| link.bandwidth);
    let stated = with_units(forth.chain(links.iter().map(|link| link.back_bandwidth)), |typical| {
        let (guess, name) = if typical >= Some(MIN_TYPICAL_BPS) { (1.0, "b/s") } else { (1e6, "Mb/s") };
        if typical.is_some() && options.bandwidth_unit.is_none() {
            notes.push(format!("Speeds have no unit: took them as {name} (--bandwidth-unit)."));
        }
        let unit = options.bandwidth_unit.map_or(guess, |unit| unit.0);
        move |number| {
            quantity::checked_bandwidth(number * unit).map_err(|error| {
                error.more_help(&format!("check the unit of {number} with --bandwidth-unit"))
            })
        }
    })?;
    let describe = |links, rate, why: &str| {
        format!("No speed for {links}: assumed {}{why} (--default-bandwidth).", show::bit_rate(rate))
    };
    let (forth, back) = stated.split_at(links.len());
    let forth = fill(forth, (options.default_bandwidth, FALLBACK_BANDWIDTH), describe, notes);
    Ok(forth.into_iter().zip(back).map(|(forth, back)| [forth, back.unwrap_or(forth)]).collect())
}

/// Each link's weight one way and back.
fn weights(links: &[MapLink], bandwidths: &[[BitRate; 2]], notes: &mut Vec<String>) -> Vec<[Weight; 2]> {
    let stated: Vec<_> = links.iter().map(|link| link.weight).collect();
    if stated.iter().any(Option::is_some) {
        let describe = |links, weight: Weight, why: &str| {
            format!("No weight for {links}: assumed {}{why}.", weight.value())
        };
        let forth = fill(&stated, (None, Weight::ONE), describe, notes);
        return forth
            .into_iter()
            .zip(links)
            .map(|(forth, link)| [forth, link.back_weight.unwrap_or(forth)])
            .collect();
    }
    notes.push(
        "No routing weights: they are inverse to speed, as in OSPF; ties go to the lower delay.".to_owned(),
    );
    let fastest = bandwidths.as_flattened().iter().map(|rate| rate.0).fold(0.0, f64::max);
    bandwidths.iter().map(|rates| rates.map(|rate| Weight::ospf_cost(fastest / rate.0))).collect()
}

/// Names each node by its label, or else its id. Nodes that share a name get their ids added.
fn add_nodes(network: &mut Network, nodes: &[MapNode], notes: &mut Vec<String>) {
    let tidy =
        |text: &str| text.replace(char::is_control, " ").split_whitespace().collect::<Vec<_>>().join(" ");
    let usable = |text: &String| Some(tidy(text)).filter(|text| !text.is_empty());
    let wanted: Vec<String> = nodes
        .iter()
        .map(|node| {
            node.label.as_ref().and_then(usable).or_else(|| usable(&node.id)).unwrap_or("node".to_owned())
        })
        .collect();
    let mut uses: FxHashMap<&str, usize> = FxHashMap::default();
    wanted.iter().for_each(|name| *uses.entry(name).or_default() += 1);

    let mut given = FxHashSet::default();
    let mut domains = FxHashMap::default();
    for (index, (node, name)) in nodes.iter().zip(&wanted).enumerate() {
        let mut name = name.clone();
        if uses[&*name] > 1 {
            name = format!("{name}#{}", tidy(&node.id));
            while uses.contains_key(&*name) || !given.insert(name.clone()) {
                name = format!("{name}#{index}");
            }
        }
        let domain = node.domain.as_ref().and_then(usable).map(|name| {
            *domains.entry(name).or_insert_with_key(|name| {
                network.domain_names.push(name.clone());
                DomainId::at(network.domain_names.len() - 1)
            })
        });
        network.nodes.push(Node { name, domain, position: node.position, asn: node.asn });
    }
    if !given.is_empty() {
        notes.push(format!(
            "{} share a label with another, and are named label#id.",
            counted(given.len(), "node")
        ));
    }
}
