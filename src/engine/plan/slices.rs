//! Assembles what one kernel is told about the network.

use super::Plan;
use crate::network::DEFAULT_QUEUE;
use crate::network::routing::LinkState;
use genesis_domains::RadioId;
use genesis_domains::radio::RadioSpec;
use genesis_domains::{
    BitRate, FakeLinkSpec, FakeSpecIndex, FlowSpec, KernelId, Leg, LinkChange, LinkId, LinkIndex, LinkSpec,
    LossRuns, PacerIndex, PacketSize, RouteId, Slice, Span, StationId, Time,
};
use rustc_hash::FxHashMap;

/// The fastest at which a hop takes the quick way through the kernel.
const DELAY_LINE_SPEED: BitRate = BitRate(8e12);

/// Links join the slice as flows use them, so idle ones cost nothing and a path's links lie together.
pub struct SliceBuilder<'a> {
    plan: &'a Plan<'a>,
    slice: Slice,
    /// Positions in the slice's links.
    links: FxHashMap<LinkId, LinkIndex>,
    /// Positions in its pacers, of which a link has one for each speed.
    pacers: FxHashMap<(LinkId, u64), PacerIndex>,
}

impl<'a> SliceBuilder<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        let slice = Slice {
            seed: plan.seed,
            measured_from: plan.network.measured_from(),
            end: plan.end,
            links: Vec::new(),
            pacers: Vec::new(),
            fake_links: Vec::new(),
            flows: Vec::new(),
            radios: Vec::new(),
            workloads: None,
        };
        Self { plan, slice, links: Default::default(), pacers: Default::default() }
    }

    pub fn real(&mut self, id: LinkId) -> Leg {
        Leg::Link(*self.links.entry(id).or_insert_with(|| {
            self.slice.links.push(link_spec(self.plan, id));
            LinkIndex::at(self.slice.links.len() - 1)
        }))
    }

    /// A link of another domain that this one simulates too.
    pub fn mirror(&mut self, id: LinkId) -> Leg {
        let leg = self.real(id);
        let spec = &mut self.slice.links[self.links[&id].get()];
        (spec.mirrored, spec.sampled, spec.traced) = (true, None, false);
        leg
    }

    /// A link with no queue that only delays packets. It is no link of the network, and is not reported.
    pub fn delay_line(&mut self, beside: LinkId, delay: Span) -> Leg {
        self.slice.links.push(LinkSpec {
            bandwidth: DELAY_LINE_SPEED,
            delay,
            queue: DEFAULT_QUEUE,
            loss: 0.0,
            mirrored: true,
            changes: Vec::new(),
            ..link_spec(self.plan, beside)
        });
        Leg::Link(LinkIndex::at(self.slice.links.len() - 1))
    }

    /// The slice's links so far, to be adjusted.
    pub fn links_mut(&mut self) -> &mut [LinkSpec] {
        &mut self.slice.links
    }

    /// A fake link in place of some links of a route. If it is `paced`, its packets share the pace of the slowest
    /// with other flows.
    pub fn fake(
        &mut self,
        route: RouteId,
        links: &[LinkId],
        size: PacketSize,
        paced: bool,
        loss_runs: LossRuns,
    ) -> Leg {
        let (plan, time) = (self.plan, self.plan.route(route).from);
        let (slowest, speed) = plan.slowest(links, time);
        let pacer = || {
            *self.pacers.entry((slowest, speed.to_bits())).or_insert_with(|| {
                self.slice.pacers.push(LinkSpec { bandwidth: BitRate(speed), ..link_spec(plan, slowest) });
                PacerIndex::at(self.slice.pacers.len() - 1)
            })
        };
        let spec = FakeLinkSpec {
            wire_loss: 1.0 - links.iter().map(|&link| 1.0 - plan.network.loss(link)).product::<f64>(),
            slowest: BitRate(speed),
            loss_runs,
            min_delay: plan.min_delay(links, size, time),
            pacer: paced.then(pacer),
        };
        self.slice.fake_links.push(spec);
        Leg::Fake(FakeSpecIndex::at(self.slice.fake_links.len() - 1))
    }

    /// Routes are added in the order of their ids.
    pub fn add_route(
        &mut self,
        id: RouteId,
        [forward, reverse]: [Vec<Leg>; 2],
        crosses_borders: bool,
        arrives: bool,
    ) {
        let (route, flow) = (self.plan.route(id), self.plan.flow(id));
        let (traffic, stream) = self.plan.source_of(id);
        self.slice.flows.push(FlowSpec {
            id: route.flow,
            route: id,
            period: (!self.plan.is_only_route(id)).then_some([route.from, route.until]),
            stream,
            traffic,
            class: flow.class,
            start: flow.start,
            stop: flow.stop,
            forward,
            reverse,
            sampled: self.plan.watch.flows.contains(&route.flow).then(|| self.plan.watch.bin(self.plan.end)),
            crosses_borders,
            carries_items: !self.plan.network.externals.is_empty(),
            arrives,
        });
    }

    /// The route that was added last, to be adjusted.
    pub fn last_route_mut(&mut self) -> &mut FlowSpec {
        self.slice.flows.last_mut().expect("a route has been added")
    }

    /// Adds a route with a leg for each of its links.
    pub fn add_route_by_link(&mut self, id: RouteId, mut leg: impl FnMut(&mut Self, LinkId) -> Leg) {
        let routing = self.plan.routing;
        let ways = [routing.forward(id), routing.back(id)]
            .map(|way| way.iter().map(|&link| leg(self, link)).collect());
        self.add_route(id, ways, false, true);
    }

    /// Adds a route whose whole path is here.
    pub fn add_whole_route(&mut self, id: RouteId) {
        self.add_route_by_link(id, Self::real);
    }

    /// Adds any workloads, and all the links of the `own` kernel, which is one of `count`.
    pub fn add_workloads(
        &mut self,
        owner: impl Fn(LinkId) -> KernelId,
        (own, count): (KernelId, usize),
        barrier: Option<Span>,
    ) {
        let network = self.plan.network;
        if !network.workloads.is_empty() {
            network.link_ids().filter(|&link| owner(link) == own).for_each(|link| _ = self.real(link));
            let others = (0..count).map(KernelId::at).filter(|&other| other != own).collect();
            self.slice.workloads = Some(self.plan.workloads_spec(owner, others, barrier).into());
        }
    }

    /// Adds the watched links that the slice `owns`, since they are reported even if idle; and its radio networks.
    pub fn finish(mut self, owns: impl Fn(LinkId) -> bool) -> Slice {
        self.plan.watch.all_links().filter(|&link| owns(link)).for_each(|link| _ = self.real(link));
        for (id, radio) in (0..)
            .map(RadioId)
            .zip(&self.plan.network.radios)
            .filter(|(_, radio)| owns(LinkId::pair(radio.first_port)[0]))
        {
            let outages = |station| {
                self.plan
                    .routing
                    .states
                    .of(LinkId::pair(radio.first_port + station)[0])
                    .iter()
                    .map(|&(at, state)| (at, state.up))
                    .collect()
            };
            let outages = (0..radio.stations.len()).map(outages).collect();
            let is_traced =
                |&station: &usize| self.plan.watch.traces(LinkId::pair(radio.first_port + station)[0]);
            let traced = (0..radio.stations.len()).filter(is_traced).map(StationId::at).collect();
            self.slice.radios.push(RadioSpec { outages, traced, ..radio.spec(id) });
        }
        self.slice
    }
}

pub fn link_spec(plan: &Plan, id: LinkId) -> LinkSpec {
    let stated = LinkState::stated(plan.network, id);
    let change = |&(at, state): &(Time, LinkState)| LinkChange {
        at,
        up: state.up,
        bandwidth: state.facing(id).bandwidth,
        queue: state.facing(id).queue,
    };
    LinkSpec {
        id,
        bandwidth: stated.bandwidth,
        delay: plan.network.link(id).delay,
        queue: stated.queue,
        loss: plan.network.loss(id),
        sampled: plan.watch.samples(id).then(|| plan.watch.bin(plan.end)),
        traced: plan.watch.traces(id),
        external: false,
        mirrored: false,
        port: plan.network.port(id),
        changes: plan.routing.states.of(id).iter().map(change).collect(),
    }
}
