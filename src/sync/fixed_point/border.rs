//! Where flows cross between domains, and what each domain has in place of the parts that it lacks.
//!
//! A domain has a fake source for each segment of an open-loop flow, and one copy of the whole of a TCP flow.

use crate::plan::{Groups, Partition, Plan, SliceBuilder};
use genesis_domains::{DomainId, FlowId, LinkId, PacketSize, PathConditions, Slice, Span, Tcp};
use std::ops::Range;

/// A position in [`Border::segments`].
pub type SegmentIndex = usize;

/// A stretch of one direction of a flow's path that lies in one domain.
#[derive(Clone, Debug)]
pub struct Segment {
    pub flow: FlowId,
    pub domain: DomainId,
    pub size: PacketSize,
    /// Whether it carries TCP's acknowledgements.
    pub backward: bool,
    pub least_delay: Span,
    /// Its place in [`Border::links`].
    hops: Range<usize>,
}

/// A fake link.
#[derive(Clone, Debug)]
pub struct Gap {
    pub chain: usize,
    /// The segments that it stands for.
    pub covers: Range<SegmentIndex>,
    /// The cut link by which it enters the domain, or else by which it leaves.
    pub entry: LinkId,
}

/// A flow's part in one domain's slice.
#[derive(Clone, Copy, Debug)]
enum Piece {
    Whole(FlowId),
    Segment { chain: usize, segment: SegmentIndex },
    Connection { chain: usize },
}

/// A run of a TCP flow's segments, as one domain has it.
enum Stretch {
    Real(SegmentIndex),
    Fake { covers: Range<SegmentIndex>, leads_in: bool },
}

pub struct Border {
    /// The segments of each flow that has several: in path order, and then those of the way back.
    pub chains: Groups<Segment>,
    /// For each domain, the segments that it measures, in the order of its tallies.
    pub metered: Groups<SegmentIndex>,
    /// For each domain, its fake links, in the order of its inputs.
    pub gaps: Groups<Gap>,
    pieces: Groups<Piece>,
    links: Vec<LinkId>,
}

impl Gap {
    pub fn conditions(&self, of_segments: &[PathConditions]) -> PathConditions {
        joined(&of_segments[self.covers.clone()])
    }
}

pub fn joined(stretches: &[PathConditions]) -> PathConditions {
    stretches.iter().copied().fold(PathConditions::default(), PathConditions::followed_by)
}

impl Border {
    pub fn new(plan: &Plan, partition: &Partition) -> Self {
        let owner = |link: &LinkId| partition.owner(plan.network, *link);
        let (mut chains, mut pieces, mut links) = (Groups::default(), Vec::new(), Vec::new());
        let mut segments: Vec<Segment> = Vec::new();
        for (id, flow, route) in plan.flows() {
            let home = owner(&route[0]);
            if plan.round_trip(id).all(|link| owner(&link) == home) {
                pieces.push((home.index(), Piece::Whole(id)));
                continue;
            }
            let back: Vec<_> = plan.way_back(id).collect();
            for (way, backward, size) in
                [(route, false, flow.traffic.packet_size()), (&back[..], true, Tcp::HEADERS)]
            {
                for run in way.chunk_by(|a, b| owner(a) == owner(b)) {
                    let (domain, chain, hops) =
                        (owner(&run[0]), chains.len(), links.len()..links.len() + run.len());
                    if back.is_empty() {
                        let segment = chains.items().len() + segments.len();
                        pieces.push((domain.index(), Piece::Segment { chain, segment }));
                    } else if segments.iter().all(|earlier| earlier.domain != domain) {
                        pieces.push((domain.index(), Piece::Connection { chain }));
                    }
                    links.extend(run);
                    let least_delay = plan.network.least_delay(run, size);
                    segments.push(Segment { flow: id, domain, size, backward, least_delay, hops });
                }
            }
            chains.push(segments.drain(..));
        }
        let pieces = Groups::from_pairs(partition.len(), pieces);
        let mut border = Self { chains, metered: Groups::default(), gaps: Groups::default(), pieces, links };
        for domain in 0..partition.len() {
            let (metered, gaps) = border.meters_and_gaps(domain);
            border.metered.push(metered);
            border.gaps.push(gaps);
        }
        border
    }

    fn meters_and_gaps(&self, domain: usize) -> (Vec<SegmentIndex>, Vec<Gap>) {
        let (mut metered, mut gaps) = (Vec::new(), Vec::new());
        let mut add_gap = |chain, covers: Range<SegmentIndex>, leads_in| {
            let hops = self.hops(covers.clone());
            let entry = self.links[if leads_in { hops.end - 1 } else { hops.start.saturating_sub(1) }];
            gaps.push(Gap { chain, covers, entry });
        };
        for &piece in &self.pieces[domain] {
            match piece {
                Piece::Whole(_) => {}
                Piece::Segment { chain, segment } => {
                    metered.push(segment);
                    if self.chains.range(chain).start < segment {
                        add_gap(chain, self.chains.range(chain).start..segment, true);
                    }
                }
                Piece::Connection { chain } => {
                    for stretch in
                        self.directions(chain).into_iter().flat_map(|way| self.stretches(way, domain))
                    {
                        match stretch {
                            Stretch::Real(segment) => metered.push(segment),
                            Stretch::Fake { covers, leads_in } => add_gap(chain, covers, leads_in),
                        }
                    }
                }
            }
        }
        (metered, gaps)
    }

    /// A chain's segments on the way there, and on the way back.
    pub fn directions(&self, chain: usize) -> [Range<SegmentIndex>; 2] {
        let all = self.chains.range(chain);
        let turn = all.start + self.chains[chain].partition_point(|segment| !segment.backward);
        [all.start..turn, turn..all.end]
    }

    pub fn is_tcp(&self, chain: usize) -> bool {
        self.chains[chain].last().is_some_and(|segment| segment.backward)
    }

    fn stretches(&self, way: Range<SegmentIndex>, domain: usize) -> Vec<Stretch> {
        let (mut stretches, mut from) = (Vec::new(), way.start);
        for own in way.clone().filter(|&segment| self.segments()[segment].domain.index() == domain) {
            stretches.extend((from < own).then_some(Stretch::Fake { covers: from..own, leads_in: true }));
            stretches.push(Stretch::Real(own));
            from = own + 1;
        }
        stretches
            .extend((from < way.end).then_some(Stretch::Fake { covers: from..way.end, leads_in: false }));
        stretches
    }

    pub fn segments(&self) -> &[Segment] {
        self.chains.items()
    }

    fn hops(&self, segments: Range<SegmentIndex>) -> Range<usize> {
        self.segments()[segments.start].hops.start..self.segments()[segments.end - 1].hops.end
    }

    pub fn links(&self, segment: &Segment) -> &[LinkId] {
        &self.links[segment.hops.clone()]
    }

    pub fn domain_count(&self) -> usize {
        self.pieces.len()
    }

    pub fn slice(&self, plan: &Plan, partition: &Partition, domain: usize) -> Slice {
        let mut slice = SliceBuilder::new(plan);
        let legs = |slice: &mut SliceBuilder, stretches: Vec<Stretch>| {
            let mut legs = Vec::new();
            for stretch in stretches {
                match stretch {
                    Stretch::Real(own) => {
                        legs.extend(self.links(&self.segments()[own]).iter().map(|&link| slice.real(link)))
                    }
                    Stretch::Fake { covers, .. } if covers.is_empty() => {}
                    Stretch::Fake { covers, leads_in } => {
                        let (size, links) =
                            (self.segments()[covers.start].size, &self.links[self.hops(covers)]);
                        legs.push(slice.fake(links, size, leads_in.then(|| plan.network.slowest(links))));
                    }
                }
            }
            legs
        };
        for &piece in &self.pieces[domain] {
            match piece {
                Piece::Whole(flow) => slice.add_whole_flow(flow),
                Piece::Segment { chain, segment } => {
                    let upstream =
                        Stretch::Fake { covers: self.chains.range(chain).start..segment, leads_in: true };
                    let forward = legs(&mut slice, vec![upstream, Stretch::Real(segment)]);
                    slice.add_flow(
                        self.chains[chain][0].flow,
                        [forward, Vec::new()],
                        true,
                        segment + 1 == self.chains.range(chain).end,
                    );
                }
                Piece::Connection { chain } => {
                    let ways =
                        self.directions(chain).map(|way| legs(&mut slice, self.stretches(way, domain)));
                    slice.add_flow(self.chains[chain][0].flow, ways, true, true);
                }
            }
        }
        slice.finish(|link| partition.owner(plan.network, link).index() == domain)
    }
}
