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
const DETAIL: [f64; 6] = [SMOOTH[5], -SMOOTH[4], SMOOTH[3], -SMOOTH[2], SMOOTH[1], -SMOOTH[0]];
const FEWEST_COEFFICIENTS: usize = 4;
/// Sampling bends the energies of these first octaves off the line.
const BENT_OCTAVES: usize = 8;
/// Small, because a series wrongly judged not to scale loses most of its points.
const SIGNIFICANCE: f64 = 0.001;
/// Energies may stray this much from the line. No real traffic is exact, and a long series would prove it.
const TOLERATED_STRAY: f64 = 0.04;

pub struct Octaves(Vec<Octave>);

struct Octave {
    /// In bins.
    scale: f64,
    /// Corrected for the bias of a logarithm.
    log_energy: f64,
    variance: f64,
}

impl Octaves {
    pub fn of(series: &[f64]) -> Self {
        let halve = |values: &[f64], filter: [f64; 6]| -> Vec<f64> {
            let apply = |window: &[f64]| window.iter().zip(filter).map(|(value, tap)| value * tap).sum();
            values.windows(filter.len()).step_by(2).map(apply).collect()
        };
        let (mut octaves, mut details, mut smooth) =
            (Vec::new(), halve(series, DETAIL), halve(series, SMOOTH));
        while details.len() >= FEWEST_COEFFICIENTS {
            octaves.push(Octave::of(details, f64::from(2 << octaves.len())));
            (details, smooth) = (halve(&smooth, DETAIL), halve(&smooth, SMOOTH));
        }
        Self(octaves)
    }

    /// The block length, at most `latest`, from which the energies follow a line.
    pub fn onset(&self, latest: usize) -> usize {
        match (0..=latest.ilog2()).map(|octave| 1 << octave).find(|&onset| self.scales_from(onset)) {
            Some(1) => 1,
            // The first octave to pass still holds some of the bend that failed the one before.
            Some(onset) => latest.min(2 * onset),
            None => latest,
        }
    }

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

    /// The bends depend a little on H, so the two are found in turn.
    fn line(&self, onset: usize, stray: f64) -> (Line, Vec<f64>) {
        let through = |bends: Vec<f64>| {
            let point = |(index, octave): (usize, &Octave)| Weighted {
                x: log(octave.scale),
                y: octave.log_energy - bend_at(&bends, index),
                weight: (octave.variance + stray * stray).recip(),
            };
            (Line::through(&self.beyond(onset).map(point).collect::<Vec<_>>()), bends)
        };
        (0..8).fold(through(Vec::new()), |(line, _), _| {
            through(bends(((line.slope + 1.0) / 2.0).clamp(0.1, H_RANGE[1])))
        })
    }
}

impl Octave {
    fn of(mut details: Vec<f64>, scale: f64) -> Self {
        details.iter_mut().for_each(|detail| *detail *= *detail);
        let (energy, half) = (mean(&details).max(MIN_POWER), details.len() as f64 / 2.0);
        // Traffic has heavier tails than a Gaussian, whose squares have a relative variance of 2.
        let tails = ((super::deviation(&details) / energy).powi(2) / 2.0).max(1.0);
        let trigamma = 1.0 / half + 0.5 / half.powi(2) + 1.0 / (6.0 * half.powi(3));
        Self { scale, log_energy: log(energy) - digamma(half) + log(half), variance: trigamma * tails }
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
