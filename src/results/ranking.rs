//! Which links and flows fare worst.

use super::{FlowResult, LinkResult, Results};
use genesis_analysis::top;
use genesis_domains::FlowId;

/// A link counts as congested from this utilisation. It is a rule of thumb: an M/M/1 queue then holds nine packets.
pub(crate) const BUSY: f64 = 0.9;
/// A link also counts as congested, and a flow as suffering, from this share lost. It too is a rule of thumb.
pub(crate) const LOSSY: f64 = 0.01;
/// Flows are ranked as if each had delivered this many more packets. Chosen so that one packet lost of two ranks
/// below a tenth lost of thousands.
const PRIOR_PACKETS: u64 = 20;

impl LinkResult<'_> {
    pub(crate) fn loss(&self) -> f64 {
        self.dropped as f64 / (self.packets + self.dropped).max(1) as f64
    }

    pub(crate) fn is_congested(&self) -> bool {
        self.utilization >= BUSY || self.loss() >= LOSSY
    }
}

impl FlowResult<'_> {
    pub(crate) fn loss(&self) -> f64 {
        self.dropped as f64 / self.sent.max(1) as f64
    }

    pub(crate) fn is_lossy(&self) -> bool {
        self.loss() >= LOSSY
    }
}

impl super::Summary {
    pub(crate) fn loss(&self) -> f64 {
        self.dropped as f64 / self.sent.max(1) as f64
    }
}

impl Results {
    pub(crate) fn busiest_links(&self, count: usize) -> Vec<LinkResult<'_>> {
        let used = self.links().filter(|link| link.packets + link.dropped > 0);
        // The link that drops most hurts most, though a slow one may drop a greater share.
        let notable_drops = |link: &LinkResult| if link.loss() >= LOSSY { link.dropped } else { 0 };
        top(count, used, |link| (notable_drops(link), link.is_congested(), link.utilization + link.loss()))
    }

    pub(crate) fn worst_flows(&self, count: usize) -> Vec<(FlowId, FlowResult<'_>)> {
        let harm = |(_, flow): &(FlowId, FlowResult)| {
            (flow.dropped as f64 / (flow.sent + PRIOR_PACKETS) as f64, flow.p99_delay_s)
        };
        top(count, (0..).map(FlowId).zip(self.flows()).filter(|(_, flow)| flow.sent > 0), harm)
    }
}
