//! Distributions that are given by points, as measurements are.

use crate::random::Random;
use serde::{Deserialize, Serialize};

/// A distribution function, as points of a value and the share of draws that are no larger. It is straight between
/// them. Neither figure ever falls, and the last share is 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Distribution(pub Vec<(u64, f64)>);

/// A formula becomes so many points for each doubling of the value. Straight lines between them raise its mean by about 0.1%.
const POINTS_PER_DOUBLING: f64 = 8.0;

impl Distribution {
    /// Every draw has this value.
    pub fn fixed(value: u64) -> Self {
        Self(vec![(value, 1.0)])
    }

    /// One standard deviation of its logarithm multiplies the value by `spread`. What is above `most` counts as that.
    pub fn log_normal(median: f64, spread: f64, most: f64) -> Self {
        let scale = libm::log(spread) * std::f64::consts::SQRT_2;
        Self::tabulated(1.0, most, |value| libm::erfc(libm::log(median / value) / scale) / 2.0)
    }

    /// What is above `most` counts as that.
    pub fn pareto(least: f64, shape: f64, most: f64) -> Self {
        Self::tabulated(least, most, |value| 1.0 - libm::pow(least / value, shape))
    }

    fn tabulated(least: f64, most: f64, share_within: impl Fn(f64) -> f64) -> Self {
        let values = (0..).map(|step| (least * libm::exp2(f64::from(step) / POINTS_PER_DOUBLING)).round());
        let mut points: Vec<_> = values
            .take_while(|&value| value < most)
            .chain([most])
            .map(|value| (value as u64, share_within(value)))
            .collect();
        points.dedup();
        points.push((most as u64, 1.0));
        Self(points)
    }

    /// With so much added to every draw.
    #[must_use]
    pub fn shifted(self, by: u64) -> Self {
        Self(self.0.into_iter().map(|(value, share)| (value + by, share)).collect())
    }

    /// At least 1.
    pub fn mean(&self) -> f64 {
        self.mean_with(0.0)
    }

    /// The mean of the counts that are drawn from it.
    pub fn mean_count(&self) -> f64 {
        self.mean_with(1.0)
    }

    /// If the draws between two points begin so far above the first.
    fn mean_with(&self, step: f64) -> f64 {
        let middle = |low: u64, high: u64| ((low + high) as f64 + if low < high { step } else { 0.0 }) / 2.0;
        let between = self.0.windows(2).map(|pair| (pair[1].1 - pair[0].1) * middle(pair[0].0, pair[1].0));
        (self.0[0].1 * self.0[0].0 as f64 + between.sum::<f64>()).max(1.0)
    }

    /// The nearest whole number, and at least 1.
    pub(crate) fn draw(&self, random: &mut Random) -> u64 {
        self.draw_rounded(random, f64::round)
    }

    /// The next whole number, so that each point's share holds exactly. At least 1.
    pub(crate) fn draw_count(&self, random: &mut Random) -> u64 {
        self.draw_rounded(random, f64::ceil)
    }

    #[inline]
    fn draw_rounded(&self, random: &mut Random, round: impl Fn(f64) -> f64) -> u64 {
        let share = random.uniform();
        let above = self.0.partition_point(|&(_, within)| within <= share);
        let (high, high_share) = self.0[above];
        let (low, low_share) = above.checked_sub(1).map_or((high, 0.0), |below| self.0[below]);
        (low + round((high - low) as f64 * (share - low_share) / (high_share - low_share)) as u64).max(1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Purpose, StreamKey};

    /// Requires the share of draws that are no larger than each value, within four standard errors.
    fn assert_shares(draw: impl Fn(&mut Random) -> u64, expected: &[(u64, f64)]) {
        let mut random = Random::new(1, Purpose::Source, StreamKey(0));
        let draws: Vec<_> = (0..400_000).map(|_| draw(&mut random)).collect();
        for &(value, share) in expected {
            let found = draws.iter().filter(|&&draw| draw <= value).count() as f64 / 4e5;
            assert!(
                (found - share).abs() <= 4.0 * (share * (1.0 - share) / 4e5f64).sqrt(),
                "{value}: {found}"
            );
        }
    }

    #[test]
    fn draws_follow_jumps_slopes_and_gaps() {
        let sizes = Distribution(vec![(100, 0.2), (100, 0.4), (1100, 0.9), (5000, 0.9), (5000, 1.0)]);
        assert_shares(
            |random| sizes.draw(random),
            &[(99, 0.0), (100, 0.4), (600, 0.65), (4999, 0.9), (5000, 1.0)],
        );
        assert!((sizes.mean() - 840.0).abs() < 1e-9);
    }

    #[test]
    fn counts_keep_the_share_of_each_point() {
        let counts = Distribution(vec![(1, 0.5), (3, 1.0)]);
        assert_shares(|random| counts.draw_count(random), &[(1, 0.5), (2, 0.75), (3, 1.0)]);
        assert_eq!(counts.mean_count(), 1.75);
    }

    #[test]
    fn tables_follow_their_formulas() {
        let normal = Distribution::log_normal(3000.0, 4.0, 1e9);
        assert_shares(|random| normal.draw(random), &[(750, 0.158_66), (3000, 0.5), (48_000, 0.977_25)]);
        let pareto = Distribution::pareto(1000.0, 0.5, 1e6);
        assert_shares(
            |random| pareto.draw(random),
            &[(999, 0.0), (4000, 0.5), (100_000, 0.9), (1_000_000, 1.0)],
        );
    }
}
