//! The periodogram, pooled into narrow bands so that fitting it costs little at any length.

use super::Estimate;
use super::fit::{MIN_POWER, Z_95, geometric};
use realfft::RealFftPlanner;
use std::f64::consts::TAU;

/// A band's greatest width, as a share of its frequency. Chosen narrow enough that the spectrum is nearly flat
/// within a band. The lowest ordinates each get a band of their own.
const BAND_WIDTH: f64 = 1.0 / 256.0;
/// Longer series are trimmed to a length with small prime factors, for which the FFT is fast. Shorter ones are
/// transformed quickly at any length, and keep every point.
const ANY_LENGTH_UP_TO: usize = 1 << 17;
/// The ratio between the numbers of successive bands that are plotted: as measured, and as fitted. Chosen to keep
/// each plot to some hundreds of points.
const MEASURED_SPACING: f64 = 1.01;
const FITTED_SPACING: f64 = 1.03;

pub struct Spectrum {
    pub bands: Vec<Band>,
    /// Bins in one point of the series.
    block: f64,
}

pub struct Band {
    /// In radians a point.
    pub frequency: f64,
    /// The mean of its ordinates.
    pub power: f64,
    /// How many ordinates (single frequencies of the periodogram) it pools.
    pub ordinates: f64,
}

impl Spectrum {
    /// `series` holds the means of blocks of `block` bins.
    pub fn of(series: &[f64], block: usize) -> Self {
        let length = fft_length(series.len());
        let plan = RealFftPlanner::new().plan_fft_forward(length);
        let mut waves = plan.make_output_vec();
        plan.process(&mut series[..length].to_vec(), &mut waves).expect("the buffers fit the plan");
        let (mut bands, mut first, end) = (Vec::new(), 1, length.div_ceil(2));
        while first < end {
            let next = end.min(first + ((first as f64 * BAND_WIDTH) as usize).max(1));
            let (ordinates, length) = ((next - first) as f64, length as f64);
            let power =
                waves[first..next].iter().map(|wave| wave.norm_sqr()).sum::<f64>() / ordinates / length;
            let frequency = TAU * (first + next - 1) as f64 / 2.0 / length;
            bands.push(Band { frequency, power: power.max(MIN_POWER), ordinates });
            first = next;
        }
        Self { bands, block: block as f64 }
    }

    /// The mean over all ordinates of a value given for each band.
    pub fn mean(&self, values: impl Iterator<Item = f64>) -> f64 {
        self.bands.iter().zip(values).map(|(band, value)| band.ordinates * value).sum::<f64>()
            / self.ordinates()
    }

    pub fn ordinates(&self) -> f64 {
        self.bands.iter().map(|band| band.ordinates).sum()
    }

    /// The estimate for a model with this power in each band. Scatter beyond the model's widens the interval.
    pub fn estimate(&self, h: f64, error: f64, model: &[f64]) -> Estimate {
        let scatter = |(band, model): (&Band, &f64)| band.ordinates * (band.power / model - 1.0).powi(2);
        let dispersion = self.bands.iter().zip(model).map(scatter).sum::<f64>() / model.len() as f64;
        let period = |band: &Band| TAU * self.block / band.frequency;
        let curve = |ratio: f64, power: &dyn Fn(usize) -> f64| {
            let bands = geometric(1, model.len(), ratio).map(|number| number - 1);
            bands.map(|index| [period(&self.bands[index]).recip(), power(index) * self.block]).collect()
        };
        Estimate::new(
            h,
            (Z_95 * error * dispersion.max(1.0).sqrt()).min(1.0),
            [period(&self.bands[model.len() - 1]).round(), period(&self.bands[0]).round()],
            curve(MEASURED_SPACING, &|index| self.bands[index].power),
            curve(FITTED_SPACING, &|index| model[index]),
        )
    }
}

/// How many of `length` points to transform.
fn fft_length(length: usize) -> usize {
    let is_smooth = |&length: &usize| {
        let without = |mut rest: usize, factor| {
            while rest.is_multiple_of(factor) {
                rest /= factor;
            }
            rest
        };
        [2, 3, 5, 7].into_iter().fold(length, without) == 1
    };
    (ANY_LENGTH_UP_TO..=length).rfind(is_smooth).unwrap_or(length)
}
