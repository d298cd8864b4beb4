//! How a scenario routes, and what changes during a run.

use super::{Link, Weight};
use genesis_domains::bgp::{Relation, Rule, Timers};
use genesis_domains::{Asn, BitRate, LinkId, NodeId, Queue, Span, Time};

/// The settings of shortest-path routing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interior {
    /// The time from a change until the routes follow it.
    pub convergence: Span,
    /// Whether flows are spread over paths of equal weight.
    pub ecmp: bool,
    /// Whether each flow that has a rate is itself split evenly among such paths, at each hop. The rest are spread.
    pub split: bool,
    /// Whether ties between paths go by the order of the nodes, as in ns-2, and not by delay and speed.
    pub ties_by_order: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Bgp {
    pub timers: Timers,
    /// The time from a link's failure until its session ends.
    pub detection: Span,
    /// What the second AS is to the first. Neighbours that are not listed are siblings.
    pub relationships: Vec<([Asn; 2], Relation)>,
    pub reflectors: Vec<NodeId>,
}

/// A change during a run. One at time zero is in force from the start, with the routes already settled.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub at: Time,
    pub change: Change,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Change {
    /// Brings both directions of a link up, or takes them down. A link is named by its first direction.
    LinkUp(LinkId, bool),
    Link(LinkId, LinkSettings),
    NodeUp(NodeId, bool),
    /// A router, its neighbour, and a rule for their sessions.
    Policy([NodeId; 2], Rule),
    /// An AS announces its prefix, or withdraws it.
    Originate(Asn, bool),
}

/// New values for a link. `None` keeps the old one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LinkSettings {
    pub bandwidth: Option<BitRate>,
    /// For its first direction and its second.
    pub weights: [Option<Weight>; 2],
    pub queue: Option<Queue>,
}

impl Event {
    /// A change that is in force from the start.
    pub fn initial(change: Change) -> Self {
        Self { at: Time::ZERO, change }
    }
}

impl LinkSettings {
    /// Takes settings whose first weight is for the direction that leaves `from`, and puts them in the link's order.
    pub fn seen_from(mut self, from: NodeId, link: &Link) -> Self {
        if link.ends[0] != from {
            self.weights.reverse();
        }
        self
    }
}

impl Interior {
    /// Whether any flow may take another of the equal paths than the one with the least delay.
    pub fn spreads_flows(self) -> bool {
        self.ecmp || self.split
    }
}

impl Default for Interior {
    fn default() -> Self {
        // A round figure for a link-state protocol that is tuned to converge in under a second.
        Self { convergence: Span::millis(200), ecmp: false, split: false, ties_by_order: false }
    }
}

impl Default for Bgp {
    fn default() -> Self {
        // The two MRAIs are those that RFC 4271 suggests in section 10. The processing time is a round figure, and
        // so is the detection time, which stands for a failure that the link layer reports.
        let timers = Timers {
            mrai: Span::millis(30_000),
            internal_mrai: Span::millis(5000),
            processing: Span::millis(1),
        };
        Self { timers, detection: Span::millis(50), relationships: Vec::new(), reflectors: Vec::new() }
    }
}
