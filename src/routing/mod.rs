//! Where each flow's packets go, and when that changes.
//!
//! Routing messages never queue behind traffic, so the protocols can be run before it. Each flow's history becomes
//! a list of courses, and a packet keeps to the course on which it set out.

mod courses;
mod exterior;
mod interior;
mod sessions;
mod shortest;
mod states;

pub use exterior::BgpLog;
pub use states::{LinkState, LinkStates};

use crate::error::Result;
use crate::plan::Groups;
use crate::scenario::{Flow, Network};
use courses::Planner;
use genesis_domains::bgp::History;
use genesis_domains::{Asn, CourseId, FlowId, LinkId, NodeId, StreamKey, Time, Traffic};
use sessions::Internet;
use std::ops::Range;
use std::sync::Arc;

#[derive(Debug, Default)]
pub struct Routing {
    /// In the order of their flows, and then of time. Each flow has at least one.
    pub courses: Vec<Course>,
    /// Each course's links. One that does not arrive ends in a sink.
    forward: Arc<Groups<LinkId>>,
    /// The same for its acknowledgements; none for an open-loop flow.
    back: Groups<LinkId>,
    /// Without BGP, each flow's path if there were no events.
    stated: Option<Arc<Groups<LinkId>>>,
    pub states: LinkStates,
    pub log: BgpLog,
}

/// A time in which a flow's packets take one path, whose links keep their speeds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Course {
    pub flow: FlowId,
    pub from: Time,
    pub until: Time,
}

/// Two nodes to find a path between.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Trip {
    ends: [NodeId; 2],
    /// With ECMP, what chooses among equal paths.
    hash: Option<StreamKey>,
}

/// What routing needs to know of a flow.
#[derive(Clone, Copy)]
struct Traveller {
    trip: Trip,
    is_answered: bool,
    /// When it may have packets to send.
    active: [Time; 2],
}

impl Routing {
    /// `earlier` may be the routing of a network that differs only in its events, speeds, queues and rates.
    pub fn new(network: &Network, end: Time, seed: u64, earlier: Option<&Self>) -> Result<Self> {
        let traveller = |flow: &Flow| {
            let hash = network.interior.ecmp.then(|| StreamKey::of_name(&flow.name));
            let is_answered = matches!(flow.traffic, Traffic::Tcp(_));
            let active = [flow.start, if is_answered { end } else { flow.stop.min(end) }];
            Traveller { trip: Trip { ends: [flow.from, flow.to], hash }, is_answered, active }
        };
        let stated = earlier
            .and_then(|earlier| earlier.stated.clone())
            .filter(|paths| paths.len() == network.flows.len());
        Planner::route(network, &network.flows.iter().map(traveller).collect::<Vec<_>>(), end, seed, stated)
    }

    /// The path between each pair at the start of a run.
    pub fn at_start(network: &Network, pairs: &[[NodeId; 2]]) -> Result<Arc<Groups<LinkId>>> {
        let traveller = |(index, &ends): (u64, _)| {
            let hash = network.interior.ecmp.then_some(StreamKey(index));
            Traveller { trip: Trip { ends, hash }, is_answered: false, active: [Time::ZERO; 2] }
        };
        let travellers: Vec<_> = (0..).zip(pairs).map(traveller).collect();
        Ok(Planner::route(network, &travellers, Time(1), network.seed(), None)?.forward)
    }

    pub fn forward(&self, course: CourseId) -> &[LinkId] {
        &self.forward[course.index()]
    }

    pub fn back(&self, course: CourseId) -> &[LinkId] {
        &self.back[course.index()]
    }

    pub fn round_trip(&self, course: CourseId) -> impl Iterator<Item = LinkId> + Clone {
        self.forward(course).iter().chain(self.back(course)).copied()
    }

    pub fn arrives(&self, network: &Network, course: CourseId) -> bool {
        self.forward(course).last().is_some_and(|&link| !network.is_sink(link))
    }

    /// The positions of a flow's courses.
    pub fn of(&self, flow: FlowId) -> Range<usize> {
        // A flow's courses lie no earlier than its own position, and no later than all extra courses allow.
        let extra = self.courses.len() - self.courses.last().map_or(0, |last| last.flow.index() + 1);
        let near = &self.courses[flow.index()..=flow.index() + extra];
        let [start, end] = [
            near.partition_point(|course| course.flow < flow),
            near.partition_point(|course| course.flow <= flow),
        ];
        flow.index() + start..flow.index() + end
    }

    /// The flows whose last course does not arrive.
    pub fn stranded<'a>(&'a self, network: &'a Network) -> impl Iterator<Item = FlowId> + 'a {
        let is_last = |&(id, course): &(u32, &Course)| {
            course.until == Time::NEVER && !self.arrives(network, CourseId(id))
        };
        (0..).zip(&self.courses).filter(is_last).map(|(_, course)| course.flow)
    }
}

/// Runs BGP for one prefix, through the events before `end`.
pub fn settle(network: &Network, prefix: Asn, end: Time, seed: u64) -> Result<History> {
    let (bgp, states) = (network.bgp.clone().unwrap_or_default(), LinkStates::until(network, end));
    Ok(Internet::new(network, &bgp, &states, end)?.simulate(prefix, seed))
}
