//! Runs BGP for the prefixes that traffic needs, and follows the tables from AS to AS.

use super::sessions::Internet;
use super::states::{Timeline, look_up};
use crate::network::Network;
use genesis_domains::bgp::{Exit, History, Route};
use genesis_domains::{Asn, LinkId, NodeId, Time};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// One step of a path between ASes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    /// Within an AS, by its shortest path. Packets are tunnelled, so the routers between need no route.
    Within([NodeId; 2]),
    /// Over a link to the next AS.
    Across(LinkId),
    /// This router has no route, or one that leads in a circle.
    Lost(NodeId),
}

#[derive(Clone, Debug)]
pub struct LoggedUpdate {
    pub time: Time,
    /// The sender and the receiver.
    pub ends: [NodeId; 2],
    pub prefix: Asn,
    /// `None` for a withdrawal.
    pub route: Option<(Route, Vec<Asn>)>,
}

#[derive(Debug, Default)]
pub struct BgpLog {
    /// In time order. It goes on past the end of the run, until the routers settle.
    pub updates: Vec<LoggedUpdate>,
    /// Each prefix that never settled: since when, and the routers that kept changing.
    pub unsettled: Vec<(Asn, Time, Vec<NodeId>)>,
}

/// For each pair, the stages from its first node to its second, as they change over time.
pub fn stage_timelines(
    network: &Network,
    internet: &Internet,
    pairs: &[[NodeId; 2]],
    seed: u64,
) -> (Vec<Timeline<Vec<Stage>>>, BgpLog) {
    let asn = |node: NodeId| network.nodes[node.index()].asn.unwrap_or_default();
    let mut by_prefix: BTreeMap<Asn, Vec<usize>> = BTreeMap::new();
    for (index, &[_, to]) in pairs.iter().enumerate().filter(|&(_, &[from, to])| asn(from) != asn(to)) {
        by_prefix.entry(asn(to)).or_default().push(index);
    }
    let follow = |(&prefix, wanted): (&Asn, &Vec<usize>)| {
        let history = internet.simulate(prefix, seed);
        let mut changes: FxHashMap<NodeId, Timeline<Option<Exit>>> = FxHashMap::default();
        for &(time, router, exit) in &history.changes {
            changes.entry(router).or_default().push((time, exit));
        }
        let tables = Tables { network, internet, history: &history, changes };
        let found: Vec<_> = wanted.iter().map(|&index| (index, tables.timeline(pairs[index]))).collect();
        let logged = history.updates.iter().map(|update| {
            let route = update.route.map(|route| (route, history.paths.of(route).collect()));
            LoggedUpdate { time: update.time, ends: update.ends, prefix, route }
        });
        (
            found,
            logged.collect::<Vec<_>>(),
            history.unsettled.map(|(since, routers)| (prefix, since, routers)),
        )
    };
    let mut stage_timelines: Vec<_> =
        pairs.iter().map(|&ends| vec![(Time::ZERO, vec![Stage::Within(ends)])]).collect();
    let mut log = BgpLog::default();
    for (found, updates, unsettled) in by_prefix.par_iter().map(follow).collect::<Vec<_>>() {
        for (index, timeline) in found {
            stage_timelines[index] = timeline;
        }
        log.updates.extend(updates);
        log.unsettled.extend(unsettled);
    }
    log.updates.sort_by_key(|update| update.time);
    (stage_timelines, log)
}

/// Every router's table for one prefix.
struct Tables<'a> {
    network: &'a Network,
    internet: &'a Internet,
    history: &'a History,
    changes: FxHashMap<NodeId, Timeline<Option<Exit>>>,
}

impl Tables<'_> {
    fn timeline(&self, ends: [NodeId; 2]) -> Timeline<Vec<Stage>> {
        let (mut timeline, mut time) = (Vec::new(), Time::ZERO);
        while time < Time::NEVER {
            let (stages, next) = self.stages(ends, time);
            timeline.push((time, stages));
            time = next;
        }
        timeline
    }

    /// The stages at one time, and the next time at which the table of a router among them changes.
    fn stages(&self, [mut router, to]: [NodeId; 2], time: Time) -> (Vec<Stage>, Time) {
        let asn = |node: NodeId| self.network.nodes[node.index()].asn;
        let (mut stages, mut visited, mut next) = (Vec::new(), Vec::new(), Time::NEVER);
        while asn(router) != asn(to) {
            let (exit, change) = look_up(self.changes.get(&router).map_or(&[], Vec::as_slice), time);
            let exit =
                exit.unwrap_or(&self.history.exits[router.index()]).filter(|_| !visited.contains(&router));
            visited.push(router);
            next = next.min(change);
            let (stage, reached) = match exit {
                Some(Exit::Through(border)) => (Stage::Within([router, border]), border),
                Some(Exit::Across(session)) => {
                    let link = self.internet.links[session];
                    let link = if self.network.tail(link) == router { link } else { link.reversed() };
                    (Stage::Across(link), self.network.head(link))
                }
                Some(Exit::Home) | None => {
                    stages.push(Stage::Lost(router));
                    return (stages, next);
                }
            };
            stages.push(stage);
            router = reached;
        }
        stages.extend((router != to).then_some(Stage::Within([router, to])));
        (stages, next)
    }
}
