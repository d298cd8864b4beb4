//! Shortest paths over time. Every router learns of a change at once, a set delay after it.

use super::states::{LinkState, LinkStates, Timeline, look_up};
use super::{Trip, shortest};
use crate::network::Groups;
use crate::network::{Network, Weight};
use genesis_domains::{LinkId, Time};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::sync::Arc;

pub struct InteriorPaths {
    /// Each trip's path with no events.
    pub stated: Arc<Groups<LinkId>>,
    changed: FxHashMap<usize, Timeline<Vec<LinkId>>>,
}

/// From `from` on, the routers go by the state of the links at `seen`.
#[derive(Clone, Copy)]
pub struct Epoch {
    pub from: Time,
    pub seen: Time,
}

/// Which links routes may use: with BGP, only those within an AS.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub network: &'a Network,
    pub states: &'a LinkStates,
    pub within_as: bool,
}

impl Scope<'_> {
    fn includes(self, id: LinkId) -> bool {
        !(self.within_as && self.network.is_external(self.network.link(id)))
    }

    fn stated_weight(self, id: LinkId) -> Option<Weight> {
        self.includes(id).then(|| self.network.link(id).weight)
    }

    pub fn weight(self, id: LinkId, seen: Time) -> Option<Weight> {
        self.states.at(self.network, id, seen).usable_weight().filter(|_| self.includes(id))
    }

    /// One for each time at which something that routing sees has changed.
    pub fn epochs(self) -> Vec<Epoch> {
        let mut times = BTreeSet::new();
        for (&id, timeline) in self.states.changes.iter().filter(|&(&id, _)| self.includes(id)) {
            let mut before = LinkState::stated(self.network, id).usable_weight();
            let changes = timeline
                .iter()
                .filter(|(_, state)| std::mem::replace(&mut before, state.usable_weight()) != before);
            times.extend(changes.map(|&(at, _)| at));
        }
        let epoch = |seen| Epoch {
            from: if seen == Time::ZERO { seen } else { seen + self.network.interior.convergence },
            seen,
        };
        times.into_iter().map(epoch).collect()
    }
}

impl InteriorPaths {
    /// `stated` may be known from an earlier call with the same network and trips.
    pub fn new(scope: Scope, trips: &[Trip], stated: Option<Arc<Groups<LinkId>>>) -> Self {
        let network = scope.network;
        let stated = stated
            .unwrap_or_else(|| Arc::new(shortest::paths(network, &|id| scope.stated_weight(id), trips)));
        let mut changed: FxHashMap<usize, Timeline<Vec<LinkId>>> = FxHashMap::default();
        for Epoch { from, seen } in scope.epochs() {
            // While links have only become worse, a path that avoids them stays the shortest.
            let (mut is_worse, mut any_better) = (vec![false; network.links.len()], false);
            for &id in scope.states.changes.keys() {
                let (now, stated) = (scope.weight(id, seen), scope.stated_weight(id));
                is_worse[id.duplex()] = now != stated;
                any_better |= now.is_some() && now < stated;
            }
            let is_affected =
                |&trip: &usize| any_better || stated[trip].iter().any(|link| is_worse[link.duplex()]);
            let affected: Vec<usize> = (0..trips.len()).filter(is_affected).collect();
            let found = shortest::paths(
                network,
                &|id| scope.weight(id, seen),
                &affected.iter().map(|&trip| trips[trip]).collect::<Vec<_>>(),
            );
            let restored: Vec<_> = changed
                .keys()
                .copied()
                .filter(|trip| !is_affected(trip))
                .map(|trip| (trip, &stated[trip]))
                .collect();
            for (trip, path) in affected.into_iter().zip(found.iter()).chain(restored) {
                if changed
                    .get(&trip)
                    .and_then(|timeline| timeline.last())
                    .map_or(&stated[trip], |(_, last)| last)
                    != path
                {
                    changed.entry(trip).or_default().push((from, path.to_vec()));
                }
            }
        }
        Self { stated, changed }
    }

    pub fn ever_changes(&self, trip: usize) -> bool {
        self.changed.contains_key(&trip)
    }

    /// A trip's path, which is empty if there is no way, and when that next changes.
    pub fn at(&self, trip: usize, time: Time) -> (&[LinkId], Time) {
        let (path, next) = look_up(self.changed.get(&trip).map_or(&[], Vec::as_slice), time);
        (path.map_or(&self.stated[trip], Vec::as_slice), next)
    }
}
