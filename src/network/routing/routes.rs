//! Joins what the protocols believe, and what the links really do, into routes.

use super::exterior::{self, BgpLog, Stage};
use super::interior::{InteriorPaths, Scope};
use super::sessions::Internet;
use super::states::{LinkStates, Timeline, look_up};
use super::{Route, Routing, Traveller, Trip};
use crate::error::{Error, Result};
use crate::network::Groups;
use crate::network::Network;
use crate::network::show;
use genesis_domains::{BitRate, FlowId, LinkId, NodeId, Time};
use rustc_hash::FxHashMap;
use std::sync::Arc;

const MAX_ROUTES: usize = 100_000_000;

pub struct Planner<'a> {
    network: &'a Network,
    states: &'a LinkStates,
    paths: InteriorPaths,
    exterior: Option<Exterior>,
}

struct Exterior {
    /// Each traveller's, followed by that of its answers.
    itineraries: Vec<Timeline<Vec<Stage>>>,
    /// The place of each trip within an AS among the interior paths.
    positions: FxHashMap<Trip, usize>,
}

/// The links there and back, and their speeds.
#[derive(PartialEq)]
struct Ways([Vec<LinkId>; 2], Vec<BitRate>);

impl Planner<'_> {
    pub(super) fn route(
        network: &Network,
        travellers: &[Traveller],
        end: Time,
        seed: u64,
        stated: Option<Arc<Groups<LinkId>>>,
    ) -> Result<Routing> {
        let states = LinkStates::until(network, end);
        let scope = Scope { network, states: &states, within_as: network.bgp.is_some() };
        let (trips, exterior, log) = match &network.bgp {
            None => (travellers.iter().map(|traveller| traveller.trip).collect(), None, BgpLog::default()),
            Some(bgp) => {
                // A trip from a node to itself needs no prefix, and stands for answers that are never sent.
                let pairs = travellers.iter().flat_map(
                    |&Traveller { trip: Trip { ends: [a, b], .. }, is_answered, .. }| {
                        [[a, b], [b, if is_answered { a } else { b }]]
                    },
                );
                let internet = Internet::new(network, bgp, &states, end)?;
                let (itineraries, log) =
                    exterior::itineraries(network, &internet, &pairs.collect::<Vec<_>>(), seed);
                let (mut trips, mut positions) = (Vec::new(), FxHashMap::default());
                for (traveller, both) in travellers.iter().zip(itineraries.chunks(2)) {
                    for stage in both[..1 + usize::from(traveller.is_answered)]
                        .iter()
                        .flatten()
                        .flat_map(|(_, stages)| stages)
                    {
                        if let &Stage::Within(ends) = stage {
                            positions.entry(Trip { ends, ..traveller.trip }).or_insert_with_key(|&trip| {
                                trips.push(trip);
                                trips.len() - 1
                            });
                        }
                    }
                }
                (trips, Some(Exterior { itineraries, positions }), log)
            }
        };
        let planner =
            Planner { network, states: &states, paths: InteriorPaths::new(scope, &trips, stated), exterior };
        let routing = planner.routes(travellers)?;
        Ok(Routing { states, log, ..routing })
    }

    fn routes(self, travellers: &[Traveller]) -> Result<Routing> {
        let (mut routes, mut forward, mut back) =
            (Vec::with_capacity(travellers.len()), Groups::default(), Groups::default());
        let stated = self.exterior.is_none().then(|| self.paths.stated.clone());
        let unchanging = stated.clone().filter(|_| self.states.changes.is_empty());
        for (index, traveller) in travellers.iter().enumerate() {
            let mut route = Route { flow: FlowId::at(index), from: traveller.active[0], until: Time::NEVER };
            let is_steady = |path: &&[LinkId]| {
                !self.paths.ever_changes(index) && path.iter().all(|&link| self.states.of(link).is_empty())
            };
            if let Some(path) = stated.as_ref().map(|paths| &paths[index]).filter(is_steady) {
                routes.push(route);
                back.push(path.iter().rev().map(|link| link.reversed()).filter(|_| traveller.is_answered));
                if unchanging.is_none() {
                    forward.push(path.iter().copied());
                }
                continue;
            }
            let (mut ways, mut next) = self.ways(index, traveller, route.from);
            loop {
                let later = (next < traveller.active[1]).then(|| self.ways(index, traveller, next));
                if later.as_ref().is_none_or(|(later, _)| *later != ways) {
                    routes.push(Route { until: if later.is_some() { next } else { Time::NEVER }, ..route });
                    forward.push(ways.0[0].iter().copied());
                    back.push(ways.0[1].iter().copied());
                    route.from = next;
                }
                let Some(later) = later else { break };
                (ways, next) = later;
            }
            if routes.len() > MAX_ROUTES {
                return Err(Error::bad_input(format!(
                    "the flows change paths more than the limit of {} times",
                    show::count(MAX_ROUTES)
                )));
            }
        }
        Ok(Routing {
            routes,
            forward: unchanging.unwrap_or(Arc::new(forward)),
            back,
            stated,
            ..Routing::default()
        })
    }

    /// Also gives the next time at which they may change.
    fn ways(&self, index: usize, traveller: &Traveller, time: Time) -> (Ways, Time) {
        let mut next = Time::NEVER;
        let mut way = |is_back: bool| {
            if is_back && !traveller.is_answered {
                return Vec::new();
            }
            let mut links = self.believed(index, traveller.trip, is_back, time, &mut next);
            next = links.iter().map(|&link| look_up(self.states.of(link), time).1).fold(next, Time::min);
            if let Some(failed) = links.iter().position(|&link| !self.states.at(self.network, link, time).up)
            {
                // The link counts the drops. The sink takes any packet that finds it repaired.
                links.truncate(failed + 1);
                links.push(self.network.sink(self.network.tail(links[failed])));
            }
            links
        };
        let links = [way(false), way(true)];
        let speeds =
            links.iter().flatten().map(|&link| self.states.at(self.network, link, time).bandwidth).collect();
        (Ways(links, speeds), next)
    }

    /// The path that the routers' tables give, whether or not its links are up.
    fn believed(&self, index: usize, trip: Trip, is_back: bool, time: Time, next: &mut Time) -> Vec<LinkId> {
        let lost = |node: NodeId| self.network.sink(node);
        let Some(Exterior { itineraries, positions }) = &self.exterior else {
            let (path, change) = self.paths.at(index, time);
            *next = change.min(*next);
            return match (path, is_back) {
                ([], _) => vec![lost(trip.ends[usize::from(is_back)])],
                (_, false) => path.to_vec(),
                (_, true) => path.iter().rev().map(|link| link.reversed()).collect(),
            };
        };
        let (stages, change) = look_up(&itineraries[2 * index + usize::from(is_back)], time);
        *next = change.min(*next);
        let mut links = Vec::new();
        for &stage in stages.into_iter().flatten() {
            match stage {
                Stage::Across(link) => links.push(link),
                Stage::Lost(router) => links.push(lost(router)),
                Stage::Within(ends) => {
                    let (path, change) = self.paths.at(positions[&Trip { ends, ..trip }], time);
                    *next = change.min(*next);
                    if path.is_empty() {
                        links.push(lost(ends[0]));
                        break;
                    }
                    links.extend(path);
                }
            }
        }
        links
    }
}
