//! Divides a large kernel's steps into the regions that `calendar/regions.rs` runs apart.

use super::Kernel;
use super::step::{EndpointAction, Step};
use super::tcp_flows::WakeSteps;
use crate::calendar::{RegionIndex, Regions};
use crate::event::StepIndex;
use crate::index::LinkIndex;
use crate::slice::{Leg, Slice};
use crate::tcp::Tcp;
use crate::units::{ByteTime, Span};

/// Their wires take 128 kB, which leaves most of the second-level cache to the packets and connections.
const LINKS_PER_REGION: usize = 1024;
/// Fewer links fit that cache all together.
const MIN_REGIONS: usize = 2;

/// The time that any packet takes between regions, if a slice is one that may gain by them: it has many links, only
/// wires, and most can carry several packets in that time.
pub(super) fn lookahead(slice: &Slice) -> Option<Span> {
    let mut legs = slice.flows.iter().flat_map(|flow| flow.forward.iter().chain(&flow.reverse));
    let is_wired = slice.radios.is_empty() && !slice.links.iter().any(|link| link.external);
    // A transfer that is moved to another path might leave its host by a link of another region.
    let moves_transfers = slice.workloads.as_ref().is_some_and(|spec| spec.topology.epochs.len() > 1);
    if slice.links.len() < MIN_REGIONS * LINKS_PER_REGION
        || !is_wired
        || moves_transfers
        || legs.any(|leg| leg.ends_portion())
    {
        return None;
    }
    let lookahead = slice.links.iter().filter(|link| link.loss < 1.0).map(|link| link.delay).min()?;
    let fast = slice
        .links
        .iter()
        .filter(|link| ByteTime::at(link.bandwidth).of(Tcp::DEFAULT.size).0 < lookahead.0 / 2);
    (2 * fast.count() > slice.links.len()).then_some(lookahead)
}

/// Puts the links in the order of their ids, in which neighbours tend to lie together.
pub(super) fn sort_links(slice: &mut Slice) {
    let ids: Vec<_> = slice.links.iter().map(|link| link.id).collect();
    slice.links.sort_by_key(|link| link.id);
    let moved_to: Vec<_> =
        ids.iter().map(|&id| LinkIndex::at(slice.links.partition_point(|link| link.id < id))).collect();
    for leg in slice.flows.iter_mut().flat_map(|flow| flow.forward.iter_mut().chain(&mut flow.reverse)) {
        if let Leg::Link(link) = leg {
            *link = moved_to[link.get()];
        }
    }
}

impl Kernel {
    /// There are none if a TCP end has routes that begin in different regions.
    pub(super) fn find_regions(&self, lookahead: Span) -> Option<Regions> {
        let size = LINKS_PER_REGION.max(self.links.len().div_ceil(RegionIndex::MAX.into()));
        let of_link = |link: LinkIndex| (link.get() / size) as RegionIndex;
        let of_first_link =
            |wake: StepIndex| self.steps[wake as usize + 1].hop().map_or(0, |hop| of_link(hop.link));
        let of_ends = |route: WakeSteps| [route.sender, route.receiver].map(of_first_link);
        let mut flows = self.tcp.flows.iter();
        if flows.any(|flow| {
            flow.later_routes.iter().any(|&(_, route)| of_ends(route) != of_ends(flow.first_route))
        }) {
            return None;
        }
        let region = |(step, at): (&Step, StepIndex)| match *step {
            Step::Hop { link, .. } | Step::Serve(link) => of_link(link),
            Step::Emit { .. } => of_first_link(at),
            Step::Endpoint { ends, action, .. } => match action {
                EndpointAction::WakeSender | EndpointAction::WakeReceiver => of_first_link(at),
                EndpointAction::Receive => of_first_link(at + 1),
                EndpointAction::Acknowledge | EndpointAction::Sample => {
                    of_first_link(self.tcp.flows[self.tcp.senders[ends.get()].flow.get()].first_route.sender)
                }
            },
            // No event is handled at these, in such a kernel.
            Step::Delivered(_)
            | Step::Remote { .. }
            | Step::EmitFake { .. }
            | Step::EnterPortion { .. }
            | Step::NextPortion(_)
            | Step::FakeLink(_)
            | Step::FakePath(_)
            | Step::WakeRadio(_)
            | Step::InUpperHalf
            | Step::InLowerHalf => 0,
        };
        let of_step = self.steps.iter().zip(0..).map(region).collect();
        Some(Regions { of_step, count: self.links.len().div_ceil(size), links_in_each: size, lookahead })
    }
}
