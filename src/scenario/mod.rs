//! Scenarios: the file as written, the checks, and the network that passed them.

mod changes;
mod check;
mod events;
mod external;
mod file;
mod network;
mod queue;
mod radio;
mod references;
mod replay;
mod replication;
mod routing;
mod traffic;
mod watch;
pub(crate) mod write;

pub(crate) use changes::{Changes, Scaling, parse_queue};
pub(crate) use check::unknown;
pub(crate) use external::{External, Transport};
pub(crate) use network::{DEFAULT_QUEUE, Flow, Link, Network, Node, Position, Weight};
pub(crate) use radio::{MAX_STATIONS, Radio};
pub(crate) use replication::Replication;
pub(crate) use routing::{Bgp, Change, Event, Interior, LinkSettings};
pub(crate) use watch::Watch;

use crate::error::Result;
use crate::import::{self, ImportOptions};
use crate::input::Document;
use check::Checker;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

/// The version of the scenario format that this release writes.
const FORMAT_VERSION: u32 = 1;

/// A network and its traffic, checked and ready to simulate. Clones are cheap.
#[derive(Clone, Debug)]
pub struct Scenario(pub(crate) Arc<Network>);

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
        let Some((mut network, legend)) = import::read_map(document, path, &options.map)? else {
            let checker = Checker(document, path.parent().unwrap_or(Path::new("")));
            return Ok(check::check(checker, &file::parse(document)?, options)?.into());
        };
        import::traffic::add(&mut network, Some(legend), options)?;
        Ok(network.into())
    }

    /// Reads a scenario from RON text. Any paths in it start from the current folder.
    pub fn from_ron(text: &str) -> Result<Self> {
        let document = Document { name: "scenario".to_owned(), text: text.to_owned() };
        Ok(check::check(
            Checker(&document, Path::new("")),
            &file::parse(&document)?,
            &ImportOptions::default(),
        )?
        .into())
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.0.real_nodes().len()
    }

    /// The number of duplex links.
    pub fn link_count(&self) -> usize {
        self.0.wired_links().len()
    }

    /// The number of flows.
    pub fn flow_count(&self) -> usize {
        self.0.flows.len()
    }

    /// The simulated time that a run covers, to the nanosecond.
    pub fn duration(&self) -> Duration {
        Duration::from_nanos(self.0.duration.0 / 1000)
    }

    /// What was assumed or left out in reading it, a sentence each.
    pub fn assumptions(&self) -> &[String] {
        &self.0.assumptions
    }
}

impl From<Network> for Scenario {
    fn from(network: Network) -> Self {
        Self(Arc::new(network))
    }
}
