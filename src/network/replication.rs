//! Replicated file systems. Each becomes TCP flows, one for each direction in which replicas reconcile.

use genesis_domains::{NodeId, Span};
use serde::Deserialize;

/// What a replica tells of each file, changed or not: its name and version.
const SUMMARY_BYTES: f64 = 32.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Replication {
    pub name: String,
    pub replicas: Vec<NodeId>,
    pub topology: Shape,
    pub every: Span,
    pub files: usize,
    pub file_bytes: u32,
    /// The mean time between two at one replica.
    pub read_gap: Span,
    pub write_gap: Span,
    /// The position of its first flow. The rest follow in the order of [`Self::pairs`].
    pub first_flow: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
pub enum Shape {
    #[default]
    Ring,
    Star,
    Tree,
}

impl Replication {
    /// Who sends to whom, by position among the replicas. The first is the centre of a star, and the root of a tree.
    pub fn pairs(&self) -> Vec<[usize; 2]> {
        let count = self.replicas.len();
        let with_parent = |parent: fn(usize) -> usize| {
            (1..count).flat_map(|child| [[child, parent(child)], [parent(child), child]]).collect()
        };
        match self.topology {
            Shape::Ring => (0..count).map(|from| [from, (from + 1) % count]).collect(),
            Shape::Star => with_parent(|_| 0),
            Shape::Tree => with_parent(|child| (child - 1) / 2),
        }
    }

    pub fn flows(&self) -> std::ops::Range<usize> {
        self.first_flow..self.first_flow + self.pairs().len()
    }

    /// A summary of all files, and the files expected to have been written since the last time by the replicas whose
    /// updates come this way.
    pub fn bytes(&self, [from, to]: [usize; 2]) -> u64 {
        let count = self.replicas.len();
        let below = |root: usize| match self.topology {
            Shape::Tree => (root..count)
                .filter(|&node| {
                    std::iter::successors(Some(node), |&at| Some(at.checked_sub(1)? / 2)).any(|at| at == root)
                })
                .count(),
            _ => 1,
        };
        let writers = match self.topology {
            Shape::Ring => count - 1,
            _ if from > to => below(from),
            _ => count - below(to),
        };
        let (files, writes) =
            (self.files as f64, writers as f64 * self.every.seconds() / self.write_gap.seconds());
        (files * (SUMMARY_BYTES - libm::expm1(-writes / files) * f64::from(self.file_bytes))).ceil() as u64
    }
}
