//! Where stations are. Each moves along one straight *leg* at a time. Its next leg is worked out only when its
//! position is asked for past the end of the last, so movement needs no events.

use super::{Mobility, Move, Point, RadioSpec};
use crate::random::{Purpose, Random};
use crate::units::{Span, StationId, Time};
use serde::{Deserialize, Serialize};

/// Every leg takes some time, or a station on a tiny area would need endless legs to reach the present.
const MIN_LEG: Span = Span::millis(1);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Movement {
    model: Mobility,
    area: Point,
    legs: Vec<Leg>,
    walkers: Vec<Walker>,
    /// When any station jumps, in order.
    jumps: Vec<Time>,
    max_speed: f64,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Leg {
    from: Point,
    /// In metres a picosecond.
    velocity: Point,
    since: Time,
    pub until: Time,
}

/// What decides a station's next leg.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Walker {
    random: Random,
    /// With a script, the position of its track.
    track: usize,
    /// With waypoints, how many legs it has begun; every second one is a pause. With a script, how many moves.
    progress: usize,
}

impl Leg {
    fn rest(from: Point, since: Time, until: Time) -> Self {
        Self { from, velocity: [0.0; 2], since, until }
    }

    fn towards(from: Point, since: Time, to: Point, speed: f64) -> Self {
        let length = Span::from_seconds(squared_distance(from, to).sqrt() / speed).max(MIN_LEG);
        Self {
            from,
            velocity: [0, 1].map(|axis| (to[axis] - from[axis]) / length.0 as f64),
            since,
            until: since + length,
        }
    }

    #[inline]
    pub fn at(&self, time: Time) -> Point {
        let elapsed = (time - self.since).picos();
        [0, 1].map(|axis| self.from[axis] + self.velocity[axis] * elapsed)
    }
}

#[inline]
pub fn squared_distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1])
}

fn max_speed(model: &Mobility) -> f64 {
    match model {
        Mobility::Still => 0.0,
        Mobility::Waypoint { speed, .. } => speed[1],
        Mobility::Drunken { step, every } => step / every.seconds(),
        Mobility::Script(tracks) => tracks
            .iter()
            .flat_map(|track| &track.moves)
            .filter(|order| !order.is_jump())
            .map(|order| order.speed)
            .fold(0.0, f64::max),
    }
}

/// Where some stations are at these times, which are in order. It needs no run, since traffic moves no station.
pub fn trails(spec: &RadioSpec, seed: u64, stations: &[usize], times: &[Time]) -> Vec<Vec<Point>> {
    let mut movement = Movement::new(spec, seed);
    let trail = |&station: &usize| {
        times.iter().map(|&time| movement.position(StationId::at(station), time)).collect()
    };
    stations.iter().map(trail).collect()
}

impl Movement {
    pub fn new(spec: &RadioSpec, seed: u64) -> Self {
        let (model, area) = (spec.settings.mobility.clone(), spec.settings.area);
        let (mut legs, mut walkers, mut track) = (Vec::new(), Vec::new(), 0);
        for (index, station) in (0..).zip(&spec.stations) {
            let mut random = Random::new(seed, Purpose::Movement, spec.stream.part(index));
            let start = match &model {
                Mobility::Script(tracks) if !station.fixed => tracks[track].start,
                Mobility::Script(_)
                | Mobility::Still
                | Mobility::Waypoint { .. }
                | Mobility::Drunken { .. } => {
                    station.at.unwrap_or_else(|| area.map(|side| side * random.uniform()))
                }
            };
            legs.push(Leg::rest(start, Time::ZERO, if station.fixed { Time::NEVER } else { Time::ZERO }));
            walkers.push(Walker { random, track, progress: 0 });
            track += usize::from(!station.fixed);
        }
        let mut jumps = Vec::new();
        if let Mobility::Script(tracks) = &model {
            jumps.extend(
                tracks
                    .iter()
                    .flat_map(|track| &track.moves)
                    .filter(|order| order.is_jump())
                    .map(|order| order.at),
            );
            jumps.sort_unstable();
        }
        Self { max_speed: max_speed(&model), model, area, legs, walkers, jumps }
    }

    pub fn len(&self) -> usize {
        self.legs.len()
    }

    pub fn next_jump(&self, after: Time) -> Time {
        self.jumps.get(self.jumps.partition_point(|&at| at <= after)).copied().unwrap_or(Time::NEVER)
    }

    /// In metres a second, jumps aside.
    pub fn max_speed(&self) -> f64 {
        self.max_speed
    }

    /// Where a station is. `now` must never go back from one call to the next.
    #[inline]
    pub fn position(&mut self, station: StationId, now: Time) -> Point {
        self.leg(station, now).at(now)
    }

    #[inline]
    pub fn leg(&mut self, station: StationId, now: Time) -> Leg {
        while self.legs[station.index()].until <= now {
            self.legs[station.index()] = self.next_leg(station.index());
        }
        self.legs[station.index()]
    }

    #[cold]
    fn next_leg(&mut self, station: usize) -> Leg {
        let Walker { random, track, progress } = &mut self.walkers[station];
        let last = self.legs[station];
        let now = last.until;
        let here = last.at(now);
        match self.model {
            Mobility::Still => Leg::rest(here, now, Time::NEVER),
            Mobility::Waypoint { speed: [min, max], pause } => {
                *progress += 1;
                if *progress % 2 == 0 {
                    return Leg::rest(here, now, now + pause);
                }
                Leg::towards(
                    here,
                    now,
                    self.area.map(|side| side * random.uniform()),
                    min + (max - min) * random.uniform(),
                )
            }
            Mobility::Drunken { step, every } => {
                let axis = random.below(2);
                let mut to = here;
                to[axis] += if random.chance(0.5) { step } else { -step };
                let is_outside =
                    |point: Point| (point[axis] - self.area[axis] / 2.0).abs() > self.area[axis] / 2.0;
                let to = if is_outside(to) && !is_outside(here) { here } else { to };
                Leg {
                    until: now + every,
                    velocity: [0, 1].map(|axis| (to[axis] - here[axis]) / every.0 as f64),
                    ..Leg::rest(here, now, now)
                }
            }
            Mobility::Script(ref tracks) => {
                let moves = &tracks[*track].moves;
                let given = moves.partition_point(|order| order.at <= now);
                let next = moves.get(given).map_or(Time::NEVER, |order| order.at);
                let new_move = (*progress < given).then(|| moves[given - 1]);
                let here = moves[*progress..given]
                    .iter()
                    .rfind(|order| order.is_jump())
                    .map_or(here, |jump| jump.to);
                *progress = given;
                match new_move {
                    Some(Move { to, speed, .. }) if speed > 0.0 && speed.is_finite() => {
                        let leg = Leg::towards(here, now, to, speed);
                        Leg { until: leg.until.min(next), ..leg }
                    }
                    _ => Leg::rest(here, now, next),
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::Track;
    use super::*;
    use crate::random::StreamKey;

    fn places(model: Mobility, seconds: impl Iterator<Item = u64>) -> Vec<Point> {
        let walker =
            Walker { random: Random::new(1, Purpose::Movement, StreamKey(0)), track: 0, progress: 0 };
        let mut movement = Movement {
            max_speed: 0.0,
            model,
            area: [100.0, 50.0],
            legs: vec![Leg::rest([0.0; 2], Time::ZERO, Time::ZERO)],
            walkers: vec![walker],
            jumps: Vec::new(),
        };
        seconds
            .map(|second| movement.position(StationId(0), Time::ZERO + Span::millis(1000 * second)))
            .collect()
    }

    #[test]
    fn a_later_order_replaces_an_earlier_one_on_the_way() {
        let order = |second: u64, to, speed| Move { at: Time::ZERO + Span::millis(1000 * second), to, speed };
        let track =
            Track { start: [0.0; 2], moves: vec![order(2, [100.0, 0.0], 10.0), order(5, [30.0, 8.0], 2.0)] };
        let found: Vec<_> = places(Mobility::Script(vec![track]), [1, 4, 7, 60].into_iter())
            .iter()
            .map(|point| point.map(f64::round))
            .collect();
        assert_eq!(found, [[0.0, 0.0], [20.0, 0.0], [30.0, 4.0], [30.0, 8.0]]);
    }

    #[test]
    fn random_movement_roams_the_area_within_its_speed_however_often_it_is_watched() {
        let every = Span::millis(1000);
        for model in
            [Mobility::Waypoint { speed: [1.0, 5.0], pause: every }, Mobility::Drunken { step: 5.0, every }]
        {
            let path = places(model.clone(), 0..5000);
            assert!(
                path.iter().all(|&[x, y]| (-0.01..100.01).contains(&x) && (-0.01..50.01).contains(&y))
                    && path.iter().any(|&[x, y]| x > 80.0 && y > 40.0)
            );
            assert!(path.windows(2).all(|pair| squared_distance(pair[0], pair[1]) < 25.01));
            assert_eq!(places(model, 4999..5000), path[4999..]);
        }
    }
}
