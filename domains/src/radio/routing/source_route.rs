//! Lists of stations, and DSR's cache of them.

use crate::units::{Span, StationId, Time};
use serde::{Deserialize, Serialize};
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
pub struct Cache(Vec<(Route, Time)>);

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
        if let Some(known) = self.0.iter_mut().find(|(known, _)| {
            known.length == route.length
                && known[route.len() - 1] == route[route.len() - 1]
                && **known == *route
        }) {
            known.1 = now;
        } else if self.0.len() < CACHED {
            self.0.push((route, now));
        } else if let Some(oldest) = self.0.iter_mut().min_by_key(|(_, seen)| *seen) {
            *oldest = (route, now);
        }
    }

    /// The shortest, and of those the freshest.
    pub fn find(&self, to: StationId, now: Time) -> Option<Route> {
        let fresh = self.0.iter().filter(|&&(_, seen)| now - seen < LIFETIME);
        let (hops, _, route) = fresh
            .filter_map(|(route, seen)| Some((route.place_of(to)?, now - *seen, route)))
            .min_by_key(|&(hops, age, _)| (hops, age))?;
        Some(Route { length: hops as u8 + 1, ..*route })
    }

    /// Links work both ways or neither.
    pub fn forget(&mut self, [a, b]: [StationId; 2]) {
        self.0.retain_mut(|(route, _)| {
            if let Some(before) = route.windows(2).position(|link| link == [a, b] || link == [b, a]) {
                route.length = before as u8 + 1;
            }
            route.len() > 1
        });
    }
}
