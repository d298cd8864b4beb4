//! Further exact runs, which show how far two right answers differ.

use crate::network::{Network, Scenario};
use crate::results::Results;
use genesis_domains::{Purpose, Random, Span, StreamKey, Traffic};

/// A flow starts later by up to this share of its packet gap or round trip. That reorders packets where flows meet,
/// and leaves flows that started together still contending.
const MAX_SHIFT: f64 = 0.1;
/// A slow flow is shifted by at most this share of the run, a tenth of the least error that matters.
const MAX_SHIFT_OF_RUN: f64 = 0.001;

/// How a rerun differs from the exact run.
#[derive(Clone, Copy, Debug)]
pub enum Variation {
    /// Another seed, and shifted starts: another sample of the same scenario.
    Noise,
    /// Only shifted starts: the same traffic, whose packets meet in another order.
    Chaos,
}

impl Variation {
    /// The seed of a rerun, which is counted from 1.
    pub fn seed(self, exact: &Results, rerun: u32) -> u64 {
        match self {
            Self::Noise => exact.summary.seed.wrapping_add(rerun.into()),
            Self::Chaos => exact.summary.seed,
        }
    }
}

/// The exact run's scenario with every flow slightly later, by amounts of this rerun's own.
pub fn shifted(exact: &Results, rerun: u32) -> Scenario {
    let plan = exact.plan();
    let mut network = Network::clone(plan.network);
    let mut random =
        Random::new(plan.seed, Purpose::Scenario, StreamKey::of_name("shifts").part(rerun.into()));
    for (id, flow, path) in plan.routes().filter(|&(id, flow, _)| plan.route(id).from == flow.start) {
        let gap_s = match &flow.traffic {
            Traffic::Datagrams(traffic) => traffic.rate.0.recip(),
            Traffic::Tcp(tcp) => {
                2.0 * plan.min_delay(plan.network.real(path), tcp.size, flow.start).seconds()
            }
        };
        let longest_s = (MAX_SHIFT * gap_s).min(MAX_SHIFT_OF_RUN * plan.end.seconds());
        let shift = Span::from_seconds(longest_s * random.uniform());
        let moved = &mut network.flows[plan.route(id).flow.index()];
        (moved.start, moved.stop) = (flow.start + shift, flow.stop + shift);
    }
    network.into()
}
