//! Assembles what one kernel is told about the network.

use super::Plan;
use genesis_domains::{FakeLinkSpec, FlowId, FlowSpec, Leg, LinkId, LinkSpec, PacketSize, Slice, StreamKey};
use rustc_hash::FxHashMap;

/// Links join the slice as flows use them, so idle ones cost nothing and a path's links lie together.
pub struct SliceBuilder<'a> {
    plan: &'a Plan<'a>,
    slice: Slice,
    /// Positions in the slice's links, and in its entries.
    positions: [FxHashMap<LinkId, u32>; 2],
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
        Self { plan, slice, positions: Default::default() }
    }

    fn position(&mut self, id: LinkId, is_entry: bool) -> u32 {
        *self.positions[usize::from(is_entry)].entry(id).or_insert_with(|| {
            let link = self.plan.network.link(id);
            let table = if is_entry { &mut self.slice.entries } else { &mut self.slice.links };
            table.push(LinkSpec {
                id,
                bandwidth: link.bandwidth,
                delay: link.delay,
                queue: link.queue,
                loss: link.loss,
                sampled: self.plan.watch.samples(id).then(|| self.plan.watch.bin(self.plan.end)),
                traced: self.plan.watch.traces(id),
            });
            table.len() as u32 - 1
        })
    }

    pub fn real(&mut self, link: LinkId) -> Leg {
        Leg::Link(self.position(link, false))
    }

    /// The slice's links so far, to be adjusted.
    pub fn links_mut(&mut self) -> &mut [LinkSpec] {
        &mut self.slice.links
    }

    /// A fake link in place of `links`. Its packets share the pace of one of them with other flows, if asked.
    pub fn fake(&mut self, links: &[LinkId], size: PacketSize, paced_by: Option<LinkId>) -> Leg {
        let network = self.plan.network;
        Leg::Fake(FakeLinkSpec {
            wire_loss: 1.0 - links.iter().map(|&link| 1.0 - network.link(link).loss).product::<f64>(),
            slowest: network.link(network.slowest(links)).bandwidth,
            least_delay: network.least_delay(links, size),
            entry: paced_by.map(|link| self.position(link, true)),
        })
    }

    /// Flows are added in the order of their ids.
    pub fn add_flow(&mut self, id: FlowId, [forward, reverse]: [Vec<Leg>; 2], partial: bool, arrives: bool) {
        let flow = &self.plan.network.flows[id.index()];
        let (stream, traffic) = (StreamKey::of_name(&flow.name), flow.traffic.clone());
        self.slice.flows.push(FlowSpec {
            id,
            stream,
            traffic,
            start: flow.start,
            stop: flow.stop,
            forward,
            reverse,
            sampled: self.plan.watch.flows.contains(&id).then(|| self.plan.watch.bin(self.plan.end)),
            partial,
            arrives,
        });
    }

    /// Adds a flow with a leg for each of its links.
    pub fn add_flow_by_link(&mut self, id: FlowId, mut leg: impl FnMut(&mut Self, LinkId) -> Leg) {
        let plan = self.plan;
        let forward = plan.routes.of(id).iter().map(|&link| leg(self, link)).collect();
        let reverse = plan.way_back(id).map(|link| leg(self, link)).collect();
        self.add_flow(id, [forward, reverse], false, true);
    }

    /// Adds a flow whose whole path is here.
    pub fn add_whole_flow(&mut self, id: FlowId) {
        self.add_flow_by_link(id, Self::real);
    }

    /// Adds the watched links that the slice `owns`, since they are reported even if idle.
    pub fn finish(mut self, owns: impl Fn(LinkId) -> bool) -> Slice {
        self.plan.watch.all_links().filter(|&link| owns(link)).for_each(|link| _ = self.real(link));
        self.slice
    }
}
