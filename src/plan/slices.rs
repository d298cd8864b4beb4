//! Assembles what one kernel is told about the network.

use super::Plan;
use genesis_domains::{FakeLinkSpec, FlowId, FlowSpec, Leg, LinkId, LinkSpec, Slice, StreamKey};
use rustc_hash::FxHashMap;

/// Links join the slice as flows use them, so idle ones cost nothing and a path's links lie together.
pub struct SliceBuilder<'a> {
    plan: &'a Plan<'a>,
    slice: Slice,
    /// Positions in the slice's links or entries; a link is never both.
    positions: FxHashMap<LinkId, u32>,
}

impl<'a> SliceBuilder<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        let slice = Slice {
            seed: plan.seed,
            end: plan.end,
            links: Vec::new(),
            entries: Vec::new(),
            flows: Vec::new(),
        };
        Self { plan, slice, positions: FxHashMap::default() }
    }

    fn position(&mut self, id: LinkId, table: impl FnOnce(&mut Slice) -> &mut Vec<LinkSpec>) -> u32 {
        *self.positions.entry(id).or_insert_with(|| {
            let (link, table) = (self.plan.network.link(id), table(&mut self.slice));
            table.push(LinkSpec {
                id,
                bandwidth: link.bandwidth,
                delay: link.delay,
                queue: link.queue,
                loss: link.loss,
            });
            table.len() as u32 - 1
        })
    }

    pub fn real(&mut self, link: LinkId) -> Leg {
        Leg::Link(self.position(link, |slice| &mut slice.links))
    }

    /// The slice's links so far, to be adjusted.
    pub fn links_mut(&mut self) -> &mut [LinkSpec] {
        &mut self.slice.links
    }

    /// A fake link in place of `links`. If real links follow, it delivers on the last of them.
    pub fn fake(&mut self, links: &[LinkId], leads_in: bool) -> Leg {
        let kept: f64 = links.iter().map(|&link| 1.0 - self.plan.network.link(link).loss).product();
        let entry =
            links.last().filter(|_| leads_in).map(|&link| self.position(link, |slice| &mut slice.entries));
        Leg::Fake(FakeLinkSpec { entry, wire_loss: 1.0 - kept })
    }

    /// Flows are added in the order of their ids.
    pub fn add_flow(&mut self, id: FlowId, forward: Vec<Leg>, partial: bool) {
        let flow = &self.plan.network.flows[id.index()];
        let (stream, traffic) = (StreamKey::of_name(&flow.name), flow.traffic.clone());
        self.slice.flows.push(FlowSpec {
            id,
            stream,
            traffic,
            start: flow.start,
            stop: flow.stop,
            forward,
            partial,
        });
    }

    /// Adds a flow whose whole path is here.
    pub fn add_whole_flow(&mut self, id: FlowId) {
        let forward = self.plan.routes.of(id).iter().map(|&link| self.real(link)).collect();
        self.add_flow(id, forward, false);
    }

    pub fn finish(self) -> Slice {
        self.slice
    }
}
