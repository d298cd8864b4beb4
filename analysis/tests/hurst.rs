//! The estimators on series whose answer is known.

use genesis_analysis::hurst::{Analysis, Fgn, Unsuitable, analyse, analyse_like};
use rayon::prelude::*;

fn warns(analysis: &Analysis, words: &str) -> bool {
    analysis.warnings.iter().any(|warning| warning.contains(words))
}

#[test]
fn exact_noise_gives_its_h_and_intervals_that_cover_it() {
    let mut covered = [0; 5];
    for h in [0.5, 0.6, 0.7, 0.8, 0.9] {
        let noise = Fgn::new(h, 1 << 16);
        let first_seed = (h * 100.0) as u64;
        let runs: Vec<_> =
            (0..10).into_par_iter().map(|seed| analyse(&noise.sample(first_seed + seed)).unwrap()).collect();
        for (index, tolerance) in [0.015, 0.015, 0.025, 0.005, 0.005].into_iter().enumerate() {
            let estimates = || runs.iter().map(|run| run.estimates()[index].1);
            let mean = estimates().take(5).map(|estimate| estimate.h).sum::<f64>() / 5.0;
            assert!((mean - h).abs() < tolerance, "{} gives {mean} for {h}", runs[0].estimates()[index].0);
            covered[index] += estimates().filter(|estimate| estimate.low < h && h < estimate.high).count();
        }
        assert!(runs.iter().all(|run| (run.shuffled - 0.5).abs() < 0.01 && run.warnings.is_empty()));
    }
    assert!(covered.iter().all(|&count| count >= 45), "{covered:?} of 50");
}

#[test]
fn the_autocorrelation_is_that_of_the_noise() {
    let analysis = analyse(&Fgn::new(0.7, 1 << 16).sample(1)).unwrap();
    assert!((analysis.deviation - 1.0).abs() < 0.01);
    for &[lag, value] in &analysis.autocorrelation[..10] {
        let expected = ((lag + 1.0).powf(1.4) - 2.0 * lag.powf(1.4) + (lag - 1.0).powf(1.4)) / 2.0;
        assert!((value - expected).abs() < 0.015, "{value} at lag {lag}");
    }
}

#[test]
fn short_memory_is_not_taken_for_long() {
    let white = Fgn::new(0.5, 1 << 17).sample(1);
    let mut level = 0.0;
    let smooth = |value: &f64| {
        level = 0.8 * level + value;
        level
    };
    let analysis = analyse(&white.iter().map(smooth).collect::<Vec<_>>()).unwrap();
    assert!(analysis.onset >= 16);
    for (name, estimate) in analysis.estimates() {
        assert!((estimate.h - 0.5).abs() < 0.1, "{name} gives {}", estimate.h);
    }
    assert_eq!(analyse_like(&white, &analysis).unwrap().wavelet.range, analysis.wavelet.range);
}

#[test]
fn a_trend_is_reported_and_leaves_the_wavelet_estimate_alone() {
    let noise = Fgn::new(0.6, 1 << 14).sample(1);
    let rising: Vec<f64> = noise.iter().enumerate().map(|(at, value)| value + at as f64 / 5000.0).collect();
    let (flat, rising) = (analyse(&noise).unwrap(), analyse(&rising).unwrap());
    assert!(warns(&rising, "trend") && warns(&rising, "disagree"), "{:?}", rising.warnings);
    assert!((flat.wavelet.h - rising.wavelet.h).abs() < 1e-6);
}

#[test]
fn unsuitable_series_are_refused() {
    assert_eq!(analyse(&[1.0, 2.0]).unwrap_err(), Unsuitable::TooShort(2));
    assert_eq!(analyse(&[0.1; 999]).unwrap_err(), Unsuitable::Constant(0.1));
    assert_eq!(analyse(&[1.0, f64::NAN]).unwrap_err(), Unsuitable::NotFinite(1));
}

#[test]
fn degenerate_series_give_finite_numbers() {
    let shapes: [fn(usize, usize) -> f64; 7] = [
        |at, _| at as f64,
        |at, _| (at % 2) as f64,
        |at, _| (at % 7) as f64 * 1e99,
        |at, _| (at as f64 / 9.0).sin() * 1e-120,
        |at, _| f64::from(at == 0),
        |at, length| f64::from(at == length - 1),
        |at, length| f64::from(at < length / 2),
    ];
    for (shape, length) in shapes.iter().flat_map(|shape| [128, 131, 800, 4096].map(|length| (shape, length)))
    {
        let analysis = analyse(&(0..length).map(|at| shape(at, length)).collect::<Vec<_>>()).unwrap();
        let text = format!("{:?}", Analysis { warnings: Vec::new(), ..analysis.clone() });
        assert!(!text.contains("NaN") && !text.contains("inf"), "{text}");
        assert!(analysis.estimates().iter().all(|(_, estimate)| estimate.points.len() <= 600));
    }
}
