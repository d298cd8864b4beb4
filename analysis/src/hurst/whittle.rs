//! Whittle's approximate likelihood for fractional Gaussian noise.

use super::fit::best_h;
use super::spectrum::Spectrum;
use super::{Estimate, fgn};
use libm::log;

pub fn estimate(spectrum: &Spectrum) -> Estimate {
    let shape = |h| spectrum.bands.iter().map(|band| fgn::density(h, band.frequency)).collect::<Vec<_>>();
    let level =
        |shape: &[f64]| spectrum.mean(spectrum.bands.iter().zip(shape).map(|(band, f)| band.power / f));
    let h = best_h(|h| {
        let shape = shape(h);
        log(level(&shape)) + spectrum.mean(shape.iter().copied().map(log))
    });
    // Fisher's information is the variance of the score, once the level is fitted. The score is a derivative by H,
    // taken here as a difference over this step.
    const STEP: f64 = 1e-5;
    let best = shape(h);
    let scores: Vec<f64> = shape(h + STEP).iter().zip(&best).map(|(next, f)| log(next / f) / STEP).collect();
    let centre = spectrum.mean(scores.iter().copied());
    let information =
        spectrum.ordinates() * spectrum.mean(scores.iter().map(|score| (score - centre).powi(2)));
    let level = level(&best);
    spectrum.estimate(h, information.sqrt().recip(), &best.iter().map(|f| f * level).collect::<Vec<_>>())
}
