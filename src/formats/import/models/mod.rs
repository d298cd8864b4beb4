//! Whole models from other simulators: ns-2's scripts, and SSFNet's DML.

mod dml;
pub mod ns2;

use super::{ImportOptions, MapOptions, maps};
use crate::error::{Error, Result};
use crate::formats::text::Document;
use crate::network::Network;
use crate::network::script::ScriptOptions;
use crate::network::show::counted;
use std::path::Path;

/// A script may do one thing that is refused in thousands of ways.
const MAX_LISTED: usize = 100;
const MAX_TEXT_CHARS: usize = 300;

type Reader = fn(&Document, &Path, &ImportOptions) -> Result<Network>;

/// `None` if the document is no such model.
pub fn read(document: &Document, path: &Path, options: &ImportOptions) -> Result<Option<Network>> {
    let read: Option<Reader> = match &document.text {
        text if maps::is_ron(text) => None,
        text if dml::recognises(text, path) => Some(dml::read),
        text if ns2::recognises(text, path) => Some(ns2::read),
        _ => None,
    };
    let refuse = |problem: &str| Err(document.whole(Error::bad_input(problem)));
    match read {
        Some(_) if options.map != MapOptions::default() => {
            refuse("this file states its own links, so the options for maps do not apply")
        }
        Some(read) => read(document, path, options).map(Some),
        None if maps::is_ron(&document.text) || options.script == ScriptOptions::default() => Ok(None),
        None => refuse("arguments and --skip-unsupported are for ns-2 scripts, and this is none"),
    }
}

/// What a model has that Genesis lacks: for each thing, the places at which it stands.
#[derive(Default)]
struct Refusals(Vec<(String, Vec<String>)>);

impl Refusals {
    fn add(&mut self, place: &str, what: impl Into<String>) {
        let what: String = what.into().chars().take(MAX_TEXT_CHARS).collect();
        match self.0.iter().position(|(known, _)| *known == what) {
            Some(known) if self.0[known].1.last().is_none_or(|last| last != place) => {
                self.0[known].1.push(place.to_owned())
            }
            None if self.0.len() < MAX_LISTED => self.0.push((what, vec![place.to_owned()])),
            Some(_) | None => {}
        }
    }

    /// The value, unless the result is an error, which becomes a refusal.
    fn unless<T>(&mut self, place: &str, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.add(place, error.to_string().replace("\nhelp: ", "; "))).ok()
    }

    fn lines(self) -> impl Iterator<Item = String> {
        self.0.into_iter().map(|(what, mut places)| {
            let first = places.remove(0);
            places.sort();
            places.dedup();
            places.retain(|place| *place != first);
            let more =
                (!places.is_empty()).then(|| format!(" (and at {})", counted(places.len(), "other place")));
            format!("{first}: {what}{}", more.unwrap_or_default()).replace(char::is_control, " ")
        })
    }

    /// An error that lists them all, if there are any.
    fn into_error(self) -> Option<Error> {
        let lines: String = self.lines().map(|line| format!("\n  {line}")).collect();
        (!lines.is_empty())
            .then(|| Error::bad_input(format!("Genesis does not model all that this file uses:{lines}")))
    }

    fn warn(self, network: &mut Network) {
        network.warnings.extend(self.lines().map(|line| format!("Left out, at {line}")));
    }

    /// Fails, or else warns of each, as the user has asked.
    fn settle(self, options: &ScriptOptions, network: &mut Network) -> Result<()> {
        if options.skips_unsupported {
            self.warn(network);
            return Ok(());
        }
        self.into_error().map_or(Ok(()), |error| Err(error.help("--skip-unsupported goes on without these")))
    }
}
