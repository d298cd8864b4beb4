//! A statistical channel for buildings, in the manner of SIRCIM. The power falls with a measured exponent of the
//! distance. Walls and furniture *shadow* it, and echoes make it fade. Both are fixed in space: they depend only on
//! where the two stations are, and change as either moves.

use super::SPEED_OF_LIGHT;
use super::{Fading, Point};
use crate::random::{Purpose, Random, StreamKey};
use serde::{Deserialize, Serialize};

/// How signals travel in one kind of building.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Indoor {
    /// The median power falls with this power of the distance.
    pub exponent: f64,
    /// The standard deviation of the shadowing.
    pub shadowing_db: f64,
    /// A station that moves this many metres has mostly left its shadow.
    pub correlation: f64,
    /// The carrier, in MHz. Fading changes within half its wavelength.
    pub megahertz: f64,
}

/// The kinds of building in table 2 of Andersen, Rappaport and Yoshida, IEEE Communications Magazine 33(1), 1995.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Building {
    /// With hard partitions.
    #[default]
    Office,
    /// With soft ones.
    OpenOffice,
    /// With a line of sight. Its figures are the middle of those for several factories.
    Factory,
    /// A retail store.
    Store,
    /// A grocery store.
    Grocery,
}

impl Building {
    /// Its measured figures.
    pub fn channel(self) -> Indoor {
        let (exponent, shadowing_db, megahertz) = match self {
            Self::Office => (3.0, 7.0, 1500.0),
            Self::OpenOffice => (2.4, 9.6, 900.0),
            Self::Factory => (1.8, 4.5, 1300.0),
            Self::Store => (2.2, 8.7, 914.0),
            Self::Grocery => (1.8, 5.2, 914.0),
        };
        // The table has no distance of correlation. This is chosen as the size of a room.
        Indoor { exponent, shadowing_db, correlation: 5.0, megahertz }
    }
}

/// The shadows and echoes of one building.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Interior {
    pub channel: Indoor,
    pub fading: Fading,
    pub seed: u64,
    pub stream: StreamKey,
}

impl Interior {
    /// The factor on the median power between two places, which is the same both ways.
    pub fn gain(&self, ends: [Point; 2]) -> f64 {
        let [shadow] = self.field(0, self.channel.correlation, ends);
        let direct = match self.fading {
            Fading::Off => None,
            Fading::Rayleigh => Some(0.0),
            Fading::Ricean { k } => Some(k),
        };
        let fade = direct.map_or(1.0, |k| {
            let half_wavelength = SPEED_OF_LIGHT / (2e6 * self.channel.megahertz);
            let [in_phase, across] = self.field(1, half_wavelength, ends);
            let in_phase = in_phase + (2.0 * k).sqrt();
            (in_phase * in_phase + across * across) / (2.0 * (k + 1.0))
        });
        fade * libm::exp10(shadow * self.channel.shadowing_db / 10.0)
    }

    /// Standard normal values that change smoothly with both places. Each pair of points on a square lattice has its
    /// own draws, and those of the corners around the two places are blended.
    fn field<const N: usize>(&self, layer: u64, spacing: f64, ends: [Point; 2]) -> [f64; N] {
        let [near, far] = ends.map(|end| corners(end.map(|metres| metres / spacing)));
        let (mut sums, mut variance, stream) = ([0.0; N], 0.0, self.stream.part(layer));
        for (a, a_weight) in near {
            for (b, b_weight) in far {
                let mut random =
                    Random::new(self.seed, Purpose::Fading, stream.part(a.min(b)).part(a.max(b)));
                let weight = a_weight * b_weight;
                sums.iter_mut().for_each(|sum| *sum += weight * random.normal());
                // Two places that are close share corners, and so meet one draw twice.
                let weight_of = |corners: [(u64, f64); 4], wanted| {
                    corners.iter().find(|corner| corner.0 == wanted).map_or(0.0, |corner| corner.1)
                };
                let mirrored = if a == b { 0.0 } else { weight_of(near, b) * weight_of(far, a) };
                variance += weight * (weight + mirrored);
            }
        }
        sums.map(|sum| sum / variance.sqrt())
    }
}

/// The four lattice points around a place, each with a number and with its nearness.
fn corners(place: Point) -> [(u64, f64); 4] {
    [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]].map(|offset| {
        let [x, y] = [0, 1].map(|axis| place[axis].floor() + offset[axis]);
        let number = (x as i64 as u64) << 32 | u64::from(y as i64 as u32);
        (number, (1.0 - (place[0] - x).abs()) * (1.0 - (place[1] - y).abs()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const PAIRS: usize = 10_000;

    /// The gains of many far-flung links of one length, and then with one end moved.
    fn gains(channel: Indoor, fading: Fading, length: f64, moved: f64) -> Vec<[f64; 2]> {
        let interior = Interior { channel, fading, seed: 1, stream: StreamKey(0) };
        let mut random = Random::new(2, Purpose::Scenario, StreamKey(0));
        let link = |_| {
            let [x, y] = [(); 2].map(|()| 1e5 * (random.uniform() - 0.5));
            let there = interior.gain([[x, y], [x + length, y]]);
            assert!((there / interior.gain([[x + length, y], [x, y]]) - 1.0).abs() < 1e-9);
            [there, interior.gain([[x, y + moved], [x + length, y]])]
        };
        (0..PAIRS).map(link).collect()
    }

    /// Four standard errors of a mean of products of standard normal values, at their widest.
    fn bound() -> f64 {
        4.0 * (2.0 / PAIRS as f64).sqrt()
    }

    #[test]
    fn shadowing_has_its_spread_at_any_length_and_is_left_behind_in_metres() {
        let covariance = |length, moved| {
            let standard = |gain: f64| 10.0 * gain.log10() / 7.0;
            let gains = gains(Building::Office.channel(), Fading::Off, length, moved);
            gains.iter().map(|&[a, b]| standard(a) * standard(b)).sum::<f64>() / PAIRS as f64
        };
        for length in [1.0, 4.0, 40.0] {
            assert!((covariance(length, 0.0) - 1.0).abs() < bound(), "{length}");
        }
        let found = [0.5, 5.0, 10.0].map(|moved| covariance(40.0, moved));
        assert!(found[0] > 0.9 && found[1] < 0.37 && found[2].abs() < bound(), "{found:?}");
    }

    #[test]
    fn fading_is_rayleigh_s_and_is_left_behind_in_a_wavelength() {
        let channel = Indoor { shadowing_db: 0.0, ..Building::Office.channel() };
        let deep = |moved, both: bool| {
            let gains = gains(channel, Fading::Rayleigh, 40.0, moved);
            gains.iter().filter(|[a, b]| *a < 0.5 && (!both || *b < 0.5)).count() as f64 / PAIRS as f64
        };
        let (share, bound) = (1.0 - (-0.5f64).exp(), 2.0 / (PAIRS as f64).sqrt());
        assert!((deep(0.0, false) - share).abs() < bound);
        assert!((deep(0.2, true) - share * share).abs() < bound);
        assert!(deep(0.002, true) > 0.9 * share);
        let ricean = gains(channel, Fading::Ricean { k: 4.0 }, 40.0, 0.0);
        assert!((ricean.iter().map(|gains| gains[0]).sum::<f64>() / PAIRS as f64 - 1.0).abs() < 2.0 * bound);
    }
}
