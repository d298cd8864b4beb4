//! Signs that a series has no single H.

use super::fgn::covariance;
use super::{Analysis, Estimate, block_means, mean};

/// Estimates disagree if they are this far apart and their intervals do not meet.
const DISAGREEMENT: f64 = 0.1;
const TREND_BLOCKS: usize = 32;
/// In standard errors, which long memory makes wide.
const TREND_THRESHOLD: f64 = 4.0;

pub fn about(analysis: &Analysis, standard: &[f64], scales: bool) -> Vec<String> {
    let (mut warnings, estimates) = (Vec::new(), analysis.estimates());
    let apart = |low: &Estimate, high: &Estimate| high.h - low.h > DISAGREEMENT && low.high < high.low;
    let pairs = estimates.iter().flat_map(|low| estimates.iter().map(move |high| (low, high)));
    let widest = pairs
        .filter(|(low, high)| apart(low.1, high.1))
        .max_by(|a, b| (a.1.1.h - a.0.1.h).total_cmp(&(b.1.1.h - b.0.1.h)));
    if let Some(((low_name, low), (high_name, high))) = widest {
        warnings.push(format!(
            "the estimators disagree: {low_name} gives {:.2} and {high_name} {:.2}",
            low.h, high.h
        ));
    }
    if has_trend(standard, analysis.wavelet.h.clamp(0.5, 0.95)) {
        warnings.push(
            "the series has a trend or a shift in level, which inflates H; the wavelet estimate suffers least".into(),
        );
    }
    if !scales {
        warnings
            .push("no range of scales follows one power law; the series may be periodic or too short".into());
    }
    if analysis.whittle.h > 0.98 || analysis.wavelet.low > 1.0 {
        warnings.push(
            "H is near or above 1, the bound of Whittle's model: the series is not stationary at these scales".into(),
        );
    }
    warnings
}

/// Whether the slope through the block means is beyond what noise with this H would give.
fn has_trend(standard: &[f64], h: f64) -> bool {
    let means = block_means(standard, standard.len() / TREND_BLOCKS);
    let (blocks, lever) = (0..means.len(), |block: usize| block as f64 - (means.len() - 1) as f64 / 2.0);
    let slope: f64 = blocks.clone().map(|block| lever(block) * means[block]).sum();
    let pairs = blocks.clone().flat_map(|a| blocks.clone().map(move |b| (a, b)));
    let unit_variance: f64 = pairs.map(|(a, b)| lever(a) * lever(b) * covariance(h, a.abs_diff(b))).sum();
    // Second differences measure the noise without the trend.
    let curvatures: Vec<f64> = means.windows(3).map(|m| (m[0] - 2.0 * m[1] + m[2]).powi(2)).collect();
    let noise = mean(&curvatures) / (6.0 - 8.0 * covariance(h, 1) + 2.0 * covariance(h, 2));
    slope.abs() > TREND_THRESHOLD * (noise * unit_variance).sqrt().max(1e-9)
}
