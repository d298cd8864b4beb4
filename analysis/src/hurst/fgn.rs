//! Fractional Gaussian noise: its covariance, its spectrum and exact samples.

use libm::{log, pow, sin, sincos};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use realfft::num_complex::Complex;
use realfft::{ComplexToReal, RealFftPlanner};
use std::f64::consts::{SQRT_2, TAU};
use std::sync::Arc;

/// Beyond this lag the covariance comes from its asymptote, whose relative error is of the order of 1 / lag².
const MAX_EXACT_LAG: f64 = 4096.0;

/// Draws exact fractional Gaussian noise of variance 1, by Davies and Harte's circulant embedding.
pub struct Fgn {
    points: usize,
    /// The square roots of the circulant matrix's eigenvalues, scaled for the inverse transform.
    amplitudes: Vec<f64>,
    inverse: Arc<dyn ComplexToReal<f64>>,
}

impl Fgn {
    /// Prepares for samples of this length. `h` is between 0 and 1.
    pub fn new(h: f64, points: usize) -> Self {
        let (size, mut planner) = (2 * points.next_power_of_two(), RealFftPlanner::new());
        let mut circle: Vec<f64> = (0..size).map(|lag| covariance(h, lag.min(size - lag))).collect();
        let forward = planner.plan_fft_forward(size);
        let mut eigenvalues = forward.make_output_vec();
        forward.process(&mut circle, &mut eigenvalues).expect("the buffers fit the plan");
        let amplitudes = eigenvalues.iter().map(|value| (value.re.max(0.0) / size as f64).sqrt()).collect();
        Self { points, amplitudes, inverse: planner.plan_fft_inverse(size) }
    }

    /// The sample that belongs to a seed.
    pub fn sample(&self, seed: u64) -> Vec<f64> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        // 53 random bits, in (0, 1], so that the logarithm is finite.
        let mut uniform = || ((random.next_u64() >> 11) + 1) as f64 / (1u64 << 53) as f64;
        // Box and Muller's transform.
        let gaussian = |amplitude: &f64| {
            let (sine, cosine) = sincos(TAU * uniform());
            Complex::new(cosine, sine) * (amplitude * (-log(uniform())).sqrt())
        };
        let mut waves: Vec<_> = self.amplitudes.iter().map(gaussian).collect();
        // The transform of a real series is real at frequency zero and at the Nyquist frequency.
        for real in [0, waves.len() - 1] {
            waves[real] = (waves[real].re * SQRT_2).into();
        }
        let mut sample = self.inverse.make_output_vec();
        self.inverse.process(&mut waves, &mut sample).expect("the buffers fit, and both ends are real");
        sample.truncate(self.points);
        sample
    }
}

/// The autocovariance of noise of variance 1.
pub fn covariance(h: f64, lag: usize) -> f64 {
    let (lag, power) = (lag as f64, 2.0 * h);
    // At long lags the second difference cancels to rounding error, and the derivative is exact enough.
    if lag > MAX_EXACT_LAG {
        return h * (power - 1.0) * pow(lag, power - 2.0);
    }
    (pow(lag + 1.0, power) - 2.0 * pow(lag, power) + pow((lag - 1.0).abs(), power)) / 2.0
}

/// The spectral density at an angular frequency, up to a factor that depends only on `h`.
pub fn density(h: f64, frequency: f64) -> f64 {
    // The density is an infinite sum over aliases. This many on each side are added one by one.
    const ALIASES: u8 = 4;
    let power = 2.0 * h + 1.0;
    let side = |offset: f64| {
        let near: f64 = (1..=ALIASES).map(|alias| pow(TAU * f64::from(alias) + offset, -power)).sum();
        // The remaining aliases, by the Euler-Maclaurin midpoint formula.
        let edge = TAU * (f64::from(ALIASES) + 0.5) + offset;
        near + pow(edge, -power) * (edge / (TAU * (power - 1.0)) - TAU * power / (24.0 * edge))
    };
    let gain = sin(frequency / 2.0).powi(2);
    gain * (pow(frequency, -power) + side(frequency) + side(-frequency))
}
