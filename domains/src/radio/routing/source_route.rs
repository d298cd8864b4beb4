//! Lists of stations, and DSR's cache of them.

use crate::cache::prefetch_all;
use crate::units::{Span, StationId, Time};
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use std::hash::BuildHasher;
use std::ops::Deref;

/// Few routes have more stations than this, so few need an allocation.
const USUAL_STATIONS: usize = 10;
/// Chosen small, since the cache is searched from end to end for every packet that is overheard.
const MAX_CACHED_ROUTES: usize = 32;
/// A route that has not been seen in use for this long is not trusted. RFC 4728's RouteCacheTimeout is 300 s; this
/// is chosen shorter, since routes between moving stations break sooner.
const LIFETIME: Span = Span::millis(30_000);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Route(SmallVec<[StationId; USUAL_STATIONS]>);

/// Routes that begin at one station, each with when it was last seen.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Cache {
    routes: Vec<Route>,
    /// Each route's hash, and when it was last seen. Most overheard routes are known, which the hashes show without
    /// a look at the routes.
    seen: Vec<(u64, Time)>,
}

impl Route {
    /// `None` if it passes a station twice.
    #[inline]
    pub fn of<'a>(stations: impl IntoIterator<Item = &'a StationId>) -> Option<Self> {
        let mut route = Self::default();
        for station in stations {
            if route.contains(station) {
                return None;
            }
            route.0.push(*station);
        }
        Some(route)
    }

    fn fingerprint(&self) -> u64 {
        FxBuildHasher.hash_one(&**self)
    }

    pub fn position_of(&self, station: StationId) -> Option<usize> {
        self.iter().position(|&other| other == station)
    }

    /// Links work both ways or neither, so either order is found.
    pub fn position_of_link(&self, [a, b]: [StationId; 2]) -> Option<usize> {
        self.windows(2).position(|link| link == [a, b] || link == [b, a])
    }

    /// Its beginning, which ends with the station at this position.
    pub fn up_to(&self, last: usize) -> Self {
        Self(SmallVec::from_slice(&self[..=last]))
    }

    pub fn reversed(&self) -> Self {
        Self(self.iter().rev().copied().collect())
    }
}

impl From<StationId> for Route {
    fn from(station: StationId) -> Self {
        Self(SmallVec::from_slice(&[station]))
    }
}

impl Deref for Route {
    type Target = [StationId];
    #[inline]
    fn deref(&self) -> &[StationId] {
        &self.0
    }
}

impl Cache {
    #[inline]
    pub fn prefetch(&self) {
        prefetch_all(&self.seen);
    }

    /// Adds or refreshes a route. In a full cache it replaces the one that was seen longest ago.
    pub fn add(&mut self, route: Option<Route>, now: Time) {
        let Some(route) = route.filter(|route| route.len() > 1) else { return };
        let fingerprint = route.fingerprint();
        if let Some(known) = self.seen.iter_mut().find(|(known, _)| *known == fingerprint) {
            known.1 = now;
        } else if self.routes.len() < MAX_CACHED_ROUTES {
            self.routes.push(route);
            self.seen.push((fingerprint, now));
        } else if let Some(oldest) = (0..MAX_CACHED_ROUTES).min_by_key(|&at| self.seen[at].1) {
            (self.routes[oldest], self.seen[oldest]) = (route, (fingerprint, now));
        }
    }

    /// The shortest route to a station, and of those the freshest.
    pub fn find(&self, to: StationId, now: Time) -> Option<Route> {
        let fresh = self.routes.iter().zip(&self.seen).filter(|&(_, &(_, seen))| now - seen < LIFETIME);
        let (hops, _, route) = fresh
            .filter_map(|(route, (_, seen))| Some((route.position_of(to)?, now - *seen, route)))
            .min_by_key(|&(hops, age, _)| (hops, age))?;
        Some(route.up_to(hops))
    }

    /// Cuts every route short before a broken link.
    pub fn forget(&mut self, link: [StationId; 2]) {
        for at in (0..self.routes.len()).rev() {
            match self.routes[at].position_of_link(link) {
                Some(0) => {
                    self.routes.swap_remove(at);
                    self.seen.swap_remove(at);
                }
                Some(before) => {
                    self.routes[at].0.truncate(before + 1);
                    self.seen[at].0 = self.routes[at].fingerprint();
                }
                None => {}
            }
        }
    }
}
