//! Random streams that give the same numbers on every machine.

use rand_xoshiro::Xoroshiro128PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use serde::{Deserialize, Serialize};
use std::sync::LazyLock;

/// Names the owner of a random stream, in a way that owes nothing to the partition.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct StreamKey(pub u64);

impl StreamKey {
    /// FNV-1a of a name, so that adding a flow to a scenario leaves the others' packets alone.
    pub fn of_name(name: &str) -> Self {
        Self(
            name.bytes().fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
                (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
            }),
        )
    }

    /// The key of this owner's part number `index`.
    pub fn part(self, index: u64) -> Self {
        Self(scramble(scramble(self.0) ^ index))
    }
}

/// What a stream is used for. One owner's streams are independent of each other.
#[derive(Clone, Copy, Debug)]
pub enum Purpose {
    /// When a source sends.
    Source,
    /// What a link loses.
    Link,
    /// What a fake link loses.
    FakeLink,
    /// Generated networks and traffic.
    Scenario,
    /// The timers of a routing protocol.
    Routing,
    /// The backoffs and timers of a radio network.
    Radio,
    /// Where a station goes.
    Movement,
    /// How its signals fade.
    Fading,
    /// When a flow starts.
    Start,
}

/// A stream of random numbers.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Random(Xoroshiro128PlusPlus);

impl Random {
    /// The stream of one owner for one purpose.
    pub fn new(seed: u64, purpose: Purpose, owner: StreamKey) -> Self {
        Self(Xoroshiro128PlusPlus::seed_from_u64(owner.part(purpose as u64).part(seed).0))
    }

    /// Uniform on [0, 1).
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        unit_interval(self.0.next_u64())
    }

    /// A whole number below `count`.
    pub fn below(&mut self, count: usize) -> usize {
        (self.uniform() * count as f64) as usize
    }

    /// True with the given probability. Draws nothing if that is zero.
    #[inline]
    pub fn chance(&mut self, probability: f64) -> bool {
        probability > 0.0 && self.uniform() < probability
    }

    /// Exponential with mean 1, by the ziggurat method: 99% of draws need no logarithm.
    #[inline]
    pub fn exponential(&mut self) -> f64 {
        let bits = self.0.next_u64();
        let (edges, layer) = (&*LAYER_EDGES, usize::from(bits as u8));
        let x = unit_interval(bits) * edges[layer];
        if x < edges[layer + 1] { x } else { self.exponential_near_curve(layer, x) }
    }

    #[cold]
    fn exponential_near_curve(&mut self, layer: usize, x: f64) -> f64 {
        if layer == 0 {
            return TAIL_START + self.exponential();
        }
        let (bottom, top) = (libm::exp(-LAYER_EDGES[layer]), libm::exp(-LAYER_EDGES[layer + 1]));
        if bottom + self.uniform() * (top - bottom) < libm::exp(-x) { x } else { self.exponential() }
    }

    /// Pareto with mean 1. `shape` is above 1.
    pub fn pareto(&mut self, shape: f64) -> f64 {
        (shape - 1.0) / shape * libm::exp(self.exponential() / shape)
    }

    /// Gamma with mean 1 and variance 1 / `shape`, by Marsaglia and Tsang's method.
    pub fn gamma(&mut self, shape: f64) -> f64 {
        if shape < 1.0 {
            // The method needs a shape of at least 1. A power of a uniform draw takes 1 off it again.
            return self.gamma(shape + 1.0) * (shape + 1.0) / shape * libm::exp(-self.exponential() / shape);
        }
        let offset = shape - 1.0 / 3.0;
        loop {
            let normal = self.normal();
            let root = 1.0 + normal / (9.0 * offset).sqrt();
            let cube = root * root * root;
            if root > 0.0
                && -self.exponential() < normal * normal / 2.0 + offset * (1.0 - cube + libm::log(cube))
            {
                return offset * cube / shape;
            }
        }
    }

    /// Log-normal with mean 1. Its logarithm has the standard deviation `sigma`.
    pub fn log_normal(&mut self, sigma: f64) -> f64 {
        libm::exp(sigma * self.normal() - sigma * sigma / 2.0)
    }

    /// Standard normal, by rejection from exponential draws.
    pub fn normal(&mut self) -> f64 {
        loop {
            let size = self.exponential();
            if 2.0 * self.exponential() > (size - 1.0) * (size - 1.0) {
                return if self.chance(0.5) { size } else { -size };
            }
        }
    }
}

/// Where the base layer of a 256-layer exponential ziggurat ends (Marsaglia and Tsang, 2000).
const TAIL_START: f64 = 7.697_117_470_131_05;

/// The right edge of each layer, from the base up. All layers have the same area.
static LAYER_EDGES: LazyLock<[f64; 257]> = LazyLock::new(|| {
    let area = (TAIL_START + 1.0) * libm::exp(-TAIL_START);
    let mut edges = [0.0; 257];
    (edges[0], edges[1]) = (TAIL_START + 1.0, TAIL_START);
    for layer in 1..255 {
        edges[layer + 1] = -libm::log(libm::exp(-edges[layer]) + area / edges[layer]);
    }
    edges
});

#[inline]
fn unit_interval(bits: u64) -> f64 {
    (bits >> 11) as i64 as f64 / (1u64 << 53) as f64
}

/// The SplitMix64 finaliser.
fn scramble(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ (value >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_tail(mut draw: impl FnMut(&mut Random) -> f64, points: &[f64], tail: impl Fn(f64) -> f64) {
        let mut random = Random::new(1, Purpose::Source, StreamKey(0));
        let draws: Vec<f64> = (0..2_000_000).map(|_| draw(&mut random)).collect();
        for &x in points {
            let found = draws.iter().filter(|&&draw| draw > x).count() as f64;
            let expected = tail(x) * draws.len() as f64;
            let deviation = (expected * (1.0 - tail(x))).sqrt();
            assert!((found - expected).abs() < 4.0 * deviation, "above {x}: {found}, not {expected}");
        }
    }

    #[test]
    fn exponential_draws_follow_the_distribution_into_the_tail() {
        assert_tail(Random::exponential, &[0.01, 0.05, 0.5, 1.0, 3.0, 7.0, 9.0], |x| (-x).exp());
    }

    #[test]
    fn gamma_draws_follow_the_distribution_on_both_sides_of_shape_one() {
        let points = [0.01, 0.3, 1.0, 2.0, 5.0];
        assert_tail(|random| random.gamma(0.5), &points, |x| libm::erfc((x / 2.0).sqrt()));
        assert_tail(|random| random.gamma(2.0), &points, |x| (1.0 + 2.0 * x) * (-2.0 * x).exp());
    }

    #[test]
    fn log_normal_draws_follow_the_distribution() {
        let tail = |x: f64| libm::erfc((x.ln() + 2.0) / 2.0 / 2f64.sqrt()) / 2.0;
        assert_tail(|random| random.log_normal(2.0), &[0.01, 0.2, 1.0, 50.0], tail);
    }

    #[test]
    fn pareto_draws_follow_the_distribution() {
        assert_tail(|random| random.pareto(1.5), &[0.4, 1.0, 10.0, 100.0], |x| (3.0 * x).powf(-1.5));
    }
}
