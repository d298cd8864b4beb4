//! The periodogram regression: log f(x) = (1 - 2H) log |1 - e^ix| + a polynomial in x.
//!
//! Ordinates are exponential about f, so this is a gamma regression, as in Beran's FEXP model.

use super::fit::{H_RANGE, Z_95};
use super::spectrum::{Band, Spectrum};
use super::{Estimate, fgn};
use libm::{exp, log, sin};
use ndarray::{Array1, Array2, Axis};

/// These two only make sure that Fisher scoring ends. It normally stops at `MIN_GAIN`.
const MAX_ITERATIONS: usize = 200;
const MAX_HALVINGS: i32 = 100;
/// A gain in log-likelihood that is too small to move H.
const MIN_GAIN: f64 = 1e-8;

struct Regression {
    /// The degree of the polynomial.
    order: usize,
    h: f64,
    /// The standard error of `h`.
    error: f64,
    /// The fitted power in each band.
    model: Vec<f64>,
    /// The negative log-likelihood.
    cost: f64,
}

/// The quadratic term costs precision, so it enters only if Akaike's criterion prefers it.
pub fn estimate(spectrum: &Spectrum) -> Estimate {
    let measured = spectrum.bands.iter().map(|band| band.power).collect();
    let [linear, quadratic] = [1, 2].map(|order| regress(&spectrum.bands, &measured, order));
    // Akaike's criterion charges one unit of log-likelihood for each parameter.
    let best = if quadratic.cost + 1.0 < linear.cost { quadratic } else { linear };
    // A polynomial is not quite the shape of fractional Gaussian noise, and a long series shows the difference.
    let h = best.h.clamp(H_RANGE[0], H_RANGE[1]);
    let ideal = spectrum.bands.iter().map(|band| fgn::density(h, band.frequency)).collect();
    let bias = regress(&spectrum.bands, &ideal, best.order).h - h;
    spectrum.estimate(best.h, best.error + bias.abs() / Z_95, &best.model)
}

fn regress(bands: &[Band], power: &Array1<f64>, order: usize) -> Regression {
    let terms = Array2::from_shape_fn((bands.len(), order + 2), |(band, term)| match term {
        0 => log(2.0 * sin(bands[band].frequency / 2.0)),
        _ => bands[band].frequency.powi(term as i32 - 1),
    });
    let weights: Array1<f64> = bands.iter().map(|band| band.ordinates).collect();
    let weighted = (&terms * &weights.view().insert_axis(Axis(1))).reversed_axes();
    let covariance = inverse(weighted.dot(&terms));
    let project = |values: Array1<f64>| covariance.dot(&weighted.dot(&values));
    let ratios = |coefficients: &Array1<f64>| power / &terms.dot(coefficients).mapv(exp);
    let cost = |coefficients: &Array1<f64>| weights.dot(&(terms.dot(coefficients) + ratios(coefficients)));
    let mut coefficients = project(power.mapv(log));
    // Fisher scoring. A sharp spectral line makes it overshoot, so a step is halved until it gains.
    for _ in 0..MAX_ITERATIONS {
        let (step, before) = (project(ratios(&coefficients) - 1.0), cost(&coefficients));
        let mut trials = (0..MAX_HALVINGS).map(|halvings| &coefficients + &step * 0.5f64.powi(halvings));
        match trials.find(|trial| cost(trial) <= before) {
            Some(better) if cost(&better) < before - MIN_GAIN => coefficients = better,
            _ => break,
        }
    }
    Regression {
        order,
        h: (1.0 - coefficients[0]) / 2.0,
        error: covariance[[0, 0]].sqrt() / 2.0,
        model: terms.dot(&coefficients).mapv(exp).to_vec(),
        cost: cost(&coefficients),
    }
}

/// Gauss-Jordan elimination. A positive definite matrix needs no pivoting.
fn inverse(mut matrix: Array2<f64>) -> Array2<f64> {
    for pivot in 0..matrix.nrows() {
        let scale = std::mem::replace(&mut matrix[[pivot, pivot]], 1.0);
        let unit = &matrix.row(pivot) / scale;
        for mut row in matrix.rows_mut() {
            let factor = std::mem::take(&mut row[pivot]);
            row.scaled_add(-factor, &unit);
        }
        matrix.row_mut(pivot).assign(&unit);
    }
    matrix
}
