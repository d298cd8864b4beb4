//! A distribution of transfer sizes: on each line a size, and last the share of transfers that are no larger.

use super::text::table::Table;
use super::text::{Document, file_name, quantity};
use crate::error::{Error, Result, clipped};
use crate::network::workloads::MAX_BYTES;
use genesis_domains::workload::Sizes;

/// A last share that is this near to 1 has been rounded.
const ROUNDING: f64 = 1e-3;

pub fn read(document: &Document, notes: &mut Vec<String>) -> Result<Sizes> {
    let (table, name) = (Table::of(document)?, file_name(document.name.as_ref()));
    if !(2..=3).contains(&table.width) {
        let error = Error::bad_input("this is not a distribution of sizes");
        return Err(document
            .whole(error.help("give two columns: bytes, and the share of transfers that are no larger")));
    }
    notes.extend(table.notes.iter().map(|note| format!("In {name}, {note}.")));
    if table.width == 3 {
        notes.push(format!(
            "In {name}, took the first column as bytes and the last as shares, and left out the second."
        ));
    }
    let (unit, last) = (table.unit(0).and_then(|unit| quantity::bytes_in(&unit)), table.width - 1);
    let mut points: Vec<(u64, f64)> = Vec::new();
    table.for_each_row(|row| {
        let refuse = |column, what| {
            row.blame(column, Error::bad_input(format!("\"{}\" is not a {what}", clipped(row.text(column)))))
        };
        let in_bytes = |(value, own): (f64, &str)| {
            Some(value * if own.is_empty() { unit.unwrap_or(1.0) } else { quantity::bytes_in(own)? })
        };
        let bytes =
            row.quantity(0).and_then(in_bytes).filter(|bytes| (0.0..=MAX_BYTES as f64).contains(bytes));
        let share = row.quantity(last).filter(|&(share, unit)| share >= 0.0 && matches!(unit, "" | "%"));
        let point = (
            bytes.ok_or_else(|| refuse(0, "size in bytes"))?.round() as u64,
            share.ok_or_else(|| refuse(last, "share"))?.0,
        );
        if points.last().is_some_and(|&before| !follows(before, point)) {
            return Err(row.blame(0, out_of_order()));
        }
        points.push(point);
        Ok(())
    })?;
    checked(points).map_err(|error| document.whole(error))
}

/// The shares may run to 1 or to 100.
pub fn checked(mut points: Vec<(u64, f64)>) -> Result<Sizes> {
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
    crate::network::workloads::checked_bytes(largest)?;
    points.iter_mut().for_each(|(_, share)| *share /= whole);
    Ok(Sizes(points))
}

fn follows(before: (u64, f64), next: (u64, f64)) -> bool {
    before.0 <= next.0 && before.1 <= next.1
}

fn out_of_order() -> Error {
    Error::bad_input("the sizes or their shares fall")
        .help("list the sizes from the smallest, each with the share of transfers that are no larger")
}
