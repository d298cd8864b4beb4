//! The autocorrelation function, out to a tenth of the series.

use super::fit::geometric;
use ndarray::ArrayView1;
use rayon::prelude::*;

/// `standard` has a mean of 0 and a variance of 1.
pub fn of(standard: &[f64]) -> Vec<[f64; 2]> {
    let lags: Vec<usize> = geometric(1, standard.len() / 10, 1.1).collect();
    let at = |lag: usize| {
        let pairs = standard.len() - lag;
        let products = ArrayView1::from(&standard[..pairs]).dot(&ArrayView1::from(&standard[lag..]));
        [lag as f64, products / pairs as f64]
    };
    lags.into_par_iter().map(at).collect()
}
