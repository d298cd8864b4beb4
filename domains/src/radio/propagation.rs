//! How strong a signal is at a distance. Powers are relative to the weakest that can be received.

use super::Indoor;
use crate::random::Random;
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;

/// In metres a second, rounded as ns-2 has it.
pub const SPEED_OF_LIGHT: f64 = 3e8;
/// Beyond this, the ray off the ground matters: 4π·h²/λ, for antennas 1.5 m high at 914 MHz.
const CROSSOVER_METRES: f64 = 86.2;
/// The formulas hold only in the far field, and grow without bound near zero. Closer stations count as this far.
const MIN_METRES: f64 = 1.0;

/// The path loss, the fading on top of it, and what a receiver needs.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Propagation {
    /// The mean loss.
    pub path_loss: PathLoss,
    /// The variation about it.
    pub fading: Fading,
    /// The distance in metres at which the mean power is just enough to receive.
    pub range: f64,
    /// The distance at which it is just enough to sense.
    pub sense_range: f64,
    /// Farther stations are not even disturbed.
    pub reach: f64,
    /// The least ratio of a signal to interference and noise, in dB.
    pub sinr_db: f64,
    /// The noise, in dB from the weakest signal that can be received.
    pub noise_db: f64,
    /// How a receiver deals with signals that overlap.
    pub reception: Reception,
}

impl Propagation {
    /// ns-2's 914 MHz radio, which receives from 250 m and senses a carrier from 550 m.
    pub const DEFAULT: Self = Self {
        path_loss: PathLoss::TwoRay,
        fading: Fading::Off,
        range: 250.0,
        sense_range: 550.0,
        reach: 550.0,
        sinr_db: 10.0,
        noise_db: -20.0,
        reception: Reception::Sinr,
    };
}

/// A model of the receiver.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Reception {
    /// It weighs a frame against the noise and all other signals together.
    Sinr,
    /// ns-2's: it is held by the first frame that it senses, and its MAC answers only into a quiet medium.
    Ns2,
}

/// How the mean power falls.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum PathLoss {
    /// With the square of the distance.
    FreeSpace,
    /// Likewise nearby, and then with its fourth power.
    TwoRay,
    /// As measured in a building, with shadowing.
    Indoor(Indoor),
}

/// A random factor with mean 1, drawn for each frame and receiver. Indoors it follows their places.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Fading {
    /// Always 1.
    Off,
    /// Many scattered paths.
    Rayleigh,
    /// Those, and a direct one.
    Ricean {
        /// The power of the direct path over that of the others.
        k: f64,
    },
}

impl PathLoss {
    /// The share of the power that arrives, up to a constant factor.
    #[inline]
    pub(super) fn gain(self, squared_metres: f64) -> f64 {
        let squared = squared_metres.max(MIN_METRES * MIN_METRES);
        match self {
            Self::FreeSpace => 1.0 / squared,
            Self::TwoRay => 1.0 / (squared * (squared * CROSSOVER_METRES.powi(-2)).max(1.0)),
            Self::Indoor(indoor) => libm::pow(squared, -indoor.exponent / 2.0),
        }
    }
}

impl Fading {
    /// The factor on one frame's power at one receiver.
    #[inline]
    pub(super) fn draw(self, random: &mut Random) -> f64 {
        match self {
            Self::Off => 1.0,
            Self::Rayleigh => random.exponential(),
            Self::Ricean { k } => {
                let (scattered, phase) = (random.exponential(), TAU * random.uniform());
                (k + scattered + 2.0 * (k * scattered).sqrt() * libm::cos(phase)).max(0.0) / (k + 1.0)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Purpose, StreamKey};

    #[test]
    fn doubling_the_distance_costs_6_db_in_free_space_and_12_over_the_ground() {
        let cost =
            |model: PathLoss, metres: f64| model.gain(metres * metres) / model.gain(4.0 * metres * metres);
        assert_eq!(
            [cost(PathLoss::FreeSpace, 400.0), cost(PathLoss::TwoRay, 40.0), cost(PathLoss::TwoRay, 100.0)]
                .map(f64::round),
            [4.0, 4.0, 16.0]
        );
    }

    /// The chance that Ricean power is below `x`: a Poisson mixture of gamma distributions.
    fn ricean_below(k: f64, x: f64) -> f64 {
        let poisson = |mean: f64| {
            (0..120).scan((-mean).exp(), move |term, n| {
                Some(std::mem::replace(term, *term * mean / f64::from(n + 1)))
            })
        };
        let at_most = poisson((k + 1.0) * x).scan(0.0, |sum, term| {
            *sum += term;
            Some(*sum)
        });
        poisson(k).zip(at_most).map(|(weight, at_most)| weight * (1.0 - at_most)).sum()
    }

    #[test]
    fn fading_draws_pass_a_kolmogorov_smirnov_test() {
        const DRAWS: usize = 20_000;
        for (fading, k) in
            [(Fading::Rayleigh, 0.0), (Fading::Ricean { k: 1.0 }, 1.0), (Fading::Ricean { k: 10.0 }, 10.0)]
        {
            let mut random = Random::new(1, Purpose::Radio, StreamKey(0));
            let mut draws: Vec<f64> = (0..DRAWS).map(|_| fading.draw(&mut random)).collect();
            draws.sort_by(f64::total_cmp);
            let distance = |k| {
                (0..)
                    .zip(&draws)
                    .map(|(rank, &x)| (ricean_below(k, x) - f64::from(rank) / DRAWS as f64).abs())
                    .fold(0.0, f64::max)
            };
            let critical = 1.63 / (DRAWS as f64).sqrt();
            assert!(distance(k) < critical && distance(k + 2.0) > critical, "{fading:?}");
        }
    }
}
