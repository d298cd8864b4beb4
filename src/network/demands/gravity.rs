//! Made-up traffic for a map that has none, by a gravity model.

use crate::network::Network;
use genesis_domains::{NodeId, Random};

/// Past this many pairs of nodes, each node sends to a sample of the others. Chosen so that a backbone of up to 70
/// nodes gets every pair.
const MAX_PAIRS: usize = 5000;
/// Routing costs about the links times the destinations. That product is bounded, so that a huge map loads in
/// seconds.
const MAX_SEARCHED_LINKS: usize = 20_000_000;
/// However large the map, traffic goes to at least this many nodes.
const MIN_DESTINATIONS: usize = 8;
/// Roughly how much more a destination costs with BGP than with shortest paths.
const BGP_COST_FACTOR: usize = 10;

/// Demands in proportion to the product of the two nodes' attached bandwidth, within each connected part.
pub fn demands(network: &mut Network, random: &mut Random) -> Vec<([NodeId; 2], f64)> {
    let mut mass = vec![0.0; network.nodes.len()];
    for id in network.link_ids() {
        mass[network.tail(id).index()] += network.link(id).bandwidth.0;
    }
    let (component_of, count) = network.components();
    let mut components = vec![Vec::new(); count];
    for (node, &component) in component_of.iter().enumerate() {
        components[component as usize].push(node);
    }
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
    let as_count = network
        .bgp
        .as_ref()
        .map(|_| network.nodes.iter().map(|node| node.asn).collect::<std::collections::BTreeSet<_>>().len());
    let max_destinations =
        (MAX_SEARCHED_LINKS / network.links.len().max(1) / as_count.map_or(1, |_| BGP_COST_FACTOR))
            .max(MIN_DESTINATIONS);
    let is_limited = as_count.unwrap_or(network.nodes.len()) > max_destinations;
    if is_limited {
        network
            .assumptions
            .push(format!("Traffic goes only to the {max_destinations} best connected nodes."));
    }
    for members in &components {
        let mut shuffled = members.clone();
        if is_limited {
            shuffled.sort_by(|&a, &b| mass[b].total_cmp(&mass[a]));
            shuffled.truncate(max_destinations);
        }
        let choices = shuffled.len();
        for &from in members {
            // A partial shuffle puts a sample at the front; one spare in case it holds the sender.
            let sample = (max_peers + 1).min(shuffled.len());
            for place in 0..sample {
                shuffled.swap(place, place + random.below(choices - place));
            }
            let mut peers: Vec<_> =
                shuffled[..sample].iter().copied().filter(|&to| to != from).take(max_peers).collect();
            peers.sort_unstable();
            demands.extend(peers.into_iter().map(|to| ([from, to].map(NodeId::at), mass[from] * mass[to])));
        }
    }
    demands
}
