//! The mean of independent runs, and how far it may be off.

use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, StudentsT};

/// The share of intervals that hold the true mean.
const CONFIDENCE: f64 = 0.95;

/// A sample's mean, with its 95% confidence interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mean {
    /// The mean.
    pub value: f64,
    /// Half the interval's width, by Student's t. One value gives none.
    pub margin: Option<f64>,
    /// The size of the sample.
    pub count: usize,
}

impl Mean {
    /// `None` for an empty sample.
    pub fn of(sample: &[f64]) -> Option<Self> {
        let (first, count) = (*sample.first()?, sample.len() as f64);
        // Taken from the first, so that equal values give themselves, with no rounding.
        let value = first + sample.iter().map(|own| own - first).sum::<f64>() / count;
        let variance = sample.iter().map(|own| (own - value) * (own - value)).sum::<f64>() / (count - 1.0);
        let quantile =
            StudentsT::new(0.0, 1.0, count - 1.0).ok().map(|t| t.inverse_cdf((1.0 + CONFIDENCE) / 2.0));
        Some(Self { value, margin: quantile.map(|t| t * (variance / count).sqrt()), count: sample.len() })
    }

    /// The ends of the interval.
    pub fn interval(self) -> Option<[f64; 2]> {
        self.margin.map(|margin| [self.value - margin, self.value + margin])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn margins_follow_the_table_of_t() {
        let margin = |sample: &[f64]| Mean::of(sample).unwrap().margin;
        assert!((margin(&[1.0, 3.0]).unwrap() - 12.7062).abs() < 1e-3);
        assert!((margin(&[1.0, 2.0, 3.0, 4.0, 5.0]).unwrap() - 2.7764 * 0.5f64.sqrt()).abs() < 1e-3);
        assert_eq!([margin(&[0.1; 7]), margin(&[0.1])], [Some(0.0), None]);
    }
}
