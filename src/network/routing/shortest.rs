//! Shortest paths for the pairs that carry traffic, with no all-pairs table.
//!
//! Trees that hang off the network leave no choice, so they are peeled away first. What remains is searched
//! once from each destination, and only as far as its sources lie.

use super::{Branch, PathQuery};
use crate::network::Groups;
use crate::network::{Network, Weight};
use genesis_domains::{LinkId, NodeId};
use rayon::prelude::*;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A link's weight, or `None` if routes may not use it.
pub type Weights<'a> = &'a (dyn Fn(LinkId) -> Option<Weight> + Sync);

/// A part of a flow that is smaller than this is not split further, and goes by its hash. That bounds the paths of
/// one flow to some hundreds, where a mesh has millions.
const MIN_SPLIT_SHARE: f64 = 1.0 / 128.0;

/// The links of each query's path; none if it has no path. With ECMP, the query's hash chooses among paths of equal
/// weight. Otherwise the lower delay wins, and then the faster link; or else the earlier node, from the destination back.
pub fn paths(network: &Network, weights: Weights, queries: &[PathQuery]) -> Groups<LinkId> {
    let mut paths = Groups::default();
    each_path(network, weights, queries, false, |_, _, links| paths.push(links.iter().copied()));
    paths
}

/// Each query's paths, if every node splits its traffic evenly among the links that lie on a shortest one.
pub fn even_splits(network: &Network, weights: Weights, queries: &[PathQuery]) -> Vec<Vec<Branch>> {
    let mut branches = vec![Vec::new(); queries.len()];
    each_path(network, weights, queries, true, |query, share, links| {
        branches[query].push(Branch { share, links: links.to_vec() });
    });
    branches
}

/// Gives `take` each path with its query's position and its share, in the order of the queries.
fn each_path(
    network: &Network,
    weights: Weights,
    queries: &[PathQuery],
    splits: bool,
    mut take: impl FnMut(usize, f64, &[LinkId]),
) {
    let forest = Forest::peel(network, weights);
    let rooted =
        |query: &PathQuery| PathQuery { ends: query.ends.map(|end| forest.roots[end.index()]), ..*query };
    // The part of each path that crosses the core, grouped by its destination.
    let across = queries.iter().map(rooted).filter(|query| query.ends[0] != query.ends[1]);
    let by_destination =
        Groups::from_pairs(network.nodes.len(), across.map(|query| (query.ends[1].index(), query)));
    let in_core = |id: &LinkId| network.link(*id).ends.iter().all(|end| forest.up[end.index()].is_none());
    let core = network.link_ids().filter(in_core).filter_map(|id| {
        let edge = Edge::new(network, id, weights(id)?);
        Some((network.head(id).index(), Arrival { edge, weight_back: weights(id.reversed())? }))
    });
    let arriving = Groups::from_pairs(network.nodes.len(), core);

    let destinations: Vec<usize> =
        (0..by_destination.len()).filter(|&to| !by_destination[to].is_empty()).collect();
    let found: Vec<CorePaths> = destinations
        .par_iter()
        .map_init(
            || Search::new(network.nodes.len()),
            |search, &to| search.paths(network, &arriving, &by_destination[to], splits),
        )
        .collect();
    // Each path climbs from its source to the core, crosses it, and descends. `taken` counts the core paths used so
    // far for each destination, which come in the order of the queries.
    let mut taken = vec![0; found.len()];

    let (mut path, mut rising, mut falling) = (Vec::new(), Vec::new(), Vec::new());
    for (position, query) in queries.iter().enumerate() {
        forest.climb(network, query.ends[0], &mut rising);
        forest.climb(network, query.ends[1], &mut falling);
        // Within one tree, the path turns at the lowest common ancestor.
        while !rising.is_empty() && rising.last() == falling.last() {
            rising.pop();
            falling.pop();
        }
        let [from, to] = rooted(query).ends;
        let mut take_by = |share, middle: &[LinkId]| {
            path.clear();
            if from == to || !middle.is_empty() {
                path.extend(rising.iter().chain(middle));
                path.extend(falling.iter().rev().map(|link| link.reversed()));
            }
            take(position, share, &path);
        };
        if from == to {
            take_by(1.0, &[]);
            continue;
        }
        let destination = destinations.partition_point(|&other| other < to.index());
        let CorePaths { shares, links } = &found[destination];
        shares.range(taken[destination]).for_each(|branch| take_by(shares.items()[branch], &links[branch]));
        taken[destination] += 1;
    }
}

/// The paths across the core to one destination.
#[derive(Default)]
struct CorePaths {
    /// For each query, the share of each of its paths.
    shares: Groups<f64>,
    /// For each of those paths.
    links: Groups<LinkId>,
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

/// A link into a node.
#[derive(Clone, Copy)]
struct Arrival {
    edge: Edge,
    /// The weight of the opposite direction.
    weight_back: Weight,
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

    /// The links that leave a node and are as good as its `best` by weight.
    fn equal_links(&self, arriving: &[Arrival], best: Edge) -> impl Iterator<Item = LinkId> {
        let is_equal = move |Arrival { edge, weight_back }: &&Arrival| {
            let weight = |rest: Edge| (rest.cost >> DELAY_BITS) + Cost::from(weight_back.0);
            self.best(edge.from).map(weight) == Some(best.cost >> DELAY_BITS)
        };
        arriving.iter().filter(is_equal).map(|arrival| arrival.edge.link.reversed())
    }

    /// ECMP is by rendezvous hashing: the equal link with the highest hash. When one fails, the flows on the others
    /// stay where they are.
    fn next_link(&self, arriving: &Groups<Arrival>, node: NodeId, query: &PathQuery) -> Option<LinkId> {
        let best = self.best(node).filter(|_| node != query.ends[1])?;
        let Some(hash) = query.hash else { return Some(best.link) };
        self.equal_links(&arriving[node.index()], best).max_by_key(|link| hash.part(link.0.into()).0)
    }

    /// The paths of an even split, depth first. One that has no links stands for no path.
    fn split(&self, network: &Network, arriving: &Groups<Arrival>, query: &PathQuery, found: &mut CorePaths) {
        let (mut shares, mut path) = (Vec::new(), Vec::new());
        // Each is a link still to be followed, with the links before it and its share.
        let mut pending = vec![(None, 0, 1.0)];
        while let Some((link, depth, share)) = pending.pop() {
            path.truncate(depth);
            path.extend(link);
            let node = link.map_or(query.ends[0], |link| network.head(link));
            match self.best(node).filter(|_| node != query.ends[1]) {
                None => {
                    shares.push(share);
                    found.links.push(path.iter().copied());
                }
                Some(_) if share < MIN_SPLIT_SHARE => {
                    pending.push((self.next_link(arriving, node, query), path.len(), share));
                }
                Some(best) => {
                    let links = || self.equal_links(&arriving[node.index()], best);
                    let each = share / links().count() as f64;
                    pending.extend(links().map(|link| (Some(link), path.len(), each)));
                }
            }
        }
        found.shares.push(shares);
    }

    /// The paths for queries that all have one destination.
    fn paths(
        &mut self,
        network: &Network,
        arriving: &Groups<Arrival>,
        queries: &[PathQuery],
        splits: bool,
    ) -> CorePaths {
        let to = queries[0].ends[1];
        let sources: rustc_hash::FxHashSet<_> = queries.iter().map(|query| query.ends[0]).collect();
        let (mut missing, mut settled) = (sources.len(), 0);
        self.relax(network, Edge { cost: 0, from: to, link: LinkId::default() });
        while let Some(Reverse((cost, node))) = self.frontier.pop().filter(|_| missing > 0) {
            if self.best(node).is_some_and(|best| best.cost == cost) {
                missing -= usize::from(sources.contains(&node));
                settled += 1;
                for Arrival { edge, .. } in &arriving[node.index()] {
                    let mut cost = cost + edge.cost;
                    if network.interior.ties_by_order {
                        // The turn of the next node takes the place of the delay.
                        cost = cost >> DELAY_BITS << DELAY_BITS | settled;
                    }
                    self.relax(network, Edge { cost, ..*edge });
                }
            }
        }
        let mut paths = CorePaths::default();
        for query in queries {
            if splits {
                self.split(network, arriving, query, &mut paths);
                continue;
            }
            let next = |node| self.next_link(arriving, node, query);
            paths.links.push(std::iter::successors(next(query.ends[0]), |&link| next(network.head(link))));
            paths.shares.push([1.0]);
        }
        self.reached.drain(..).for_each(|edge| self.slots[edge.from.index()] = 0);
        self.frontier.clear();
        paths
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::routing::LinkState;
    use crate::network::{Link, Node};
    use genesis_domains::{BitRate, Purpose, Random, Span, StreamKey};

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
                let b = random.below(a);
                let [weight, back] = [(); 2].map(|()| Weight(1 + random.below(4) as u64));
                let link = Link::new([a, b].map(NodeId::at), BitRate(1.0), Span::ZERO);
                network.links.push(Link { weight, back_weight: Some(back), ..link });
                least[a][b] = least[a][b].min(weight.0);
                least[b][a] = least[b][a].min(back.0);
            }
            let all = || (0..count).flat_map(|a| (0..count).map(move |b| (a, b)));
            for via in 0..count {
                all().for_each(|(a, b)| least[a][b] = least[a][b].min(least[a][via] + least[via][b]));
            }
            let pairs: Vec<_> = all().filter(|(a, b)| a != b).map(|(a, b)| [a, b].map(NodeId::at)).collect();
            let hash = (seed % 2 == 0).then_some(StreamKey(seed));
            let queries: Vec<_> = pairs.iter().map(|&ends| PathQuery { ends, hash }).collect();
            let weight = |id| LinkState::stated(&network, id).weights[0];
            let routes = paths(&network, &|id| Some(weight(id)), &queries);
            let splits = even_splits(&network, &|id| Some(weight(id)), &queries);
            for ((route, branches), [from, to]) in routes.iter().zip(splits).zip(pairs) {
                assert!((branches.iter().map(|branch| branch.share).sum::<f64>() - 1.0).abs() < 1e-12);
                for route in branches.iter().map(|branch| &branch.links[..]).chain([route]) {
                    let end = route
                        .iter()
                        .try_fold(from, |at, &link| (network.tail(link) == at).then(|| network.head(link)));
                    assert_eq!(end, Some(to));
                    assert_eq!(
                        route.iter().map(|&link| weight(link).0).sum::<u64>(),
                        least[from.index()][to.index()]
                    );
                }
            }
        }
    }
}
