//! Maps and traffic that people already have. Each reader yields a [`Topology`](topology::Topology) or a
//! [`Matrix`], whose gaps are filled in one place.

mod attributes;
mod complete;
#[cfg(test)]
mod damage;
pub(crate) mod demands;
mod formats;
mod gravity;
mod matrix;
mod options;
mod repair;
pub(crate) mod stamp;
mod topology;
pub(crate) mod traffic;

pub(crate) use formats::FORMAT_NAMES;
pub use options::ImportOptions;
pub(crate) use options::{MapOptions, SourceKind, TrafficOptions};

use crate::error::{Error, Result};
use crate::input::Document;
use crate::scenario::Network;
use matrix::Matrix;
use std::path::Path;

/// What a map says beside its network.
#[derive(Default)]
pub(crate) struct Legend {
    /// What the file calls each node, which may not be its name.
    pub ids: Vec<String>,
    pub matrix: Matrix,
}

/// What it takes to read further traffic for a network as its own was read. It does not bear on any result.
#[derive(Clone, Debug, Default)]
pub struct Provenance {
    pub ids: Vec<String>,
    pub options: TrafficOptions,
}

impl PartialEq for Provenance {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// A network without traffic, unless the document is no map.
pub(crate) fn read_map(
    document: &Document,
    path: &Path,
    options: &MapOptions,
) -> Result<Option<(Network, Legend)>> {
    let Some(mut topology) = formats::read(document, path, options)? else { return Ok(None) };
    if topology.links.is_empty() && (topology.matrix.time.is_some() || !topology.matrix.demands.is_empty()) {
        let error = Error::bad_input("this is a traffic matrix, with no links");
        return Err(document.whole(error.help("name a map, and give this file with --demands")));
    }
    let ids = topology.nodes.iter().map(|node| node.id.clone()).collect();
    let legend = Legend { ids, matrix: std::mem::take(&mut topology.matrix) };
    let network = complete::complete(topology, options).map_err(|error| document.whole(error))?;
    Ok(Some((network, legend)))
}
