//! Rewrites a scenario's text so that a field has another value.
//!
//! Only the parser knows which fields there are, and of what type. So each way to write the change is tried on it.

use super::super::file::ScenarioEntry;
use super::super::parse;
use super::Override;
use super::outline::Value;
use crate::error::{Error, Result, clipped, unknown};
use crate::formats::text::Document;
use crate::network::show::counted;
use ron::error::SpannedError;
use std::ops::Range;

/// The kind that a field has when it is left out, if that has a name.
const USUAL_KINDS: [(&str, &str); 3] = [("queue", "DropTail"), ("traffic", "Tcp"), ("mac", "Dcf")];

/// Some text in place of a part of the scenario.
type Edit = (Range<usize>, String);

/// How far a path leads in what is written.
struct Place<'v, 'p> {
    value: &'v Value<'v>,
    rest: &'p [&'p str],
    /// The entry of one of the scenario's own lists that it is in, with that list's name. It can be judged alone.
    entry: Option<(&'p str, &'v Value<'v>)>,
}

/// Returns the new text.
pub fn apply(text: &str, change: &Override, notes: &mut Vec<String>) -> Result<String> {
    let (root, path) = (Value::of(text), change.parts());
    let mut places = Vec::new();
    follow(Place { value: &root, rest: &path, entry: None }, &mut places, Some(path[0]))?;
    let (mut edits, mut unknown_fields) = (Vec::new(), Vec::new());
    for place in &places {
        match first_that_parses(text, place, change, std::ptr::eq(place.value, &root))? {
            Ok(edit) => edits.push(edit),
            Err(error) => unknown_fields.push(error),
        }
    }
    if edits.is_empty() {
        return Err(unknown_fields.pop().unwrap_or_else(|| Error::bad_input("the list is empty")));
    }
    if !unknown_fields.is_empty() {
        let others = counted(unknown_fields.len(), "item");
        notes.push(format!("--set {} left out {others} with no such field.", clipped(&change.path)));
    }
    Ok(edited(text, 0..text.len(), &edits))
}

/// The edits are in order, and within the span.
fn edited(text: &str, span: Range<usize>, edits: &[Edit]) -> String {
    let (mut new, mut from) = (String::new(), span.start);
    for (replaced, replacement) in edits {
        new += &text[from..replaced.start];
        new += replacement;
        from = replaced.end;
    }
    new + &text[from..span.end]
}

/// Adds every place that the rest of a path leads to. `list` is the path's first part, until an entry has been reached.
fn follow<'v, 'p>(place: Place<'v, 'p>, found: &mut Vec<Place<'v, 'p>>, list: Option<&'p str>) -> Result<()> {
    let Place { value, rest, entry } = place;
    let Some((&next, after)) = rest.split_first().filter(|_| value.bracket.is_some()) else {
        found.push(place);
        return Ok(());
    };
    if !value.has_fields() {
        for (item, rest) in items(value, rest)? {
            follow(Place { value: item, rest, entry: entry.or(list.map(|list| (list, item))) }, found, None)?;
        }
    } else if let Some(inner) = value.field(next) {
        let list = list.filter(|_| !inner.has_fields());
        follow(Place { value: inner, rest: after, entry }, found, list)?;
    } else {
        found.push(place);
    }
    Ok(())
}

/// What an item of a list may be called: its name, or its ends in either order.
fn names(item: &Value) -> Vec<String> {
    if let Some([(_, a), (_, b)]) = item.field("between").map(|ends| &ends.parts[..]) {
        let [a, b] = [a, b].map(|end| end.string().unwrap_or_default());
        return vec![format!("{a}-{b}"), format!("{b}-{a}")];
    }
    ["name", "node"].iter().filter_map(|field| item.field(field)?.string()).collect()
}

fn fits(pattern: &str, name: &str) -> bool {
    let around =
        |(start, end): (&str, &str)| name.strip_prefix(start).is_some_and(|rest| rest.ends_with(end));
    name == pattern || pattern.split_once('*').is_some_and(around)
}

/// The items that a path begins with, each with the rest of it. A name may hold dots, so the longest is tried first.
fn items<'v, 'p>(list: &'v Value<'v>, path: &'p [&'p str]) -> Result<Vec<(&'v Value<'v>, &'p [&'p str])>> {
    let named: Vec<_> = list.parts.iter().map(|(_, item)| (item, names(item))).collect();
    for length in (1..=path.len()).rev() {
        let (pattern, rest) = (path[..length].join("."), &path[length..]);
        let is_meant = |names: &[String]| pattern == "*" || names.iter().any(|name| fits(&pattern, name));
        let found: Vec<_> =
            named.iter().filter(|(_, names)| is_meant(names)).map(|&(item, _)| (item, rest)).collect();
        if !found.is_empty() {
            return Ok(found);
        }
    }
    let by_position = path[0].parse().ok().and_then(|position: usize| named.get(position));
    by_position.map(|&(item, _)| vec![(item, &path[1..])]).ok_or_else(|| {
        unknown("item", path[0], named.iter().flat_map(|(_, names)| names).map(String::as_str))
            .more_help("name an item, a link as A-B, a position from 0, or * for all")
    })
}

/// The ways in which a value may be meant: as typed, as a kind, or as a string.
fn spellings(typed: &str) -> Vec<String> {
    let quoted = ron::to_string(typed).expect("any text can be quoted");
    if Value::of(typed).span != (0..typed.len()) || typed.is_empty() {
        return vec![quoted];
    }
    let kind = typed[..1].to_ascii_uppercase() + &typed[1..];
    vec![typed.to_owned(), quoted, format!("{kind}()"), kind]
}

/// The edits that might set a path within a value. A field of a value inside it, such as a flow's `traffic`, may be named
/// as if it were its own.
fn candidates(value: &Value, path: &[&str], typed: &str, looks_inside: bool) -> Vec<Edit> {
    let Some((&field, deeper)) = path.split_first() else {
        return spellings(typed).into_iter().map(|text| (value.span.clone(), text)).collect();
    };
    let Some((_, inside)) = value.bracket.filter(|_| value.has_fields()) else { return Vec::new() };
    if let Some(inner) = value.field(field) {
        return candidates(inner, deeper, typed, true);
    }
    let nested = |text: String| {
        let wrap = |inner: String, pair: &[&str]| {
            let kind = USUAL_KINDS.iter().find(|(own, _)| *own == pair[0]).map_or("", |(_, kind)| kind);
            format!("{kind}({}: {inner})", pair[1])
        };
        (inside..inside, format!("{field}: {}, ", path.windows(2).rev().fold(text, wrap)))
    };
    let within = value
        .parts
        .iter()
        .filter(|_| looks_inside)
        .flat_map(|(_, inner)| candidates(inner, path, typed, true));
    spellings(typed).into_iter().map(nested).chain(within).collect()
}

/// The inner error is for a place that has no such field.
fn first_that_parses(text: &str, place: &Place, change: &Override, is_root: bool) -> Result<Result<Edit>> {
    let (mut known, mut first_fault) = (Vec::new(), None);
    for edit in candidates(place.value, place.rest, &change.value, !is_root) {
        let edits = std::slice::from_ref(&edit);
        let trial = match place.entry {
            Some((list, entry)) => {
                format!("Scenario(version: 1, {list}: [{}])", edited(text, entry.span.clone(), edits))
            }
            None => edited(text, 0..text.len(), edits),
        };
        match parse::options().from_str::<ScenarioEntry>(&trial).map(drop) {
            Ok(()) => return Ok(Ok(edit)),
            Err(SpannedError { code: ron::Error::NoSuchStructField { expected, found, .. }, .. })
                if place.rest.first() == Some(&&*found) =>
            {
                known.extend(expected)
            }
            Err(fault) => _ = first_fault.get_or_insert((trial, fault)),
        }
    }
    match first_fault {
        Some((_, SpannedError { code: ron::Error::ExpectedIdentifier | ron::Error::ExpectedArray, .. }))
            if place.rest.len() > 1 =>
        {
            let absent = Error::bad_input(format!(
                "there is no `{}` here to change a part of",
                clipped(place.rest[0])
            ));
            Err(absent.help("set it whole, as a scenario writes it"))
        }
        Some((trial, fault)) => {
            Err(parse::explain(&Document::from_text("", &trial), fault, "Scenario").without_place())
        }
        None => Ok(Err(unknown("field", place.rest.first().unwrap_or(&""), known))),
    }
}
