//! Telling a real change in many noisy figures from their sampling error.

use statrs::distribution::{ContinuousCDF, Normal};
use std::f64::consts::FRAC_2_PI;

/// How many standard deviations noise stays within, so that the chance of a false alarm in any of `tests`
/// two-sided tests is `false_alarm` (Šidák's correction).
pub fn noise_factor(false_alarm: f64, tests: usize) -> f64 {
    let each = 1.0 - (1.0 - false_alarm).powf(1.0 / tests.max(1) as f64);
    // Rounded, because the last digits may differ between machines.
    (Normal::standard().inverse_cdf(1.0 - each / 2.0) * 100.0).round() / 100.0
}

/// Changes in a set of figures, each with its sampling variance.
#[derive(Clone, Copy, Debug, Default)]
pub struct Changes {
    /// The sum of the changes.
    net: f64,
    /// The sum of their absolute values.
    gross: f64,
    /// The sum of their standard deviations.
    deviations: f64,
    /// The sum of their variances.
    variance: f64,
}

impl Changes {
    /// Adds one figure's change.
    pub fn add(&mut self, change: f64, variance: f64) {
        self.net += change;
        self.gross += change.abs();
        self.deviations += variance.sqrt();
        self.variance += variance;
    }

    /// The size of the change, or zero if noise explains it. The figures may have moved together, or
    /// against each other by more than noise alone would move them.
    pub fn beyond_noise(&self, factor: f64) -> f64 {
        let noise = factor * self.variance.sqrt();
        // For Gaussian noise, |x| has a mean of σ√(2/π) and a variance of σ²(1 - 2/π).
        let reshuffle = self.gross - FRAC_2_PI.sqrt() * self.deviations;
        let significant = |size: f64, noise: f64| if size > noise { size } else { 0.0 };
        significant(self.net.abs(), noise).max(significant(reshuffle, noise * (1.0 - FRAC_2_PI).sqrt()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn judged(changes: impl Iterator<Item = f64>) -> f64 {
        let mut sum = Changes::default();
        changes.for_each(|change| sum.add(change, 1.0));
        sum.beyond_noise(noise_factor(0.01, 1))
    }

    #[test]
    fn more_tests_need_a_wider_margin() {
        assert_eq!(noise_factor(0.05, 1), 1.96);
        assert_eq!(noise_factor(0.05, 100), 3.47);
    }

    #[test]
    fn one_outlier_among_thousands_is_noise_but_a_shift_or_a_reshuffle_is_not() {
        let alternating = |size: f64| (0..1000).map(move |n| if n % 2 == 0 { size } else { -size });
        assert_eq!(judged(alternating(0.8).chain([5.0])), 0.0);
        assert_eq!(judged((0..1000).map(|_| 0.5)), 500.0);
        assert!(judged(alternating(2.0)) > 1000.0);
    }
}
