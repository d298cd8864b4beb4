//! Made-up traffic for a map that has none.

use crate::network::Network;
use genesis_domains::{NodeId, Random};

/// Past this many pairs of nodes, each node sends to a sample of the others.
const MAX_PAIRS: usize = 5000;
/// Routing costs about the links times the destinations. BGP costs ten times as much for each.
const MAX_SEARCHED_LINKS: usize = 20_000_000;
const FEWEST_DESTINATIONS: usize = 8;

/// Demands in proportion to the product of the two nodes' attached bandwidth, within each connected part.
pub fn demands(network: &mut Network, random: &mut Random) -> Vec<([NodeId; 2], f64)> {
    let mut mass = vec![0.0; network.nodes.len()];
    network.link_ids().for_each(|id| mass[network.tail(id).index()] += network.link(id).bandwidth.0);
    let (component_of, count) = network.components();
    let mut components = vec![Vec::new(); count];
    component_of.iter().enumerate().for_each(|(node, &component)| components[component as usize].push(node));
    if count > 1 {
        network
            .assumptions
            .push(format!("The map has {count} unconnected parts; traffic stays within each."));
    }
    let max_peers = (MAX_PAIRS / network.nodes.len()).max(2);
    if components.iter().any(|members| members.len() - 1 > max_peers) {
        network
            .assumptions
            .push(format!("Each node sends to {max_peers} others picked at random, not to all."));
    }
    let mut demands = Vec::new();
    let systems = network
        .bgp
        .as_ref()
        .map(|_| network.nodes.iter().map(|node| node.asn).collect::<std::collections::BTreeSet<_>>().len());
    let affordable = (MAX_SEARCHED_LINKS / network.links.len().max(1) / systems.map_or(1, |_| 10))
        .max(FEWEST_DESTINATIONS);
    let is_limited = systems.unwrap_or(network.nodes.len()) > affordable;
    if is_limited {
        network.assumptions.push(format!("Traffic goes only to the {affordable} best connected nodes."));
    }
    for members in &components {
        let mut shuffled = members.clone();
        if is_limited {
            shuffled.sort_by(|&a, &b| mass[b].total_cmp(&mass[a]));
            shuffled.truncate(affordable);
        }
        let choices = shuffled.len();
        for &from in members {
            // A partial shuffle puts a sample at the front; one spare in case it holds the sender.
            let sample = (max_peers + 1).min(shuffled.len());
            (0..sample).for_each(|place| shuffled.swap(place, place + random.below(choices - place)));
            let mut peers: Vec<_> =
                shuffled[..sample].iter().copied().filter(|&to| to != from).take(max_peers).collect();
            peers.sort_unstable();
            demands.extend(peers.into_iter().map(|to| ([from, to].map(NodeId::at), mass[from] * mass[to])));
        }
    }
    demands
}
