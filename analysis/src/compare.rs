//! How far one set of figures is from another.

use ndarray::{Array1, Zip};
use serde::{Deserialize, Serialize};

/// Figures beside their reference values.
#[derive(Clone, Debug)]
pub struct Comparison {
    /// The figures.
    pub found: Array1<f64>,
    /// What they should be.
    pub reference: Array1<f64>,
    /// The relative error of each.
    pub errors: Array1<f64>,
}

/// A summary of relative errors. Items that are zero on both sides do not count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ErrorSummary {
    /// The signed error of the sum.
    pub total: f64,
    /// The error of the median item.
    pub median: f64,
    /// The error that 95% of the items stay within.
    pub p95: f64,
    /// The largest error.
    pub max: f64,
}

impl Comparison {
    /// Each error is relative to the reference or to the item's floor, whichever is larger, so that a small
    /// change in next to nothing does not look huge.
    pub fn new(found: Vec<f64>, reference: Vec<f64>, floors: Vec<f64>) -> Self {
        let (found, reference) = (Array1::from(found), Array1::from(reference));
        let errors = Zip::from(&found)
            .and(&reference)
            .and(&floors)
            .map_collect(|&a, &b, &floor| relative(a, b, floor).abs());
        Self { found, reference, errors }
    }

    /// Summarises the errors.
    pub fn summary(&self) -> ErrorSummary {
        let is_counted = |index: &usize| self.found[*index] != 0.0 || self.reference[*index] != 0.0;
        let mut errors: Vec<f64> =
            (0..self.errors.len()).filter(is_counted).map(|index| self.errors[index]).collect();
        errors.sort_unstable_by(f64::total_cmp);
        let quantile = |share: f64| {
            errors
                .get(((errors.len() as f64 * share).ceil() as usize).wrapping_sub(1))
                .copied()
                .unwrap_or(0.0)
        };
        ErrorSummary {
            total: relative(self.found.sum(), self.reference.sum(), 0.0),
            median: quantile(0.5),
            p95: quantile(0.95),
            max: quantile(1.0),
        }
    }
}

/// The signed relative error. With nothing to divide by, any value but zero has an error of 1.
fn relative(found: f64, reference: f64, floor: f64) -> f64 {
    match reference.abs().max(floor) {
        0.0 => f64::from(u8::from(found != 0.0)),
        scale => (found - reference) / scale,
    }
}

/// The `count` items with the highest scores, highest first; the earlier wins a tie.
pub fn top<T, S: PartialOrd>(
    count: usize,
    items: impl Iterator<Item = T>,
    score: impl Fn(&T) -> S,
) -> Vec<T> {
    let mut best: Vec<T> = Vec::new();
    for item in items {
        let own = score(&item);
        if best.len() < count || best.last().is_some_and(|last| own > score(last)) {
            best.insert(best.partition_point(|other| score(other) >= own), item);
            best.truncate(count);
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_are_relative_to_the_reference_or_the_floor() {
        let comparison =
            Comparison::new(vec![0.0, 9.0, 3.0, 8.0], vec![0.0, 8.0, 0.0, 8.0], vec![0.0, 1.0, 4.0, 1.0]);
        assert_eq!(comparison.summary(), ErrorSummary { total: 0.25, median: 0.125, p95: 0.75, max: 0.75 });
    }

    #[test]
    fn the_top_items_come_highest_first() {
        assert_eq!(
            top(3, [(1, 'a'), (5, 'b'), (3, 'c'), (5, 'd'), (3, 'e')].into_iter(), |item| item.0),
            [(5, 'b'), (5, 'd'), (3, 'c')]
        );
    }
}
