//! Numbers with units, as people write them.

use crate::error::clipped;
use crate::error::{Error, Result};
use crate::network::rates::{checked_packet_rate, snap_to_whole};
use genesis_domains::{BitRate, PacketRate, PacketSize, Span};

/// The slowest and fastest link, in bits a second: chosen wide enough for any real one.
const BANDWIDTHS: std::ops::RangeInclusive<f64> = 1.0..=1e14;

/// A number in plain, scientific, grouped (`1,000.5`, `1 000`) or decimal-comma (`1,5`) notation.
pub fn number(text: &str) -> Option<f64> {
    let text = text.trim();
    let plain = |text: &str| text.parse::<f64>().ok().filter(|value| value.is_finite());
    plain(text).or_else(|| {
        // The typeset minus sign. The separators below include no-break spaces and the typeset apostrophe.
        let text = text.replace('\u{2212}', "-");
        let ungrouped = [',', ' ', '\u{a0}', '\u{202f}', '_', '\'', '\u{2019}', '.']
            .into_iter()
            .find_map(|separator| without_groups(&text, separator));
        plain(&ungrouped.unwrap_or(text).replacen(',', ".", 1))
    })
}

/// `text` without its thousands separators, if they stand where such separators do.
pub fn without_groups(text: &str, separator: char) -> Option<String> {
    let unsigned = text.trim_start_matches(['-', '+']);
    let whole = unsigned.split(|c: char| c != separator && !c.is_ascii_digit()).next()?;
    let (first, rest) = whole.split_once(separator)?;
    let grouped = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && rest.split(separator).all(|group| group.len() == 3);
    grouped.then(|| text.replace(separator, ""))
}

/// Splits `"1.5 Mbps"` into its number and its unit.
pub fn split_unit(text: &str) -> (&str, &str) {
    let bytes = text.as_bytes();
    let is_exponent = |at: usize| {
        matches!(bytes[at..], [b'e' | b'E', b'0'..=b'9' | b'+' | b'-', ..])
            && at > 0
            && !bytes[at - 1].is_ascii_alphabetic()
    };
    let unit = text.char_indices().find(|&(at, c)| (c.is_alphabetic() || c == '%') && !is_exponent(at));
    let (value, unit) = text.split_at(unit.map_or(text.len(), |(at, _)| at));
    (value.trim(), unit.trim())
}

/// Parses a number and a unit, which `scale` converts. `what` and the two example `units` are for errors.
fn with_unit(text: &str, what: &str, units: [&str; 2], scale: impl Fn(&str) -> Option<f64>) -> Result<f64> {
    let (digits, unit) = split_unit(text);
    let value = number(digits);
    let shown = value.filter(|value| *value >= 0.0).map_or("10".to_owned(), |_| clipped(digits));
    let refuse = |problem: String| {
        Err(Error::bad_input(problem)
            .help(format!("write it like \"{shown}{}\" or \"{shown}{}\"", units[0], units[1])))
    };
    let text = || clipped(text);
    match (value, scale(unit)) {
        (None, _) => refuse(format!("\"{}\" is not a {what}", text())),
        (Some(..0.0), _) => refuse(format!("the {what} \"{}\" is negative", text())),
        (Some(value), Some(scale)) => Ok(value * scale),
        (Some(0.0), None) if unit.is_empty() => Ok(0.0),
        (Some(_), None) if unit.is_empty() => refuse(format!("the {what} \"{}\" has no unit", text())),
        (Some(_), None) => refuse(format!("\"{}\" is not a unit of {what}", clipped(unit))),
    }
}

/// Seconds in one of a unit of time.
pub fn seconds_in(unit: &str) -> Option<f64> {
    Some(match unit {
        "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
        "ms" | "msec" | "millisecond" | "milliseconds" => 1e-3,
        "us" | "µs" | "μs" | "usec" | "microsecond" | "microseconds" => 1e-6,
        "ns" | "nsec" | "nanosecond" | "nanoseconds" => 1e-9,
        "ps" => 1e-12,
        "min" | "mins" | "minute" | "minutes" => 60.0,
        "h" | "hr" | "hour" | "hours" => 3600.0,
        "d" | "day" | "days" => 86_400.0,
        _ if unit.bytes().any(|byte| byte.is_ascii_uppercase()) => {
            return seconds_in(&unit.to_ascii_lowercase());
        }
        _ => return None,
    })
}

/// A length of time, such as `"10ms"`.
pub fn span(text: &str) -> Result<Span> {
    let picos = with_unit(text, "time", ["ms", "s"], |unit| {
        seconds_in(unit).map(|seconds| (seconds * 1e12).round())
    })?;
    if picos > Span::MAX.0 as f64 {
        return Err(Error::bad_input(format!("\"{}\" is longer than the limit of 100 days", clipped(text))));
    }
    Ok(Span(picos.round() as u64))
}

/// A length of time that is above zero.
pub fn positive_span(text: &str) -> Result<Span> {
    match span(text)? {
        Span::ZERO => Err(Error::bad_input("this time must be above zero").help("write it like \"10s\"")),
        span => Ok(span),
    }
}

/// Splits off an SI prefix in either case, and gives its factor. No rate is in millibits, so `m` is mega.
fn split_prefix(unit: &str) -> (f64, &str) {
    let scale = match unit.as_bytes().first().map(u8::to_ascii_lowercase) {
        Some(b'k') => 1e3,
        Some(b'm') => 1e6,
        Some(b'g') => 1e9,
        Some(b't') => 1e12,
        _ => return (1.0, unit),
    };
    (scale, &unit[1..])
}

/// Bits per second in one of a unit of bit rate. Only a capital `B` before `ps` or `/s` means bytes.
pub fn bits_per_second_in(unit: &str) -> Option<f64> {
    const BITS: [&str; 11] = [
        "bps",
        "b/s",
        "bit/s",
        "bits/s",
        "bit/sec",
        "bits/sec",
        "b/sec",
        "bitpersec",
        "bitspersec",
        "bit",
        // As in `10GbE`.
        "be",
    ];
    match split_prefix(unit) {
        (scale, "Bps" | "B/s" | "byte/s" | "bytes/s") => Some(scale * 8.0),
        (scale, "" | "b" | "E") if scale > 1.0 => Some(scale),
        (scale, rest) => BITS.iter().any(|name| name.eq_ignore_ascii_case(rest)).then_some(scale),
    }
}

/// One of a unit of bit rate, such as `Mbps`.
pub fn rate_unit(text: &str) -> Result<BitRate> {
    let unit = bits_per_second_in(text.trim()).map(BitRate);
    unit.ok_or_else(|| Error::bad_input("expected a unit of speed, such as bps, kbps, Mbps or Gbps"))
}

/// One of a unit of time, such as `ms`.
pub fn time_unit(text: &str) -> Result<Span> {
    let unit = seconds_in(text.trim()).map(|seconds| Span((seconds * 1e12).round() as u64));
    unit.ok_or_else(|| Error::bad_input("expected a unit of time, such as s, ms or us"))
}

/// The rate of a standard circuit, such as `OC-48`, `STM-16` or `T1`.
fn circuit(text: &str) -> Option<f64> {
    let name = text.trim().to_ascii_uppercase().replace(['-', ' '], "");
    let multiple =
        |family| name.strip_prefix(family)?.trim_end_matches('C').parse::<u16>().ok().map(f64::from);
    match name.as_str() {
        "T1" | "DS1" => Some(1.544e6),
        "T3" | "DS3" => Some(44.736e6),
        "E1" => Some(2.048e6),
        "E3" => Some(34.368e6),
        "GE" | "GBE" | "GIGE" => Some(1e9),
        _ => multiple("OC").map(|n| n * 51.84e6).or_else(|| multiple("STM").map(|n| n * 155.52e6)),
    }
}

/// A link's speed, such as `"10Gbps"`, `"10G"` or `"OC-48"`.
pub fn bandwidth(text: &str) -> Result<BitRate> {
    let written = with_unit(text, "bandwidth", ["Mbps", "Gbps"], bits_per_second_in);
    checked_bandwidth(written.or_else(|error| circuit(text).ok_or(error))?)
}

/// A link's speed from bits per second.
pub fn checked_bandwidth(bits_per_second: f64) -> Result<BitRate> {
    let help = "give the link a speed from \"1bps\" to \"100Tbps\", or remove it";
    match bits_per_second {
        0.0 => Err(Error::bad_input("the bandwidth is zero").help(help)),
        rate if BANDWIDTHS.contains(&rate) => Ok(BitRate(snap_to_whole(rate))),
        _ => Err(Error::bad_input("the bandwidth is out of range").help(help)),
    }
}

/// A source's rate, in packets (`"100pps"`) or bits (`"500kbps"`) a second.
pub fn packet_rate(text: &str, size: PacketSize) -> Result<PacketRate> {
    let packets_in = |unit| match split_prefix(unit) {
        (scale, rest) if ["pps", "pkt/s", "packets/s"].iter().any(|name| name.eq_ignore_ascii_case(rest)) => {
            Some(scale)
        }
        _ => None,
    };
    let packets = packets_in(split_unit(text).1);
    let rate = snap_to_whole(with_unit(text, "rate", ["pps", "Mbps"], |unit| {
        packets.or_else(|| bits_per_second_in(unit))
    })?);
    checked_packet_rate(if packets.is_some() { rate } else { rate / size.bits() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_may_be_grouped_or_have_a_decimal_comma() {
        let cases = [("1,000", 1e3), ("1,234.5", 1234.5), ("1.234,5", 1234.5), ("0,500", 0.5), ("1,5", 1.5)];
        for (text, value) in cases.into_iter().chain([("1 000 000", 1e6), ("1.234", 1.234), ("2E3", 2e3)]) {
            assert_eq!(number(text), Some(value), "{text}");
        }
        assert!(["", "nan", "inf", "1,2,3", "1 2", "ten"].into_iter().all(|text| number(text).is_none()));
    }

    #[test]
    fn speeds_have_many_spellings() {
        for text in
            ["10G", "10 Gbit/s", "10gbps", "10,000Mbps", "1e10 bps", "1.25GB/s", "10GbE", "10GE", "10Gb"]
        {
            assert_eq!(bandwidth(text).unwrap(), BitRate(1e10), "{text}");
        }
        assert_eq!(bandwidth("OC-48").unwrap(), bandwidth("stm16").unwrap());
        assert!(
            ["10", "0Mbps", "-1G", "10ms", "fast", "10GB"].into_iter().all(|text| bandwidth(text).is_err())
        );
    }

    #[test]
    fn times_and_rates_are_exact() {
        assert_eq!(span("14.9999s").unwrap(), Span::micros(14_999_900));
        assert_eq!(span("2 min").unwrap(), Span::millis(120_000));
        assert_eq!(packet_rate("500kbps", PacketSize(1000)).unwrap(), PacketRate(62.5));
        assert_eq!(packet_rate("20kpps", PacketSize(64)).unwrap(), PacketRate(20_000.0));
    }
}
