//! Each metric's error, beside how far exact runs differ among themselves.

use super::metrics::{self, Metric};
use super::reruns::Variation;
use crate::results::Results;
use genesis_analysis::{Comparison, ErrorSummary, Scatter};

/// One metric of every flow, or of every link.
pub struct Finding {
    pub metric: &'static Metric,
    /// The approximate run against the exact one.
    pub error: Comparison,
    pub error_summary: ErrorSummary,
    /// The reruns of each [`Variation`] against the exact run.
    pub noise: Scatter,
    pub chaos: Scatter,
}

/// A finding for every metric.
pub struct Findings(Vec<Finding>);

impl Findings {
    pub fn new(error_in: impl Fn(&Metric) -> Comparison) -> Self {
        let finding = |metric| {
            let (error, [noise, chaos]) = (error_in(metric), Default::default());
            Finding { metric, error_summary: error.summary(), error, noise, chaos }
        };
        Self(metrics::ALL.map(finding).into())
    }

    pub fn add_rerun(&mut self, variation: Variation, rerun: &Results, exact: &Results) {
        self.add(variation, |metric| metric.compare(rerun, exact));
    }

    pub fn add(&mut self, variation: Variation, difference_in: impl Fn(&Metric) -> Comparison) {
        for finding in &mut self.0 {
            let scatter = match variation {
                Variation::Noise => &mut finding.noise,
                Variation::Chaos => &mut finding.chaos,
            };
            scatter.add(difference_in(finding.metric));
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Finding> + Clone {
        self.0.iter()
    }

    pub fn of(&self, metric: &Metric) -> &Finding {
        self.iter().find(|finding| std::ptr::eq(finding.metric, metric)).expect("every metric has a finding")
    }
}
