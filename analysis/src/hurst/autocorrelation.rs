//! The autocorrelation function, out to a tenth of the series.

use super::fit::geometric;
use ndarray::ArrayView1;
use rayon::prelude::*;

/// Each lag is about this multiple of the last, which spaces them evenly on a logarithmic axis.
const LAG_RATIO: f64 = 1.1;

/// Pairs of a lag and its autocorrelation. `standard` has a mean of 0 and a variance of 1.
pub fn of(standard: &[f64]) -> Vec<[f64; 2]> {
    let lags: Vec<usize> = geometric(1, standard.len() / 10, LAG_RATIO).collect();
    let at = |lag: usize| {
        let pairs = standard.len() - lag;
        let products = ArrayView1::from(&standard[..pairs]).dot(&ArrayView1::from(&standard[lag..]));
        [lag as f64, products / pairs as f64]
    };
    lags.into_par_iter().map(at).collect()
}
