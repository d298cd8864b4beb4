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

/// How far several repetitions are from one reference. Each figure is a root mean square over the repetitions, and
/// zero if there are none.
#[derive(Clone, Debug, Default)]
pub struct Scatter {
    repetitions: Vec<(Array1<f64>, ErrorSummary)>,
}

impl Scatter {
    /// Adds a repetition.
    pub fn add(&mut self, comparison: Comparison) {
        let summary = comparison.summary();
        self.repetitions.push((comparison.errors, summary));
    }

    /// Of the error of one item.
    pub fn of_item(&self, item: usize) -> f64 {
        self.of_worst(std::iter::once(item))
    }

    /// Of the largest error among some items.
    pub fn of_worst(&self, items: impl Iterator<Item = usize> + Clone) -> f64 {
        let worst = |errors: &Array1<f64>| items.clone().map(|item| errors[item]).fold(0.0, f64::max);
        root_mean_square(self.repetitions.iter().map(|(errors, _)| worst(errors)))
    }

    /// Of each figure of the summaries.
    pub fn summary(&self) -> ErrorSummary {
        let of = |figure: fn(&ErrorSummary) -> f64| {
            root_mean_square(self.repetitions.iter().map(|(_, summary)| figure(summary)))
        };
        ErrorSummary {
            total: of(|summary| summary.total),
            median: of(|summary| summary.median),
            p95: of(|summary| summary.p95),
            max: of(|summary| summary.max),
        }
    }
}

/// The root mean square of the differences between every two values.
pub fn typical_difference(values: &[f64]) -> f64 {
    root_mean_square((0..values.len()).flat_map(|a| (0..a).map(move |b| values[a] - values[b])))
}

fn root_mean_square(values: impl Iterator<Item = f64>) -> f64 {
    let (count, sum) = values.fold((0u32, 0.0), |(count, sum), value| (count + 1, sum + value * value));
    (sum / f64::from(count.max(1))).sqrt()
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
    fn scatter_is_a_root_mean_square_over_the_repetitions() {
        let mut scatter = Scatter::default();
        for found in [[2.0, 1.0], [8.0, 2.0]] {
            scatter.add(Comparison::new(found.to_vec(), vec![1.0; 2], vec![0.0; 2]));
        }
        assert_eq!([scatter.of_item(0), scatter.of_worst(0..2), scatter.summary().max], [5.0; 3]);
        assert_eq!(scatter.of_item(1), 0.5f64.sqrt());
    }

    #[test]
    fn the_typical_difference_counts_every_pair() {
        assert_eq!(typical_difference(&[1.0, 1.0, 4.0]), 6f64.sqrt());
        assert_eq!(typical_difference(&[1.0]), 0.0);
    }

    #[test]
    fn the_top_items_come_highest_first() {
        assert_eq!(
            top(3, [(1, 'a'), (5, 'b'), (3, 'c'), (5, 'd'), (3, 'e')].into_iter(), |item| item.0),
            [(5, 'b'), (5, 'd'), (3, 'c')]
        );
    }
}
