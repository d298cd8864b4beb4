//! The network as a kernel needs it to route transfers on its own.

use super::interior::Scope;
use super::{LinkState, Routing};
use crate::network::Network;
use genesis_domains::Time;
use genesis_domains::workload::{Edge, Epoch, Topology};

impl Routing {
    pub fn topology(&self, network: &Network) -> Topology {
        let scope = Scope { network, states: &self.states, within_as: false };
        let edge = |id| {
            let (weight, bandwidth) = (
                LinkState::stated(network, id).weights[0].0,
                self.states.at(network, id, Time::ZERO).bandwidth,
            );
            Edge { head: network.head(id), weight, delay: network.link(id).delay, bandwidth }
        };
        let epoch = |(from, seen)| {
            let changed = self.states.changes.keys().flat_map(|&id| [id, id.reversed()]);
            Epoch {
                from,
                weights: changed.map(|id| (id, scope.weight(id, seen).map(|weight| weight.0))).collect(),
            }
        };
        let later = scope
            .epochs()
            .into_iter()
            .map(|epoch| (epoch.from, epoch.seen))
            .filter(|&(from, _)| from > Time::ZERO);
        Topology {
            nodes: network.nodes.len(),
            edges: network.link_ids().map(edge).collect(),
            ecmp: network.interior.spreads_flows(),
            epochs: [(Time::ZERO, Time::ZERO)].into_iter().chain(later).map(epoch).collect(),
        }
    }
}
