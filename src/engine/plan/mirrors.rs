//! Mirrors: links that a neighbouring domain simulates too, for the sake of its TCP flows.
//!
//! A fake link has one delay and one loss rate, whatever crosses it. That is fair for a flow that is a small part of a
//! queue's traffic, and wrong for flows that fill the queue themselves: they never feel their own bursts. So where
//! a domain already has most of the traffic of a busy link elsewhere, it takes the link and the rest of that traffic
//! as well. Domains then overlap. Only a link's own domain reports it.

use super::{Partition, Plan};
use genesis_domains::{DomainId, LinkId, RouteId, Time};
use rustc_hash::{FxHashMap, FxHashSet};

pub fn knob(name: &str, usual: f64) -> f64 {
    std::env::var(name).ok().and_then(|text| text.parse().ok()).unwrap_or(usual)
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mirrors(FxHashMap<LinkId, Vec<DomainId>>);

/// A TCP route that crosses a border, and the domains that have a copy of it.
struct Copied {
    route: RouteId,
    domains: Vec<DomainId>,
}

impl Mirrors {
    /// `can_mirror` says which domains may have mirrors, and be mirrored.
    pub fn choose(plan: &Plan, partition: &Partition, can_mirror: impl Fn(DomainId) -> bool) -> Self {
        let network = plan.network;
        let copied = |route: RouteId| {
            let mut domains: Vec<_> =
                plan.routing.round_trip(route).map(|link| partition.owner(network, link)).collect();
            domains.sort_unstable();
            domains.dedup();
            (domains.len() > 1).then_some(Copied { route, domains })
        };
        let tcp_routes = plan.routes().filter(|(_, flow, _)| flow.traffic.is_closed_loop());
        let copied: Vec<_> = tcp_routes.filter_map(|(route, ..)| copied(route)).collect();
        if copied.is_empty() {
            return Self::default();
        }
        let is_wire = |link: LinkId| !network.is_sink(link) && network.port(link).is_none();
        let is_foreign = |link: LinkId, domain: DomainId| {
            let owner = partition.owner(network, link);
            owner != domain && is_wire(link) && can_mirror(owner) && can_mirror(domain)
        };
        let estimate = plan.estimate();
        let (busy_load, min_share, light) = (knob("BUSY", 0.5), knob("SHARE", 0.5), knob("LIGHT", 1.0));
        let is_busy = |link: LinkId| {
            is_wire(link)
                && estimate.links[link.index()].load(plan.link_at(link, Time::ZERO).bandwidth) >= busy_load
        };

        let mut bits_held: FxHashMap<(LinkId, DomainId), f64> = FxHashMap::default();
        for Copied { route, domains } in &copied {
            let bits = estimate.sent[route.index()] * plan.flow(*route).traffic.packet_size().bits();
            for &link in plan.routing.forward(*route).iter().filter(|&&link| is_busy(link)) {
                for &domain in domains.iter().filter(|&&domain| is_foreign(link, domain)) {
                    *bits_held.entry((link, domain)).or_default() += bits;
                }
            }
        }
        let mostly_held = bits_held
            .into_iter()
            .filter(|&((link, _), bits)| bits >= min_share * estimate.links[link.index()].bits);
        let mut mirrors: FxHashSet<_> = mostly_held.map(|(mirror, _)| mirror).collect();
        if mirrors.is_empty() {
            return Self::default();
        }

        // Any other link whose flows all meet a mirror in one domain is mirrored there too. That brings no further
        // traffic, and keeps the timing of those flows' packets and ACKs.
        let mut users = vec![0; network.link_ids().len()];
        for (route, ..) in plan.routes() {
            plan.routing
                .round_trip(route)
                .filter(|&link| is_wire(link))
                .for_each(|link| users[link.index()] += 1);
        }
        let mut users_held: FxHashMap<(LinkId, DomainId), u32> = FxHashMap::default();
        for Copied { route, domains } in &copied {
            let links = plan.routing.round_trip(*route);
            for &domain in
                domains.iter().filter(|&&domain| links.clone().any(|link| mirrors.contains(&(link, domain))))
            {
                for link in links.clone().filter(|&link| is_foreign(link, domain)) {
                    *users_held.entry((link, domain)).or_default() += 1;
                }
            }
        }
        let all_held =
            users_held.into_iter().filter(|&((link, _), held)| light > 0.0 && held == users[link.index()]);
        mirrors.extend(all_held.map(|(mirror, _)| mirror));
        if knob("TELL", 0.0) > 0.0 {
            eprintln!("mirrors {} of {}", mirrors.len(), users.len());
        }
        mirrors.into_iter().collect()
    }

    /// The domains, besides its own, that simulate a link; in order.
    pub fn of(&self, link: LinkId) -> &[DomainId] {
        if self.0.is_empty() { &[] } else { self.0.get(&link).map_or(&[], Vec::as_slice) }
    }

    /// Each link with each of those domains, in order.
    pub fn pairs(&self) -> Vec<(LinkId, DomainId)> {
        let pairs =
            self.0.iter().flat_map(|(&link, domains)| domains.iter().map(move |&domain| (link, domain)));
        let mut pairs: Vec<_> = pairs.collect();
        pairs.sort_unstable();
        pairs
    }
}

impl FromIterator<(LinkId, DomainId)> for Mirrors {
    fn from_iter<I: IntoIterator<Item = (LinkId, DomainId)>>(pairs: I) -> Self {
        let mut mirrors: FxHashMap<_, Vec<_>> = FxHashMap::default();
        pairs.into_iter().for_each(|(link, domain)| mirrors.entry(link).or_default().push(domain));
        mirrors.values_mut().for_each(|domains| domains.sort_unstable());
        Self(mirrors)
    }
}
