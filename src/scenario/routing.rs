//! How a scenario routes, and what changes during a run.

use super::{Network, Weight};
use crate::show;
use genesis_domains::bgp::{Relation, Rule, Timers};
use genesis_domains::{Asn, BitRate, LinkId, NodeId, Queue, Span, Time};
use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Interior {
    /// The time from a change until the routes follow it.
    pub convergence: Span,
    pub ecmp: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Bgp {
    pub timers: Timers,
    /// The time from a link's failure until its session ends.
    pub detection: Span,
    /// What the second AS is to the first. Any others are siblings.
    pub relationships: Vec<([Asn; 2], Relation)>,
    pub reflectors: Vec<NodeId>,
}

/// One at time zero is in force from the start, with the routes already settled.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Event {
    pub at: Time,
    pub change: Change,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub enum Change {
    /// To both directions of a link, which is known by its first.
    LinkUp(LinkId, bool),
    Link(LinkId, LinkSettings),
    NodeUp(NodeId, bool),
    /// A router, its neighbour, and a rule for their sessions.
    Policy([NodeId; 2], Rule),
    Originate(Asn, bool),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct LinkSettings {
    pub bandwidth: Option<BitRate>,
    pub weight: Option<Weight>,
    pub queue: Option<Queue>,
}

impl Default for Interior {
    fn default() -> Self {
        Self { convergence: Span::millis(200), ecmp: false }
    }
}

impl Default for Bgp {
    fn default() -> Self {
        let timers = Timers {
            mrai: Span::millis(30_000),
            internal_mrai: Span::millis(5000),
            processing: Span::millis(1),
        };
        Self { timers, detection: Span::millis(50), relationships: Vec::new(), reflectors: Vec::new() }
    }
}

impl Change {
    pub fn describe(&self, network: &Network) -> String {
        let link = |id: LinkId| network.link(id).ends.map(|end| network.name_of(end)).join(" - ");
        let state = |up| if up { "up" } else { "down" };
        match *self {
            Self::LinkUp(id, up) => format!("link {} {}", link(id), state(up)),
            Self::NodeUp(node, up) => format!("node {} {}", network.name_of(node), state(up)),
            Self::Link(id, LinkSettings { bandwidth, weight, queue }) => {
                let weight = weight.map(|weight| format!("weight {}", weight.value()));
                let parts = [bandwidth.map(show::bit_rate), weight, queue.map(super::write::queue)];
                format!("link {}: {}", link(id), parts.into_iter().flatten().collect::<Vec<_>>().join(", "))
            }
            Self::Policy([router, neighbour], ref rule) => {
                let what = rule.local_pref.map_or("policy".to_owned(), |value| format!("LOCAL_PREF {value}"));
                let prefix = rule.prefix.map_or(String::new(), |asn| format!(", to AS {}", asn.0));
                format!("{what} at {} for {}{prefix}", network.name_of(router), network.name_of(neighbour))
            }
            Self::Originate(asn, true) => format!("AS {} announces", asn.0),
            Self::Originate(asn, false) => format!("AS {} withdraws", asn.0),
        }
    }
}
