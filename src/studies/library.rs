//! The studies, as the library offers them: what-if questions, and the Hurst parameter.

use super::whatif::{self, Difference, Question};
use crate::error::{Error, Result};
use crate::formats::series::{Selection, Series};
use crate::results::{Results, Staging};
use crate::simulation::Simulation;
use genesis_analysis::hurst::{self, Estimate};
use std::path::Path;
use std::time::Duration;

/// A finished run that can be asked what a change would do. [`Simulation::baseline`] makes one.
///
/// ```
/// use genesis_sim::{ScenarioBuilder, Simulation, Source, SyncMode, WhatIf};
/// use std::time::Duration;
///
/// let scenario = ScenarioBuilder::new(Duration::from_secs(10))
///     .link("a", "b", 10e6, Duration::from_millis(5))
///     .flow("video", "a", "b", Source::poisson(1000, 2e6))
///     .build()?;
/// let baseline = Simulation::new(&scenario).sync(SyncMode::Sequential).baseline()?;
/// let answer = baseline.ask(&WhatIf::new().fail_link("a", "b"))?;
/// assert_eq!(answer.stranded_flows, 1);
/// # Ok::<(), genesis_sim::Error>(())
/// ```
pub struct Baseline<'a> {
    inner: whatif::Baseline,
    simulation: Simulation<'a>,
}

/// Changes to a network, by the names of its parts. They are checked when they are [asked](Baseline::ask).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct WhatIf(Question);

/// What a change does. Flows count as worse or better only beyond what chance would do.
#[derive(Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The results of the changed network.
    pub results: Results,
    /// The traffic that has no route any more, is dropped in addition, or that TCP gives up, in bits a second.
    pub lost_bps: f64,
    /// Flows that have lost their route.
    pub stranded_flows: usize,
    /// Other flows that got worse.
    pub worse_flows: usize,
    /// Flows that got better.
    pub better_flows: usize,
    /// Link directions that are congested, and were not.
    pub newly_congested_links: usize,
    /// How the answer was obtained, in words.
    pub method: String,
}

impl<'a> Simulation<'a> {
    /// Runs the simulation, and keeps what is needed to ask questions of it. It writes no results folder.
    pub fn baseline(&self) -> Result<Baseline<'a>> {
        let inner = whatif::Baseline::make(self.scenario, &self.settings, self.host)?;
        Ok(Baseline { inner, simulation: self.clone() })
    }
}

impl Baseline<'_> {
    /// The results without any change.
    pub fn results(&self) -> &Results {
        &self.inner.results
    }

    /// Simulates as much as the changes reach, in the way that `genesis whatif` does with the same mode.
    pub fn ask(&self, question: &WhatIf) -> Result<Answer> {
        let (base, Simulation { settings, host, .. }) = (self.results(), &self.simulation);
        let changes = question.0.check(&base.scenario.0)?;
        let answer = self.inner.answer(&changes, settings, *host, &Staging::open(None)?, |_| {})?;
        let Difference {
            lost_bps,
            stranded_flows,
            worse_flows,
            better_flows,
            newly_congested_links,
            method,
            ..
        } = Difference::between(base, &answer, &changes);
        let results = answer.results;
        Ok(Answer {
            results,
            lost_bps,
            stranded_flows,
            worse_flows,
            better_flows,
            newly_congested_links,
            method,
        })
    }
}

impl WhatIf {
    /// No change.
    pub fn new() -> Self {
        Self::default()
    }

    /// Every link between two nodes fails.
    pub fn fail_link(mut self, a: &str, b: &str) -> Self {
        self.0.fail_link.push([a, b].map(String::from));
        self
    }

    /// A node fails.
    pub fn fail_node(mut self, node: &str) -> Self {
        self.0.fail_node.push(node.to_owned());
        self
    }

    /// The links between two nodes have another speed.
    pub fn bandwidth(mut self, a: &str, b: &str, bits_per_second: f64) -> Self {
        self.0.bandwidth.push([a.to_owned(), b.to_owned(), format!("{bits_per_second}bps")]);
        self
    }

    /// The links between two nodes have another routing weight.
    pub fn weight(mut self, a: &str, b: &str, weight: f64) -> Self {
        self.0.weight.push([a.to_owned(), b.to_owned(), weight.to_string()]);
        self
    }

    /// All traffic is multiplied by a factor.
    pub fn scale_traffic(mut self, factor: f64) -> Self {
        self.0.scale_traffic = Some(factor);
        self
    }

    /// The changes happen at this simulated time. Without it they hold from the start.
    pub fn at(mut self, time: Duration) -> Self {
        self.0.at = Some(format!("{}ns", time.as_nanos()));
        self
    }
}

/// How self-similar a series is, by five estimators. H is 0.5 for a series with no memory, and nears 1 as bursts persist.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hurst {
    /// The mean of the five.
    pub h: f64,
    /// From the rescaled range.
    pub rs: HurstEstimate,
    /// From the variance of block means.
    pub variance: HurstEstimate,
    /// From the slope of the periodogram.
    pub periodogram: HurstEstimate,
    /// From Whittle's likelihood.
    pub whittle: HurstEstimate,
    /// From the energy of wavelets.
    pub wavelet: HurstEstimate,
    /// Reasons to doubt them.
    pub warnings: Vec<String>,
}

/// One estimate of H.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct HurstEstimate {
    /// The estimate.
    pub h: f64,
    /// The lower end of its 95% interval.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

impl Hurst {
    /// Of values at even steps, such as the packets in each bin of time.
    pub fn of(series: &[f64]) -> Result<Self> {
        let found = hurst::analyse(series).map_err(|cause| Error::bad_input(cause.to_string()))?;
        let [rs, variance, periodogram, whittle, wavelet] =
            [&found.rs, &found.variance, &found.periodogram, &found.whittle, &found.wavelet]
                .map(|&Estimate { h, low, high, .. }| HurstEstimate { h, low, high });
        Ok(Self { h: found.overall(), rs, variance, periodogram, whittle, wavelet, warnings: found.warnings })
    }

    /// Of a series or a packet trace, in any format that `genesis hurst` reads.
    pub fn of_file(path: impl AsRef<Path>) -> Result<Self> {
        Self::of(&Series::read(path.as_ref(), &Selection::default())?.values)
    }
}
