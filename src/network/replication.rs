//! Replicated file systems. Each becomes TCP flows, one for each direction in which replicas reconcile.

use genesis_domains::{NodeId, Span};
use serde::Deserialize;

/// What a replica sends about each file, changed or not. Chosen as room for a short name and a version.
const SUMMARY_BYTES: f64 = 32.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Replication {
    pub name: String,
    pub replicas: Vec<NodeId>,
    pub topology: Shape,
    /// The time between two reconciliations of a pair.
    pub every: Span,
    pub files: usize,
    pub file_bytes: u32,
    /// The mean time between two reads at one replica.
    pub read_gap: Span,
    /// The same for writes.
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

    /// The size of one reconciliation. It has a summary of every file, and the files expected to have been written
    /// in one period by the replicas whose updates travel from `from` to `to`.
    pub fn bytes(&self, [from, to]: [usize; 2]) -> u64 {
        let count = self.replicas.len();
        let subtree_size = |root: usize| {
            let ancestors =
                |node| std::iter::successors(Some(node), |&at: &usize| Some(at.checked_sub(1)? / 2));
            (root..count).filter(|&node| ancestors(node).any(|at| at == root)).count()
        };
        let is_upward = from > to;
        let writers = match self.topology {
            Shape::Ring => count - 1,
            Shape::Star if is_upward => 1,
            Shape::Star => count - 1,
            Shape::Tree if is_upward => subtree_size(from),
            Shape::Tree => count - subtree_size(to),
        };
        let files = self.files as f64;
        let writes = writers as f64 * self.every.seconds() / self.write_gap.seconds();
        // Writes fall on files at random, so a share 1 - exp(-writes / files) of them has changed.
        (files * (SUMMARY_BYTES - libm::expm1(-writes / files) * f64::from(self.file_bytes))).ceil() as u64
    }
}
