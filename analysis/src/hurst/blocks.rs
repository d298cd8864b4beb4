//! The two estimators that cut the series into blocks: the rescaled range and the deviation of aggregates.
//!
//! Each is fitted with the curve that fractional Gaussian noise gives at these lengths, which a straight line
//! only approaches. Neither has a usable formula for its remaining bias or its error, so simulated noise gives both.

use super::fit::{Line, Weighted, best_h, geometric};
use super::{Estimate, Fgn, block_means, deviation, mean};
use libm::{exp, log, pow};
use rayon::prelude::*;

/// Chosen because the range of fewer points says almost nothing about H.
const MIN_RS_BLOCK: usize = 8;
/// The longest block still fits this many times, so that its statistic is a mean of several.
const MIN_BLOCKS: usize = 4;
/// Each block length is about this multiple of the last, which gives five lengths a decade.
const BLOCK_RATIO: f64 = 1.6;
/// The most points in the pox plot (the R/S of single blocks, by block length). It bounds the size of a report.
const MAX_POX_POINTS: usize = 600;
/// How many synthetic series give the bias and the error. Chosen as a compromise with the time that they take.
const REPLICAS: u64 = 32;
/// Student's t for a 95% interval, with `REPLICAS` - 1 degrees of freedom.
const T_95: f64 = 2.04;
/// Bounds the time spent on synthetic series. Longer series get the interval of this length, which errs on the wide
/// side.
const MAX_REPLICA_POINTS: usize = 1 << 13;
/// A walk seen only at its steps misses the peaks between them. Its mean range falls short of Brownian motion's
/// √(πk/2) by 2 × 0.5826, and this is that shortfall divided by √(π/2).
const MISSED_RANGE: f64 = 0.93;
/// Synthetic series are drawn with no higher H, since fractional Gaussian noise degenerates at 1.
const MAX_REPLICA_H: f64 = 0.95;
/// The series has a variance of 1, so a smaller deviation is rounding error.
const MIN_DEVIATION: f64 = 1e-12;

pub struct BlockEstimates {
    pub rs: Estimate,
    pub rs_plain_slope: f64,
    pub variance: Estimate,
}

/// A statistic by block length, and the H whose expected curve it follows best.
struct Scaling {
    /// Block lengths, and logarithms of the statistic.
    measured: Vec<Weighted>,
    fit: Vec<[f64; 2]>,
    h: f64,
}

/// `series` holds the means of blocks of `bins` bins.
pub fn estimate(series: &[f64], bins: usize) -> BlockEstimates {
    let in_bins = |curve: &[[f64; 2]]| curve.iter().map(|&[x, y]| [x * bins as f64, y]).collect();
    // Repeats the estimate on noise of known H. The mean miss is the bias, and the scatter is the error.
    let finish = |scaling: &Scaling, points: &[[f64; 2]], repeat: fn(&[f64]) -> Scaling| {
        let simulated = scaling.h.min(MAX_REPLICA_H);
        let noise = Fgn::new(simulated, series.len().min(MAX_REPLICA_POINTS));
        let replicas: Vec<f64> =
            (0..REPLICAS).into_par_iter().map(|seed| repeat(&noise.sample(!seed)).h).collect();
        let ends = [scaling.fit.first(), scaling.fit.last()];
        let range = ends.map(|end| end.map_or(1.0, |end| end[0]) * bins as f64);
        Estimate::new(
            scaling.h - (mean(&replicas) - simulated),
            T_95 * deviation(&replicas),
            range,
            in_bins(points),
            in_bins(&scaling.fit),
        )
    };
    let ((ranges, pox), aggregates) = (rescaled_ranges(series), aggregate_deviations(series));
    let plain: Vec<_> =
        ranges.measured.iter().map(|p| Weighted { x: log(p.x), y: p.y, weight: 1.0 }).collect();
    let deviations: Vec<_> = aggregates.measured.iter().map(|p| [p.x, exp(p.y)]).collect();
    BlockEstimates {
        rs: finish(&ranges, &pox, |series| rescaled_ranges(series).0),
        rs_plain_slope: Line::through(&plain).slope,
        variance: finish(&aggregates, &deviations, aggregate_deviations),
    }
}

impl Scaling {
    /// `expected` gives the statistic for an H and a block length, up to a factor.
    fn fit(measured: Vec<Weighted>, expected: impl Fn(f64, f64) -> f64) -> Self {
        let level = |h| {
            let gaps: Vec<_> =
                measured.iter().map(|p| Weighted { x: 0.0, y: p.y - log(expected(h, p.x)), ..*p }).collect();
            Line::through(&gaps)
        };
        let h = best_h(|h| level(h).misfit);
        let factor = exp(level(h).intercept);
        Self { fit: measured.iter().map(|p| [p.x, factor * expected(h, p.x)]).collect(), measured, h }
    }
}

/// The mean R/S by block length, and the points of the pox plot.
fn rescaled_ranges(series: &[f64]) -> (Scaling, Vec<[f64; 2]>) {
    let lengths: Vec<_> = geometric(MIN_RS_BLOCK, series.len() / MIN_BLOCKS, BLOCK_RATIO).collect();
    let (mut measured, mut pox) = (Vec::new(), Vec::new());
    for &length in &lengths {
        let ratios: Vec<f64> = series.chunks_exact(length).filter_map(rescaled_range).collect();
        if !ratios.is_empty() {
            let stride = ratios.len().div_ceil(MAX_POX_POINTS / lengths.len());
            pox.extend(ratios.iter().step_by(stride).map(|&ratio| [length as f64, ratio]));
            measured.push(weighted_point(length, mean(&ratios), ratios.len()));
        }
    }
    // A block's own mean takes up k^(2H-2) of its variance, which shrinks S.
    let expected = |h: f64, k: f64| (pow(k, h) - MISSED_RANGE) / (1.0 - pow(k, 2.0 * h - 2.0)).sqrt();
    (Scaling::fit(measured, expected), pox)
}

/// R/S: the range of a block's cumulative deviations, over its standard deviation. `None` if it is constant.
fn rescaled_range(block: &[f64]) -> Option<f64> {
    let centre = mean(block);
    let (mut sum, mut lowest, mut highest, mut squares) = (0.0, 0.0f64, 0.0f64, 0.0);
    for value in block {
        sum += value - centre;
        squares += (value - centre).powi(2);
        (lowest, highest) = (lowest.min(sum), highest.max(sum));
    }
    let deviation = (squares / block.len() as f64).sqrt();
    (deviation > MIN_DEVIATION).then(|| (highest - lowest) / deviation)
}

fn aggregate_deviations(series: &[f64]) -> Scaling {
    let measure = |length| {
        let means = block_means(series, length);
        weighted_point(length, deviation(&means).max(MIN_DEVIATION), means.len())
    };
    let measured = geometric(1, series.len() / (2 * MIN_BLOCKS), BLOCK_RATIO).map(measure).collect();
    // The mean of the whole series takes up part of the variance, and most of it if H is near 1.
    let points = series.len() as f64;
    Scaling::fit(measured, |h, k| (pow(k, 2.0 * h - 2.0) - pow(points, 2.0 * h - 2.0)).sqrt())
}

/// One point of a fit. Lengths with few blocks are noisy, and so weigh less. The weight is a square root, since
/// full inverse-variance weights would leave only the shortest lengths with a say.
fn weighted_point(length: usize, statistic: f64, blocks: usize) -> Weighted {
    Weighted { x: length as f64, y: log(statistic), weight: (blocks as f64).sqrt() }
}
