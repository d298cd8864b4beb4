//! A measured distribution: on each line a value, and the share of cases that are no larger.

use super::text::table::Table;
use super::text::{Document, file_name, quantity};
use crate::error::{Error, Result, clipped};
use crate::network::workloads::{MAX_BYTES, checked_bytes};
use genesis_domains::{Distribution, Span};

/// A last share that is this near to 1 has been rounded.
const ROUNDING: f64 = 1e-3;
/// Tcplib's files have the value, the share, a running sum and a count.
const TCPLIB_COLUMNS: usize = 4;
/// An NNTP conversation draws a size for each item at once.
const MAX_COUNT: f64 = 1e6;

/// What a distribution is of.
#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    Bytes,
    /// It is kept in microseconds. Without a unit it is given in milliseconds.
    Time,
    Count,
}

impl Measure {
    fn name(self) -> &'static str {
        match self {
            Self::Bytes => "size in bytes",
            Self::Time => "time",
            Self::Count => "count up to a million",
        }
    }

    /// What a bare 1 is kept as.
    pub fn usual_unit(self) -> f64 {
        if self == Self::Time { 1e3 } else { 1.0 }
    }

    fn unit(self, name: &str) -> Option<f64> {
        match self {
            Self::Bytes => quantity::bytes_in(name),
            Self::Time => Some(1e6 * quantity::seconds_in(name)?),
            Self::Count => None,
        }
    }

    fn fit(self, value: f64) -> Option<u64> {
        let most = match self {
            Self::Bytes => MAX_BYTES as f64,
            Self::Time => 1e6 * Span::MAX.seconds(),
            Self::Count => MAX_COUNT,
        };
        (0.0..=most).contains(&value).then(|| value.round() as u64)
    }

    fn refuse(self, text: &str) -> Error {
        Error::bad_input(format!("\"{}\" is not a {}", clipped(text), self.name()))
    }
}

pub fn read(document: &Document, measure: Measure, notes: &mut Vec<String>) -> Result<Distribution> {
    let (table, name) = (Table::of(document)?, file_name(document.name.as_ref()));
    if !(2..=TCPLIB_COLUMNS).contains(&table.width) {
        let help =
            format!("give two columns: a {}, and the share of cases that are no larger", measure.name());
        let what = if measure == Measure::Bytes { " of sizes" } else { "" };
        return Err(document.whole(Error::bad_input(format!("this is not a distribution{what}")).help(help)));
    }
    notes.extend(table.notes.iter().map(|note| format!("In {name}, {note}.")));
    let is_tcplib = table.width == TCPLIB_COLUMNS;
    let shares = if is_tcplib { 1 } else { table.width - 1 };
    if table.width == 3 {
        let first = if measure == Measure::Bytes { "bytes" } else { "values" };
        notes.push(format!(
            "In {name}, took the first column as {first} and the last as shares, and left out the second."
        ));
    } else if is_tcplib {
        notes.push(format!("In {name}, took the first two of Tcplib's four columns: values and shares."));
    }
    let stated = table.unit(0).and_then(|unit| measure.unit(&unit));
    // Tcplib drops the fraction of a count that it draws, where we round it up.
    let excess = u64::from(is_tcplib && measure == Measure::Count);
    let (mut points, mut is_unit_assumed): (Vec<(u64, f64)>, _) = (Vec::new(), false);
    table.for_each_row(|row| {
        let value = row.quantity(0).and_then(|(value, own)| {
            is_unit_assumed |= own.is_empty() && stated.is_none();
            let unit =
                if own.is_empty() { stated.unwrap_or(measure.usual_unit()) } else { measure.unit(own)? };
            measure.fit(value * unit)
        });
        let value = value.ok_or_else(|| row.blame(0, measure.refuse(row.text(0))))?;
        let share = row.quantity(shares).filter(|&(share, unit)| share >= 0.0 && matches!(unit, "" | "%"));
        let no_share = || Error::bad_input(format!("\"{}\" is not a share", clipped(row.text(shares))));
        let point = (value.saturating_sub(excess), share.ok_or_else(|| row.blame(shares, no_share()))?.0);
        if points.last().is_some_and(|&before| !follows(before, point)) {
            return Err(row.blame(0, out_of_order()));
        }
        points.push(point);
        Ok(())
    })?;
    if is_unit_assumed && measure == Measure::Time {
        notes.push(format!(
            "In {name}, took the times as milliseconds; a unit in the heading says otherwise."
        ));
    }
    checked(points).map_err(|error| document.whole(error))
}

/// From values in the usual unit.
pub fn of_points(points: &[(f64, f64)], measure: Measure) -> Result<Distribution> {
    let fitted = |&(value, share): &(f64, f64)| {
        Ok((
            measure.fit(value * measure.usual_unit()).ok_or_else(|| measure.refuse(&value.to_string()))?,
            share,
        ))
    };
    checked(points.iter().map(fitted).collect::<Result<_>>()?)
}

/// The shares may run to 1 or to 100.
pub fn checked(mut points: Vec<(u64, f64)>) -> Result<Distribution> {
    if !points.windows(2).all(|pair| follows(pair[0], pair[1]))
        || points.first().is_some_and(|first| first.1 < 0.0)
    {
        return Err(out_of_order());
    }
    let (largest, whole) = points.last().copied().unwrap_or_default();
    if ![1.0, 100.0].iter().any(|end| (whole / end - 1.0).abs() <= ROUNDING) {
        return Err(Error::bad_input(format!("the shares end at {whole}"))
            .help("they add up as they go, and end at 1 or at 100"));
    }
    if largest == 0 {
        return Err(Error::bad_input("every value is zero"));
    }
    checked_bytes(largest)?;
    points.iter_mut().for_each(|(_, share)| *share /= whole);
    Ok(Distribution(points))
}

fn follows(before: (u64, f64), next: (u64, f64)) -> bool {
    before.0 <= next.0 && before.1 <= next.1
}

fn out_of_order() -> Error {
    Error::bad_input("the values or their shares fall")
        .help("list the values from the smallest, each with the share of cases that are no larger")
}
