//! BGP-4 (RFC 4271) with route reflection (RFC 4456), as messages in simulated time.
//!
//! Each AS has one prefix. No message about one prefix affects another, so each is simulated alone.

mod decision;
mod exchange;
mod policy;
mod route;
#[cfg(test)]
mod tests;

pub use policy::{Relation, Rule};
pub use route::{Origin, Paths, Route};

use crate::units::{Asn, NodeId, Span, Time};
use rustc_hash::FxHashMap;

/// Routers and their sessions.
pub struct Peering {
    asns: Vec<Asn>,
    /// Both ends of every session, in the order of their routers.
    ends: Vec<End>,
    /// Where each router's ends begin.
    starts: Vec<u32>,
    /// The position of each session's first end.
    first_ends: Vec<u32>,
    costs: FxHashMap<[NodeId; 2], u64>,
    timers: Timers,
}

/// A session between two routers.
#[derive(Clone, Copy, Debug)]
pub struct Session {
    /// The routers.
    pub ends: [NodeId; 2],
    /// What the second is to the first.
    pub role: Role,
    /// The time that a message takes; `None` if the session is down.
    pub delay: Option<Span>,
}

/// What a neighbour is to a router.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// It is in another AS.
    External(Relation),
    /// It is an equal in the same AS.
    Internal,
    /// The router reflects routes for it.
    Client,
    /// It reflects routes for the router.
    Reflector,
}

/// How long the protocol waits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timers {
    /// The least time between two announcements to one external neighbour.
    pub mrai: Span,
    /// The same for an internal one.
    pub internal_mrai: Span,
    /// The mean time from an update's arrival to the decision that it leads to.
    pub processing: Span,
}

/// Something that happens to the routers from outside. A session is known by its position in the list.
#[derive(Clone, Debug)]
pub enum Input {
    /// A session's messages are lost from now on, but its routers do not know.
    Silence(usize),
    /// A session ends, and its routes are forgotten.
    Close(usize),
    /// A session comes up with this delay, or only changes its delay.
    Open(usize, Span),
    /// The interior cost between two routers of an AS changes; `None` if no path joins them.
    Cost([NodeId; 2], Option<u64>),
    /// A router adds a rule for its sessions with a neighbour.
    Policy([NodeId; 2], Rule),
    /// An AS begins or ceases to announce its prefix.
    Originate(Asn, bool),
}

/// Where a router sends packets for a prefix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Exit {
    /// The prefix is its own AS's.
    Home,
    /// To the other end of an external session.
    Across(usize),
    /// To the router of its own AS at which the route came in.
    Through(NodeId),
}

/// A message, as it arrived.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Update {
    /// When.
    pub time: Time,
    /// Its sender and its receiver.
    pub ends: [NodeId; 2],
    /// `None` for a withdrawal.
    pub route: Option<Route>,
}

/// What became of one prefix. The routers settle before time zero, and go on after the last input.
#[derive(Debug, Default)]
pub struct History {
    /// Each router's exit at time zero.
    pub exits: Vec<Option<Exit>>,
    /// Later exits, in time order.
    pub changes: Vec<(Time, NodeId, Option<Exit>)>,
    /// The messages from time zero on.
    pub updates: Vec<Update>,
    /// Each router's route in the end.
    pub routes: Vec<Option<Route>>,
    /// The AS paths of all these routes.
    pub paths: Paths,
    /// The first input after which the routers never agreed, and those that kept changing.
    pub unsettled: Option<(Time, Vec<NodeId>)>,
}

/// One router's side of a session.
#[derive(Clone, Copy, Debug)]
struct End {
    router: NodeId,
    neighbour: NodeId,
    role: Role,
    session: u32,
    /// The position of the session's other end.
    opposite: u32,
    delay: Option<Span>,
}

impl Role {
    fn reversed(self) -> Self {
        match self {
            Self::External(relation) => Self::External(relation.reversed()),
            Self::Internal => Self::Internal,
            Self::Client => Self::Reflector,
            Self::Reflector => Self::Client,
        }
    }
}

impl Peering {
    /// `costs` are the interior costs between routers of one AS, listed either way round.
    pub fn new(
        asns: Vec<Asn>,
        sessions: &[Session],
        costs: impl Iterator<Item = ([NodeId; 2], u64)>,
        timers: Timers,
    ) -> Self {
        // A counting sort of the ends by router.
        let mut starts = vec![0; asns.len() + 1];
        for router in sessions.iter().flat_map(|session| session.ends) {
            starts[router.index() + 1] += 1;
        }
        for router in 0..asns.len() {
            starts[router + 1] += starts[router];
        }
        let blank = End {
            router: NodeId(0),
            neighbour: NodeId(0),
            role: Role::Internal,
            session: 0,
            opposite: 0,
            delay: None,
        };
        let mut next = starts.clone();
        let mut ends = vec![blank; 2 * sessions.len()];
        let mut first_ends = Vec::new();
        for (session, &Session { ends: [a, b], role, delay }) in (0..).zip(sessions) {
            let [first, second] = [a, b].map(|router| {
                next[router.index()] += 1;
                next[router.index()] - 1
            });
            ends[first as usize] = End { router: a, neighbour: b, role, session, opposite: second, delay };
            ends[second as usize] =
                End { router: b, neighbour: a, role: role.reversed(), session, opposite: first, delay };
            first_ends.push(first);
        }
        let costs = costs.map(|(pair, cost)| (ordered(pair), cost)).collect();
        Self { asns, ends, starts, first_ends, costs, timers }
    }

    /// Runs the protocol for one AS's prefix. `script` is in time order, and its inputs at time zero are in force
    /// from the beginning.
    pub fn simulate(&self, prefix: Asn, script: &[(Time, Input)], seed: u64) -> History {
        exchange::Exchange::new(self, prefix, seed).run(script)
    }

    fn ends_of(&self, router: NodeId) -> std::ops::Range<usize> {
        self.starts[router.index()] as usize..self.starts[router.index() + 1] as usize
    }
}

fn ordered([a, b]: [NodeId; 2]) -> [NodeId; 2] {
    [a.min(b), a.max(b)]
}
