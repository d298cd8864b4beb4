//! Maps that people already have. Each reader yields a [`Topology`], whose gaps are filled in one place.

mod attributes;
mod complete;
mod graphml;
mod gravity;
mod topology;
mod xml;

use crate::error::{Error, Result};
use crate::input::Document;
use crate::scenario::Network;
use genesis_domains::{BitRate, Span};

pub(crate) const FORMAT_NAMES: &str = "GraphML";

/// How to fill the gaps in a map. Whatever is left unset is chosen, and listed in
/// [`Scenario::assumptions`](crate::Scenario::assumptions).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ImportOptions {
    pub(crate) load: Option<f64>,
    pub(crate) default_bandwidth: Option<BitRate>,
    pub(crate) default_delay: Option<Span>,
    /// Spares choosing a duration, and saying so, when the run will set its own.
    pub(crate) duration: Option<Span>,
}

impl ImportOptions {
    /// Scales the traffic so that the busiest link is offered this share of its bandwidth.
    #[must_use]
    pub fn load(self, share: f64) -> Self {
        Self { load: Some(share), ..self }
    }

    pub(crate) fn refuse_for_scenario(&self) -> Result<()> {
        if *self == (Self { duration: self.duration, ..Self::default() }) {
            return Ok(());
        }
        Err(Error::bad_input("--load and the other options for maps do not apply to a RON scenario")
            .help("a scenario states its own links and traffic; edit it, or leave the option out"))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    GraphMl,
}

/// The format of a map, by its content; `None` for anything else, which is then read as RON.
pub(crate) fn detect(document: &Document) -> Option<Format> {
    document.text.trim_start().starts_with('<').then_some(Format::GraphMl)
}

pub(crate) fn import(document: &Document, format: Format, options: &ImportOptions) -> Result<Network> {
    let topology = match format {
        Format::GraphMl => graphml::read(document)?,
    };
    let mut network = complete::complete(topology, options).map_err(|error| document.whole(error))?;
    gravity::add_traffic(&mut network, options)?;
    Ok(network)
}
