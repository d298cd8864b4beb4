//! A table with a row for each demand, and perhaps its time.

use super::names::Pair;
use super::periods;
use super::table::Cells;
use crate::error::{Error, Result, clipped};
use crate::formats::import::attributes::is_blank;
use crate::formats::import::matrix::{Demand, Matrix};
use crate::formats::text::table::Table;
use crate::formats::text::times::TimeColumn;
use crate::network::classes;
use genesis_domains::BitRate;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

const VALUE_NAMES: [&str; 12] = [
    "demand",
    "rate",
    "traffic",
    "value",
    "volume",
    "bandwidth",
    "load",
    "throughput",
    "demandvalue",
    "bitrate",
    "bw",
    "amount",
];
const CLASS_NAMES: [&str; 8] =
    ["class", "trafficclass", "classofservice", "serviceclass", "cos", "qos", "dscp", "priority"];
const SURE_NAMES: [&str; 5] = ["time", "timestamp", "date", "datetime", "at"];
const START_NAMES: [&str; 8] =
    ["starttime", "start", "begin", "begintime", "startdate", "periodstart", "intervalstart", "fromtime"];
const END_NAMES: [&str; 9] =
    ["endtime", "end", "stop", "stoptime", "until", "enddate", "periodend", "intervalend", "totime"];
/// Where pairs repeat, a column with one of these in its heading says when each row holds.
const TIME_WORDS: [&str; 18] = [
    "time", "start", "begin", "year", "date", "hour", "minute", "second", "day", "week", "month", "interval",
    "period", "slot", "step", "snapshot", "sample", "poll",
];

/// Where each thing is.
struct Columns {
    value: usize,
    unit: Option<usize>,
    class: Option<Classes>,
    time: Option<TimeColumn>,
    end: Option<End>,
    left_out: Vec<usize>,
}

/// A column of classes, and each label in it.
struct Classes {
    column: usize,
    labels: FxHashMap<String, Arc<str>>,
}

impl Classes {
    /// A column with more labels than there are classes holds something else.
    fn find(table: &Table, known: &[String]) -> Result<Option<Self>> {
        let (Some(column), mut labels) = (table.find(&CLASS_NAMES), FxHashMap::default()) else {
            return Ok(None);
        };
        table.for_each_row(|row| {
            let text = row.text(column);
            if !is_blank(text) && !labels.contains_key(text) {
                labels
                    .insert(text.to_owned(), Arc::<str>::from(clipped(text).replace(char::is_control, " ")));
            }
            Ok(())
        })?;
        let fit = classes::of_labels(&labels.values().map(|label| &**label).collect(), known).is_some();
        Ok(fit.then_some(Self { column, labels }))
    }
}

/// When a row stops holding.
#[derive(Clone, Copy)]
enum End {
    At(TimeColumn),
    After(TimeColumn),
}

/// Reads a matrix for each time. `ends` are the columns of the source and destination.
pub fn read(
    table: &Table,
    ends: [usize; 2],
    cells: &mut Cells,
    notes: &mut Vec<String>,
) -> Result<Vec<Matrix>> {
    let columns = Columns::find(table, ends, cells)?;
    if !columns.left_out.is_empty() {
        let names: Vec<_> = columns.left_out.iter().map(|&column| table.name(column)).collect();
        notes.push(format!(
            "Took the demands from {}, and left out {}.",
            table.name(columns.value),
            clipped(&names.join(", "))
        ));
    }
    let mut rows = Vec::new();
    table.for_each_row(|row| {
        if let Some(column) = columns.unit {
            cells.unit = Some(cells.unit_named(row.text(column)).map_err(|error| row.blame(column, error))?);
        }
        let [from, to] =
            ends.map(|column| cells.names.find(row.text(column)).map_err(|error| row.blame(column, error)));
        let class =
            columns.class.as_ref().and_then(|classes| classes.labels.get(row.text(classes.column))).cloned();
        let pair = Pair { ends: [from?, to?], class: class.clone() };
        let demand = cells.demand(&row, columns.value, ends.map(|column| row.text(column)))?;
        rows.push((pair, demand.map(|demand| Demand { class, ..demand })));
        Ok(())
    })?;
    let Some(time) = columns.time.filter(|_| !rows.is_empty()) else {
        return Ok(vec![Matrix {
            demands: rows.into_iter().filter_map(|row| row.1).collect(),
            ..Matrix::default()
        }]);
    };
    let times = time.read(table, cells.options.times, &ends)?;
    notes.extend(
        times
            .assumed
            .map(|unit| format!("The demands' times have no unit: took them as {unit} (--time-unit).")),
    );
    let matrices = match columns.end {
        Some(end) => {
            let mut untils = end.column().read(table, cells.options.times, &ends)?.seconds;
            if matches!(end, End::After(_)) {
                untils.iter_mut().zip(&times.seconds).for_each(|(until, start)| *until += start);
            }
            periods::matrices(
                times.seconds.into_iter().zip(untils).zip(rows.into_iter().map(|row| row.1)).collect(),
            )
        }
        None => by_time(times.seconds.into_iter().zip(rows), columns.left_out.is_empty()),
    };
    matrices.map_err(|error| table.document.whole(error))
}

impl Columns {
    fn find(table: &Table, ends: [usize; 2], cells: &mut Cells) -> Result<Self> {
        let unit = table.find(&["unit", "units"]);
        let class = Classes::find(table, &cells.names.network.class_names)?;
        // Rows that differ in these are different demands.
        let key: Vec<_> = ends.into_iter().chain(class.as_ref().map(|class| class.column)).collect();
        let is_free = |column: usize| !key.contains(&column) && unit != Some(column);
        let named = |names: &[&str]| {
            names.iter().find_map(|name| table.find(&[name]).filter(|&column| is_free(column)))
        };
        let at = |column| TimeColumn::at(table, column);
        let start = named(&START_NAMES).map(at);
        let end = named(&END_NAMES)
            .map(|column| End::At(at(column)))
            .or(named(&["duration"]).map(|column| End::After(at(column))));
        let end = end.filter(|_| start.is_some());
        let mut time = start.filter(|_| end.is_some()).or_else(|| TimeColumn::find(table, is_free));
        let is_timing =
            |column: usize| [time, end.map(End::column)].iter().flatten().any(|time| time.includes(column));
        let mut others: Vec<_> =
            (0..table.width).filter(|&column| is_free(column) && !is_timing(column)).collect();

        let by_unit = || others.iter().copied().find(|&column| unit_of(table, column, cells).is_some());
        let value = table
            .find(&VALUE_NAMES)
            .or_else(by_unit)
            .or(others.first().copied().filter(|_| others.len() == 1));
        let refuse = |problem: String, help| table.document.whole(Error::bad_input(problem).help(help));
        let value = value
            .ok_or_else(|| refuse("no column holds the demands".to_owned(), "head one like `rate (Mbps)`"))?;
        cells.unit = unit_of(table, value, cells).or(cells.unit);
        if let Some(written) = table.unit(value).filter(|_| cells.unit.is_none()) {
            let problem = format!("\"{}\" is not a unit of speed", clipped(&written));
            return Err(refuse(problem, "say what a value of 1 is with --demand-unit"));
        }
        others.retain(|&column| column != value);

        // Where each pair comes once, a column of dates may well say when it was ordered or last seen.
        let is_doubtful = |time: &mut TimeColumn| end.is_none() && named(&SURE_NAMES) != Some(time.column);
        if time.as_mut().is_some_and(is_doubtful) && repeats(table, &key)? == 0 {
            others.extend(time.take().map(|time| time.column));
        }
        while let Some(at) = further_time(table, &key, time, &others)?.filter(|_| end.is_none()) {
            let column = others.remove(at);
            if time.replace(TimeColumn::at(table, column)).is_some() {
                let problem = format!("rows for one pair and one time differ in {}", table.name(column));
                return Err(refuse(problem, "put the whole time in one column, like 2024-03-01 00:05"));
            }
        }
        Ok(Self { value, unit, class, time, end, left_out: others })
    }
}

impl End {
    fn column(self) -> TimeColumn {
        match self {
            Self::At(column) | Self::After(column) => column,
        }
    }
}

/// The position among `others` of a column that is headed like a time, and parts rows that would else be added up.
fn further_time(
    table: &Table,
    pair: &[usize],
    time: Option<TimeColumn>,
    others: &[usize],
) -> Result<Option<usize>> {
    let key: Vec<_> = (0..table.width)
        .filter(|&column| pair.contains(&column) || time.is_some_and(|time| time.includes(column)))
        .collect();
    for (at, &column) in others.iter().enumerate() {
        let heading = table.name(column).to_lowercase();
        if TIME_WORDS.iter().any(|word| heading.contains(word))
            && repeats(table, &[&key[..], &[column]].concat())? < repeats(table, &key)?
        {
            return Ok(Some(at));
        }
    }
    Ok(None)
}

fn unit_of(table: &Table, column: usize, cells: &Cells) -> Option<BitRate> {
    cells.unit_named(&table.unit(column).unwrap_or_else(|| table.name(column))).ok()
}

/// How many rows are like an earlier one in these columns.
fn repeats(table: &Table, columns: &[usize]) -> Result<usize> {
    let (mut seen, mut rows) = (FxHashSet::default(), 0);
    table.for_each_row(|row| {
        seen.insert(columns.iter().map(|&column| row.text(column)).collect::<Vec<_>>().join("\n"));
        rows += 1;
        Ok(())
    })?;
    Ok(rows - seen.len())
}

/// `is_plain` says that no other column could tell two rows of one pair and time apart.
fn by_time(rows: impl Iterator<Item = (f64, (Pair, Option<Demand>))>, is_plain: bool) -> Result<Vec<Matrix>> {
    let (mut matrices, mut positions) = (Vec::new(), FxHashMap::default());
    let (mut latest, mut seen) = (FxHashMap::default(), FxHashSet::default());
    for (time, (pair, demand)) in rows {
        let position = *positions.entry((time + 0.0).to_bits()).or_insert(matrices.len());
        if position == matrices.len() {
            matrices.push(Matrix { time: Some(time), ..Matrix::default() });
        }
        if is_plain
            && latest.insert(pair.clone(), position) != Some(position)
            && !seen.insert((pair, position))
        {
            let error = Error::bad_input(
                "a pair's times come round again, as when clocks go back or files are joined",
            );
            return Err(
                error.help("give each time its date and its offset from UTC, like 2024-10-27T02:05+01:00")
            );
        }
        matrices[position].demands.extend(demand);
    }
    Ok(matrices)
}
