//! The flow file of HPCC's simulator: a count, and then `from to priority port bytes start` for each transfer. Some of
//! its kin leave out the port. What follows the counted lines is not data.

use super::{host, start};
use crate::error::{Error, Result};
use crate::formats::import::demands::Names;
use crate::formats::import::maps::{content_lines, first_lines};
use crate::formats::text::{Document, quantity};
use crate::network::show::counted;
use crate::network::workloads::{ListBuilder, Waiting};
use genesis_domains::Span;
use std::collections::BTreeSet;

const SECOND: Span = Span::millis(1000);

pub fn recognises(text: &str) -> bool {
    let mut lines = first_lines(text);
    let Some(count) = lines.next().and_then(|line| line.parse::<usize>().ok()) else { return false };
    // A square matrix may also begin with its size. It has zeros on its diagonal.
    let is_row_of_matrix = |(row, line): (usize, &str)| {
        let cells: Vec<_> = line.split_whitespace().collect();
        cells.len() == count && cells.get(row).and_then(|cell| quantity::number(cell)) == Some(0.0)
    };
    lines.clone().next().and_then(Row::of).is_some() && !lines.enumerate().all(is_row_of_matrix)
}

pub fn read<'a>(
    document: &'a Document,
    names: &Names<'a>,
    time_unit: Option<Span>,
    notes: &mut Vec<String>,
) -> Result<ListBuilder<'a>> {
    let (mut lines, mut list) = (content_lines(&document.text), ListBuilder::new(names.network));
    let (count, mut priorities) =
        (lines.next().and_then(|line| line.parse().ok()).unwrap_or(0), BTreeSet::new());
    for line in lines.by_ref().take(count) {
        let mut add = || {
            let refuse = || {
                Error::bad_input("expected a transfer, like `2 1 3 100 200000 2.0`")
                    .help("check the count in the first line")
            };
            let Row { ends: [from, to], priority, bytes, start: at } = Row::of(line).ok_or_else(refuse)?;
            priorities.insert(priority);
            list.add(
                line,
                [host(from, names)?, host(to, names)?],
                bytes,
                start(at, time_unit.unwrap_or(SECOND))?,
                Waiting::default(),
            )
        };
        add().map_err(|error| document.at_part(line, error))?;
    }
    if list.len() != count {
        let problem =
            format!("the first line promises {}, but {} follow", counted(count, "transfer"), list.len());
        return Err(document.whole(Error::bad_input(problem)));
    }
    if let rest @ 1.. = lines.count() {
        notes.push(format!(
            "Left out {} after the {} that the first line counts, as HPCC does.",
            counted(rest, "line"),
            counted(count, "transfer")
        ));
    }
    notes.extend(
        (priorities.len() > 1)
            .then(|| "Left out the transfers' priority groups: all are of one class.".to_owned()),
    );
    Ok(list)
}

struct Row<'a> {
    ends: [&'a str; 2],
    priority: u8,
    bytes: u64,
    start: f64,
}

impl<'a> Row<'a> {
    fn of(line: &'a str) -> Option<Self> {
        let ([from, to, priority, bytes, start] | [from, to, priority, _, bytes, start]) =
            line.split_whitespace().take(7).collect::<Vec<_>>()[..]
        else {
            return None;
        };
        [from, to].iter().all(|end| end.parse::<u32>().is_ok()).then_some(())?;
        Some(Self {
            ends: [from, to],
            priority: priority.parse().ok()?,
            bytes: bytes.parse().ok()?,
            start: quantity::number(start)?,
        })
    }
}
