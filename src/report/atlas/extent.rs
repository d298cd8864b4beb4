//! How much of a network the map has. It is all of it, unless that would make the page large.

use crate::results::Results;
use genesis_analysis::top;
use genesis_domains::{LinkId, NodeId};

/// These two keep a page with a before and an after under 5 MB.
const MAX_LINKS: usize = 16_000;
const MAX_NAME_BYTES: usize = 600_000;
/// Of a larger network's links, up to one in so many is there for each of these: being busy, joining domains, and being
/// the busiest of a domain.
const PARTS: usize = 4;

/// Both lists are in order.
pub struct Extent {
    pub nodes: Vec<NodeId>,
    /// Positions in the network's links.
    pub links: Vec<usize>,
    /// For each of the network's links, its position here.
    positions: Vec<Option<u32>>,
}

impl Extent {
    pub fn of(results: &Results, domain: &dyn Fn(NodeId) -> usize, domains: usize) -> Self {
        let network = &*results.scenario.0;
        let name_bytes: usize = network.nodes.iter().map(|node| node.name.len()).sum();
        let most = MAX_LINKS.min(MAX_NAME_BYTES * network.nodes.len() / name_bytes.max(1));
        let (mut nodes, mut links): (Vec<_>, Vec<_>);
        if network.links.len().max(network.nodes.len()) <= most {
            (nodes, links) =
                ((0..network.nodes.len()).map(NodeId::at).collect(), (0..network.links.len()).collect());
        } else {
            links = most_telling(results, domain, domains, most);
            links.sort_unstable();
            nodes = links.iter().flat_map(|&link| network.links[link].ends).collect();
            nodes.sort_unstable();
            nodes.dedup();
        }
        let mut positions = vec![None; network.links.len()];
        (0..).zip(&links).for_each(|(position, &link)| positions[link] = Some(position));
        Self { nodes, links, positions }
    }

    /// The position of a node that is here.
    pub fn node(&self, node: NodeId) -> usize {
        self.nodes.partition_point(|&own| own < node)
    }

    pub fn direction(&self, link: LinkId) -> Option<u32> {
        Some(2 * (*self.positions.get(link.duplex())?)? + link.0 % 2)
    }
}

fn most_telling(
    results: &Results,
    domain: &dyn Fn(NodeId) -> usize,
    domains: usize,
    most: usize,
) -> Vec<usize> {
    let network = &*results.scenario.0;
    let mut loads = vec![0.0_f64; network.links.len()];
    for (direction, link) in results.links().enumerate() {
        loads[direction / 2] = loads[direction / 2].max(link.utilization + link.loss());
    }
    for &link in results.routing.states.changes.keys().filter(|&&link| super::state::is_down(results, link)) {
        loads[link.duplex()] = f64::MAX;
    }
    let ends = |link: usize| network.links[link].ends.map(domain);
    let mut busiest_within = vec![None; domains];
    for link in (0..loads.len()).filter(|&link| ends(link)[0] == ends(link)[1]) {
        let busiest = &mut busiest_within[ends(link)[0]];
        *busiest = busiest.filter(|&other: &usize| loads[other] >= loads[link]).or(Some(link));
    }
    let busiest_of = |links: &mut dyn Iterator<Item = usize>| top(most / PARTS, links, |&link| loads[link]);
    let of_domain =
        |&link: &usize| busiest_within[ends(link)[0]].map(|busiest| (loads[busiest], ends(link)[0]));
    let groups = [
        busiest_of(&mut (0..loads.len())),
        busiest_of(&mut (0..loads.len()).filter(|&link| ends(link)[0] != ends(link)[1])),
        busiest_of(&mut busiest_within.iter().flatten().copied()),
        top(most, 0..loads.len(), |link| (of_domain(link), loads[*link])),
    ];
    let mut is_taken = vec![false; loads.len()];
    groups
        .concat()
        .into_iter()
        .filter(|&link| !std::mem::replace(&mut is_taken[link], true))
        .take(most)
        .collect()
}
