//! Fisheye state routing, after Pei, Gerla and Chen: link states go only to neighbours, at intervals, and those of
//! far stations less often. A packet's route is rough at first, and sharpens as it nears its end.

use super::link_state::{LinkState, ListedBy, Map};
use super::neighbours::Neighbours;
use super::table::Table;
use super::{ADDRESS_BYTES, Context, Header, UDP_HEADER};
use crate::units::{Span, StationId};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// Link states from beyond the scope go out in one round of this many.
const FAR_ROUNDS: u32 = 3;
/// A link state that has not changed is repeated after this many rounds, in case a neighbour missed it. Each
/// repeat makes that less likely, so the next waits twice as long.
const REPEAT_ROUNDS: u32 = 15;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fisheye {
    every: Span,
    /// In hops.
    scope: u8,
    round: u32,
    neighbours: Neighbours<()>,
    map: Map,
    /// The round in which each station's link state last went out, and the rounds until it is repeated.
    last_sent: BTreeMap<StationId, [u32; 2]>,
    /// The stations whose link states some neighbour may lack.
    news: BTreeSet<StationId>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Update(pub(super) Vec<LinkState>);

/// An address, a sequence number with a count, and the neighbours' addresses.
fn state_bytes(state: &LinkState) -> u32 {
    ADDRESS_BYTES * (2 + state.neighbours.len() as u32)
}

impl Update {
    pub fn bytes(&self) -> u32 {
        UDP_HEADER + 4 + self.0.iter().map(state_bytes).sum::<u32>()
    }
}

impl Fisheye {
    pub fn new(every: Span, scope: u8) -> Self {
        Self {
            every,
            scope,
            round: 0,
            neighbours: Neighbours::default(),
            map: Map::new(ListedBy::NearEnd),
            last_sent: BTreeMap::new(),
            news: BTreeSet::new(),
        }
    }

    fn is_due(&mut self, origin: StationId, own: StationId) -> bool {
        let hops = if origin == own { Some(0) } else { self.map.path(own, origin).map(|path| path.hops) };
        let Some(hops) = hops else { return false };
        let Some(&[last, until_repeat]) = self.last_sent.get(&origin) else { return true };
        let wait = match self.news.contains(&origin) {
            true if hops <= self.scope.into() => 1,
            true => FAR_ROUNDS,
            false => until_repeat,
        };
        self.round - last >= wait
    }
}

impl Table for Fisheye {
    fn begin(&mut self, context: &mut Context) {
        context.first_round(self.every);
    }

    fn next_hop(&mut self, to: StationId, context: &Context) -> Option<StationId> {
        Some(self.map.path(context.station, to)?.via)
    }

    fn read(&mut self, header: &Header, from: StationId, context: &mut Context) {
        let Header::Fisheye(Update(states)) = header else { return };
        if self.neighbours.hear(from, context.now).0 {
            self.map.set_neighbours(self.neighbours.ids());
            self.news.extend(self.map.states().map(|state| state.origin));
        }
        for state in states {
            // An older one shows that the sender lacks ours.
            let known = self.map.sequence(state.origin);
            if state.sequence != known {
                self.news.insert(state.origin);
            }
            if state.sequence > known {
                self.map.insert(state.clone());
            }
        }
    }

    fn lose_neighbour(&mut self, neighbour: StationId, _: &mut Context) {
        self.neighbours.remove(neighbour);
        self.map.set_neighbours(self.neighbours.ids());
    }

    fn wake(&mut self, context: &mut Context) {
        let own = context.station;
        self.round += 1;
        context.next_round(self.every);
        self.neighbours.drop_silent(self.every, context.now);
        self.map.set_neighbours(self.neighbours.ids());
        if self.map.originate(own) {
            self.news.insert(own);
        }
        let mut due: Vec<_> = self.map.states().map(|state| state.origin).collect();
        due.retain(|&origin| self.is_due(origin, own));
        for &origin in &due {
            let was_news = self.news.remove(&origin);
            let repeated = self.last_sent.get(&origin).filter(|_| !was_news);
            let until_repeat = repeated.map_or(REPEAT_ROUNDS, |&[_, waited]| waited.saturating_mul(2));
            self.last_sent.insert(origin, [self.round, until_repeat]);
        }
        let mut packets = self.map.packed(&due, state_bytes);
        // An empty update still says that the station is there.
        packets.resize(packets.len().max(1), Vec::new());
        for states in packets {
            context.send(Header::Fisheye(Update(states)), None, None);
        }
    }
}
