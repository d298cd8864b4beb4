//! Finds the hops that need no event.
//!
//! Events exist to put a link's arrivals in order. If they all come from one link or one source, they are in
//! order already, and can be simulated ahead of their time, unless the link holds packets for later.

use super::Kernel;
use super::step::{AfterHop, Ahead, Step};
use crate::index::{LinkIndex, SourceIndex};

/// The packets that a kernel's sources may put in the calendar ahead of their time: all together, and each. They
/// then fit the second-level cache.
const SCHEDULED_AHEAD: f64 = 16_384.0;
const MAX_SCHEDULED_BY_ONE: f64 = 32.0;

/// Where a link's packets come from.
#[derive(Clone, Copy, PartialEq)]
enum Feeder {
    None,
    Link(LinkIndex),
    Source(SourceIndex),
    /// Several, or one whose packets need not come in order.
    Unordered,
}

impl Feeder {
    fn of(previous: Step) -> Self {
        if let Step::Hop { link, then: AfterHop::Schedule, .. } = previous {
            Self::Link(link)
        } else if let Step::Emit { source, .. } = previous {
            Self::Source(source)
        } else {
            Self::Unordered
        }
    }
}

impl Kernel {
    pub(super) fn take_shortcuts(&mut self) {
        let feeders = self.feeders();
        let all_sources_rate: f64 = self.sources.iter().map(|source| source.peak_rate_if_alike().0).sum();
        for at in 1..self.steps.len() {
            let Some(hop) = self.steps[at].hop() else { continue };
            match (feeders[hop.link.get()], &mut self.steps[at - 1]) {
                (Feeder::Link(_), Step::Hop { then, .. }) => *then = AfterHop::Continue,
                (Feeder::Source(_), Step::Emit { ahead, .. }) => *ahead = Ahead::Crossing,
                (Feeder::Unordered, Step::Emit { ahead, source, .. }) => {
                    let source = &self.sources[source.get()];
                    // One that floods its link gains more by skipping the packets that are sure to be dropped.
                    if source.peak_rate_if_alike() < self.links.packet_rate(hop.link, source.size()) {
                        let share = source.peak_rate_if_alike().0 / all_sources_rate;
                        *ahead = Ahead::Scheduled(
                            (share * SCHEDULED_AHEAD).clamp(0.0, MAX_SCHEDULED_BY_ONE) as u8
                        );
                    }
                }
                _ => {}
            }
        }
    }

    fn feeders(&self) -> Vec<Feeder> {
        let mut feeders = vec![Feeder::None; self.links.len()];
        for pair in self.steps.windows(2) {
            let Some(hop) = pair[1].hop() else { continue };
            let needs_events =
                self.radios.port(hop.link).is_some() || self.service_steps.contains_key(&hop.link);
            let feeder = if needs_events { Feeder::Unordered } else { Feeder::of(pair[0]) };
            let known = &mut feeders[hop.link.get()];
            *known = if [Feeder::None, feeder].contains(known) { feeder } else { Feeder::Unordered };
        }
        feeders
    }
}
