//! Where flows cross between domains, and what each domain has in place of the parts that it lacks.

use crate::plan::{Groups, Partition, Plan, SliceBuilder};
use genesis_domains::{DomainId, FlowId, LinkId, PacketSize, PathConditions, Slice};
use std::ops::Range;

/// A position in [`Border::segments`].
pub type SegmentIndex = usize;

/// A stretch of a flow's path that lies in one domain.
#[derive(Clone, Debug)]
pub struct Segment {
    pub flow: FlowId,
    pub domain: DomainId,
    pub size: PacketSize,
    hops: Range<usize>,
}

/// A fake link.
#[derive(Clone, Debug)]
pub struct Gap {
    /// The segments that it stands for.
    pub covers: Range<SegmentIndex>,
    /// The cut link by which it enters the domain.
    pub entry: LinkId,
}

/// A flow's part in one domain's slice.
#[derive(Clone, Copy, Debug)]
enum Piece {
    Whole(FlowId),
    Segment { chain: usize, segment: SegmentIndex },
}

pub struct Border {
    /// The segments of each flow that has several, in path order.
    pub chains: Groups<Segment>,
    /// For each domain, the segments that it measures, in the order of its tallies.
    pub metered: Groups<SegmentIndex>,
    /// For each domain, its fake links, in the order of its inputs.
    pub gaps: Groups<Gap>,
    pieces: Groups<Piece>,
}

impl Segment {
    pub fn links<'a>(&self, plan: &'a Plan) -> &'a [LinkId] {
        &plan.routes.of(self.flow)[self.hops.clone()]
    }
}

impl Gap {
    pub fn conditions(&self, of_segments: &[PathConditions]) -> PathConditions {
        of_segments[self.covers.clone()]
            .iter()
            .copied()
            .fold(PathConditions::default(), PathConditions::followed_by)
    }
}

impl Border {
    pub fn new(plan: &Plan, partition: &Partition) -> Self {
        let owner = |link: &LinkId| partition.owner(plan.network, *link);
        let (mut chains, mut pieces, mut segments) = (Groups::default(), Vec::new(), Vec::new());
        for (id, flow, route) in plan.flows() {
            let mut start = 0;
            for links in route.chunk_by(|a, b| owner(a) == owner(b)) {
                let (size, hops) = (flow.traffic.packet_size(), start..start + links.len());
                start = hops.end;
                segments.push(Segment { flow: id, domain: owner(&links[0]), size, hops });
            }
            if let [only] = &segments[..] {
                pieces.push((only.domain.index(), Piece::Whole(id)));
                segments.clear();
                continue;
            }
            for (segment, found) in (chains.items().len()..).zip(&segments) {
                pieces.push((found.domain.index(), Piece::Segment { chain: chains.len(), segment }));
            }
            chains.push(segments.drain(..));
        }

        let pieces = Groups::from_pairs(partition.len(), pieces);
        let (mut metered, mut gaps) = (Groups::default(), Groups::default());
        for pieces in pieces.iter() {
            let segments = pieces.iter().filter_map(|piece| match *piece {
                Piece::Whole(_) => None,
                Piece::Segment { chain, segment } => Some((chains.range(chain).start, segment)),
            });
            metered.push(segments.clone().map(|(_, segment)| segment));
            gaps.push(segments.filter(|(first, segment)| first < segment).map(|(first, segment)| {
                let before = chains.items()[segment - 1].links(plan);
                Gap { covers: first..segment, entry: before[before.len() - 1] }
            }));
        }
        Self { chains, metered, gaps, pieces }
    }

    pub fn segments(&self) -> &[Segment] {
        self.chains.items()
    }

    pub fn domain_count(&self) -> usize {
        self.pieces.len()
    }

    pub fn slice(&self, plan: &Plan, domain: usize) -> Slice {
        let mut slice = SliceBuilder::new(plan);
        for &piece in &self.pieces[domain] {
            match piece {
                Piece::Whole(flow) => slice.add_whole_flow(flow),
                Piece::Segment { segment, .. } => {
                    let segment = &self.segments()[segment];
                    let upstream = &plan.routes.of(segment.flow)[..segment.hops.start];
                    let mut legs = Vec::from_iter((!upstream.is_empty()).then(|| slice.fake(upstream, true)));
                    legs.extend(segment.links(plan).iter().map(|&link| slice.real(link)));
                    slice.add_flow(segment.flow, legs, true);
                }
            }
        }
        slice.finish()
    }
}
