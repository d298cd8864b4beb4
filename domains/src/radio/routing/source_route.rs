//! Lists of stations, and DSR's cache of them.

use crate::units::{Span, StationId, Time};
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};
use std::hash::BuildHasher;
use std::ops::Deref;

/// The stations on a route of the most hops that a network may allow.
const LONGEST: usize = 17;
const CACHED: usize = 32;
/// A route that has not been seen in use for this long is not trusted.
const LIFETIME: Span = Span::millis(30_000);

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Route {
    length: u8,
    stations: [StationId; LONGEST],
}

/// Routes that begin at one station, each with when it was last seen.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Cache {
    routes: Vec<Route>,
    /// A hash of each, and its time. Most routes that are overheard are known, and this tells so without reading them.
    seen: Vec<(u64, Time)>,
}

impl Route {
    /// `None` if it is too long, or passes a station twice.
    #[inline]
    pub fn of<'a>(stations: impl IntoIterator<Item = &'a StationId>) -> Option<Self> {
        let mut route = Self::default();
        for station in stations {
            let is_new = !route.contains(station);
            *route.stations.get_mut(usize::from(route.length)).filter(|_| is_new)? = *station;
            route.length += 1;
        }
        Some(route)
    }

    fn mark(&self) -> u64 {
        FxBuildHasher.hash_one(&**self)
    }

    pub fn place_of(&self, station: StationId) -> Option<usize> {
        self.iter().position(|&other| other == station)
    }
}

impl Deref for Route {
    type Target = [StationId];
    #[inline]
    fn deref(&self) -> &[StationId] {
        &self.stations[..usize::from(self.length)]
    }
}

impl Cache {
    /// When it is full, the route that was seen longest ago makes room.
    pub fn add(&mut self, route: Option<Route>, now: Time) {
        let Some(route) = route.filter(|route| route.len() > 1) else { return };
        let mark = route.mark();
        if let Some(known) = self.seen.iter_mut().find(|(known, _)| *known == mark) {
            known.1 = now;
        } else if self.routes.len() < CACHED {
            self.routes.push(route);
            self.seen.push((mark, now));
        } else if let Some(oldest) = (0..CACHED).min_by_key(|&at| self.seen[at].1) {
            (self.routes[oldest], self.seen[oldest]) = (route, (mark, now));
        }
    }

    /// The shortest, and of those the freshest.
    pub fn find(&self, to: StationId, now: Time) -> Option<Route> {
        let fresh = self.routes.iter().zip(&self.seen).filter(|&(_, &(_, seen))| now - seen < LIFETIME);
        let (hops, _, route) = fresh
            .filter_map(|(route, (_, seen))| Some((route.place_of(to)?, now - *seen, route)))
            .min_by_key(|&(hops, age, _)| (hops, age))?;
        Some(Route { length: hops as u8 + 1, ..*route })
    }

    /// Links work both ways or neither.
    pub fn forget(&mut self, [a, b]: [StationId; 2]) {
        for at in (0..self.routes.len()).rev() {
            match self.routes[at].windows(2).position(|link| link == [a, b] || link == [b, a]) {
                Some(0) => _ = (self.routes.swap_remove(at), self.seen.swap_remove(at)),
                Some(before) => {
                    self.routes[at].length = before as u8 + 1;
                    self.seen[at].0 = self.routes[at].mark();
                }
                None => {}
            }
        }
    }
}
