//! Figures for people to read.

use crate::error::clipped;
use genesis_domains::{BitRate, Span};

/// From here a value rounds to 1 at three digits, so it is shown as `1 s` and not as `1000 ms`.
const ROUNDS_TO_ONE: f64 = 0.9995;

/// `1234567` as `1,234,567`.
pub fn count(value: impl TryInto<u64>) -> String {
    let digits = value.try_into().unwrap_or(u64::MAX).to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// `1 link` or `3 links`.
pub fn counted(value: usize, noun: &str) -> String {
    let ending = match value {
        1 => "",
        _ if noun.ends_with('s') => "es",
        _ => "s",
    };
    format!("{} {noun}{ending}", count(value))
}

/// Three significant digits, without trailing zeros.
pub fn significant(value: f64) -> String {
    let decimals =
        if value == 0.0 { 0 } else { (2.0 - value.abs().log10().floor()).clamp(0.0, 12.0) as usize };
    let text = format!("{value:.decimals$}");
    if decimals == 0 { text } else { text.trim_end_matches('0').trim_end_matches('.').to_owned() }
}

/// As short as an axis needs: `2.5k`, `0.03` or `1e-7`.
pub fn compact(value: f64) -> String {
    match value.abs() {
        ..1e-300 => "0".to_owned(),
        ..1e-4 | 1e12.. => format!("{value:.1e}").replace(".0e", "e"),
        1e9.. => significant(value / 1e9) + "G",
        1e6.. => significant(value / 1e6) + "M",
        1e4.. => significant(value / 1e3) + "k",
        _ => significant(value),
    }
}

/// A share without needless digits, for an axis.
pub fn round_percent(share: f64) -> String {
    significant(share * 100.0) + "%"
}

pub fn bits_per_second(rate: f64) -> String {
    bit_rate(BitRate(rate))
}

/// Writes a value in the largest of the `units` that it fills. They come largest first.
fn in_best_unit(value: f64, units: &[(f64, &str)]) -> String {
    let &(scale, unit) =
        units.iter().find(|(scale, _)| value >= scale * ROUNDS_TO_ONE).unwrap_or(&units[units.len() - 1]);
    format!("{} {unit}", significant(value / scale))
}

pub fn seconds(value: f64) -> String {
    match value {
        0.0 => "0 s".to_owned(),
        7200.0.. => in_best_unit(value, &[(86_400.0, "d"), (3600.0, "h")]),
        _ => in_best_unit(value, &[(1.0, "s"), (1e-3, "ms"), (1e-6, "us"), (1e-9, "ns")]),
    }
}

pub fn span(value: Span) -> String {
    seconds(value.seconds())
}

pub fn bit_rate(rate: BitRate) -> String {
    in_best_unit(rate.0, &[(1e12, "Tb/s"), (1e9, "Gb/s"), (1e6, "Mb/s"), (1e3, "kb/s"), (1.0, "b/s")])
}

pub fn bytes(count: f64) -> String {
    in_best_unit(count, &[(1e12, "TB"), (1e9, "GB"), (1e6, "MB"), (1e3, "kB"), (1.0, "B")])
}

pub fn percent(share: f64) -> String {
    match share.abs() {
        0.0 => "0%".to_owned(),
        ..0.0001 => "<0.01%".to_owned(),
        ..0.01 => format!("{:.2}%", share * 100.0),
        _ => format!("{:.1}%", share * 100.0),
    }
}

pub fn arrow(from: &str, to: &str) -> String {
    format!("{} → {}", clipped(from), clipped(to))
}

/// A flow's name with its ends, unless the name is only those. `ends` is an [`arrow`].
pub fn flow_with_ends(name: &str, ends: &str) -> String {
    if ends.split(" → ").all(|end| name.contains(end)) && name.contains("->") {
        name.to_owned()
    } else {
        format!("{name} ({ends})")
    }
}

/// Rows in aligned columns: the first `text_columns` to the left, the rest to the right.
pub fn table<const N: usize>(
    text_columns: usize,
    header: [&str; N],
    rows: impl Iterator<Item = Vec<String>>,
) -> String {
    columns(text_columns, std::iter::once(header.map(String::from).to_vec()).chain(rows).collect())
}

/// The same, with any headings among the rows.
pub fn columns(text_columns: usize, rows: Vec<Vec<String>>) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let cell = |(column, text): (usize, &String)| match (column < text_columns, width(column)) {
        (true, width) => format!("  {text:<width$}"),
        (false, width) => format!("  {text:>width$}"),
    };
    rows.iter()
        .map(|row| row.iter().enumerate().map(cell).collect::<String>().trim_end().to_owned() + "\n")
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_short_and_carry_units() {
        assert_eq!(count(1_234_567), "1,234,567");
        assert_eq!(seconds(0.002_341_3), "2.34 ms");
        assert_eq!(seconds(0.999_99), "1 s");
        assert_eq!(bit_rate(BitRate(1.5e6)), "1.5 Mb/s");
        assert_eq!(percent(0.1234), "12.3%");
    }
}
