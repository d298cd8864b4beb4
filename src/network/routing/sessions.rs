//! The BGP sessions that a network's links and ASes imply, and what the scenario's events do to them.

use super::PathQuery;
use super::interior::{Epoch, InteriorPaths, Scope};
use super::states::LinkStates;
use crate::error::{Error, Result};
use crate::network::show;
use crate::network::{Bgp, Change, Network};
use genesis_domains::bgp::{History, Input, Peering, Relation, Role, Session};
use genesis_domains::{Asn, LinkId, NodeId, Span, Time};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// Each pair has a path, and most a session. This stops a scenario in which they would take many gigabytes.
const MAX_INTERNAL_PAIRS: usize = 20_000_000;

/// All that is needed to simulate BGP for any prefix.
pub struct Internet {
    peering: Peering,
    /// The scenario's events as inputs to BGP, in time order.
    script: Vec<(Time, Input)>,
    /// The first direction of each external session's link. Those sessions come first.
    pub links: Vec<LinkId>,
}

/// Two routers of one AS, at least one of which has routes to tell.
struct InternalPair {
    ends: [NodeId; 2],
    /// What the second is to the first; `None` if they have no session, and only the cost between them matters.
    role: Option<Role>,
}

impl Internet {
    /// Sets up the external sessions, then the internal ones, and then the policies. Events count up to `end`.
    pub fn new(network: &Network, bgp: &Bgp, states: &LinkStates, end: Time) -> Result<Self> {
        let asns: Vec<Asn> = network.nodes.iter().map(|node| node.asn.unwrap_or_default()).collect();
        let both_ways =
            |&([a, b], relation): &([Asn; 2], Relation)| [([a, b], relation), ([b, a], relation.reversed())];
        let relations: FxHashMap<_, _> = bgp.relationships.iter().flat_map(both_ways).collect();
        let links: Vec<LinkId> =
            network.link_ids().step_by(2).filter(|&id| network.is_external(network.link(id))).collect();
        let (mut sessions, mut script) = (Vec::new(), Vec::new());
        for (session, &id) in links.iter().enumerate() {
            let link = network.link(id);
            let mut was_up = states.at(network, id, Time::ZERO).up;
            let relation =
                relations.get(&link.ends.map(|end| asns[end.index()])).copied().unwrap_or(Relation::Sibling);
            sessions.push(Session {
                ends: link.ends,
                role: Role::External(relation),
                delay: was_up.then_some(link.delay),
            });
            let mut flips = states
                .of(id)
                .iter()
                .filter(|(_, state)| std::mem::replace(&mut was_up, state.up) != state.up)
                .peekable();
            while let Some(&(at, state)) = flips.next() {
                if state.up {
                    script.push((at, Input::Open(session, link.delay)));
                } else {
                    // The session ends when the failure is detected, or when the link comes back if that is sooner.
                    let noticed =
                        flips.peek().map_or(Time::NEVER, |&&(back, _)| back).min(at + bgp.detection);
                    script.extend([(at, Input::Silence(session)), (noticed, Input::Close(session))]);
                }
            }
        }

        let pairs = internal_pairs(&asns, &sessions, &bgp.reflectors)?;
        let scope = Scope { network, states, within_as: true };
        let queries: Vec<_> = pairs.iter().map(|pair| PathQuery { ends: pair.ends, hash: None }).collect();
        let paths = InteriorPaths::new(scope, &queries, None);
        let epochs = scope.epochs();
        let mut costs = Vec::new();
        for (index, &InternalPair { ends, role }) in pairs.iter().enumerate() {
            // The cost and the delay of the pair's path in an epoch, if it has one.
            let measure = |Epoch { from, seen }| {
                let add = |(cost, delay): (u64, Span), &id: &LinkId| {
                    Some((cost.saturating_add(scope.weight(id, seen)?.0), delay + network.link(id).delay))
                };
                Some(paths.at(index, from).0)
                    .filter(|path| !path.is_empty())?
                    .iter()
                    .try_fold((0, Span::ZERO), add)
            };
            let mut before = measure(Epoch { from: Time::ZERO, seen: Time::ZERO });
            let session = sessions.len();
            costs.extend(before.map(|(cost, _)| (ends, cost)));
            sessions.extend(role.map(|role| Session { ends, role, delay: before.map(|(_, delay)| delay) }));
            for &epoch in &epochs {
                let now = measure(epoch);
                if std::mem::replace(&mut before, now) != now {
                    script.push((epoch.from, Input::Cost(ends, now.map(|(cost, _)| cost))));
                    if role.is_some() {
                        let input =
                            now.map_or(Input::Close(session), |(_, delay)| Input::Open(session, delay));
                        script.push((epoch.from, input));
                    }
                }
            }
        }
        for event in network.events.iter().filter(|event| event.at < end) {
            let input = match &event.change {
                Change::Policy(ends, rule) => Input::Policy(*ends, rule.clone()),
                Change::Originate(asn, is_announced) => Input::Originate(*asn, *is_announced),
                // These have come in through the links' states.
                Change::LinkUp(..) | Change::Link(..) | Change::NodeUp(..) => continue,
            };
            script.push((event.at, input));
        }
        script.sort_by_key(|&(time, _)| time);
        Ok(Self { peering: Peering::new(asns, &sessions, costs.into_iter(), bgp.timers), script, links })
    }

    pub fn simulate(&self, prefix: Asn, seed: u64) -> History {
        self.peering.simulate(prefix, &self.script, seed)
    }
}

/// In a full mesh, two routers with no external sessions have nothing to tell each other, and are spared a session.
/// Where an AS has reflectors, they are meshed, and every other router is a client of them all.
fn internal_pairs(asns: &[Asn], external: &[Session], reflectors: &[NodeId]) -> Result<Vec<InternalPair>> {
    let (mut speaks, mut reflects) = (vec![false; asns.len()], vec![false; asns.len()]);
    for router in external.iter().flat_map(|session| &session.ends).chain(reflectors) {
        speaks[router.index()] = true;
    }
    for router in reflectors {
        reflects[router.index()] = true;
    }
    let mut systems: BTreeMap<Asn, Vec<usize>> = BTreeMap::new();
    for (router, &asn) in asns.iter().enumerate() {
        systems.entry(asn).or_default().push(router);
    }
    let mut pairs = Vec::new();
    for members in systems.values() {
        let is_meshed = !members.iter().any(|&router| reflects[router]);
        for &speaker in members.iter().filter(|&&router| speaks[router]) {
            for &other in members.iter().filter(|&&other| !speaks[other] || other > speaker) {
                let role = match (reflects[other], reflects[speaker]) {
                    (true, true) => Some(Role::Internal),
                    (true, false) => Some(Role::Client),
                    (false, true) => Some(Role::Reflector),
                    (false, false) => is_meshed.then_some(Role::Internal),
                };
                pairs.push(InternalPair { ends: [other, speaker].map(NodeId::at), role });
            }
            if pairs.len() > MAX_INTERNAL_PAIRS {
                let limit = show::count(MAX_INTERNAL_PAIRS);
                return Err(Error::bad_input(format!(
                    "routers times border routers, summed over the ASes, pass the limit of {limit}"
                )));
            }
        }
    }
    Ok(pairs)
}
