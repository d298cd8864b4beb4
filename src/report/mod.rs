//! `report.html`: one self-contained page. It is drawn from a *digest*, a summary of bounded size that is kept
//! beside it as `report.json`, so that the page can be drawn again without the run.

mod atlas;
mod chart;
mod comparison;
mod digest;
mod failures;
mod groups;
mod hurst;
mod map;
mod page;
mod radios;
mod run;
mod sweep;
mod tuning;
mod validation;
mod whatif;

pub use atlas::{Atlas, Share};
pub use digest::RunDigest;
pub use map::SCRIPT as MAP_SCRIPT;
pub use tuning::Tuning;

use crate::error::{Error, Result};
use crate::formats::series::HurstRecord;
use crate::results::{Results, Staging};
use crate::studies::comparison::Comparison;
use crate::studies::sweep::Curves;
use crate::studies::validation::ValidationDigest;
use crate::studies::whatif::failures::WorstLoad;
use crate::studies::whatif::{Difference, Failure};
use maud::{Markup, html};
use serde::{Deserialize, Serialize};
use std::path::Path;

pub const PAGE: &str = "report.html";
pub const STYLE: &str = include_str!("web/page.css");
pub const DIGEST: &str = "report.json";
const FORMAT_VERSION: u32 = 1;

/// All that a page shows. Its size is bounded, whatever the network's.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Report {
    format: u32,
    name: String,
    pub run: Option<RunDigest>,
    pub validation: Option<ValidationDigest>,
    pub hurst: Option<HurstRecord>,
    pub difference: Option<Difference>,
    pub failures: Vec<Failure>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub worst_loads: Vec<WorstLoad>,
    /// What came of the search for upgrades, in a few sentences.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub upgrades: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tuning: Option<Tuning>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sweep: Option<Curves>,
    #[serde(skip_serializing_if = "Option::is_none")]
    comparison: Option<Comparison>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub atlas: Option<Atlas>,
}

/// The kind of report that `hurst` writes.
const OF_SERIES: &str = "Self-similarity";

impl Report {
    pub fn named(name: &str) -> Self {
        Self { format: FORMAT_VERSION, name: name.to_owned(), ..Self::default() }
    }

    /// It has a map if the two `reports` have maps of the same network.
    pub fn comparing(comparison: Comparison, reports: [Option<Self>; 2]) -> Self {
        let [before, after] = reports.map(|report| report?.atlas);
        let atlas = after.zip(before).and_then(|(after, before)| after.after(before));
        let name = comparison
            .names
            .each_ref()
            .map(|name| crate::formats::text::file_name(name.as_ref()))
            .join(" and ");
        Self { comparison: Some(comparison), atlas, ..Self::named(&name) }
    }

    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(DIGEST);
        let refuse = |why: String| {
            Error::bad_input(format!("cannot read {}: {why}", path.display()))
                .help("name a results folder that Genesis wrote")
        };
        let bytes = std::fs::read(&path).map_err(|error| refuse(error.to_string()))?;
        let json: serde_json::Value =
            serde_json::from_slice(&bytes).map_err(|error| refuse(error.to_string()))?;
        if json["format"] != FORMAT_VERSION {
            return Err(refuse(format!(
                "its format is {}, and this release reads {FORMAT_VERSION}",
                json["format"]
            )));
        }
        serde_json::from_value(json).map_err(|error| refuse(error.to_string()))
    }

    pub fn is_of_series(&self) -> bool {
        self.hurst.is_some() && self.run.is_none()
    }

    /// Whether a file is a page that `hurst` wrote.
    pub fn is_page_of_series(path: &Path) -> bool {
        Self::kind_of_page(path).is_some_and(|kind| kind == OF_SERIES)
    }

    /// `None` for a file that Genesis did not write.
    pub fn kind_of_page(path: &Path) -> Option<String> {
        let text = std::fs::read_to_string(Some(path).filter(|path| path.is_file())?).ok()?;
        page::kind_of(&text).map(str::to_owned)
    }

    pub fn add_run(&mut self, results: &Results, before: Option<&Results>) {
        // Stations with no wires have a map of their own.
        let network = &results.scenario.0;
        let has_map = network.radios.is_empty() || !network.wired_links().is_empty();
        let (run, atlas) =
            rayon::join(|| RunDigest::of(results), || has_map.then(|| Atlas::of(results, before)));
        (self.run, self.atlas) = (Some(run), atlas);
    }

    pub fn json(&self) -> String {
        serde_json::to_string(self).expect("a digest has only text keys") + "\n"
    }

    pub fn files(&self) -> [(&'static str, String); 2] {
        [(DIGEST, self.json()), (PAGE, self.html())]
    }

    pub fn write(&self, staging: &Staging) -> Result<()> {
        self.files().iter().try_for_each(|(name, content)| staging.write(name, content))
    }

    /// Writes a run's tables, and this report with that run's sections added.
    pub fn write_with(self, results: &Results, staging: &Staging) -> Result<()> {
        self.write_after(None, results, staging)
    }

    /// The same, with a map that also shows the network `before` a change.
    pub fn write_after(
        mut self,
        before: Option<&Results>,
        results: &Results,
        staging: &Staging,
    ) -> Result<()> {
        let page = || {
            self.add_run(results, before);
            self.write(staging)
        };
        let (tables, page) = rayon::join(|| results.write_tables(staging), page);
        tables.and(page)
    }

    pub fn html(&self) -> String {
        let (kind, body) = self.body();
        page::document(kind, &self.name, body).into_string()
    }

    /// The page's kind, and its content: the answer, the map, and then the rest.
    fn body(&self) -> (&'static str, Markup) {
        let sketched = self.run.as_ref().and_then(|run| Some(run.map.as_ref()?.atlas()));
        let map = html! { @if let Some(atlas) = self.atlas.as_ref().or(sketched.as_ref()) { (map::section(atlas)) } };
        let of_run = |part: fn(&RunDigest) -> Markup| html! { @if let Some(run) = &self.run { (part(run)) } };
        let warnings = of_run(|run| page::warnings(&run.summary.warnings));
        let run_as = |heading| page::folded(heading, html! { (of_run(run::answer)) (of_run(run::details)) });
        if let Some(found) = &self.validation {
            let run = run_as("The approximate run");
            (
                "Validation",
                html! { (validation::answer(found)) (warnings) (map) (validation::details(found)) (run) },
            )
        } else if let Some(record) = &self.hurst {
            (OF_SERIES, hurst::sections(record))
        } else if let Some(curves) = &self.sweep {
            ("Sweep", sweep::sections(curves))
        } else if let Some(found) = &self.comparison {
            ("Comparison", html! { (comparison::answer(found)) (map) (comparison::details(found)) })
        } else if let Some(found) = &self.difference {
            let (kind, answer) = match &self.tuning {
                Some(tuning) => {
                    ("Tuning", html! { (tuning::answer(tuning, found)) (whatif::changes(found)) })
                }
                None => ("What if", html! { (whatif::changes(found)) (whatif::answer(found)) }),
            };
            (
                kind,
                html! { (answer) (warnings) (map) (whatif::details(found)) (run_as("The changed network")) },
            )
        } else if !self.failures.is_empty() {
            let (failures, loads, upgrades) = (&self.failures, &self.worst_loads, self.upgrades.as_deref());
            let (answer, details) =
                (failures::answer(failures, loads, upgrades), failures::details(failures, loads, upgrades));
            (
                "Failures",
                html! { (answer) (warnings) (map) (details) (run_as("The network with no failure")) },
            )
        } else {
            ("Simulation", html! { (of_run(run::answer)) (warnings) (map) (of_run(run::details)) })
        }
    }
}
