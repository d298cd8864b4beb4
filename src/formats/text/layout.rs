//! How delimited text is laid out: what separates its cells, and how it writes numbers.

use super::quantity;
use std::borrow::Cow;

/// How many records decide the layout. Chosen to outvote any titles, and be quick to read several times over.
pub const SAMPLE: usize = 1000;

/// These begin like comments, but stand where a value should.
const SPREADSHEET_ERRORS: [&str; 7] = ["#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"];

/// A cell is a slice of the text unless it had doubled quotes.
pub type Cell<'a> = Cow<'a, str>;

#[derive(Clone, Copy, PartialEq)]
pub enum Delimiter {
    Char(char),
    Spaces,
    /// A line is one cell.
    None,
}

/// Reads records, passing over comments and blank rows.
#[derive(Clone, Copy)]
pub struct Records<'a> {
    pub rest: &'a str,
    pub delimiter: Delimiter,
}

impl<'a> Records<'a> {
    /// Finds the delimiter, unless a spreadsheet's `sep=` line names it.
    pub fn of(text: &'a str) -> Self {
        let (first, rest) = text.split_once('\n').unwrap_or((text, ""));
        if let Some(Ok(named)) = first.trim_end_matches('\r').strip_prefix("sep=").map(str::parse) {
            return Self { rest, delimiter: Delimiter::Char(named) };
        }
        let with = |delimiter| Self { rest: text, delimiter };
        let lines = with(Delimiter::None).sample();
        let most_rows = |rows: &[Vec<Cell>], test: &dyn Fn(&[Cell]) -> bool| {
            2 * rows.iter().filter(|row| test(row)).count() > rows.len()
        };
        let splits = |&delimiter: &Delimiter| {
            let rows = with(delimiter).sample();
            let could_be_within_numbers = matches!(delimiter, Delimiter::Char(',') | Delimiter::Spaces);
            most_rows(&rows, &|row| row.len() > 1)
                && !(could_be_within_numbers && is_one_column(&lines, &rows))
        };
        let spaced_numbers = |row: &[Cell]| {
            row.len() > 1 && row.iter().all(|cell| !cell.ends_with(',') && quantity::number(cell).is_some())
        };
        let [tab, semicolon, bar, comma] = ['\t', ';', '|', ','].map(Delimiter::Char);
        let mut candidates = vec![tab, semicolon, bar, comma, Delimiter::Spaces];
        if most_rows(&with(Delimiter::Spaces).sample(), &spaced_numbers) && !splits(&semicolon) {
            // Such commas are decimal, unless the cells between them are numbers too.
            let plain = |row: &[Cell]| row.iter().all(|cell| cell.parse::<f64>().is_ok());
            candidates.retain(|&delimiter| delimiter != comma || most_rows(&with(comma).sample(), &plain));
        }
        with(candidates.into_iter().find(splits).unwrap_or(Delimiter::None))
    }

    pub fn sample(mut self) -> Vec<Vec<Cell<'a>>> {
        let next = || {
            let mut cells = Vec::new();
            self.read(&mut cells).then_some(cells)
        };
        std::iter::from_fn(next).take(SAMPLE).collect()
    }

    /// Puts the next record into `cells`, or returns false at the end.
    pub fn read(&mut self, cells: &mut Vec<Cell<'a>>) -> bool {
        while !self.rest.is_empty() {
            cells.clear();
            let start = self.rest.trim_start_matches([' ', '\t']);
            // U+001A is the end-of-file mark of DOS.
            let is_comment = start.starts_with(['#', '%', '\u{1a}']) || start.starts_with("//");
            if is_comment && !begins_with_spreadsheet_error(start) {
                self.rest = start.split_once('\n').map_or("", |(_, rest)| rest);
                continue;
            }
            while self.read_cell(cells) {}
            if self.delimiter == Delimiter::Spaces {
                cells.pop_if(|cell| cell.is_empty());
            }
            if cells.iter().any(|cell| !cell.is_empty()) {
                return true;
            }
        }
        false
    }

    /// Reads one cell, and returns whether the record goes on.
    fn read_cell(&mut self, cells: &mut Vec<Cell<'a>>) -> bool {
        let delimiter = self.delimiter;
        let ends = |c: char| match delimiter {
            Delimiter::Char(delimiter) => c == delimiter || c == '\n',
            Delimiter::Spaces => matches!(c, ' ' | '\t' | '\n'),
            Delimiter::None => c == '\n',
        };
        let text =
            self.rest.trim_start_matches(|c| matches!(c, ' ' | '\t') && delimiter != Delimiter::Char(c));
        let end_from = |start: usize| text[start..].find(ends).map_or(text.len(), |end| start + end);
        let quoted =
            closing_quote(text).filter(|&close| text[close + 1..end_from(close + 1)].trim().is_empty());
        let end = end_from(quoted.unwrap_or(0));
        cells.push(match quoted.map(|close| text[1..close].trim()) {
            Some(inner) if inner.contains('"') => inner.replace("\"\"", "\"").into(),
            Some(inner) => inner.into(),
            None => text[..end].trim().into(),
        });
        let mut after = text[end..].chars();
        let goes_on = after.next().is_some_and(|c| c != '\n');
        self.rest = after.as_str();
        goes_on
    }
}

/// If the text begins with a quote, the position of the one that closes it. A doubled quote does not.
fn closing_quote(text: &str) -> Option<usize> {
    let mut quotes = text.strip_prefix('"')?.match_indices('"').map(|(at, _)| at + 1).peekable();
    loop {
        let at = quotes.next()?;
        if quotes.next_if_eq(&(at + 1)).is_none() {
            return Some(at);
        }
    }
}

/// Whether lines such as `1,5` or `1 157` are single numbers: they are if the heading or other lines do not split.
fn is_one_column(lines: &[Vec<Cell>], rows: &[Vec<Cell>]) -> bool {
    let is_number = |line: &Vec<Cell>| quantity::number(&line[0]).is_some();
    let first = lines.iter().position(is_number).unwrap_or(lines.len());
    2 * first <= lines.len()
        && lines[first..].iter().all(is_number)
        && rows.iter().skip(first.saturating_sub(1)).any(|row| row.len() == 1)
}

/// Whether the comma is a decimal mark, so that `1,234` is a little over one. Cells that can be read only one way
/// settle it. Failing those, semicolons between the cells imply it.
pub fn has_decimal_commas(rows: &[Vec<Cell>], delimiter: Delimiter) -> bool {
    let digits = rows.iter().flatten().map(|cell| quantity::split_unit(cell).0);
    let numbers = || digits.clone().filter(|digits| quantity::number(digits).is_some());
    let is_decimal = |mark| {
        numbers().any(|digits| digits.contains(mark) && quantity::without_groups(digits, mark).is_none())
    };
    let has_comma = || numbers().any(|digits| digits.contains(','));
    let groups_with_points = || numbers().any(|digits| digits.matches('.').count() > 1);
    !is_decimal('.')
        && (is_decimal(',') || groups_with_points() || delimiter == Delimiter::Char(';') && has_comma())
}

/// Such a line looks like a comment, but is damaged data.
pub fn begins_with_spreadsheet_error(line: &str) -> bool {
    SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error))
}
