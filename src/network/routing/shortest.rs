//! Shortest paths for the pairs that carry traffic, with no all-pairs table.
//!
//! Trees that hang off the network leave no choice, so they are peeled away first. What remains is searched
//! once from each destination, and only as far as its sources lie.

use super::PathQuery;
use crate::network::Groups;
use crate::network::{Network, Weight};
use genesis_domains::{LinkId, NodeId, StreamKey};
use rayon::prelude::*;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A link's weight, or `None` if routes may not use it.
pub type Weights<'a> = &'a (dyn Fn(LinkId) -> Option<Weight> + Sync);

/// The links of each query's path; none if it has no path. With ECMP, the query's hash chooses among paths of equal
/// weight. Otherwise the lower delay wins, and then the faster link.
pub fn paths(network: &Network, weights: Weights, queries: &[PathQuery]) -> Groups<LinkId> {
    let forest = Forest::peel(network, weights);
    let rooted =
        |query: &PathQuery| PathQuery { ends: query.ends.map(|end| forest.roots[end.index()]), ..*query };
    // The part of each path that crosses the core, grouped by its destination.
    let across = queries.iter().map(rooted).filter(|query| query.ends[0] != query.ends[1]);
    let by_destination =
        Groups::from_pairs(network.nodes.len(), across.map(|query| (query.ends[1].index(), query)));
    let in_core = |id: &LinkId| network.link(*id).ends.iter().all(|end| forest.up[end.index()].is_none());
    let core = network
        .link_ids()
        .filter(in_core)
        .filter_map(|id| Some((network.head(id).index(), Edge::new(network, id, weights(id)?))));
    let arriving = Groups::from_pairs(network.nodes.len(), core);

    let destinations: Vec<usize> =
        (0..by_destination.len()).filter(|&to| !by_destination[to].is_empty()).collect();
    let found: Vec<Groups<LinkId>> = destinations
        .par_iter()
        .map_init(
            || Search::new(network.nodes.len()),
            |search, &to| search.paths(network, &arriving, &by_destination[to]),
        )
        .collect();
    // Each path climbs from its source to the core, crosses it, and descends. `taken` counts the core paths used so
    // far for each destination, which come in the order of the queries.
    let mut taken = vec![0; found.len()];

    let (mut routes, mut rising, mut falling) = (Groups::default(), Vec::new(), Vec::new());
    for query in queries {
        forest.climb(network, query.ends[0], &mut rising);
        forest.climb(network, query.ends[1], &mut falling);
        // Within one tree, the path turns at the lowest common ancestor.
        while !rising.is_empty() && rising.last() == falling.last() {
            rising.pop();
            falling.pop();
        }
        let ([from, to], mut middle) = (rooted(query).ends, &[][..]);
        if from != to {
            let destination = destinations.partition_point(|&other| other < to.index());
            middle = &found[destination][taken[destination]];
            taken[destination] += 1;
            if middle.is_empty() {
                routes.push([]);
                continue;
            }
        }
        routes.push(
            rising.iter().chain(middle).copied().chain(falling.iter().rev().map(|link| link.reversed())),
        );
    }
    routes
}

/// The trees that hang off the core of the network.
struct Forest {
    /// Each node's link towards the core, if it is outside it.
    up: Vec<Option<LinkId>>,
    /// The core node that each node's tree hangs from.
    roots: Vec<NodeId>,
}

impl Forest {
    fn peel(network: &Network, weights: Weights) -> Self {
        let count = network.nodes.len();
        // With one link left, the exclusive-or of a node's links is that link.
        let (mut degrees, mut links) = (vec![0u32; count], vec![0u32; count]);
        for id in network.link_ids().filter(|&id| weights(id).is_some()) {
            degrees[network.tail(id).index()] += 1;
            links[network.tail(id).index()] ^= id.0;
        }
        let (mut up, mut peeled) = (vec![None; count], Vec::new());
        for mut leaf in 0..count {
            while degrees[leaf] == 1 {
                let link = LinkId(links[leaf]);
                let parent = network.head(link).index();
                (up[leaf], degrees[leaf]) = (Some(link), 0);
                degrees[parent] -= 1;
                links[parent] ^= link.reversed().0;
                peeled.push((leaf, parent));
                leaf = parent;
            }
        }
        let mut roots: Vec<_> = (0..count).map(NodeId::at).collect();
        for (leaf, parent) in peeled.into_iter().rev() {
            roots[leaf] = roots[parent];
        }
        Self { up, roots }
    }

    /// Puts the links from a node to its root into `links`.
    fn climb(&self, network: &Network, mut node: NodeId, links: &mut Vec<LinkId>) {
        links.clear();
        while let Some(link) = self.up[node.index()] {
            links.push(link);
            node = network.head(link);
        }
    }
}

/// The weight in the high bits and the delay in the low ones, so that one comparison orders by both.
type Cost = u128;
/// The bits of a cost that hold the delay, in nanoseconds.
const DELAY_BITS: u32 = 56;

/// A link's delay counts up to this, about 18 minutes. The sum over 65,535 links then stays out of the weight's bits.
const MAX_DELAY_NANOS: u64 = 1 << 40;

/// A link that leaves `from`. Its cost is its own in the graph, and that of the whole path in a search's results.
#[derive(Clone, Copy)]
struct Edge {
    cost: Cost,
    from: NodeId,
    link: LinkId,
}

impl Edge {
    fn new(network: &Network, id: LinkId, weight: Weight) -> Self {
        let link = network.link(id);
        let nanoseconds = (link.delay.0 / 1000).min(MAX_DELAY_NANOS);
        Self {
            cost: Cost::from(weight.0) << DELAY_BITS | Cost::from(nanoseconds),
            from: network.tail(id),
            link: id,
        }
    }
}

/// Dijkstra's search, backwards from a destination. It is reused, and clears only what it touched.
struct Search {
    /// One more than each node's position in `reached`; zero if it has none.
    slots: Vec<u32>,
    /// The best first link so far of each node that has been reached.
    reached: Vec<Edge>,
    frontier: BinaryHeap<Reverse<(Cost, NodeId)>>,
}

impl Search {
    fn new(nodes: usize) -> Self {
        Self { slots: vec![0; nodes], reached: Vec::new(), frontier: BinaryHeap::new() }
    }

    fn best(&self, node: NodeId) -> Option<Edge> {
        self.slots[node.index()].checked_sub(1).map(|slot| self.reached[slot as usize])
    }

    fn relax(&mut self, network: &Network, edge: Edge) {
        let speed = |edge: &Edge| network.link(edge.link).bandwidth;
        match self.best(edge.from) {
            None => {
                self.reached.push(edge);
                self.slots[edge.from.index()] = self.reached.len() as u32;
                self.frontier.push(Reverse((edge.cost, edge.from)));
            }
            Some(best)
                if edge.cost < best.cost || (edge.cost == best.cost && speed(&edge) > speed(&best)) =>
            {
                self.reached[self.slots[edge.from.index()] as usize - 1] = edge;
                self.frontier.extend((edge.cost < best.cost).then_some(Reverse((edge.cost, edge.from))));
            }
            Some(_) => {}
        }
    }

    /// ECMP by rendezvous hashing: of the links that are as good as the `best` by weight, the one with the highest
    /// hash. When one fails, the flows on the others stay where they are.
    fn hashed_choice(&self, arriving: &[Edge], best: Edge, hash: StreamKey) -> Option<LinkId> {
        let weight = |edge: &Edge| edge.cost >> DELAY_BITS;
        let is_equal = |edge: &&Edge| {
            self.best(edge.from).is_some_and(|rest| weight(&rest) + weight(edge) == weight(&best))
        };
        arriving
            .iter()
            .filter(is_equal)
            .map(|edge| edge.link.reversed())
            .max_by_key(|link| hash.part(link.0.into()).0)
    }

    /// The paths for queries that all have one destination.
    fn paths(&mut self, network: &Network, arriving: &Groups<Edge>, queries: &[PathQuery]) -> Groups<LinkId> {
        let to = queries[0].ends[1];
        let sources: rustc_hash::FxHashSet<_> = queries.iter().map(|query| query.ends[0]).collect();
        let mut missing = sources.len();
        self.relax(network, Edge { cost: 0, from: to, link: LinkId::default() });
        while let Some(Reverse((cost, node))) = self.frontier.pop().filter(|_| missing > 0) {
            if self.best(node).is_some_and(|best| best.cost == cost) {
                missing -= usize::from(sources.contains(&node));
                for edge in &arriving[node.index()] {
                    self.relax(network, Edge { cost: cost + edge.cost, ..*edge });
                }
            }
        }
        let mut paths = Groups::default();
        for query in queries {
            let next = |node: NodeId| {
                let best = self.best(node).filter(|_| node != to)?;
                query
                    .hash
                    .map_or(Some(best.link), |hash| self.hashed_choice(&arriving[node.index()], best, hash))
            };
            paths.push(std::iter::successors(next(query.ends[0]), |&link| next(network.head(link))));
        }
        self.reached.drain(..).for_each(|edge| self.slots[edge.from.index()] = 0);
        self.frontier.clear();
        paths
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::{Link, Node};
    use genesis_domains::{BitRate, Purpose, Random, Span};

    #[test]
    fn routes_are_as_short_as_floyd_warshall_finds() {
        for seed in 0..100 {
            let mut random = Random::new(seed, Purpose::Scenario, StreamKey(0));
            let count = 2 + random.below(20);
            let node = Node { name: String::new(), domain: None, position: None, asn: None };
            let mut network = Network { nodes: vec![node; count], ..Network::default() };
            let mut least = vec![vec![u64::MAX / 2; count]; count];
            for extra in 1..count + random.below(count) {
                let a = if extra < count { extra } else { 1 + random.below(count - 1) };
                let (b, weight) = (random.below(a), Weight(1 + random.below(4) as u64));
                network
                    .links
                    .push(Link { weight, ..Link::new([a, b].map(NodeId::at), BitRate(1.0), Span::ZERO) });
                least[a][b] = least[a][b].min(weight.0);
                least[b][a] = least[a][b];
            }
            let all = || (0..count).flat_map(|a| (0..count).map(move |b| (a, b)));
            for via in 0..count {
                all().for_each(|(a, b)| least[a][b] = least[a][b].min(least[a][via] + least[via][b]));
            }
            let pairs: Vec<_> = all().filter(|(a, b)| a != b).map(|(a, b)| [a, b].map(NodeId::at)).collect();
            let hash = (seed % 2 == 0).then_some(StreamKey(seed));
            let queries: Vec<_> = pairs.iter().map(|&ends| PathQuery { ends, hash }).collect();
            let routes = paths(&network, &|id| Some(network.link(id).weight), &queries);
            for (route, [from, to]) in routes.iter().zip(pairs) {
                let end = route
                    .iter()
                    .try_fold(from, |at, &link| (network.tail(link) == at).then(|| network.head(link)));
                assert_eq!(end, Some(to));
                assert_eq!(
                    route.iter().map(|&link| network.link(link).weight.0).sum::<u64>(),
                    least[from.index()][to.index()]
                );
            }
        }
    }
}
