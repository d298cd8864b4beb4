//! `report.html`: one self-contained page. It is drawn from a *digest*, a summary of bounded size that is kept
//! beside it as `report.json`, so that the page can be drawn again without the run.

mod chart;
mod digest;
mod groups;
mod hurst;
mod layout;
mod map;
mod page;
mod radios;
mod run;
mod sketch;
mod validation;
mod whatif;

pub use digest::RunDigest;

use crate::error::{Error, Result};
use crate::formats::series::HurstRecord;
use crate::results::{Results, Staging};
use crate::studies::validation::ValidationDigest;
use crate::studies::whatif::failures::WorstLoad;
use crate::studies::whatif::{Difference, Failure};
use maud::html;
use serde::{Deserialize, Serialize};
use std::path::Path;

pub const PAGE: &str = "report.html";
pub const STYLE: &str = include_str!("page.css");
pub const DIGEST: &str = "report.json";
const FORMAT_VERSION: u32 = 1;

/// All that a page shows. Its size does not grow with the network.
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
}

/// The kind of report that `hurst` writes.
const OF_SERIES: &str = "Self-similarity";

impl Report {
    pub fn named(name: &str) -> Self {
        Self { format: FORMAT_VERSION, name: name.to_owned(), ..Self::default() }
    }

    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(DIGEST);
        let refuse = |why: String| {
            Error::bad_input(format!("cannot read {}: {why}", path.display()))
                .help("name a results folder that `run`, `validate` or `hurst` wrote")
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
    pub fn write_with(mut self, results: &Results, staging: &Staging) -> Result<()> {
        let page = || {
            self.run = Some(RunDigest::of(results));
            self.write(staging)
        };
        let (tables, page) = rayon::join(|| results.write_tables(staging), page);
        tables.and(page)
    }

    pub fn html(&self) -> String {
        let kind = match (&self.validation, &self.hurst) {
            (Some(_), _) => "Validation",
            (_, Some(_)) => OF_SERIES,
            _ if self.difference.is_some() || !self.failures.is_empty() => "What if",
            _ => "Simulation",
        };
        let body = html! {
            @if let Some(digest) = &self.validation { (validation::sections(digest)) }
            @if let Some(record) = &self.hurst { (hurst::sections(record)) }
            @if let Some(difference) = &self.difference { (whatif::sections(difference)) }
            @if !self.failures.is_empty() { (whatif::failures(&self.failures, &self.worst_loads, self.upgrades.as_deref())) }
            @if let Some(digest) = &self.run { (run::sections(digest)) }
        };
        page::document(kind, &self.name, body).into_string()
    }
}
