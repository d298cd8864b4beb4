//! Finds a table's header below any titles, and columns by their headings.

use super::layout::Cell;
use super::quantity;

/// What stands for a missing value, and so is never a heading.
const MISSING: [&str; 8] = ["na", "n/a", "nan", "null", "none", "-", "inf", "-inf"];

/// Headings for the first end of a link or a demand, and for the second.
const END_NAMES: [&[&str]; 2] = [
    &["from", "source", "src", "origin", "ingress", "start"],
    &["to", "target", "dst", "dest", "destination", "egress", "sink", "end"],
];
/// Headings that name the two ends only when both are present.
const END_PAIRS: [[&str; 2]; 14] = [
    ["a", "b"],
    ["a", "z"],
    ["u", "v"],
    ["s", "t"],
    ["o", "d"],
    ["node1", "node2"],
    ["nodea", "nodeb"],
    ["nodea", "nodez"],
    ["aend", "zend"],
    ["aend", "bend"],
    ["sitea", "siteb"],
    ["routera", "routerb"],
    ["router1", "router2"],
    ["end1", "end2"],
];
/// A header that names both ends is sought among this many rows. Chosen to get past the titles of a spreadsheet.
const MAX_TITLE_ROWS: usize = 20;
/// A unit is sought after this many of a heading's separators. It keeps the search quick on a damaged file.
const MAX_UNIT_CUTS: usize = 8;

pub fn find(header: &[Cell], mut synonyms: impl Iterator<Item = impl AsRef<str>>) -> Option<usize> {
    let names: Vec<String> = header.iter().map(|heading| name_and_unit(heading).0).collect();
    synonyms.find_map(|wanted| names.iter().position(|name| name == wanted.as_ref()))
}

pub fn find_ends(header: &[Cell]) -> Option<[usize; 2]> {
    let [from, to] = named_ends(header);
    let paired =
        || END_PAIRS.iter().find_map(|[a, b]| find(header, [a].iter()).zip(find(header, [b].iter())));
    from.zip(to).or_else(paired).map(Into::into)
}

fn named_ends(header: &[Cell]) -> [Option<usize>; 2] {
    let forms = |name: &&'static str| {
        ["", "node", "id", "name", "router", "site", "nodeid"].map(|ending| format!("{name}{ending}"))
    };
    END_NAMES.map(|names| find(header, names.iter().flat_map(forms)))
}

pub fn is_number(cell: &Cell) -> bool {
    quantity::number(cell).is_some()
}

/// The number of cells, without the empty ones at the end.
pub fn filled_width(row: &[Cell]) -> usize {
    row.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

/// How many rows of titles come first, and whether a header follows them.
pub fn preamble(rows: &[Vec<Cell>], width: usize) -> (usize, bool) {
    let numbers = |row: &[Cell]| row.iter().filter(|cell| is_number(cell)).count();
    let is_missing = |cell: &Cell| MISSING.contains(&&*cell.to_lowercase());
    let is_header =
        |row: &Vec<Cell>| filled_width(row) >= width && numbers(row) == 0 && !row.iter().all(is_missing);
    if let Some(at) =
        rows.iter().take(MAX_TITLE_ROWS).position(|row| is_header(row) && !named_ends(row).contains(&None))
    {
        return (at, true);
    }
    // Otherwise the data begins at the first row with as many numbers as the median row, and the header is above
    // it.
    let mut counts: Vec<usize> = rows.iter().map(|row| numbers(row)).collect();
    let usual = *counts.select_nth_unstable(rows.len() / 2).1;
    if usual == 0 {
        return rows.iter().position(is_header).map_or((0, false), |at| (at, true));
    }
    // A title may hold a year, but does not begin with one.
    let is_data = |row: &Vec<Cell>| numbers(row) >= usual || is_number(&row[0]) || is_missing(&row[0]);
    let first = rows.iter().position(|row| is_data(row) && filled_width(row) >= width.min(2)).unwrap_or(0);
    // A matrix may have numbers for headings.
    let heads_matrix = |at: &usize| width > 2 && filled_width(&rows[*at]) == width;
    let is_whole = |row: &Vec<Cell>| is_header(row) && !row[1..filled_width(row)].iter().any(is_missing);
    let above = &rows[..first];
    let header = above.iter().rposition(is_whole).or_else(|| above.iter().rposition(is_header));
    let header = header.or(first.checked_sub(1).filter(heads_matrix));
    header.map_or((first, false), |at| (at, true))
}

/// `Time (ms)` and `time_ms` both give `time` and `ms`.
pub fn name_and_unit(heading: &str) -> (String, Option<String>) {
    let letters = |text: &str| text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    let is_unit = |unit: &str| quantity::seconds_in(unit).or(quantity::bits_per_second_in(unit)).is_some();
    let cuts = || heading.match_indices(['_', ' ', '/']).map(|(at, _)| (&heading[..at], &heading[at + 1..]));
    let suffix = || cuts().take(MAX_UNIT_CUTS).find(|(_, unit)| is_unit(unit));
    match heading.split_once(['(', '[']).or_else(suffix) {
        Some((name, unit)) => (letters(name), Some(unit.trim_end_matches([')', ']']).trim().to_owned())),
        None => (letters(heading), None),
    }
}
