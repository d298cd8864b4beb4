//! A model's ASes, and its BGP sessions with their filters.

use super::Builder;
use super::syntax::EntryId;
use crate::error::{Result, clipped};
use crate::network::{Bgp, Change, Event};
use genesis_domains::bgp::Rule;
use genesis_domains::{Asn, NodeId, Span};
use std::collections::{BTreeMap, BTreeSet};

const DEFAULT_LOCAL_PREF: u32 = 100;

/// Each AS's number, by its address.
type Numbers = BTreeMap<String, Asn>;

impl Builder<'_> {
    pub(super) fn add_bgp(&mut self) -> Result<()> {
        let speakers: Vec<_> = (0..)
            .map(NodeId)
            .zip(&self.machines)
            .filter_map(|(node, own)| Some((node, own.template.session("BGPSession")?)))
            .collect();
        if speakers.is_empty() || self.systems.is_empty() {
            return Ok(());
        }
        let numbers = self.number_systems()?;
        let (tree, mut bgp) = (self.tree, Bgp::default());
        let external =
            self.network.link_ids().filter(|&link| self.network.is_external(self.network.link(link)));
        let adjacent: BTreeSet<_> =
            external.map(|link| [self.network.tail(link), self.network.head(link)]).collect();
        // The routers that accept routes from each other, and what a neighbour's own filters hold back.
        let (mut accepted, mut withheld, mut timers) =
            (BTreeSet::new(), BTreeSet::new(), [BTreeSet::new(), BTreeSet::new()]);
        for (router, session) in speakers {
            if !tree.is(session, "autoconfig", "false")? {
                accepted.extend(adjacent.range([router, NodeId(0)]..=[router, NodeId(u32::MAX)]));
                continue;
            }
            bgp.reflectors.extend(tree.is(session, "reflector", "true")?.then_some(router));
            for neighbour in tree.lists(session, "neighbor")? {
                let [system, address] =
                    ["as", "address"].map(|key| tree.word(neighbour, key).map(Option::unwrap_or_default));
                let found = self.find(&format!("{}:", system?), address?);
                let (peer, _) = found.ok_or_else(|| {
                    tree.refuse(neighbour, "this neighbor's `as` and `address` name no router")
                })?;
                let is_internal =
                    self.network.nodes[router.index()].asn == self.network.nodes[peer.index()].asn;
                timers[usize::from(is_internal)]
                    .extend(tree.number(neighbour, "mrai", 0.0..=1e6)?.map(Span::from_seconds));
                if adjacent.contains(&[router, peer]) {
                    accepted.insert([router, peer]);
                    withheld.extend(
                        self.add_filters(neighbour, [router, peer], &numbers)?.then_some([peer, router]),
                    );
                } else if !is_internal {
                    self.leave_out(
                        neighbour,
                        "a session with another AS's router that is not at the end of a link",
                    );
                }
            }
        }
        for &ends @ [router, peer] in &adjacent {
            if withheld.contains(&ends) || !accepted.contains(&ends) || !accepted.contains(&[peer, router]) {
                self.add_rule(ends, Rule { reject: Some(true), ..Rule::default() });
            }
        }
        for (timer, stated) in [&mut bgp.timers.mrai, &mut bgp.timers.internal_mrai].into_iter().zip(&timers)
        {
            *timer = stated.last().copied().unwrap_or(*timer);
            if stated.len() > 1 {
                self.note("The sessions differ in `mrai`: took the longest.");
            }
        }
        if !bgp.reflectors.is_empty() {
            self.note("In an AS with reflectors, every other router is a client of them all.");
        }
        self.network.bgp = Some(bgp);
        Ok(())
    }

    /// An AS's number is its `ASN`, or else its id if those tell all apart, or else its place among them.
    fn number_systems(&mut self) -> Result<Numbers> {
        let nets = || self.systems.iter().map(|&position| &self.nets[position]);
        let own = |(address, net): &(String, EntryId)| {
            let stated = self.tree.number(*net, "ASN", 0.0..=u32::MAX.into())?.map(|number| number as u32);
            Ok(stated.or_else(|| address.trim_end_matches(':').parse().ok()).map(Asn))
        };
        let stated = nets()
            .map(own)
            .collect::<Result<Option<Vec<_>>>>()?
            .filter(|all| BTreeSet::from_iter(all).len() == all.len());
        let is_made_up = stated.is_none();
        let asns = stated.unwrap_or_else(|| (1..).map(Asn).take(self.systems.len()).collect());
        let numbers = nets()
            .map(|(address, _)| address.trim_end_matches(':').to_owned())
            .zip(asns.iter().copied())
            .collect();
        if is_made_up {
            self.note("The ASes are numbered from 1, in the order of their nets.");
        }
        for (node, machine) in self.network.nodes.iter_mut().zip(&self.machines) {
            let refuse = || {
                self.tree.refuse(
                    self.nets[0].1,
                    format!(
                        "the model has BGP, but {} is in no net with `AS_status boundary`",
                        clipped(&node.name)
                    ),
                )
            };
            node.asn = Some(asns[machine.system.ok_or_else(refuse)?]);
        }
        // A LAN's switch is the second end of its links, and belongs with the first machine on it.
        for [machine, other] in self.network.links.iter().map(|link| link.ends) {
            self.network.nodes[other.index()].asn =
                self.network.nodes[other.index()].asn.or(self.network.nodes[machine.index()].asn);
        }
        Ok(numbers)
    }

    fn add_rule(&mut self, ends: [NodeId; 2], rule: Rule) {
        self.network.events.push(Event::initial(Change::Policy(ends, rule)));
    }

    /// Returns whether the router tells this neighbour nothing.
    fn add_filters(&mut self, neighbour: EntryId, ends: [NodeId; 2], numbers: &Numbers) -> Result<bool> {
        let is_general = |rule: &Rule| rule.prefix.is_none() && rule.path.is_none();
        // In a filter the first clause that fits decides, and here the last.
        let inward = self.clauses(neighbour, "infilter", numbers)?;
        let is_open =
            matches!(&inward[..], [(_, rule)] if rule.reject == Some(false) && rule.local_pref.is_none());
        for (_, rule) in inward.into_iter().rev().filter(|_| !is_open) {
            self.add_rule(
                ends,
                Rule { local_pref: rule.local_pref.or(Some(DEFAULT_LOCAL_PREF)), med: None, ..rule },
            );
        }
        let outward = self.clauses(neighbour, "outfilter", numbers)?;
        let is_silent = outward.iter().all(|(_, rule)| rule.reject == Some(true));
        for (clause, rule) in outward.iter().rev().filter(|_| !is_silent) {
            if rule.reject == Some(true) {
                self.leave_out(*clause, "an `outfilter` that denies some routes and permits others");
            } else if rule.med.is_some() || !is_general(rule) {
                self.add_rule(
                    ends,
                    Rule { med: rule.med.or(Some(0)), reject: None, local_pref: None, ..rule.clone() },
                );
            }
        }
        Ok(is_silent)
    }

    /// A filter's clauses in order, up to one that fits every route. What fits none is denied.
    fn clauses(&mut self, neighbour: EntryId, key: &str, numbers: &Numbers) -> Result<Vec<(EntryId, Rule)>> {
        let (tree, general) = (self.tree, |reject| Rule { reject: Some(reject), ..Rule::default() });
        let Some(filter) = tree.one(neighbour, key)? else { return Ok(vec![(neighbour, general(false))]) };
        let ranked =
            |clause| Ok((tree.number(clause, "precedence", 0.0..=1e9)?.unwrap_or(0.0) as u64, clause));
        let mut ranked = tree.lists(filter, "clause")?.into_iter().map(ranked).collect::<Result<Vec<_>>>()?;
        ranked.sort_by_key(|&(precedence, _)| precedence);
        let mut rules = Vec::new();
        for (_, clause) in ranked {
            let Some(rule) = self.rule_of(clause, numbers)? else {
                self.leave_out(clause, "a clause that matches or sets what Genesis's policies cannot");
                continue;
            };
            let is_general = rule.prefix.is_none() && rule.path.is_none();
            rules.push((clause, rule));
            if is_general {
                return Ok(rules);
            }
        }
        rules.push((filter, general(true)));
        Ok(rules)
    }

    fn rule_of(&self, clause: EntryId, numbers: &Numbers) -> Result<Option<Rule>> {
        let (tree, mut rule) = (self.tree, Rule::default());
        let atoms = |key| tree.one(clause, key)?.map_or(Ok(Vec::new()), |list| tree.lists(list, "atom"));
        for atom in atoms("predicate")? {
            let matcher = tree.word(atom, "matcher")?.unwrap_or_default();
            let whole = matcher.strip_prefix('^').and_then(|rest| rest.strip_suffix('$'));
            let systems = whole
                .unwrap_or(matcher)
                .split_whitespace()
                .map(|address| numbers.get(address).copied())
                .collect::<Option<Vec<_>>>();
            match (tree.word(atom, "attribute")?, systems) {
                _ if matcher == ".*" => {}
                (Some("nlri_nhi"), Some(systems)) if systems.len() == 1 => rule.prefix = Some(systems[0]),
                (Some("nh_path" | "nhi_path"), Some(systems)) if whole.is_some() && !systems.is_empty() => {
                    rule.path = Some(systems)
                }
                _ => return Ok(None),
            }
        }
        for atom in atoms("action")? {
            let value = || -> Result<_> {
                Ok(tree.number(atom, "value", 0.0..=u32::MAX.into())?.map(|value| value as u32))
            };
            match (tree.word(atom, "attribute")?, tree.is(atom, "type", "set")?) {
                (Some("local_pref"), true) => rule.local_pref = value()?,
                (Some("med"), true) => rule.med = value()?,
                _ => return Ok(None),
            }
        }
        let is_permitted =
            tree.one(clause, "action")?.map_or(Ok(false), |action| tree.is(action, "primary", "permit"))?;
        Ok(Some(Rule { reject: Some(!is_permitted), ..rule }))
    }
}
