//! Parses RON, and explains its errors.

use super::FORMAT_VERSION;
use super::file::ScenarioEntry;
use crate::error::{Error, Result, clipped, nearest};
use crate::formats::text::Document;
use ron::error::SpannedError;
use ron::extensions::Extensions;

pub fn scenario(document: &Document) -> Result<ScenarioEntry<'_>> {
    if document.text.trim().is_empty() {
        return Err(document.whole(Error::bad_input("the file is empty")));
    }
    let parsed: Result<ScenarioEntry, _> =
        super::plain_ron::read(&document.text).map_or_else(|| options().from_str(&document.text), Ok);
    // A later version's new fields would otherwise be reported as misspellings.
    match parsed.as_ref().map(|entry| entry.version).ok().or_else(|| stated_version(&document.text)) {
        Some(FORMAT_VERSION) | None => parsed.map_err(|error| explain(document, error, "Scenario")),
        Some(version) => {
            let error = Error::bad_input(format!("this release cannot read scenario version {version}"));
            let help = format!(
                "write `version: {FORMAT_VERSION}`, or upgrade Genesis if a later release wrote this"
            );
            Err(document.at_part("version", error.help(help)))
        }
    }
}

/// Finds the version in a file that does not parse.
fn stated_version(text: &str) -> Option<u32> {
    let value = text.split_once("version:")?.1.trim_start();
    value.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

pub fn options() -> ron::Options {
    ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME)
}

/// Puts a RON error in a user's words. `root` is the name that the file should begin with.
#[expect(clippy::wildcard_enum_match_arm, reason = "RON's other errors keep their own text")]
pub fn explain(document: &Document, error: SpannedError, root: &str) -> Error {
    use ron::Error as Ron;
    let unknown = |what: &str, found: &str, expected: &[&str]| {
        let guess = nearest(found, expected.iter().copied()).unwrap_or_default();
        Error::bad_input(format!("unknown {what} `{}`", clipped(found)))
            .help(format!("did you mean `{guess}`? Allowed here: {}", expected.join(", ")))
    };
    let at_top = document.text.lines().take(error.span.start.line).all(|line| !line.contains(['(', ':']));
    let explained = match &error.code {
        Ron::NoSuchStructField { expected, found, .. } => unknown("field", found, expected),
        Ron::NoSuchEnumVariant { expected, found, .. } => unknown("kind", found, expected),
        Ron::MissingStructField { field, .. } => Error::bad_input(format!("the field `{field}` is missing"))
            .help(format!("add `{field}: ...` before this bracket")),
        Ron::ExpectedStructLike if !at_top => Error::bad_input("expected an opening bracket")
            .help("a kind takes brackets even with no fields, like Tcp() or CoDel()"),
        _ if root != "Scenario" && (at_top || error.code.to_string().contains(root)) => {
            Error::bad_input(format!("this file should begin with `{root}(`"))
        }
        Ron::ExpectedString => Error::bad_input("expected text in double quotes")
            .help("names are quoted, and so are values with their unit, like \"10Mbps\" or \"5ms\""),
        code if at_top
            || matches!(
                code,
                Ron::ExpectedNamedStructLike("Scenario")
                    | Ron::ExpectedDifferentStructName { expected: "Scenario", .. }
            ) =>
        {
            Error::bad_input("this is neither a scenario nor a map in a known format").help(format!(
                "a scenario begins with `Scenario(`; a map may be {}",
                crate::formats::import::FORMAT_NAMES
            ))
        }
        code => Error::bad_input(code.to_string().replacen("Expected", "expected", 1))
            .help("check the commas, brackets and quotes here; counts are whole numbers without quotes"),
    };
    let about_a_word = matches!(error.code, Ron::NoSuchStructField { .. } | Ron::NoSuchEnumVariant { .. });
    let place = if about_a_word { error.span.start } else { error.span.end };
    document.at_line(place.line, place.col, explained)
}
