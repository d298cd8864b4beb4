//! Abry and Veitch's estimator: a weighted line through the log energy of each octave.

use super::fit::{H_RANGE, Line, MIN_POWER, Weighted, Z_95};
use super::{Estimate, fgn, mean};
use libm::{exp, log};
use statrs::distribution::{ChiSquared, ContinuousCDF};
use statrs::function::gamma::digamma;
use std::f64::consts::LN_2;

/// Daubechies' filter with three vanishing moments, which is blind to linear and quadratic trends.
const SMOOTH: [f64; 6] = [
    0.332_670_552_950_082_6,
    0.806_891_509_311_092_5,
    0.459_877_502_118_491_5,
    -0.135_011_020_010_254_6,
    -0.085_441_273_882_026_7,
    0.035_226_291_885_709_5,
];
/// The matching high-pass filter.
const DETAIL: [f64; 6] = [SMOOTH[5], -SMOOTH[4], SMOOTH[3], -SMOOTH[2], SMOOTH[1], -SMOOTH[0]];
/// An octave with fewer coefficients is left out, since its energy would be mostly noise.
const MIN_COEFFICIENTS: usize = 4;
/// In a sampled series, the energies of the first octaves lie off the line. That offset, the *bend*, shrinks with
/// each octave, and is corrected for this many.
const BENT_OCTAVES: usize = 8;
/// The level of the test that the energies follow a line. Chosen small, because a series wrongly judged not to
/// scale loses most of its points.
const SIGNIFICANCE: f64 = 0.001;
/// The standard deviation that the test allows log energies about the line, beyond sampling error: about 4%. It is
/// a judgement. No real traffic is exact, and without it every long series would fail.
const TOLERATED_STRAY: f64 = 0.04;
/// How often the line and the bends are found in turn. The bends depend little on H, so a few rounds suffice.
const BEND_ROUNDS: usize = 8;

/// The energy of a series at each scale, finest first.
pub struct Octaves(Vec<Octave>);

struct Octave {
    /// In bins.
    scale: f64,
    /// Corrected for the bias of a logarithm.
    log_energy: f64,
    /// The sampling variance of `log_energy`.
    variance: f64,
}

impl Octaves {
    pub fn of(series: &[f64]) -> Self {
        let halve = |values: &[f64], filter: [f64; 6]| -> Vec<f64> {
            let apply = |window: &[f64]| window.iter().zip(filter).map(|(value, tap)| value * tap).sum();
            values.windows(filter.len()).step_by(2).map(apply).collect()
        };
        let mut octaves = Vec::new();
        let (mut details, mut smooth) = (halve(series, DETAIL), halve(series, SMOOTH));
        while details.len() >= MIN_COEFFICIENTS {
            octaves.push(Octave::of(details, f64::from(2 << octaves.len())));
            (details, smooth) = (halve(&smooth, DETAIL), halve(&smooth, SMOOTH));
        }
        Self(octaves)
    }

    /// The block length, at most `limit`, from which the energies follow a line.
    pub fn onset(&self, limit: usize) -> usize {
        match (0..=limit.ilog2()).map(|octave| 1 << octave).find(|&onset| self.scales_from(onset)) {
            Some(1) => 1,
            // The first octave to pass still holds some of the bend that failed the one before.
            Some(onset) => limit.min(2 * onset),
            None => limit,
        }
    }

    /// Whether the energies from `onset` on follow a line, by a chi-squared test.
    pub fn scales_from(&self, onset: usize) -> bool {
        let freedom = (self.beyond(onset).count() as f64 - 2.0).max(1.0);
        ChiSquared::new(freedom)
            .is_ok_and(|law| law.sf(self.line(onset, TOLERATED_STRAY).0.misfit) > SIGNIFICANCE)
    }

    pub fn estimate(&self, onset: usize) -> Estimate {
        let (line, bends) = self.line(onset, 0.0);
        let fitted = |(index, octave): (usize, &Octave)| {
            [octave.scale, exp(line.intercept + line.slope * log(octave.scale) + bend_at(&bends, index))]
        };
        let fit: Vec<_> = self.beyond(onset).map(fitted).collect();
        let dispersion = (line.misfit / (fit.len() as f64 - 2.0).max(1.0)).max(1.0);
        Estimate::new(
            (line.slope + 1.0) / 2.0,
            Z_95 * line.slope_error / 2.0 * dispersion.sqrt(),
            [fit[0][0], fit[fit.len() - 1][0]],
            self.0.iter().map(|octave| [octave.scale, exp(octave.log_energy)]).collect(),
            fit,
        )
    }

    fn beyond(&self, onset: usize) -> impl Iterator<Item = (usize, &Octave)> {
        self.0.iter().enumerate().skip(onset.ilog2() as usize)
    }

    /// The line through the energies from `onset` on, and the bends taken off them. Each depends on the other, so
    /// they are found in turn.
    fn line(&self, onset: usize, stray: f64) -> (Line, Vec<f64>) {
        let through = |bends: Vec<f64>| {
            let point = |(index, octave): (usize, &Octave)| Weighted {
                x: log(octave.scale),
                y: octave.log_energy - bend_at(&bends, index),
                weight: (octave.variance + stray * stray).recip(),
            };
            (Line::through(&self.beyond(onset).map(point).collect::<Vec<_>>()), bends)
        };
        (0..BEND_ROUNDS).fold(through(Vec::new()), |(line, _), _| {
            through(bends(((line.slope + 1.0) / 2.0).clamp(0.1, H_RANGE[1])))
        })
    }
}

impl Octave {
    fn of(mut details: Vec<f64>, scale: f64) -> Self {
        details.iter_mut().for_each(|detail| *detail *= *detail);
        let energy = mean(&details).max(MIN_POWER);
        let half_count = details.len() as f64 / 2.0;
        // Traffic has heavier tails than a Gaussian, whose squares have a relative variance of 2.
        let tails = ((super::deviation(&details) / energy).powi(2) / 2.0).max(1.0);
        // The variance of the logarithm of a chi-squared variable, by the trigamma function's asymptotic series.
        let trigamma = 1.0 / half_count + 0.5 / half_count.powi(2) + 1.0 / (6.0 * half_count.powi(3));
        Self {
            scale,
            log_energy: log(energy) - digamma(half_count) + log(half_count),
            variance: trigamma * tails,
        }
    }
}

fn bend_at(bends: &[f64], octave: usize) -> f64 {
    bends.get(octave).copied().unwrap_or(0.0)
}

/// How far the exact log energies of fractional Gaussian noise lie from their asymptote.
fn bends(h: f64) -> Vec<f64> {
    let mut covariances: Vec<f64> =
        (0..SMOOTH.len() << BENT_OCTAVES).map(|lag| fgn::covariance(h, lag)).collect();
    let mut offsets = Vec::new();
    for octave in 0..BENT_OCTAVES {
        let filtered = |filter: [f64; 6], lag: usize| -> f64 {
            let pairs = (0..6).flat_map(|a| (0..6).map(move |b| (a, b)));
            pairs.map(|(a, b)| filter[a] * filter[b] * covariances[(2 * lag + a).abs_diff(b)]).sum()
        };
        offsets.push(log(filtered(DETAIL, 0)) - (2.0 * h - 1.0) * LN_2 * octave as f64);
        covariances = (0..(covariances.len() - 4) / 2).map(|lag| filtered(SMOOTH, lag)).collect();
    }
    offsets.iter().map(|offset| offset - offsets[BENT_OCTAVES - 1]).collect()
}
