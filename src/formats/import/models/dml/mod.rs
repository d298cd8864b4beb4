//! SSFNet's Domain Modeling Language. An *address* is the ids of the nets that hold a host, its own, and perhaps an
//! interface's: `5:0:1(2)`.

mod bgp;
mod nets;
mod syntax;
mod traffic;
mod tree;

use super::Refusals;
use crate::error::{Error, Result};
use crate::formats::import::ImportOptions;
use crate::formats::text::Document;
use crate::network::Network;
use genesis_domains::NodeId;
use rustc_hash::FxHashMap;
use std::path::Path;
use std::rc::Rc;
use syntax::EntryId;
use tree::Tree;

/// How many tokens are looked at to tell the format.
const SAMPLE_TOKENS: usize = 5000;

pub fn recognises(text: &str, path: &Path) -> bool {
    let tokens = || syntax::tokens(text).map(|(_, token)| token).take(SAMPLE_TOKENS);
    let opens = |key: &str| {
        tokens().zip(tokens().skip(1)).any(|(word, next)| next == "[" && word.eq_ignore_ascii_case(key))
    };
    let is_list = tokens().take(4).any(|token| token == "[");
    path.extension().is_some_and(|ending| ending == "dml") || (is_list && opens("net") && !opens("node"))
}

/// Turns a tree into a network.
struct Builder<'a> {
    tree: &'a Tree,
    network: Network,
    left_out: Refusals,
    /// In the order of the nodes. A LAN's switch is none.
    machines: Vec<Machine>,
    by_address: FxHashMap<String, NodeId>,
    /// Each net with its address, which ends in a colon unless it is the outermost's.
    nets: Vec<(String, EntryId)>,
    /// The positions there of those that are ASes.
    systems: Vec<usize>,
    templates: FxHashMap<EntryId, Rc<nets::Template>>,
}

/// A router or a host.
struct Machine {
    template: Rc<nets::Template>,
    /// Its AS's position among them.
    system: Option<usize>,
}

pub fn read(document: &Document, path: &Path, options: &ImportOptions) -> Result<Network> {
    let (tree, dictionaries) = Tree::read(document, path)?;
    let Some(&outermost) = tree.lists(tree.root(), "Net")?.first() else {
        return Err(document.whole(
            Error::bad_input("this file has no `Net`")
                .help("name the model; the dictionaries beside it are found"),
        ));
    };
    let (network, left_out, machines, by_address, nets, systems, templates) = Default::default();
    let mut builder =
        Builder { tree: &tree, network, left_out, machines, by_address, nets, systems, templates };
    builder.network.assumptions.extend(document.guess.clone());
    if !dictionaries.is_empty() {
        builder.note(&format!("Took definitions from {}.", dictionaries.join(", ")));
    }
    builder.add_nets(outermost)?;
    builder.add_bgp()?;
    builder.add_traffic(options.duration)?;
    let Builder { mut network, left_out, .. } = builder;
    left_out.warn(&mut network);
    Ok(network)
}

impl Builder<'_> {
    fn note(&mut self, note: &str) {
        if !self.network.assumptions.iter().any(|known| known == note) {
            self.network.assumptions.push(note.replace(char::is_control, " "));
        }
    }

    fn leave_out(&mut self, entry: EntryId, what: impl Into<String>) {
        self.left_out.add(&self.tree.place(entry), what);
    }

    /// The machine at an address within a `net`, and the interface if the address names one.
    fn find(&self, net: &str, address: &str) -> Option<(NodeId, Option<u32>)> {
        let (machine, interface) = match address.split_once('(') {
            Some((machine, rest)) => (machine, Some(rest.strip_suffix(')')?.parse().ok()?)),
            None => (address, None),
        };
        Some((*self.by_address.get(&format!("{net}{machine}"))?, interface))
    }
}
