//! A reader for each format of map, and the choice between them.

mod adjacency;
mod brite;
mod caida;
mod gml;
mod graphml;
mod headless;
mod hpcc;
mod htsim;
mod inet;
mod networkx_lists;
mod node_link;
mod ospf;
mod ospf_lsas;
mod pyntm;
pub mod repetita;
mod rocketfuel_map;
mod rocketfuel_weights;
mod sndlib;
mod sndlib_native;
mod sndlib_xml;
mod tables;
mod xml;

use super::MapOptions;
use super::topology::Topology;
use crate::error::{Error, Result};
use crate::formats::text::{Document, begins_with_spreadsheet_error, file_name};
use crate::network::Network;
use crate::network::workloads::DATA_CENTRE_QUEUE;
use genesis_domains::Threshold;
use std::path::{Path, PathBuf};

pub const FORMAT_NAMES: &str = "GraphML, GML, node-link JSON, SNDlib, Rocketfuel, BRITE, Inet, CAIDA, Repetita, pyNTM, htsim, HPCC, an ns-2 script, SSFNet's DML, an OSPF database, an adjacency matrix, or a table of links headed `from` and `to`";

/// How deep lists or elements may nest. Real maps need a few levels; this keeps a parser within its stack.
const MAX_DEPTH: usize = 100;
/// How many lines are looked at to tell the format. Chosen to get past any preamble.
const SAMPLE_LINES: usize = 200;

/// Reads a map, whose format is told by its content. `None` is for anything else, which is then read as RON.
pub fn read(document: &Document, path: &Path, options: &MapOptions) -> Result<Option<Topology>> {
    let text = &document.text;
    if is_ron(text) {
        return Ok(None);
    }
    let refuse = |option: &str, given: &Option<PathBuf>, format: &str| match given {
        Some(_) => Err(document.whole(Error::bad_input(format!("{option} goes only with {format}")))),
        None => Ok(()),
    };
    let refuse_nodes = || refuse("--nodes", &options.nodes, "a table of links");
    let refuse_latencies = || refuse("--latencies", &options.latencies, "Rocketfuel's weights");
    // These formats are whole in one file. The last two arms are for those that may have a second.
    // A terminal's log may begin with anything, so it is looked for first.
    let whole = match ospf_lsas::recognises(text) {
        true => Some(ospf::read(document)?),
        false => read_with_traffic(document, options)?,
    };
    let topology = match whole {
        Some(topology) => topology,
        None if repetita::recognises(text) => repetita::read(document)?,
        None if hpcc::recognises(text) => hpcc::read(document, options)?,
        None if brite::recognises(text) => brite::read(document)?,
        None if inet::recognises(text) => inet::read(document)?,
        None if networkx_lists::recognises_neighbours(text) => networkx_lists::read_neighbours(document)?,
        None if networkx_lists::recognises_edges(text) => networkx_lists::read_edges(document)?,
        None if caida::recognises(text) => caida::read(document)?,
        None if gml::recognises(text) => gml::read(document)?,
        None if rocketfuel_map::recognises(text) => rocketfuel_map::read(document)?,
        None if rocketfuel_weights::recognises(text, path, options) => {
            return refuse_nodes().and_then(|()| rocketfuel_weights::read(document, path, options)).map(Some);
        }
        None => return refuse_latencies().and_then(|()| tables::read(document, path, options)),
    };
    refuse_nodes().and(refuse_latencies()).map(|()| Some(topology))
}

/// Reads the format that gives a rule and leaves no gaps, if the document is in it.
pub fn read_whole(document: &Document, options: &MapOptions) -> Result<Option<Network>> {
    if !htsim::recognises(&document.text) {
        return Ok(None);
    }
    if *options != (MapOptions { queue: options.queue, ..MapOptions::default() }) {
        return Err(document
            .whole(Error::bad_input("of the options for maps, only those for queues apply to htsim's")));
    }
    htsim::read(document, options).map(Some)
}

/// What the users of data centre simulators must know.
fn data_centre_notes(options: &MapOptions) -> impl Iterator<Item = String> + use<> {
    let Threshold { packets, mark } = DATA_CENTRE_QUEUE;
    let queues = format!(
        "Queues that the file does not size hold {packets} packets, and mark above {mark} (--queues)."
    );
    let transport = "Lossless Ethernet (PFC), RDMA transports and packet spraying are not modelled: full queues drop, \
        and each TCP connection takes one of the equal paths.";
    [transport.to_owned()].into_iter().chain(options.queue.is_none().then_some(queues))
}

/// Reads the formats that may hold traffic, with or without links.
pub fn read_with_traffic(document: &Document, options: &MapOptions) -> Result<Option<Topology>> {
    match document.text.trim_start().chars().next() {
        Some('<') => read_xml(document).map(Some),
        Some('{') => node_link::read(document).map(Some),
        _ if sndlib_native::recognises(&document.text) => sndlib_native::read(document).map(Some),
        _ if pyntm::recognises(&document.text) => pyntm::read(document, options).map(Some),
        _ => Ok(None),
    }
}

fn read_xml(document: &Document) -> Result<Topology> {
    let tree = xml::parse(document)?;
    let root = tree.root_element();
    match root.tag_name().name() {
        "graphml" => graphml::read(document, root),
        "network" => sndlib_xml::read(document, root),
        _ => {
            let error = Error::bad_input("this XML file is not a map in a known format");
            Err(xml::at(document, root, error.help(format!("a map may be {FORMAT_NAMES}"))))
        }
    }
}

/// The first lines that are neither blank nor comments.
pub fn first_lines(text: &str) -> impl Iterator<Item = &str> + Clone {
    content_lines(text).take(SAMPLE_LINES)
}

pub fn content_lines(text: &str) -> impl Iterator<Item = &str> + Clone {
    let lines = text.lines().map(|line| line.trim_matches(|c: char| c.is_whitespace() || c.is_control()));
    let is_comment = |line: &str| {
        (line.starts_with('#') && !begins_with_spreadsheet_error(line)) || line.starts_with("//")
    };
    lines.filter(move |line| !line.is_empty() && !is_comment(line))
}

pub fn is_ron(text: &str) -> bool {
    first_lines(text).next().is_none_or(|line| {
        let rest = line.strip_prefix("Scenario").unwrap_or(line).trim_start();
        rest.is_empty() || rest.starts_with('(') || rest.starts_with("/*")
    })
}

/// The file beside `path` whose name has `other` in place of `word`.
fn sibling(path: &Path, word: &str, other: &str) -> Option<PathBuf> {
    let name = path.file_name()?.to_str().filter(|name| name.contains(word))?;
    Some(path.with_file_name(name.replace(word, other))).filter(|path| path.is_file())
}
