//! What a sweep varies: fields, each with a list of values.

use crate::error::{Error, Result, clipped};
use crate::formats::scenario::Override;
use crate::formats::text::quantity;
use crate::network::show;
use serde::{Deserialize, Serialize};

/// Every point's scenario is held in memory. It also stops a slip in a range.
const MAX_POINTS: usize = 10_000;
/// A range takes in its end, though the steps may pass that by this share of rounding.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Axis {
    pub path: String,
    /// As typed.
    pub values: Vec<String>,
}

impl Axis {
    /// From values and ranges with commas between them.
    pub fn parse(Override { path, value }: &Override) -> Result<Self> {
        let place = |error: Error| error.at(format!("--set {}", clipped(path)), None);
        let mut values = Vec::new();
        for item in split_outside_brackets(value) {
            if item.is_empty() {
                return Err(place(Error::bad_input("a value is empty").help("leave out the extra comma")));
            }
            values.extend(range(item).map_err(place)?.unwrap_or_else(|| vec![item.to_owned()]));
        }
        Ok(Self { path: path.clone(), values })
    }
}

/// Every combination of the axes' values, as positions in each. The last axis changes fastest.
pub fn points(axes: &[Axis]) -> Result<Vec<Vec<usize>>> {
    if let Some(twice) =
        (1..axes.len()).find(|&at| axes[..at].iter().any(|earlier| earlier.path == axes[at].path))
    {
        let problem = format!("--set {} is given twice", clipped(&axes[twice].path));
        return Err(Error::bad_input(problem).help("put commas between its values"));
    }
    if axes.iter().fold(1, |count: usize, axis| count.saturating_mul(axis.values.len())) > MAX_POINTS {
        return Err(too_many());
    }
    let extended = |points: Vec<Vec<usize>>, axis: &Axis| {
        points.iter().flat_map(|point| (0..axis.values.len()).map(|at| [point, &[at][..]].concat())).collect()
    };
    Ok(axes.iter().fold(vec![Vec::new()], extended))
}

fn too_many() -> Error {
    Error::bad_input(format!("a sweep may have {} combinations of values", show::count(MAX_POINTS)))
}

fn split_outside_brackets(text: &str) -> Vec<&str> {
    let (mut depth, mut is_quoted, mut is_escaped) = (0, false, false);
    let separates = move |character| {
        match character {
            '"' if !is_escaped => is_quoted = !is_quoted,
            '(' | '[' if !is_quoted => depth += 1,
            ')' | ']' if !is_quoted => depth -= 1,
            _ => {}
        }
        is_escaped = character == '\\' && !is_escaped;
        character == ',' && depth == 0 && !is_quoted
    };
    text.split(separates).map(str::trim).collect()
}

/// A number, and the unit after it.
pub fn with_unit(text: &str) -> Option<(f64, &str)> {
    let (digits, unit) = quantity::split_unit(text.trim());
    Some((quantity::number(digits)?, unit))
}

/// The values of `FROM..TO`, `FROM..TO:STEP` or `FROM..TO:xFACTOR`; `None` if the text is no range.
fn range(text: &str) -> Result<Option<Vec<String>>> {
    let Some(((from, first_unit), rest)) =
        text.split_once("..").and_then(|(from, rest)| Some((with_unit(from)?, rest)))
    else {
        return Ok(None);
    };
    let refuse = |problem: &str| {
        Error::bad_input(format!("the range {} {problem}", clipped(text)))
            .help("write it like 1..8, 10..50Mbps:10, or 1..64ms:x2, with one unit")
    };
    let (to, step) = rest.split_once(':').unwrap_or((rest, "1"));
    let factor = step.strip_prefix('x');
    let ((to, unit), (step, step_unit)) =
        with_unit(to).zip(with_unit(factor.unwrap_or(step))).ok_or_else(|| refuse("cannot be read"))?;
    let unit = if unit.is_empty() { first_unit } else { unit };
    if [first_unit, step_unit].iter().any(|own| !own.is_empty() && *own != unit) {
        return Err(refuse("has several units"));
    }
    if !rest.contains(':') && (from.fract() != 0.0 || to.fract() != 0.0) {
        return Err(refuse("needs a step"));
    }
    let nth =
        |n: u32| if factor.is_some() { from * libm::pow(step, n.into()) } else { from + step * f64::from(n) };
    if from > to || nth(1) <= from {
        return Err(refuse("does not rise"));
    }
    let within = (0..).map(nth).take_while(|value| *value <= to + ROUNDING * to.abs());
    // Twelve digits hide the rounding of the steps.
    let shown = |value: f64| format!("{}{unit}", format!("{value:.11e}").parse().unwrap_or(value));
    let values: Vec<_> = within.take(MAX_POINTS + 1).map(shown).collect();
    if values.len() > MAX_POINTS { Err(too_many()) } else { Ok(Some(values)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(text: &str) -> Result<String> {
        Ok(Axis::parse(&Override::parse(&format!("a={text}"))?)?.values.join("|"))
    }

    #[test]
    fn lists_and_ranges_give_their_values() {
        for (text, expected) in [
            ("1..3, 10", "1|2|3|10"),
            ("0.1..0.4:0.1", "0.1|0.2|0.3|0.4"),
            ("10Mbps..30Mbps:10Mbps", "10Mbps|20Mbps|30Mbps"),
            ("1..9ms:x3", "1ms|3ms|9ms"),
            ("Red(min: 1, max: 3),\"a,\\\"b\",../x", "Red(min: 1, max: 3)|\"a,\\\"b\"|../x"),
        ] {
            assert_eq!(values(text).unwrap(), expected);
        }
        for bad in ["3..1", "1..2:0", "0..8:x2", "1ms..2s", "0.1..0.5", "1..1e9", "1,,2", "1..x"] {
            assert!(values(bad).is_err(), "{bad}");
        }
    }
}
