//! Mirrors: links that a neighbouring domain simulates too, for the sake of its TCP flows.
//!
//! A fake link has one delay and one loss rate, whatever crosses it. That is fair for a flow that is a small part of a
//! queue's traffic, and wrong for flows that fill the queue themselves: they never feel their own bursts. So where
//! a domain already has most of the traffic of a busy link elsewhere, it takes the link and the rest of that traffic
//! as well. Domains then overlap. Only a link's own domain reports it.

use super::{CONGESTED_LOAD, Partition, Plan};
use genesis_domains::{DomainId, LinkId, RouteId};
use rustc_hash::{FxHashMap, FxHashSet};

/// From this load on, bursts of TCP often fill a queue.
const BUSY_LOAD: f64 = 0.5;
/// With this share of a link's bits in hand, taking the rest at most doubles a domain's work for that link. On a
/// congested link the same share of its flows will do: those that are congested in several places get few of the bits,
/// and are the ones that fake links serve worst.
const MIN_SHARE: f64 = 0.5;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mirrors(FxHashMap<LinkId, Vec<DomainId>>);

/// A TCP route that crosses a border, and the domains that have a copy of it.
struct Copied {
    route: RouteId,
    domains: Vec<DomainId>,
}

/// What one domain has of a link's data traffic.
#[derive(Default)]
struct Held {
    bits: f64,
    routes: f64,
}

struct Chooser<'a> {
    plan: &'a Plan<'a>,
    partition: &'a Partition,
    can_mirror: &'a dyn Fn(DomainId) -> bool,
    copied: Vec<Copied>,
}

impl Chooser<'_> {
    fn is_wire(&self, link: LinkId) -> bool {
        !self.plan.network.is_sink(link) && self.plan.network.port(link).is_none()
    }

    fn is_candidate(&self, link: LinkId, domain: DomainId) -> bool {
        let owner = self.partition.owner(self.plan.network, link);
        owner != domain && self.is_wire(link) && (self.can_mirror)(owner) && (self.can_mirror)(domain)
    }

    /// How many of some paths use each link.
    fn users<Links: Iterator<Item = LinkId>>(&self, links_of: impl Fn(RouteId) -> Links) -> Vec<u32> {
        let mut users = vec![0; self.plan.network.link_ids().len()];
        let links = self.plan.routes().flat_map(|(route, ..)| links_of(route));
        links.filter(|&link| self.is_wire(link)).for_each(|link| users[link.index()] += 1);
        users
    }

    fn busy_links(&self) -> FxHashSet<(LinkId, DomainId)> {
        let (plan, estimate) = (self.plan, self.plan.estimate());
        let mut held: FxHashMap<(LinkId, DomainId), Held> = FxHashMap::default();
        for Copied { route, domains } in &self.copied {
            let bits = estimate.sent[route.index()] * plan.flow(*route).traffic.packet_size().bits();
            let path = plan.network.real(plan.routing.forward(*route));
            for &link in path.iter().filter(|&&link| plan.load(link) >= BUSY_LOAD) {
                for &domain in domains.iter().filter(|&&domain| self.is_candidate(link, domain)) {
                    let held = held.entry((link, domain)).or_default();
                    held.bits += bits;
                    held.routes += 1.0;
                }
            }
        }
        let users = self.users(|route| plan.routing.forward(route).iter().copied());
        let is_worth_it = |&((link, _), ref held): &((LinkId, DomainId), Held)| {
            held.bits >= MIN_SHARE * estimate.links[link.index()].bits
                || plan.load(link) >= CONGESTED_LOAD
                    && held.routes >= MIN_SHARE * f64::from(users[link.index()])
        };
        held.into_iter().filter(is_worth_it).map(|(mirror, _)| mirror).collect()
    }

    /// Bursts queue at a path's narrowest link whatever its mean load. A fake link spaces one flow as that link would,
    /// but cannot hold it up behind others. Mirroring is cheap where a domain has all of them already.
    fn shared_narrows(&self) -> FxHashSet<(LinkId, DomainId)> {
        let (plan, network) = (self.plan, self.plan.network);
        let mut narrows = FxHashSet::default();
        let users = self.users(|route| plan.routing.round_trip(route));
        for Copied { route, domains } in &self.copied {
            let path = network.real(plan.routing.forward(*route));
            // A stranded flow's packets meet no link.
            let Some(&first) = path.first() else { continue };
            // The first link spaces packets at its own speed, so only a slower one can gather them.
            let since = plan.route(*route).from;
            let (link, speed) = plan.slowest(path, since);
            if speed < plan.link_at(first, since).bandwidth.0 && users[link.index()] > 1 {
                let candidates = domains.iter().filter(|&&domain| self.is_candidate(link, domain));
                narrows.extend(candidates.map(|&domain| (link, domain)));
            }
        }
        let mut held: FxHashMap<_, u32> = narrows.into_iter().map(|mirror| (mirror, 0)).collect();
        for Copied { route, domains } in &self.copied {
            for link in plan.routing.round_trip(*route) {
                for &domain in domains {
                    held.entry((link, domain)).and_modify(|count| *count += 1);
                }
            }
        }
        held.into_iter()
            .filter(|&((link, _), held)| held == users[link.index()])
            .map(|(mirror, _)| mirror)
            .collect()
    }

    /// The links whose flows all meet one of the `busy` mirrors in the same domain. Mirroring them there too brings no
    /// further traffic, and keeps the timing of those flows' packets and ACKs.
    fn links_around(&self, busy: &FxHashSet<(LinkId, DomainId)>) -> Vec<(LinkId, DomainId)> {
        let mut held: FxHashMap<(LinkId, DomainId), u32> = FxHashMap::default();
        for Copied { route, domains } in &self.copied {
            let links = self.plan.routing.round_trip(*route);
            for &domain in
                domains.iter().filter(|&&domain| links.clone().any(|link| busy.contains(&(link, domain))))
            {
                for link in links.clone().filter(|&link| self.is_candidate(link, domain)) {
                    *held.entry((link, domain)).or_default() += 1;
                }
            }
        }
        let users = self.users(|route| self.plan.routing.round_trip(route));
        held.into_iter()
            .filter(|&((link, _), held)| held == users[link.index()])
            .map(|(mirror, _)| mirror)
            .collect()
    }
}

impl Mirrors {
    /// `can_mirror` says which domains may have mirrors, and be mirrored.
    pub fn choose(plan: &Plan, partition: &Partition, can_mirror: &dyn Fn(DomainId) -> bool) -> Self {
        let copied = |route: RouteId| {
            let owners = plan.routing.round_trip(route).map(|link| partition.owner(plan.network, link));
            let mut domains: Vec<_> = owners.collect();
            domains.sort_unstable();
            domains.dedup();
            (domains.len() > 1).then_some(Copied { route, domains })
        };
        let tcp_routes = plan.routes().filter(|(_, flow, _)| flow.traffic.is_closed_loop());
        let copied: Vec<_> = tcp_routes.filter_map(|(route, ..)| copied(route)).collect();
        if copied.is_empty() {
            return Self::default();
        }
        let chooser = Chooser { plan, partition, can_mirror, copied };
        let mut busy = chooser.busy_links();
        busy.extend(chooser.shared_narrows());
        let around = if busy.is_empty() { Vec::new() } else { chooser.links_around(&busy) };
        busy.into_iter().chain(around).collect()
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
        mirrors.values_mut().for_each(|domains| {
            domains.sort_unstable();
            domains.dedup();
        });
        Self(mirrors)
    }
}
