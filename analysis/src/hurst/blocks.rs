//! The two estimators that cut the series into blocks: the rescaled range and the deviation of aggregates.
//!
//! Each is fitted with the curve that fractional Gaussian noise gives at these lengths, which a straight line
//! only approaches. Neither has a usable formula for its remaining bias or its error, so simulated noise gives both.

use super::fit::{Line, Weighted, best_h, geometric};
use super::{Estimate, Fgn, block_means, deviation, mean};
use libm::{exp, log, pow};
use rayon::prelude::*;

const SHORTEST_RS_BLOCK: usize = 8;
const FEWEST_BLOCKS: usize = 4;
const BLOCK_RATIO: f64 = 1.6;
const POX_POINTS: usize = 600;
const REPLICAS: u64 = 32;
/// Student's t for a 95% interval from that many replicas.
const T_95: f64 = 2.04;
/// Longer series get the interval of this length, which errs on the wide side.
const LONGEST_REPLICA: usize = 1 << 13;
/// Steps miss the peaks of the path between them: 2 × 0.5826 of Brownian motion's mean range of √(πk/2).
const MISSED_RANGE: f64 = 0.93;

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
    let finish = |scaling: &Scaling, points: &[[f64; 2]], repeat: fn(&[f64]) -> Scaling| {
        let simulated = scaling.h.min(0.95);
        let noise = Fgn::new(simulated, series.len().min(LONGEST_REPLICA));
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

/// Also gives the pox plot.
fn rescaled_ranges(series: &[f64]) -> (Scaling, Vec<[f64; 2]>) {
    let lengths: Vec<_> = geometric(SHORTEST_RS_BLOCK, series.len() / FEWEST_BLOCKS, BLOCK_RATIO).collect();
    let (mut measured, mut pox) = (Vec::new(), Vec::new());
    for &length in &lengths {
        let ratios: Vec<f64> = series.chunks_exact(length).filter_map(rescaled_range).collect();
        if !ratios.is_empty() {
            let stride = ratios.len().div_ceil(POX_POINTS / lengths.len());
            pox.extend(ratios.iter().step_by(stride).map(|&ratio| [length as f64, ratio]));
            measured.push(summary(length, mean(&ratios), ratios.len()));
        }
    }
    // A block's own mean takes up k^(2H-2) of its variance, which shrinks S.
    let expected = |h: f64, k: f64| (pow(k, h) - MISSED_RANGE) / (1.0 - pow(k, 2.0 * h - 2.0)).sqrt();
    (Scaling::fit(measured, expected), pox)
}

/// A constant block has none.
fn rescaled_range(block: &[f64]) -> Option<f64> {
    let centre = mean(block);
    let (mut sum, mut lowest, mut highest, mut squares) = (0.0, 0.0f64, 0.0f64, 0.0);
    for value in block {
        sum += value - centre;
        squares += (value - centre).powi(2);
        (lowest, highest) = (lowest.min(sum), highest.max(sum));
    }
    let deviation = (squares / block.len() as f64).sqrt();
    (deviation > 1e-12).then(|| (highest - lowest) / deviation)
}

fn aggregate_deviations(series: &[f64]) -> Scaling {
    let measure = |length| {
        let means = block_means(series, length);
        summary(length, deviation(&means).max(1e-12), means.len())
    };
    let measured = geometric(1, series.len() / (2 * FEWEST_BLOCKS), BLOCK_RATIO).map(measure).collect();
    // The mean of the whole series takes up part of the variance, and most of it if H is near 1.
    let points = series.len() as f64;
    Scaling::fit(measured, |h, k| (pow(k, 2.0 * h - 2.0) - pow(points, 2.0 * h - 2.0)).sqrt())
}

/// Lengths with few blocks are noisy. Full inverse-variance weights would leave only the shortest.
fn summary(length: usize, statistic: f64, blocks: usize) -> Weighted {
    Weighted { x: length as f64, y: log(statistic), weight: (blocks as f64).sqrt() }
}
