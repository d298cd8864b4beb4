//! The state of each link over time, from a scenario's events.

use crate::network::{Change, Network, Weight};
use genesis_domains::{BitRate, LinkId, NodeId, Queue, Time};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LinkState {
    /// Whether it and both its nodes are up.
    pub up: bool,
    pub bandwidth: BitRate,
    /// The speed of the opposite direction.
    pub back_bandwidth: BitRate,
    /// Its weight, and that of the opposite direction.
    pub weights: [Weight; 2],
    pub queue: Queue,
    pub back_queue: Queue,
}

/// Values in time order. Each holds from its time until the next one's.
pub type Timeline<T> = Vec<(Time, T)>;

#[derive(Debug, Default)]
pub struct LinkStates {
    /// By each link's first direction.
    pub changes: BTreeMap<LinkId, Timeline<LinkState>>,
    /// For each duplex link, whether it is in `changes`. It saves a search for most links.
    has_changes: Vec<bool>,
}

/// The value in force at `time`, if any, and when it next changes.
pub fn look_up<T>(timeline: &[(Time, T)], time: Time) -> (Option<&T>, Time) {
    let (past, ahead) = timeline.split_at(timeline.partition_point(|&(from, _)| from <= time));
    (past.last().map(|(_, value)| value), ahead.first().map_or(Time::NEVER, |&(from, _)| from))
}

impl LinkState {
    /// The state that the scenario gives a link, before any event.
    pub fn stated(network: &Network, id: LinkId) -> Self {
        let link = network.link(id);
        let back_bandwidth = link.back_bandwidth.unwrap_or(link.bandwidth);
        let weights = [link.weight, link.back_weight.unwrap_or(link.weight)];
        let (queue, back_queue) = (link.queue, link.back_queue.as_deref().copied().unwrap_or(link.queue));
        Self { up: true, bandwidth: link.bandwidth, back_bandwidth, weights, queue, back_queue }.facing(id)
    }

    /// Turns the state of a link's first direction into that of `id`.
    pub fn facing(self, id: LinkId) -> Self {
        if id == id.first_direction() {
            self
        } else {
            let weights = [self.weights[1], self.weights[0]];
            Self {
                bandwidth: self.back_bandwidth,
                back_bandwidth: self.bandwidth,
                weights,
                queue: self.back_queue,
                back_queue: self.queue,
                ..self
            }
        }
    }

    /// What routing sees of it.
    pub fn usable_weights(self) -> Option<[Weight; 2]> {
        self.up.then_some(self.weights)
    }

    /// Whether a packet would fare the same in both. Weights act only through the paths.
    pub fn sends_like(self, other: Self) -> bool {
        Self { weights: other.weights, ..self } == other
    }
}

impl LinkStates {
    /// Applies the events before `end`.
    pub fn until(network: &Network, end: Time) -> Self {
        let events = &network.events[..network.events.partition_point(|event| event.at < end)];
        let failing = events
            .iter()
            .filter_map(|event| if let Change::NodeUp(node, _) = event.change { Some(node) } else { None });
        let mut attached: FxHashMap<NodeId, Vec<LinkId>> = failing.map(|node| (node, Vec::new())).collect();
        if !attached.is_empty() {
            for id in network.link_ids() {
                if let Some(links) = attached.get_mut(&network.tail(id)) {
                    links.push(id.first_direction());
                }
            }
        }
        // Each link's state apart from its nodes', and the nodes that are down.
        let mut own = FxHashMap::default();
        let mut down = FxHashSet::default();
        let mut states = Self::default();
        for event in events {
            let mut own_state = |id| *own.entry(id).or_insert_with(|| LinkState::stated(network, id));
            let touched = match event.change {
                Change::LinkUp(id, up) => vec![(id, LinkState { up, ..own_state(id) })],
                Change::Link(id, new) => {
                    let old = own_state(id);
                    let state = LinkState {
                        up: old.up,
                        bandwidth: new.bandwidth.unwrap_or(old.bandwidth),
                        back_bandwidth: new.bandwidth.unwrap_or(old.back_bandwidth),
                        weights: [0, 1]
                            .map(|direction| new.weights[direction].unwrap_or(old.weights[direction])),
                        queue: new.queue.unwrap_or(old.queue),
                        back_queue: new.queue.unwrap_or(old.back_queue),
                    };
                    vec![(id, state)]
                }
                Change::NodeUp(node, up) => {
                    if up {
                        down.remove(&node);
                    } else {
                        down.insert(node);
                    }
                    attached[&node].iter().map(|&id| (id, own_state(id))).collect()
                }
                Change::Policy(..) | Change::Originate(..) => continue,
            };
            for (id, state) in touched {
                own.insert(id, state);
                let state = LinkState {
                    up: state.up && !network.link(id).ends.iter().any(|end| down.contains(end)),
                    ..state
                };
                let timeline = states.changes.entry(id).or_default();
                // Of several events at one time, only the outcome counts.
                timeline.pop_if(|(at, _)| *at == event.at);
                if timeline.last().map_or(LinkState::stated(network, id), |&(_, last)| last) != state {
                    timeline.push((event.at, state));
                }
            }
        }
        states.changes.retain(|_, timeline| !timeline.is_empty());
        states.has_changes =
            vec![false; states.changes.last_key_value().map_or(0, |(id, _)| id.duplex() + 1)];
        states.changes.keys().for_each(|id| states.has_changes[id.duplex()] = true);
        states
    }

    /// Whether any link ever has a different weight each way.
    pub fn has_one_way_weights(&self, network: &Network) -> bool {
        let changed = self.changes.values().flatten().any(|(_, state)| state.weights[0] != state.weights[1]);
        changed || network.links.iter().any(|link| link.back_weight.is_some_and(|back| back != link.weight))
    }

    /// The changes of a link, as its first direction sees them.
    pub fn of(&self, id: LinkId) -> &[(Time, LinkState)] {
        if self.has_changes.get(id.duplex()) == Some(&true) {
            &self.changes[&id.first_direction()]
        } else {
            &[]
        }
    }

    pub fn at(&self, network: &Network, id: LinkId, time: Time) -> LinkState {
        look_up(self.of(id), time).0.map_or_else(|| LinkState::stated(network, id), |state| state.facing(id))
    }
}
