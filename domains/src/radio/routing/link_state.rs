//! A map of the network from each station's list of its neighbours, and the shortest paths over it.

use crate::units::StationId;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, VecDeque};

/// The most bytes of link states in one packet, unless a single one is larger. It leaves room for the headers within
/// Ethernet's MTU.
const MAX_BYTES_PER_PACKET: u32 = 1400;

/// One station's list of its neighbours.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LinkState {
    pub origin: StationId,
    /// Higher in a newer list.
    pub sequence: u32,
    /// In the order of their ids.
    pub neighbours: Vec<StationId>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Path {
    pub via: StationId,
    pub hops: u32,
}

/// What makes a link usable.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum ListedBy {
    NearEnd,
    BothEnds,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Map {
    listed_by: ListedBy,
    states: BTreeMap<StationId, LinkState>,
    /// The owner's neighbours now, which its own link state may not yet show.
    neighbours: Vec<StationId>,
    /// Worked out when first wanted after a change.
    paths: Option<FxHashMap<StationId, Path>>,
}

impl Map {
    pub fn new(listed_by: ListedBy) -> Self {
        Self { listed_by, states: BTreeMap::new(), neighbours: Vec::new(), paths: None }
    }

    pub fn get(&self, origin: StationId) -> Option<&LinkState> {
        self.states.get(&origin)
    }

    /// 0 for a station that it does not know.
    pub fn sequence(&self, origin: StationId) -> u32 {
        self.get(origin).map_or(0, |state| state.sequence)
    }

    pub fn states(&self) -> impl Iterator<Item = &LinkState> {
        self.states.values()
    }

    pub fn insert(&mut self, state: LinkState) {
        self.states.insert(state.origin, state);
        self.paths = None;
    }

    pub fn neighbours(&self) -> &[StationId] {
        &self.neighbours
    }

    pub fn set_neighbours(&mut self, neighbours: Vec<StationId>) {
        if neighbours != self.neighbours {
            (self.neighbours, self.paths) = (neighbours, None);
        }
    }

    /// Gives the owner a new link state, if its neighbours have changed since the last. Returns whether it did.
    pub fn originate(&mut self, own: StationId) -> bool {
        let has_changed = self.get(own).is_none_or(|state| state.neighbours != self.neighbours);
        if has_changed {
            let (sequence, neighbours) = (self.sequence(own) + 1, self.neighbours.clone());
            self.insert(LinkState { origin: own, sequence, neighbours });
        }
        has_changed
    }

    pub fn path(&mut self, own: StationId, to: StationId) -> Option<Path> {
        if self.paths.is_none() {
            self.paths = Some(self.search(own));
        }
        self.paths.as_ref()?.get(&to).copied()
    }

    /// Every link costs the same, so a search by breadth finds the shortest paths.
    fn search(&self, own: StationId) -> FxHashMap<StationId, Path> {
        let mut open: VecDeque<_> = self.neighbours.iter().map(|&via| (via, Path { via, hops: 1 })).collect();
        let mut paths: FxHashMap<_, _> = open.iter().copied().collect();
        while let Some((near, path)) = open.pop_front() {
            let lists_back =
                |far| self.get(far).is_some_and(|state| state.neighbours.binary_search(&near).is_ok());
            for &far in self.get(near).into_iter().flat_map(|state| &state.neighbours) {
                let is_new = far != own && !paths.contains_key(&far);
                if is_new && (self.listed_by == ListedBy::NearEnd || lists_back(far)) {
                    let longer = Path { hops: path.hops + 1, ..path };
                    paths.insert(far, longer);
                    open.push_back((far, longer));
                }
            }
        }
        paths
    }

    /// The link states of these stations, in groups that each fit a packet.
    pub fn packed(&self, origins: &[StationId], bytes: fn(&LinkState) -> u32) -> Vec<Vec<LinkState>> {
        let (mut packets, mut room) = (Vec::<Vec<LinkState>>::new(), 0);
        for state in origins.iter().filter_map(|&origin| self.get(origin)) {
            match packets.last_mut().filter(|_| bytes(state) <= room) {
                Some(packet) => packet.push(state.clone()),
                None => {
                    packets.push(vec![state.clone()]);
                    room = MAX_BYTES_PER_PACKET;
                }
            }
            room = room.saturating_sub(bytes(state));
        }
        packets
    }
}
