//! The dates and times of measurements.

use chrono::NaiveDateTime;

/// More runs of digits than any name or date has. It keeps the search quick on a damaged file.
const MAX_DIGIT_GROUPS: usize = 40;

/// Seconds since 1970 for the first date in `text` that begins with its year, such as `20240301-0005` or
/// `2024-03-01T00:05:30`. A time zone is ignored.
pub fn seconds(text: &str) -> Option<f64> {
    let groups: Vec<&str> = text
        .split(|c: char| !c.is_ascii_digit())
        .filter(|group| !group.is_empty())
        .take(MAX_DIGIT_GROUPS)
        .collect();
    // A date begins with a year alone, or with a year run together with the day, hour, minute or second.
    (0..groups.len()).filter(|&first| matches!(groups[first].len(), 4 | 8 | 10 | 12 | 14)).find_map(|first| {
        let padded = |group: &&str| if group.len() == 1 { format!("0{group}") } else { (*group).to_owned() };
        let digits: String = groups[first..].iter().map(padded).collect();
        let is_recent = digits.starts_with("19") || digits.starts_with("20");
        let digits = Some(format!("{digits:0<14.14}")).filter(|_| digits.len() >= 8 && is_recent)?;
        let moment = NaiveDateTime::parse_from_str(&digits, "%Y%m%d%H%M%S").ok()?;
        Some(moment.and_utc().timestamp() as f64)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_moment_has_many_spellings() {
        for text in ["20240301-0005", "2024-03-01T00:05:00Z", "2024/3/1 0:05", "tm-5min-20240301-0005.xml"] {
            assert_eq!(seconds(text), Some(1_709_251_500.0), "{text}");
        }
        assert!(["matrix-17", "20241301", "1709251500"].into_iter().all(|text| seconds(text).is_none()));
    }
}
