//! Where to draw a graph's vertices.

use super::chart::Point;
use crate::network::Groups;
use crate::network::Position;
use genesis_domains::{Purpose, Random, StreamKey};

/// Each vertex is held at its distance from this many of its nearest, which shapes its neighbourhood, and from this
/// many landmarks, which shape the whole. Both are chosen to keep the work far below that for all pairs.
const NEAREST: usize = 100;
const LANDMARKS: usize = 32;
/// The passes over all springs. Chosen as a compromise between the drawing's quality and its time.
const ROUNDS: i32 = 30;
/// In radians. Its multiples never bunch, so vertices placed around one neighbour stay apart.
const GOLDEN_ANGLE: f64 = 2.4;
/// A vertex with no position lies the map's width divided by this from its neighbour. Chosen for appearance.
const OFFSETS_PER_MAP: f64 = 30.0;

fn neighbours(count: usize, edges: &[[usize; 2]]) -> Groups<usize> {
    Groups::from_pairs(count, edges.iter().flat_map(|&[a, b]| [(a, b), (b, a)]))
}

/// An equirectangular map. A vertex with no position goes beside its neighbours.
pub fn on_earth(positions: &[Option<Position>], edges: &[[usize; 2]]) -> Vec<Point> {
    let known = || positions.iter().flatten();
    // A degree of longitude shrinks with the cosine of the latitude.
    let narrowing =
        libm::cos((known().map(|at| at.latitude).sum::<f64>() / known().count() as f64).to_radians());
    let mut points: Vec<_> =
        positions.iter().map(|at| at.map(|at| [at.longitude * narrowing, -at.latitude])).collect();
    let [low, high] = bounds(points.iter().flatten().copied());
    let neighbours = neighbours(points.len(), edges);
    let aside = (high[0] - low[0]).max(high[1] - low[1]).max(1e-6) / OFFSETS_PER_MAP;
    let beside = |[x, y]: Point, vertex: usize| {
        let (sine, cosine) = libm::sincos(GOLDEN_ANGLE * vertex as f64);
        [x + aside * cosine, y + aside * sine]
    };
    while let Some((vertex, near)) = (0..points.len())
        .filter(|&vertex| points[vertex].is_none())
        .find_map(|vertex| Some((vertex, neighbours[vertex].iter().find_map(|&other| points[other])?)))
    {
        points[vertex] = Some(beside(near, vertex));
    }
    points
        .iter()
        .enumerate()
        .map(|(vertex, point)| point.unwrap_or(beside([low[0], high[1]], vertex)))
        .collect()
}

/// The corners of the box around some points.
pub fn bounds(points: impl Iterator<Item = Point>) -> [Point; 2] {
    points.fold([[f64::MAX; 2], [f64::MIN; 2]], |[low, high], [x, y]| {
        [[low[0].min(x), low[1].min(y)], [high[0].max(x), high[1].max(y)]]
    })
}

/// Makes distances on the page follow hop counts, by stochastic descent on the stress (Zheng, Pawar and
/// Goodman, 2018).
pub fn by_stress(count: usize, edges: &[[usize; 2]]) -> Vec<Point> {
    let (neighbours, mut springs) = (neighbours(count, edges), Vec::new());
    // The distance kept between vertices that no path joins.
    let apart = (count as f64).sqrt();
    for from in 0..count {
        let is_landmark = from.is_multiple_of(count.div_ceil(LANDMARKS));
        let hops = hops_from(from, &neighbours, if is_landmark { count } else { NEAREST });
        for (to, hops) in hops.into_iter().enumerate().filter(|&(to, _)| to != from) {
            springs.extend(
                hops.map(f64::from).or(is_landmark.then_some(apart)).map(|length| (from, to, length)),
            );
        }
    }
    let mut random = Random::new(0, Purpose::Scenario, StreamKey::default());
    for last in 1..springs.len() {
        springs.swap(last, random.below(last + 1));
    }
    let mut points: Vec<Point> = (0..count).map(|_| [random.uniform(), random.uniform()]).collect();
    let longest = springs.iter().map(|spring| spring.2).fold(1.0, f64::max);
    for round in 0..=ROUNDS {
        // The step size falls geometrically, from one that satisfies the longest spring at once to 0.1.
        let rate = 0.1 * libm::pow(10.0 * longest * longest, f64::from(ROUNDS - round) / f64::from(ROUNDS));
        for &(a, b, length) in &springs {
            let gap = [points[a][0] - points[b][0], points[a][1] - points[b][1]];
            let distance = (gap[0] * gap[0] + gap[1] * gap[1]).sqrt().max(1e-9);
            let pull = (rate / (length * length)).min(1.0) * (distance - length) / distance / 2.0;
            points[a] = [points[a][0] - pull * gap[0], points[a][1] - pull * gap[1]];
            points[b] = [points[b][0] + pull * gap[0], points[b][1] + pull * gap[1]];
        }
    }
    lay_flat(points)
}

/// A breadth-first search that stops once it has reached `limit` vertices.
fn hops_from(start: usize, neighbours: &Groups<usize>, limit: usize) -> Vec<Option<u16>> {
    let (mut hops, mut reached, mut next) = (vec![None; neighbours.len()], vec![(start, 0)], 0);
    hops[start] = Some(0);
    while let Some(&(vertex, depth)) = reached.get(next).filter(|_| reached.len() < limit) {
        for &other in &neighbours[vertex] {
            if hops[other].is_none() {
                hops[other] = Some(depth + 1);
                reached.push((other, depth + 1));
            }
        }
        next += 1;
    }
    hops
}

/// Turns the drawing so that its long axis lies across the page.
fn lay_flat(points: Vec<Point>) -> Vec<Point> {
    let mean = |value: &dyn Fn(&Point) -> f64| points.iter().map(value).sum::<f64>() / points.len() as f64;
    let [x, y] = [0, 1].map(|axis| mean(&|point| point[axis]));
    let spread = mean(&|point| (point[0] - x).powi(2) - (point[1] - y).powi(2));
    let (sine, cosine) =
        libm::sincos(libm::atan2(2.0 * mean(&|point| (point[0] - x) * (point[1] - y)), spread) / 2.0);
    points.iter().map(|[x, y]| [x * cosine + y * sine, y * cosine - x * sine]).collect()
}
