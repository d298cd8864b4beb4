//! Tables with a row for each packet, such as the `time bytes` traces of the Internet Traffic Archive.

use super::{Packet, Trace};
use crate::error::{Error, Result};
use crate::formats::text::quantity;
use crate::formats::text::table::Table;

pub const TIME_NAMES: [&str; 9] = [
    "time",
    "timestamp",
    "t",
    "ts",
    "seconds",
    "arrival",
    "arrivaltime",
    "frametimerelative",
    "frametimeepoch",
];
pub const SIZE_NAMES: [&str; 8] =
    ["bytes", "size", "length", "len", "packetsize", "packetlength", "sizebytes", "framelen"];

/// `unit` is the seconds in one unit of the times, if the user gave it.
pub fn read(table: &Table, time: usize, size: Option<usize>, unit: Option<f64>) -> Result<Trace> {
    let (mut packets, mut notes) = (Vec::new(), Vec::new());
    let unit = unit.or_else(|| stated_unit(table, time)).unwrap_or_else(|| {
        notes
            .push(format!("took {} as arrival times in seconds; --time-unit changes that", table.name(time)));
        1.0
    });
    table.for_each_row(|row| {
        let bytes = size.map_or(Ok(0.0), |size| row.number(size))?;
        packets.push(Packet::new(row.number(time)? * unit, bytes).map_err(|error| row.blame(time, error))?);
        Ok(())
    })?;
    let backwards = packets.windows(2).filter(|pair| pair[1].nanos < pair[0].nanos).count();
    // A capture has a few packets out of order. A column that falls in over a tenth of its rows is something else.
    if backwards > packets.len() / 10 {
        let error =
            Error::bad_input(format!("{} does not hold arrival times: it often falls", table.name(time)));
        return Err(table
            .document
            .whole(error.help("for a ready series, give --column without --bin or --of")));
    }
    Ok(Trace::sorted(packets, notes))
}

/// The seconds in the unit that a column's heading names.
pub fn stated_unit(table: &Table, column: usize) -> Option<f64> {
    quantity::seconds_in(&table.unit(column).unwrap_or_else(|| table.name(column)))
}
