//! The BGP sessions that a network's links and ASes imply, and what the scenario's events do to them.

use super::Trip;
use super::interior::{Epoch, InteriorPaths, Scope};
use super::states::LinkStates;
use crate::error::{Error, Result};
use crate::network::show;
use crate::network::{Bgp, Change, Network};
use genesis_domains::bgp::{History, Input, Peering, Relation, Role, Session};
use genesis_domains::{Asn, LinkId, NodeId, Span, Time};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

const MAX_INTERNAL_PAIRS: usize = 20_000_000;

pub struct Internet {
    peering: Peering,
    script: Vec<(Time, Input)>,
    /// The first direction of each external session's link. Those sessions come first.
    pub links: Vec<LinkId>,
}

/// Two routers of one AS, at least one of which has routes to tell.
struct InternalPair {
    ends: [NodeId; 2],
    role: Option<Role>,
}

impl Internet {
    /// Events count up to `end`.
    pub fn new(network: &Network, bgp: &Bgp, states: &LinkStates, end: Time) -> Result<Self> {
        let asns: Vec<Asn> = network.nodes.iter().map(|node| node.asn.unwrap_or_default()).collect();
        let both_ways =
            |&([a, b], relation): &([Asn; 2], Relation)| [([a, b], relation), ([b, a], relation.reversed())];
        let relations: FxHashMap<_, _> = bgp.relationships.iter().flat_map(both_ways).collect();
        let links: Vec<LinkId> =
            network.link_ids().step_by(2).filter(|&id| network.is_external(network.link(id))).collect();
        let (mut sessions, mut script) = (Vec::new(), Vec::new());
        for (session, &id) in links.iter().enumerate() {
            let (link, mut was_up) = (network.link(id), states.at(network, id, Time::ZERO).up);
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
                    let noticed =
                        flips.peek().map_or(Time::NEVER, |&&(back, _)| back).min(at + bgp.detection);
                    script.extend([(at, Input::Silence(session)), (noticed, Input::Close(session))]);
                }
            }
        }

        let pairs = internal_pairs(&asns, &sessions, &bgp.reflectors)?;
        let scope = Scope { network, states, within_as: true };
        let trips: Vec<_> = pairs.iter().map(|pair| Trip { ends: pair.ends, hash: None }).collect();
        let (paths, epochs, mut costs) =
            (InteriorPaths::new(scope, &trips, None), scope.epochs(), Vec::new());
        for (index, &InternalPair { ends, role }) in pairs.iter().enumerate() {
            let measure = |Epoch { from, seen }| {
                let add = |(cost, delay): (u64, Span), &id: &LinkId| {
                    Some((cost.saturating_add(scope.weight(id, seen)?.0), delay + network.link(id).delay))
                };
                Some(paths.at(index, from).0)
                    .filter(|path| !path.is_empty())?
                    .iter()
                    .try_fold((0, Span::ZERO), add)
            };
            let (mut before, session) =
                (measure(Epoch { from: Time::ZERO, seen: Time::ZERO }), sessions.len());
            costs.extend(before.map(|(cost, _)| (ends, cost)));
            sessions.extend(role.map(|role| Session { ends, role, delay: before.map(|(_, delay)| delay) }));
            for &epoch in &epochs {
                let now = measure(epoch);
                if std::mem::replace(&mut before, now) != now {
                    script.push((epoch.from, Input::Cost(ends, now.map(|(cost, _)| cost))));
                    script.extend(role.map(|_| {
                        (
                            epoch.from,
                            now.map_or(Input::Close(session), |(_, delay)| Input::Open(session, delay)),
                        )
                    }));
                }
            }
        }
        script.extend(network.events.iter().filter(|event| event.at < end).filter_map(|event| {
            match &event.change {
                Change::Policy(ends, rule) => Some((event.at, Input::Policy(*ends, rule.clone()))),
                Change::Originate(asn, is_announced) => {
                    Some((event.at, Input::Originate(*asn, *is_announced)))
                }
                _ => None,
            }
        }));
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
    external
        .iter()
        .flat_map(|session| &session.ends)
        .chain(reflectors)
        .for_each(|router| speaks[router.index()] = true);
    reflectors.iter().for_each(|router| reflects[router.index()] = true);
    let mut systems: BTreeMap<Asn, Vec<usize>> = BTreeMap::new();
    asns.iter().enumerate().for_each(|(router, &asn)| systems.entry(asn).or_default().push(router));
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
