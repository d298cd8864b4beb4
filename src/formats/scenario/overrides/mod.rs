//! `--set PATH=VALUE`: a scenario with some of its fields changed.
//!
//! The text is edited and then read as usual, so every field can be set, and gets its usual checks.

mod edit;
mod outline;

use super::{parse, write};
use crate::error::{Error, Result, clipped};
use crate::formats::import::{self, ImportOptions};
use crate::formats::text::{Document, file_name};
use crate::network::{Network, Scenario};
use outline::Value;
use std::path::Path;
use std::sync::Arc;

/// The fields by which a scenario takes items from elsewhere.
const SOURCES: [&str; 3] = ["topology", "generate", "demands"];

/// A new value for a field, as typed.
#[derive(Clone, Debug, PartialEq)]
pub struct Override {
    pub path: String,
    pub value: String,
}

impl Override {
    pub fn parse(text: &str) -> Result<Self> {
        let split =
            text.split_once('=').filter(|(path, value)| !path.trim().is_empty() && !value.trim().is_empty());
        let (path, value) =
            split.ok_or_else(|| Error::bad_input("expected PATH=VALUE, such as flows.f0.rate=2Mbps"))?;
        Ok(Self { path: path.trim().to_owned(), value: value.trim().to_owned() })
    }

    fn parts(&self) -> Vec<&str> {
        self.path.split('.').collect()
    }

    /// Whether it may be for an item that is not written in the scenario, but comes from a map or a rule.
    fn needs_all_items(&self, root: &Value) -> bool {
        let is_derived = SOURCES.iter().any(|field| root.field(field).is_some());
        is_derived
            && match self.parts()[..] {
                ["nodes" | "links" | "flows", _, ..] => true,
                [list @ ("workloads" | "radios" | "events"), _, ..] => root.field(list).is_none(),
                _ => false,
            }
    }

    /// The option that would silently overrule it, if that is given.
    fn rival(&self, options: &ImportOptions) -> Option<&'static str> {
        let sets_level = options.traffic.load.or(options.traffic.scale).is_some();
        match &*self.path {
            "duration" if options.duration.is_some() => Some("--duration"),
            "warm_up" if options.warm_up.is_some() => Some("--warm-up"),
            "import.load" | "import.scale" if sets_level => Some("--load or --scale"),
            "demands" if options.traffic.demands.is_some() => Some("--demands"),
            _ => None,
        }
    }
}

pub fn read(document: &Document, path: &Path, options: &ImportOptions) -> Result<Scenario> {
    let (changes, plain) = (&options.overrides, ImportOptions { overrides: Vec::new(), ..options.clone() });
    if let Some((change, rival)) = changes.iter().find_map(|change| Some((change, change.rival(options)?))) {
        return Err(Error::bad_input(format!("{rival} would overrule --set {}", change.path))
            .help("leave out one of them"));
    }
    let text = match parse::scenario(document) {
        Ok(_) => document.text.clone(),
        Err(error) => {
            import::read_map(document, path, &plain)?.ok_or(error)?;
            format!(
                "Scenario(version: 1, topology: {})",
                ron::to_string(&*file_name(path)).expect("it is text")
            )
        }
    };
    let (later, first): (Vec<_>, Vec<_>) = {
        let root = Value::of(&text);
        changes.iter().partition(|change| change.needs_all_items(&root))
    };
    let mut notes = Vec::new();
    let mut read_edited = |text: String, changes: &[&Override], options| -> Result<Network> {
        let text = changes.iter().try_fold(text, |text, change| {
            edit::apply(&text, change, &mut notes)
                .map_err(|error| error.at(format!("--set {}", clipped(&change.path)), None))
        })?;
        let edited =
            Document { name: format!("{} with --set", document.name), text, guess: document.guess.clone() };
        Ok(Arc::unwrap_or_clone(Scenario::read(&edited, path, options)?.0))
    };
    let mut network = read_edited(text, &first, &plain)?;
    let settled = ImportOptions { duration: plain.duration, ..ImportOptions::default() };
    if !later.is_empty() {
        let mut listed = Vec::new();
        write::write(&network, &[], &mut listed).expect("memory takes any write");
        let mut changed = read_edited(String::from_utf8_lossy(&listed).into_owned(), &later, &settled)?;
        changed.watch.script = network.watch.script;
        let Network { assumptions, warnings, provenance, .. } = network;
        network = Network { assumptions, warnings, provenance, ..changed };
    }
    network.assumptions.append(&mut notes);
    Ok(network.into())
}
