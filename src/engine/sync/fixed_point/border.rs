//! Where flows cross between domains, and what each domain has in place of the parts that it lacks.
//!
//! A domain has a fake source for each portion of an open-loop flow, and one copy of the whole of a TCP flow.

use crate::engine::plan::{Partition, Plan, SliceBuilder};
use crate::network::Groups;
use genesis_domains::{DomainId, FlowId, LinkId, PacketSize, PathConditions, RouteId, Slice, Span, Tcp};
use std::ops::Range;

/// A position in [`Border::portions`].
pub type PortionIndex = usize;

/// The part of one direction of a route that lies in one domain.
#[derive(Clone, Debug)]
pub struct Portion {
    pub flow: FlowId,
    pub route: RouteId,
    pub domain: DomainId,
    pub size: PacketSize,
    /// Whether it carries TCP's acknowledgements.
    pub backward: bool,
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
    Portion { chain: usize, portion: PortionIndex },
    Connection { chain: usize },
}

/// Some portions in a row, as one domain has them.
enum Part {
    Real(PortionIndex),
    Fake { covers: Range<PortionIndex>, leads_in: bool },
}

pub struct Border {
    /// A *chain* is the portions of one route that crosses a border: in path order, and then those of the way back.
    pub chains: Groups<Portion>,
    /// For each domain, the portions that it measures, in the order of its tallies.
    pub metered: Groups<PortionIndex>,
    /// For each domain, its fake links, in the order of its inputs.
    pub gaps: Groups<Gap>,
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
    pub fn new(plan: &Plan, partition: &Partition) -> Self {
        Self::of_flows(plan, partition, (0..plan.network.flows.len()).map(FlowId::at))
    }

    /// As if there were only some flows, which come in order.
    pub fn of_flows(plan: &Plan, partition: &Partition, flows: impl Iterator<Item = FlowId>) -> Self {
        let (routing, owner) = (plan.routing, |link: &LinkId| partition.owner(plan.network, *link));
        let (mut chains, mut pieces, mut links) = (Groups::default(), Vec::new(), Vec::new());
        let (mut portions, mut visited): (Vec<Portion>, Vec<DomainId>) = Default::default();
        for id in flows {
            let (flow, routes) = (&plan.network.flows[id.index()], routing.of(id).map(RouteId::at));
            let (home, is_tcp) = (partition.of(flow.from), flow.traffic.is_closed_loop());
            if routes.clone().flat_map(|route| routing.round_trip(route)).all(|link| owner(&link) == home) {
                pieces.extend(routes.map(|route| (home.index(), Piece::Whole(route))));
                continue;
            }
            let first_chain = chains.len();
            for route in routes {
                let ways = [
                    (routing.forward(route), false, flow.traffic.packet_size()),
                    (routing.back(route), true, Tcp::HEADERS),
                ];
                for (way, backward, size) in ways {
                    for run in way.chunk_by(|a, b| owner(a) == owner(b)) {
                        let (domain, hops) = (owner(&run[0]), links.len()..links.len() + run.len());
                        if is_tcp {
                            visited.push(domain);
                        } else {
                            let portion = chains.items().len() + portions.len();
                            pieces.push((domain.index(), Piece::Portion { chain: chains.len(), portion }));
                        }
                        links.extend(run);
                        let min_delay = plan.min_delay(run, size, plan.route(route).from);
                        portions.push(Portion { flow: id, route, domain, size, backward, min_delay, hops });
                    }
                }
                chains.push(portions.drain(..));
            }
            // A copy of a connection must live through the routes that avoid its domain too.
            visited.sort_unstable();
            visited.dedup();
            for domain in visited.drain(..) {
                pieces.extend(
                    (first_chain..chains.len()).map(|chain| (domain.index(), Piece::Connection { chain })),
                );
            }
        }
        let pieces = Groups::from_pairs(partition.len(), pieces);
        let flows = chains.iter().map(|chain: &[Portion]| chain[0].flow).collect();
        let mut border =
            Self { flows, chains, metered: Groups::default(), gaps: Groups::default(), pieces, links };
        for domain in 0..partition.len() {
            let (metered, gaps) = border.meters_and_gaps(domain);
            border.metered.push(metered);
            border.gaps.push(gaps);
        }
        border
    }

    fn meters_and_gaps(&self, domain: usize) -> (Vec<PortionIndex>, Vec<Gap>) {
        let (mut metered, mut gaps) = (Vec::new(), Vec::new());
        let mut add_gap = |chain, covers: Range<PortionIndex>, leads_in| {
            let hops = self.hops(covers.clone());
            let entry = self.links[if leads_in { hops.end - 1 } else { hops.start.saturating_sub(1) }];
            gaps.push(Gap { chain, covers, entry });
        };
        for &piece in &self.pieces[domain] {
            match piece {
                Piece::Whole(_) => {}
                Piece::Portion { chain, portion } => {
                    metered.push(portion);
                    if self.chains.range(chain).start < portion {
                        add_gap(chain, self.chains.range(chain).start..portion, true);
                    }
                }
                Piece::Connection { chain } => {
                    for part in self.directions(chain).into_iter().flat_map(|way| self.parts(way, domain)) {
                        match part {
                            Part::Real(portion) => metered.push(portion),
                            Part::Fake { covers, leads_in } => add_gap(chain, covers, leads_in),
                        }
                    }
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

    fn parts(&self, way: Range<PortionIndex>, domain: usize) -> Vec<Part> {
        let (mut parts, mut from) = (Vec::new(), way.start);
        for own in way.clone().filter(|&portion| self.portions()[portion].domain.index() == domain) {
            parts.extend((from < own).then_some(Part::Fake { covers: from..own, leads_in: true }));
            parts.push(Part::Real(own));
            from = own + 1;
        }
        parts.extend((from < way.end).then_some(Part::Fake { covers: from..way.end, leads_in: false }));
        parts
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
        let mut slice = SliceBuilder::new(plan);
        let legs = |slice: &mut SliceBuilder, parts: Vec<Part>| {
            let mut legs = Vec::new();
            for part in parts {
                match part {
                    Part::Real(own) => {
                        legs.extend(self.links(&self.portions()[own]).iter().map(|&link| slice.real(link)))
                    }
                    Part::Fake { covers, .. } if covers.is_empty() => {}
                    Part::Fake { covers, leads_in } => {
                        let Portion { route, size, .. } = self.portions()[covers.start];
                        legs.push(slice.fake(route, &self.links[self.hops(covers)], size, leads_in));
                    }
                }
            }
            legs
        };
        for &piece in &self.pieces[domain] {
            match piece {
                Piece::Whole(route) => slice.add_whole_route(route),
                Piece::Portion { chain, portion } => {
                    let upstream =
                        Part::Fake { covers: self.chains.range(chain).start..portion, leads_in: true };
                    let forward = legs(&mut slice, vec![upstream, Part::Real(portion)]);
                    slice.add_route(
                        self.chains[chain][0].route,
                        [forward, Vec::new()],
                        true,
                        portion + 1 == self.chains.range(chain).end,
                    );
                }
                Piece::Connection { chain } => {
                    let ways = self.directions(chain).map(|way| legs(&mut slice, self.parts(way, domain)));
                    slice.add_route(self.chains[chain][0].route, ways, true, true);
                }
            }
        }
        slice.finish(|link| partition.owner(plan.network, link).index() == domain)
    }
}
