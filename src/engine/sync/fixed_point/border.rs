//! Where flows cross between domains, and what each domain has in place of the parts that it lacks.
//!
//! A domain has a fake source for each portion of an open-loop flow, and one copy of the whole of a TCP flow.

use super::direct::DirectMethod;
use crate::engine::plan::{Mirrors, Partition, Plan, SliceBuilder, elastic};
use crate::formats::stored::{CopyRules, Journal, Modelling};
use crate::network::Groups;
use crate::network::routing::Route;
use genesis_domains::{
    DomainId, FlowId, Leg, LinkId, LossRuns, PacketSize, PathConditions, RouteId, Slice, Span, Tcp,
};
use std::ops::Range;
use std::sync::Arc;

/// A position in [`Border::portions`].
pub type PortionIndex = usize;

/// The part of one direction of a route that lies in one domain, and is mirrored in the same others.
#[derive(Clone, Debug)]
pub struct Portion {
    pub flow: FlowId,
    pub route: RouteId,
    pub chain: usize,
    /// The domain that reports it.
    pub domain: DomainId,
    pub size: PacketSize,
    /// Whether it carries TCP's acknowledgements.
    pub backward: bool,
    /// For TCP that the network does not hold back all through the run: its number of sessions.
    pub users_with_set_demand: Option<u16>,
    pub min_delay: Span,
    /// Its place in [`Border::links`].
    hops: Range<usize>,
}

/// A fake link: a gap in what a domain has of a route.
#[derive(Clone, Debug)]
pub struct Gap {
    pub chain: usize,
    /// The portions that it stands for.
    pub covers: Range<PortionIndex>,
    /// The cut link by which it enters the domain, or else by which it leaves.
    pub entry: LinkId,
}

/// A flow's part in one domain's slice.
#[derive(Clone, Copy, Debug)]
enum Piece {
    Whole(RouteId),
    Portion(PortionIndex),
    Connection { chain: usize },
}

/// Some portions in a row, as one domain has them.
enum Part {
    Real(PortionIndex),
    Fake { covers: Range<PortionIndex>, leads_in: bool },
}

/// How a run stands in for what its domains lack. Its journal keeps this, so that it can be replayed in any release.
#[derive(Default)]
pub struct BorderModel {
    pub mirrors: Mirrors,
    pub rules: CopyRules,
}

impl BorderModel {
    pub fn of(journal: &Journal) -> Arc<Self> {
        let Modelling { mirrors, rules } = journal.modelling();
        Arc::new(Self { mirrors: mirrors.iter().copied().collect(), rules: *rules })
    }

    fn loss_runs(&self) -> LossRuns {
        match self.rules {
            CopyRules::Format1 => LossRuns::Unbroken,
            CopyRules::Format2 => LossRuns::Brief,
        }
    }
}

#[derive(Default)]
pub struct Border {
    /// A *chain* is the portions of one route that crosses a border: in path order, and then those of the way back.
    pub chains: Groups<Portion>,
    /// For each domain, the portions that it measures, in the order of its tallies.
    pub metered: Groups<PortionIndex>,
    /// For each domain, its fake links, in the order of its inputs.
    pub gaps: Groups<Gap>,
    pub model: Arc<BorderModel>,
    /// Set if fake sources follow a summary of their border link, and not their real sources.
    pub direct: Option<DirectMethod>,
    has_many_long_transfers: bool,
    pieces: Groups<Piece>,
    links: Vec<LinkId>,
    /// The flow of each chain.
    flows: Vec<FlowId>,
}

impl Gap {
    pub fn conditions(&self, of_portions: &[PathConditions]) -> PathConditions {
        joined(&of_portions[self.covers.clone()])
    }
}

pub fn joined(parts: &[PathConditions]) -> PathConditions {
    parts.iter().copied().fold(PathConditions::default(), PathConditions::followed_by)
}

impl Border {
    pub fn new(plan: &Plan, partition: &Partition, model: Arc<BorderModel>) -> Self {
        Self::of_flows(plan, partition, model, (0..plan.network.flows.len()).map(FlowId::at))
    }

    /// As if there were only some flows, which come in order.
    pub fn of_flows(
        plan: &Plan,
        partition: &Partition,
        model: Arc<BorderModel>,
        flows: impl Iterator<Item = FlowId>,
    ) -> Self {
        let has_many_long_transfers = elastic::has_many_long_transfers(plan);
        let mut border = Self { model, has_many_long_transfers, ..Self::default() };
        let mut pieces = Vec::new();
        flows.for_each(|flow| border.add_flow(plan, partition, flow, &mut pieces));
        border.pieces = Groups::from_pairs(partition.len(), pieces);
        for domain in (0..partition.len()).map(DomainId::at) {
            let (metered, gaps) = border.meters_and_gaps(domain);
            border.metered.push(metered);
            border.gaps.push(gaps);
        }
        border
    }

    /// Adds a flow's chains, and to `pieces` what each domain has of it.
    fn add_flow(&mut self, plan: &Plan, partition: &Partition, id: FlowId, pieces: &mut Vec<(usize, Piece)>) {
        let (flow, routes) = (&plan.network.flows[id.index()], plan.routing.of(id).map(RouteId::at));
        let home = partition.of(flow.from);
        let is_only_at_home =
            |link| partition.owner(plan.network, link) == home && self.model.mirrors.of(link).is_empty();
        if routes.clone().flat_map(|route| plan.routing.round_trip(route)).all(is_only_at_home) {
            return pieces.extend(routes.map(|route| (home.index(), Piece::Whole(route))));
        }
        let first_chain = self.chains.len();
        routes.for_each(|route| self.add_chain(plan, partition, route));
        let chains = first_chain..self.chains.len();
        let portions = chains.clone().flat_map(|chain| self.chains.range(chain));
        if flow.traffic.is_closed_loop() {
            // A copy of a connection must live through the routes that avoid its domain too.
            let mut domains: Vec<_> = portions.flat_map(|portion| self.simulators(portion)).collect();
            domains.sort_unstable();
            domains.dedup();
            for domain in domains {
                pieces.extend(chains.clone().map(|chain| (domain.index(), Piece::Connection { chain })));
            }
        } else {
            for portion in portions {
                pieces
                    .extend(self.simulators(portion).map(|domain| (domain.index(), Piece::Portion(portion))));
            }
        }
    }

    fn add_chain(&mut self, plan: &Plan, partition: &Partition, route: RouteId) {
        let simulators = |&link: &LinkId| (partition.owner(plan.network, link), self.model.mirrors.of(link));
        let (Route { flow, from, .. }, chain) = (plan.route(route), self.chains.len());
        let directions = [
            (plan.routing.forward(route), false, plan.flow(route).traffic.packet_size()),
            (plan.routing.back(route), true, Tcp::HEADERS),
        ];
        let users_with_set_demand = elastic::users_with_set_demand(plan, route, self.has_many_long_transfers);
        let mut portions = Vec::new();
        for (path, backward, size) in directions {
            for links in path.chunk_by(|a, b| simulators(a) == simulators(b)) {
                let (domain, hops) =
                    (simulators(&links[0]).0, self.links.len()..self.links.len() + links.len());
                let min_delay = plan.min_delay(links, size, from);
                portions.push(Portion {
                    flow,
                    route,
                    chain,
                    domain,
                    size,
                    backward,
                    users_with_set_demand,
                    min_delay,
                    hops,
                });
                self.links.extend(links);
            }
        }
        self.chains.push(portions);
        self.flows.push(flow);
    }

    /// The domains that have a portion's links for real: its own, and any that mirror them.
    pub fn simulators(&self, portion: PortionIndex) -> impl Iterator<Item = DomainId> {
        let portion = &self.portions()[portion];
        std::iter::once(portion.domain)
            .chain(self.model.mirrors.of(self.links[portion.hops.start]).iter().copied())
    }

    fn meters_and_gaps(&self, domain: DomainId) -> (Vec<PortionIndex>, Vec<Gap>) {
        let (mut metered, mut gaps) = (Vec::new(), Vec::new());
        for part in self.pieces[domain.index()].iter().flat_map(|&piece| self.parts(piece, domain)).flatten()
        {
            match part {
                Part::Real(portion) => {
                    metered.extend((self.portions()[portion].domain == domain).then_some(portion))
                }
                Part::Fake { covers, leads_in } => {
                    let hops = self.hops(covers.clone());
                    let entry =
                        self.links[if leads_in { hops.end - 1 } else { hops.start.saturating_sub(1) }];
                    gaps.push(Gap { chain: self.portions()[covers.start].chain, covers, entry });
                }
            }
        }
        (metered, gaps)
    }

    /// The chains of a flow's routes; none if it stays in one domain.
    pub fn chains_of(&self, flow: FlowId) -> Range<usize> {
        self.flows.partition_point(|&other| other < flow)..self.flows.partition_point(|&other| other <= flow)
    }

    /// Those of all its chains.
    pub fn portions_of(&self, flow: FlowId) -> Range<PortionIndex> {
        match self.chains_of(flow) {
            chains if chains.is_empty() => 0..0,
            chains => self.chains.range(chains.start).start..self.chains.range(chains.end - 1).end,
        }
    }

    /// A chain's portions on the way there, and on the way back.
    pub fn directions(&self, chain: usize) -> [Range<PortionIndex>; 2] {
        let all = self.chains.range(chain);
        let turn = all.start + self.chains[chain].partition_point(|portion| !portion.backward);
        [all.start..turn, turn..all.end]
    }

    pub fn is_tcp(&self, chain: usize) -> bool {
        self.chains[chain].last().is_some_and(|portion| portion.backward)
    }

    /// What a domain has of a piece's way there, and of its way back.
    fn parts(&self, piece: Piece, domain: DomainId) -> [Vec<Part>; 2] {
        match piece {
            Piece::Whole(_) => Default::default(),
            Piece::Portion(portion) => {
                let upstream = self.chains.range(self.portions()[portion].chain).start..portion;
                let fake = (!upstream.is_empty()).then_some(Part::Fake { covers: upstream, leads_in: true });
                [fake.into_iter().chain([Part::Real(portion)]).collect(), Vec::new()]
            }
            Piece::Connection { chain } => self.directions(chain).map(|direction| {
                let (mut parts, mut from) = (Vec::new(), direction.start);
                for real in
                    direction.clone().filter(|&portion| self.simulators(portion).any(|own| own == domain))
                {
                    parts.extend((from < real).then_some(Part::Fake { covers: from..real, leads_in: true }));
                    parts.push(Part::Real(real));
                    from = real + 1;
                }
                let rest = from..direction.end;
                parts.extend((!rest.is_empty()).then_some(Part::Fake { covers: rest, leads_in: false }));
                parts
            }),
        }
    }

    pub fn portions(&self) -> &[Portion] {
        self.chains.items()
    }

    fn hops(&self, portions: Range<PortionIndex>) -> Range<usize> {
        self.portions()[portions.start].hops.start..self.portions()[portions.end - 1].hops.end
    }

    pub fn links(&self, portion: &Portion) -> &[LinkId] {
        &self.links[portion.hops.clone()]
    }

    pub fn domain_count(&self) -> usize {
        self.pieces.len()
    }

    pub fn slice(&self, plan: &Plan, partition: &Partition, domain: usize) -> Slice {
        let (mut slice, domain) = (SliceBuilder::new(plan), DomainId::at(domain));
        for &piece in &self.pieces[domain.index()] {
            let paths = self.parts(piece, domain).map(|parts| self.legs(&mut slice, parts, domain));
            match piece {
                Piece::Whole(route) => slice.add_whole_route(route),
                Piece::Portion(portion) => {
                    let Portion { route, chain, .. } = self.portions()[portion];
                    slice.add_route(route, paths, true, portion + 1 == self.chains.range(chain).end);
                    self.direct
                        .iter()
                        .for_each(|direct| direct.replace_source(portion, slice.last_route_mut()));
                }
                Piece::Connection { chain } => {
                    slice.add_route(self.chains[chain][0].route, paths, true, true)
                }
            }
        }
        slice.finish(|link| partition.owner(plan.network, link) == domain)
    }

    fn legs(&self, slice: &mut SliceBuilder, parts: Vec<Part>, domain: DomainId) -> Vec<Leg> {
        let mut legs = Vec::new();
        for part in parts {
            match part {
                Part::Real(portion) => {
                    let portion = &self.portions()[portion];
                    if let Some(Leg::Link(_)) = legs.last() {
                        legs.push(Leg::PortionEnd);
                    }
                    let add =
                        if portion.domain == domain { SliceBuilder::real } else { SliceBuilder::mirror };
                    legs.extend(self.links(portion).iter().map(|&link| add(slice, link)));
                }
                Part::Fake { covers, leads_in } => {
                    let Portion { route, size, .. } = self.portions()[covers.start];
                    legs.push(slice.fake(
                        route,
                        &self.links[self.hops(covers)],
                        size,
                        leads_in,
                        self.model.loss_runs(),
                    ));
                }
            }
        }
        legs
    }
}
