//! Shortest paths for the pairs that carry traffic, with no all-pairs table.
//!
//! Trees that hang off the network leave no choice, so they are peeled away first. What remains is searched
//! once from each destination, and only as far as its sources lie.

use super::Trip;
use crate::network::Groups;
use crate::network::{Network, Weight};
use genesis_domains::{LinkId, NodeId, StreamKey};
use rayon::prelude::*;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A link's weight, or `None` if routes may not use it.
pub type View<'a> = &'a (dyn Fn(LinkId) -> Option<Weight> + Sync);

/// Each trip's links; none where there is no way. Equal weights go by the trip's hash with ECMP, and otherwise to
/// the lower delay, then the faster link.
pub fn paths(network: &Network, view: View, trips: &[Trip]) -> Groups<LinkId> {
    let forest = Forest::peel(network, view);
    let rooted = |trip: &Trip| Trip { ends: trip.ends.map(|end| forest.roots[end.index()]), ..*trip };
    let across = trips.iter().map(rooted).filter(|trip| trip.ends[0] != trip.ends[1]);
    let bound_for = Groups::from_pairs(network.nodes.len(), across.map(|trip| (trip.ends[1].index(), trip)));
    let in_core = |id: &LinkId| network.link(*id).ends.iter().all(|end| forest.up[end.index()].is_none());
    let core = network
        .link_ids()
        .filter(in_core)
        .filter_map(|id| Some((network.head(id).index(), Arc::new(network, id, view(id)?))));
    let arriving = Groups::from_pairs(network.nodes.len(), core);

    let destinations: Vec<usize> = (0..bound_for.len()).filter(|&to| !bound_for[to].is_empty()).collect();
    let found: Vec<Groups<LinkId>> = destinations
        .par_iter()
        .map_init(
            || Search::new(network.nodes.len()),
            |search, &to| search.paths(network, &arriving, &bound_for[to]),
        )
        .collect();
    let mut taken = vec![0; found.len()];

    let (mut routes, mut rising, mut falling) = (Groups::default(), Vec::new(), Vec::new());
    for trip in trips {
        forest.climb(network, trip.ends[0], &mut rising);
        forest.climb(network, trip.ends[1], &mut falling);
        while !rising.is_empty() && rising.last() == falling.last() {
            rising.pop();
            falling.pop();
        }
        let ([from, to], mut middle) = (rooted(trip).ends, &[][..]);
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
    fn peel(network: &Network, view: View) -> Self {
        let count = network.nodes.len();
        // With one link left, the exclusive-or of a node's links is that link.
        let (mut degrees, mut links) = (vec![0u32; count], vec![0u32; count]);
        for id in network.link_ids().filter(|&id| view(id).is_some()) {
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
        peeled.into_iter().rev().for_each(|(leaf, parent)| roots[leaf] = roots[parent]);
        Self { up, roots }
    }

    fn climb(&self, network: &Network, mut node: NodeId, links: &mut Vec<LinkId>) {
        links.clear();
        while let Some(link) = self.up[node.index()] {
            links.push(link);
            node = network.head(link);
        }
    }
}

/// Weight above delay, so that one comparison orders by both.
type Cost = u128;
const DELAY_BITS: u32 = 56;

#[derive(Clone, Copy)]
struct Arc {
    cost: Cost,
    from: NodeId,
    link: LinkId,
}

impl Arc {
    fn new(network: &Network, id: LinkId, weight: Weight) -> Self {
        let link = network.link(id);
        let nanoseconds = (link.delay.0 / 1000).min(1 << 40);
        Self {
            cost: Cost::from(weight.0) << DELAY_BITS | Cost::from(nanoseconds),
            from: network.tail(id),
            link: id,
        }
    }
}

/// Dijkstra's search, which clears only what it touched.
struct Search {
    /// One more than each node's position in `reached`; zero if it has none.
    slots: Vec<u32>,
    reached: Vec<Arc>,
    frontier: BinaryHeap<Reverse<(Cost, NodeId)>>,
}

impl Search {
    fn new(nodes: usize) -> Self {
        Self { slots: vec![0; nodes], reached: Vec::new(), frontier: BinaryHeap::new() }
    }

    fn best(&self, node: NodeId) -> Option<Arc> {
        self.slots[node.index()].checked_sub(1).map(|slot| self.reached[slot as usize])
    }

    fn relax(&mut self, network: &Network, arc: Arc) {
        let speed = |arc: &Arc| network.link(arc.link).bandwidth;
        match self.best(arc.from) {
            None => {
                self.reached.push(arc);
                self.slots[arc.from.index()] = self.reached.len() as u32;
                self.frontier.push(Reverse((arc.cost, arc.from)));
            }
            Some(best) if arc.cost < best.cost || (arc.cost == best.cost && speed(&arc) > speed(&best)) => {
                self.reached[self.slots[arc.from.index()] as usize - 1] = arc;
                self.frontier.extend((arc.cost < best.cost).then_some(Reverse((arc.cost, arc.from))));
            }
            Some(_) => {}
        }
    }

    /// Among the links that are as good as the `best` by weight, the one with the highest hash. So when one fails,
    /// the flows on the others stay.
    fn hashed_choice(&self, arriving: &[Arc], best: Arc, hash: StreamKey) -> Option<LinkId> {
        let weight = |arc: &Arc| arc.cost >> DELAY_BITS;
        let is_equal =
            |arc: &&Arc| self.best(arc.from).is_some_and(|rest| weight(&rest) + weight(arc) == weight(&best));
        arriving
            .iter()
            .filter(is_equal)
            .map(|arc| arc.link.reversed())
            .max_by_key(|link| hash.part(link.0.into()).0)
    }

    /// For trips that all have one destination.
    fn paths(&mut self, network: &Network, arriving: &Groups<Arc>, trips: &[Trip]) -> Groups<LinkId> {
        let (to, sources) =
            (trips[0].ends[1], trips.iter().map(|trip| trip.ends[0]).collect::<rustc_hash::FxHashSet<_>>());
        let mut missing = sources.len();
        self.relax(network, Arc { cost: 0, from: to, link: LinkId::default() });
        while let Some(Reverse((cost, node))) = self.frontier.pop().filter(|_| missing > 0) {
            if self.best(node).is_some_and(|best| best.cost == cost) {
                missing -= usize::from(sources.contains(&node));
                arriving[node.index()]
                    .iter()
                    .for_each(|arc| self.relax(network, Arc { cost: cost + arc.cost, ..*arc }));
            }
        }
        let mut paths = Groups::default();
        for trip in trips {
            let next = |node: NodeId| {
                let best = self.best(node).filter(|_| node != to)?;
                trip.hash
                    .map_or(Some(best.link), |hash| self.hashed_choice(&arriving[node.index()], best, hash))
            };
            paths.push(std::iter::successors(next(trip.ends[0]), |&link| next(network.head(link))));
        }
        self.reached.drain(..).for_each(|arc| self.slots[arc.from.index()] = 0);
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
            let trips: Vec<_> = pairs.iter().map(|&ends| Trip { ends, hash }).collect();
            let routes = paths(&network, &|id| Some(network.link(id).weight), &trips);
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
