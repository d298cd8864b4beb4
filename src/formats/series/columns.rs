//! A series from a table, whose rows are either its values or packets.

use super::{Measure, Selection, Series, Volume, arrivals, even_step};
use crate::error::{Error, Result};
use crate::formats::packets::text::{self, SIZE_NAMES, TIME_NAMES};
use crate::formats::text::table::Table;

/// How many columns an error lists.
const COLUMNS_SHOWN: usize = 12;
/// The headings of a column that counts packets.
const COUNT_NAMES: [&str; 6] = ["packets", "pkts", "frames", "arrivals", "count", "counts"];

pub fn series(table: &Table, selection: &Selection) -> Result<Series> {
    let chosen = selection.column.map(|name| table.column(name)).transpose()?;
    let wants_packets = selection.bin.is_some() || selection.of.is_some();
    let (numeric, is_bare_pair) = (table.numeric_columns(), table.header.is_empty() && table.width == 2);
    if chosen.is_none() && !wants_packets && table.may_be_one_column() {
        let error = Error::bad_input("these lines could be two columns, or one with commas in its numbers");
        return Err(error.help("add a header line, or give --column or --of"));
    }
    let time = table.find(&TIME_NAMES).or(is_bare_pair.then_some(0)).filter(|time| numeric.contains(time));
    let size = table.find(&SIZE_NAMES).or(is_bare_pair.then_some(1));
    let packets = |time: usize, size: Option<usize>| {
        if selection.of == Some(Measure::Bytes) && size.is_none() {
            return Err(Error::bad_input("--of bytes needs a column of sizes, headed `bytes`"));
        }
        arrivals::series(text::read(table, time, size, selection.time_unit)?, selection)
    };
    if wants_packets {
        return match (time, chosen) {
            (Some(time), chosen) => packets(time, chosen.filter(|&chosen| chosen != time).or(size)),
            (None, Some(time)) => packets(time, size),
            (None, None) if table.width == 1 => packets(0, None),
            (None, None) => {
                Err(Error::bad_input("--bin and --of need arrival times").help("name them with --column"))
            }
        };
    }
    let step = time.map(|time| table.numbers(time)).transpose()?.and_then(|times| even_step(&times));
    let column = match (chosen, time, &numeric[..]) {
        (Some(column), ..) => column,
        (None, Some(time), _) if step.is_none() && (size.is_some() || table.width == 1) => {
            return packets(time, size);
        }
        (None, _, &[only]) => only,
        // Reading it names the first cell that is not a number.
        (None, _, []) => table.width - 1,
        // Of two numeric columns, the one that is not the time.
        (None, Some(time), &[first, second]) => first + second - time,
        (None, None, &[index, other]) if even_step(&table.numbers(index)?).is_some() => other,
        _ => {
            let names: Vec<_> =
                numeric.iter().take(COLUMNS_SHOWN).map(|&column| table.name(column)).collect();
            let error = Error::bad_input(format!("several columns hold numbers: {}", names.join(", ")));
            return Err(error.help("choose one with --column, by name or by number"));
        }
    };
    let mut notes = Vec::new();
    if chosen.is_none() && table.width > 1 {
        notes.push(format!("took {} as the series; --column chooses another", table.name(column)));
    }
    let unit = selection.time_unit.or_else(|| text::stated_unit(table, time?));
    let quantity =
        if table.header.is_empty() && table.width == 1 { "value".into() } else { table.name(column) };
    let is_bytes = size == Some(column);
    let is_traffic = is_bytes || table.find(&COUNT_NAMES) == Some(column);
    Ok(Series {
        volume: is_traffic.then_some(Volume { is_bytes, mean_size: None }),
        values: table.numbers(column)?,
        quantity,
        bin_s: step.zip(unit).map(|(step, unit)| step * unit),
        notes,
    })
}
