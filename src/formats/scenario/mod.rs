//! Scenario and changes files, in RON: as written, their checks, and writing them again.

mod builder;
mod changes;
mod check;
mod checker;
mod conversations;
mod describe;
mod events;
mod external;
mod file;
mod generated;
mod overrides;
mod parse;
mod plain_ron;
mod queue;
mod radio;
mod references;
mod replay;
mod replication;
mod risk_groups;
pub mod self_similar;
mod traffic;
mod tunnels;
mod workloads;
pub mod write;

pub use builder::{ScenarioBuilder, Source};
pub use changes::parse_queue;
pub use overrides::Override;
pub use traffic::parse_tcp;

use crate::error::Result;
use crate::formats::import::{self, ImportOptions};
use crate::formats::text::Document;
use crate::network::Scenario;
use checker::Checker;
use std::path::Path;

/// The version of the scenario format that this release writes.
const FORMAT_VERSION: u32 = 1;

impl Scenario {
    /// Reads a RON scenario, or a map in any format that can be imported.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(path, &ImportOptions::default())
    }

    /// Like [`Scenario::load`], with a say in how a map's gaps are filled.
    pub fn load_with(path: impl AsRef<Path>, options: &ImportOptions) -> Result<Self> {
        Self::read(&Document::read(path.as_ref())?, path.as_ref(), options)
    }

    pub(crate) fn read(document: &Document, path: &Path, options: &ImportOptions) -> Result<Self> {
        if !options.overrides.is_empty() {
            return overrides::read(document, path, options);
        }
        let Some((mut network, extras)) = import::read_map(document, path, options)? else {
            let checker = Checker(document, path.parent().unwrap_or(Path::new("")));
            return Ok(check::check(checker, &parse::scenario(document)?, options)?.into());
        };
        options.apply_to(&mut network);
        import::add_traffic(&mut network, Some(extras), options)?;
        Ok(network.into())
    }

    /// Reads a scenario from RON text. Any paths in it start from the current folder.
    pub fn from_ron(text: &str) -> Result<Self> {
        let document = Document::from_text("scenario", text);
        Ok(check::check(
            Checker(&document, Path::new("")),
            &parse::scenario(&document)?,
            &ImportOptions::default(),
        )?
        .into())
    }
}
