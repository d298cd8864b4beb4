//! Writes comma- and tab-separated files.

use crate::error::{Doing, Result};
use genesis_domains::Span;
use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

/// Chosen so that a large table takes few system calls.
const BUFFER_BYTES: usize = 1 << 16;
/// Below this, a value's millionths fit 64 bits.
const MAX_FIXED_POINT: f64 = 1e12;

pub struct Table {
    path: PathBuf,
    writer: csv::Writer<File>,
    /// Scratch space for one cell.
    text: Vec<u8>,
}

#[derive(Clone, Copy)]
pub enum Cell<'a> {
    Text(&'a str),
    Count(u64),
    /// To six decimal places.
    Real(f64),
    /// With all its digits.
    Exact(f64),
    /// To the picosecond; empty if absent.
    Seconds(Option<Span>),
    Empty,
}

impl Table {
    /// Starts a file. A path that ends in `.tsv` gets tabs.
    pub fn create(path: PathBuf, headings: &[&str]) -> Result<Self> {
        let file = File::create(&path).doing(|| format!("create {}", path.display()))?;
        let delimiter = if path.extension().is_some_and(|ending| ending == "tsv") { b'\t' } else { b',' };
        let writer =
            csv::WriterBuilder::new().delimiter(delimiter).buffer_capacity(BUFFER_BYTES).from_writer(file);
        let mut table = Self { path, writer, text: Vec::new() };
        table.row(&headings.iter().copied().map(Cell::Text).collect::<Vec<_>>())?;
        Ok(table)
    }

    pub fn row(&mut self, cells: &[Cell]) -> Result<()> {
        let mut write = || {
            for cell in cells {
                self.text.clear();
                cell.write(&mut self.text);
                self.writer.write_field(&self.text)?;
            }
            self.writer.write_record(None::<&[u8]>)
        };
        write().doing(|| format!("write {}", self.path.display()))
    }

    pub fn finish(mut self) -> Result<()> {
        self.writer.flush().doing(|| format!("write {}", self.path.display()))
    }
}

impl Cell<'_> {
    pub fn seconds(value: Option<f64>) -> Self {
        Self::Seconds(value.map(Span::from_seconds))
    }

    /// The text that a cell was written from.
    pub fn unescaped(cell: &str) -> &str {
        cell.strip_prefix('\'').unwrap_or(cell)
    }

    fn write(self, out: &mut Vec<u8>) {
        match self {
            Self::Text(text) => {
                // A spreadsheet would run such a cell as a formula. The apostrophe makes it text.
                if text.trim_start().starts_with(['=', '+', '-', '@', '\'']) {
                    out.push(b'\'');
                }
                out.extend(text.as_bytes());
            }
            Self::Count(count) => out.extend(itoa::Buffer::new().format(count).as_bytes()),
            Self::Real(value) if (0.0..MAX_FIXED_POINT).contains(&value) => {
                decimal((value * 1e6).round() as u64, 6, out)
            }
            Self::Real(value) | Self::Exact(value) => write!(out, "{value}").expect("memory takes any write"),
            Self::Seconds(Some(span)) => decimal(span.0, 12, out),
            Self::Seconds(None) | Self::Empty => {}
        }
    }
}

/// Writes `units / 10^places` without trailing zeros. Formatting floats is several times slower.
fn decimal(units: u64, places: u32, out: &mut Vec<u8>) {
    let (one, mut digits) = (10u64.pow(places), itoa::Buffer::new());
    out.extend(digits.format(units / one).as_bytes());
    if !units.is_multiple_of(one) {
        out.push(b'.');
        // Adding `one` keeps the fraction's leading zeros, and its own digit is cut off.
        out.extend(digits.format(one + units % one)[1..].trim_end_matches('0').as_bytes());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_disk_is_named_as_such() {
        let table = || Table::create("/dev/full".into(), &["column"]).unwrap();
        let long = "x".repeat(1 << 24);
        let mut overfull = table();
        for error in [table().finish(), overfull.row(&[Cell::Text(&long)]).and_then(|()| overfull.finish())] {
            assert!(error.unwrap_err().to_string().contains("the disk is full"));
        }
    }
}
