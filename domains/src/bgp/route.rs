//! The attributes of a route.

use super::Relation;
use crate::units::{Asn, NodeId};
use rustc_hash::FxHashMap;
use serde::Deserialize;

/// A route to the prefix.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Route {
    pub(super) path: PathId,
    /// How it entered BGP.
    pub origin: Origin,
    /// MULTI_EXIT_DISC.
    pub med: u32,
    /// LOCAL_PREF; zero between ASes.
    pub local_pref: u32,
    /// What the AS that it came from is to this one. Real networks carry this in a community.
    pub(super) learned_from: Relation,
    /// The router at which it entered the AS: its next hop, and its ORIGINATOR_ID.
    pub(super) entry: NodeId,
    /// The length of its CLUSTER_LIST.
    pub(super) cluster_list_length: u8,
}

/// The ORIGIN attribute, best first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Deserialize)]
pub enum Origin {
    /// From within the AS.
    #[default]
    Igp,
    /// From EGP.
    Egp,
    /// From anywhere else.
    Incomplete,
}

/// An AS path in [`Paths`]. Zero is the empty path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct PathId(u32);

/// AS paths, which share their tails. Equal paths have equal ids.
#[derive(Debug, Default)]
pub struct Paths {
    /// Each path's first AS, the rest of it, and its length.
    cells: Vec<(Asn, PathId, u32)>,
    known: FxHashMap<(Asn, PathId), PathId>,
}

impl Paths {
    /// The ASes that a route leads through, nearest first.
    pub fn of(&self, route: Route) -> impl Iterator<Item = Asn> + '_ {
        std::iter::successors(self.cell(route.path), |&(_, rest, _)| self.cell(rest)).map(|(asn, ..)| asn)
    }

    pub(super) fn length(&self, path: PathId) -> u32 {
        self.cell(path).map_or(0, |(.., length)| length)
    }

    pub(super) fn prepend(&mut self, asn: Asn, rest: PathId) -> PathId {
        let length = self.length(rest) + 1;
        *self.known.entry((asn, rest)).or_insert_with(|| {
            self.cells.push((asn, rest, length));
            PathId(self.cells.len() as u32)
        })
    }

    fn cell(&self, path: PathId) -> Option<(Asn, PathId, u32)> {
        Some(self.cells[path.0.checked_sub(1)? as usize])
    }
}
