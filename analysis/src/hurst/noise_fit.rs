//! The fractional Gaussian noise that is most like a series, for a traffic source to follow.

use super::spectrum::Spectrum;
use super::wavelet::Octaves;
use super::{Analysis, Unsuitable, block_means, max_onset, moments, whittle};

/// The deviation and H of fractional Gaussian noise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NoiseFit {
    /// About the long-run mean, and so somewhat more than the series has about its own.
    pub deviation: f64,
    /// Whittle's estimate, brought within [`Self::HURST_RANGE`].
    pub hurst: f64,
}

impl NoiseFit {
    /// A source has no negative memory. Above the upper end, most of the variance would lie beyond the length of a
    /// usual series, and be guessed.
    pub const HURST_RANGE: [f64; 2] = [0.5, 0.95];

    fn new(points: usize, deviation: f64, hurst: f64) -> Self {
        let hurst = hurst.clamp(Self::HURST_RANGE[0], Self::HURST_RANGE[1]);
        // The mean of n points takes up n^(2H - 2) of the variance.
        let visible = 1.0 - libm::pow(points as f64, 2.0 * hurst - 2.0);
        Self { deviation: deviation / visible.sqrt(), hurst }
    }
}

impl Analysis {
    /// The noise that is most like the series.
    pub fn noise_fit(&self) -> NoiseFit {
        NoiseFit::new(self.points, self.deviation, self.whittle.h)
    }
}

/// The same as [`Analysis::noise_fit`], without the cost of the other estimators.
pub fn fit_noise(series: &[f64]) -> Result<NoiseFit, Unsuitable> {
    let (mean, deviation) = moments(series)?;
    let standard: Vec<f64> = series.iter().map(|value| (value - mean) / deviation).collect();
    let onset = Octaves::of(&standard).onset(max_onset(&standard));
    let hurst = whittle::estimate(&Spectrum::of(&block_means(&standard, onset), onset)).h;
    Ok(NoiseFit::new(series.len(), deviation, hurst))
}
