//! What the report shows of a validation.

use super::metrics::{DELIVERED, MEAN_DELAY};
use super::{Criterion, Culprit, HurstChecks, Offender, Subject, Validation, Verdict};
use crate::error::clipped;
use genesis_analysis::ErrorSummary;
use serde::{Deserialize, Serialize};

const MAX_DOTS: usize = 1500;

#[derive(Debug, Serialize, Deserialize)]
pub struct ValidationDigest {
    pub verdict: Verdict,
    pub conclusion: String,
    #[serde(default)]
    pub criteria: Vec<Criterion>,
    /// Of the approximate run, and of the exact one.
    pub wall_s: [f64; 2],
    /// Each metric's name, error and noise.
    pub metrics: Vec<(String, ErrorSummary, ErrorSummary)>,
    /// The item, the metric and its two values; the error and the noise.
    pub offenders: Vec<([String; 4], [f64; 2])>,
    pub culprits: Vec<Culprit>,
    /// For a sample of the flows, the exact value and the approximate one.
    pub packets: Vec<[f64; 2]>,
    pub delays: Vec<[f64; 2]>,
    pub hurst: HurstChecks,
}

impl Validation {
    pub fn digest(&self) -> ValidationDigest {
        let criteria = self.criteria();
        let [packets, delays] = [&DELIVERED, &MEAN_DELAY].map(|metric| {
            let finding = self.findings.of(metric);
            let pairs = finding.error.reference.iter().zip(&finding.error.found);
            pairs
                .step_by(finding.error.found.len().div_ceil(MAX_DOTS).max(1))
                .map(|(&exact, &found)| [exact, found])
                .collect()
        });
        let metrics = self.findings.iter().map(|finding| {
            let name =
                format!("{}: {}", finding.metric.subject.name(), finding.metric.name.replace('_', " "));
            (name, finding.error_summary, finding.noise.summary())
        });
        ValidationDigest {
            verdict: criteria.verdict(),
            conclusion: criteria.conclusion(),
            criteria: criteria.0,
            wall_s: [self.approximate.summary.wall_s, self.exact.summary.wall_s],
            metrics: metrics.collect(),
            offenders: [Subject::Flows, Subject::Links]
                .into_iter()
                .flat_map(|subject| self.offender_rows(subject))
                .collect(),
            culprits: self.culprits.clone(),
            packets,
            delays,
            hurst: self.hurst.clone(),
        }
    }

    pub fn offender_rows(&self, subject: Subject) -> impl Iterator<Item = ([String; 4], [f64; 2])> {
        self.offenders(subject).into_iter().map(move |Offender { index, finding }| {
            let (metric, error) = (finding.metric, &finding.error);
            let [found, exact] = [error.found[index], error.reference[index]].map(|value| metric.show(value));
            let texts = [clipped(&self.name_of(subject, index)), metric.name.replace('_', " "), found, exact];
            (texts, [error.errors[index], finding.noise.of_item(index)])
        })
    }
}
