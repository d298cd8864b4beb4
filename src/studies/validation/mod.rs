//! How good an approximate run is: its distance from the exact run, beside the distance between two seeds.

mod blame;
mod digest;
mod files;
mod hurst;
mod metrics;

pub use blame::Culprit;
pub use digest::ValidationDigest;
pub use hurst::{Agreement, HurstCheck, HurstChecks, consensus};
pub use metrics::{Metric, Subject};

use crate::engine::Method;
use crate::engine::sync::SyncMode;
use crate::error::Result;
use crate::network::Scenario;
use crate::results::{Results, Staging};
use crate::simulation::{self, Host, Prepared, Settings};
use genesis_analysis::{Comparison, ErrorSummary, top};
use genesis_domains::LinkId;

/// An error counts as large above this share, if it is also above twice the noise.
const LARGE_ERROR: f64 = 0.05;
const OFFENDERS: usize = 10;

pub struct Validation {
    pub approximate: Results,
    pub exact: Results,
    pub findings: Vec<Finding>,
    /// The borders that do most harm, if the error is large.
    pub culprits: Vec<Culprit>,
    pub hurst: HurstChecks,
}

/// One metric of every flow, or of every link.
pub struct Finding {
    pub metric: &'static Metric,
    /// The approximate run against the exact one.
    pub error: Comparison,
    /// The exact run with another seed against the exact one.
    pub noise: Comparison,
    pub error_summary: ErrorSummary,
    pub noise_summary: ErrorSummary,
}

/// A flow or link, and the metric in which its error most exceeds its noise.
pub struct Offender<'a> {
    pub index: usize,
    pub finding: &'a Finding,
}

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    WithinNoise,
    Small,
    Large,
}

impl Validation {
    /// The approximate run leaves its own files in `staging`.
    pub fn run(scenario: &Scenario, settings: &Settings, host: Host, staging: &Staging) -> Result<Self> {
        let mut prepared = Prepared::new(scenario, settings, None, host)?;
        let (watch, chosen_link) = hurst::watch_for(&prepared.plan(), &prepared.partition);
        prepared.watch = watch.clone();
        let progress = |run: f64| move |share: f64| (host.progress)((run + share) / 3.0);
        let approximate =
            prepared.execute(None, Host { progress: &progress(0.0), ..host }, staging)?.collect();

        let run_exactly = |run: f64, seed: u64| {
            let method = Method { sync: SyncMode::Exact, ..settings.method.clone() };
            let settings = Settings { method, seed: Some(seed), watch: watch.clone(), ..*settings };
            simulation::run(
                scenario,
                &settings,
                Host { progress: &progress(run), ..host },
                &Staging::open(None)?,
            )
        };
        let exact = run_exactly(1.0, approximate.summary.seed)?;
        let reseeded = run_exactly(2.0, approximate.summary.seed.wrapping_add(1))?;

        let finding = |metric: &'static Metric| {
            let (error, noise) = (metric.compare(&approximate, &exact), metric.compare(&reseeded, &exact));
            Finding { metric, error_summary: error.summary(), noise_summary: noise.summary(), error, noise }
        };
        let findings = metrics::ALL.iter().map(finding).collect();
        let hurst = HurstChecks::of([&approximate, &exact, &reseeded], chosen_link);
        let mut validation = Self { approximate, exact, findings, hurst, culprits: Vec::new() };
        if validation.verdict() == Verdict::Large {
            validation.culprits = blame::culprits(&validation.approximate, &validation.exact);
        }
        Ok(validation)
    }

    fn headline(&self) -> impl Iterator<Item = &Finding> {
        self.findings.iter().filter(|finding| finding.metric.headline)
    }

    /// The error that 95% of the flows stay within, in packets delivered and in mean delay.
    pub fn error(&self) -> f64 {
        self.headline().map(|finding| finding.error_summary.p95).fold(0.0, f64::max)
    }

    /// The same measure between two seeds.
    pub fn noise(&self) -> f64 {
        self.headline().map(|finding| finding.noise_summary.p95).fold(0.0, f64::max)
    }

    pub fn verdict(&self) -> Verdict {
        let mut measures =
            self.headline().map(|finding| (finding.error_summary.p95, finding.noise_summary.p95));
        if measures.any(|(error, noise)| error > LARGE_ERROR.max(2.0 * noise)) {
            Verdict::Large
        } else if self.error() <= self.noise() {
            Verdict::WithinNoise
        } else {
            Verdict::Small
        }
    }

    pub fn conclusion(&self) -> String {
        let judgement = match self.verdict() {
            Verdict::WithinNoise => "The error is within the noise",
            Verdict::Small if self.error() > LARGE_ERROR => "The error is close to the noise",
            Verdict::Small => "The error is small",
            Verdict::Large => "The error is large",
        };
        let [error, noise] = [self.error(), self.noise()].map(crate::network::show::percent);
        format!(
            "{judgement}: 95% of flows are within {error} in packets and mean delay; two seeds differ by {noise}."
        )
    }

    pub fn speedup(&self) -> f64 {
        self.exact.summary.wall_s / self.approximate.summary.wall_s
    }

    pub fn findings_for(&self, subject: Subject) -> impl Iterator<Item = &Finding> + Clone {
        self.findings.iter().filter(move |finding| finding.metric.subject == subject)
    }

    /// The flows or links whose error most exceeds their noise. Drops are left out, as the other side of packets.
    pub fn offenders(&self, subject: Subject) -> Vec<Offender<'_>> {
        let excess = |offender: &Offender| {
            offender.finding.error.errors[offender.index] - offender.finding.noise.errors[offender.index]
        };
        let findings = self.findings_for(subject).filter(|finding| finding.metric.name != "drops");
        let count = findings.clone().next().map_or(0, |finding| finding.error.errors.len());
        let worst = (0..count).filter_map(|index| {
            findings
                .clone()
                .map(|finding| Offender { index, finding })
                .max_by(|a, b| excess(a).total_cmp(&excess(b)))
        });
        top(OFFENDERS, worst.filter(|offender| excess(offender) > 0.0), excess)
    }

    /// A flow's name, or a link's two ends.
    pub fn name_of(&self, subject: Subject, index: usize) -> String {
        let network = &self.exact.scenario.0;
        match subject {
            Subject::Flows => network.flows[index].name.clone(),
            Subject::Links => network.describe(LinkId::at(index)),
        }
    }
}
