//! A series from packets: counts or bytes in bins, or the gaps between them.

use super::{Measure, Selection, Series, Volume, refuse_options};
use crate::error::{Error, Result};
use crate::formats::packets::Trace;
use crate::network::show;
use genesis_analysis::hurst::MIN_POINTS;

/// That many values take 800 MB.
const MAX_BINS: i64 = 100_000_000;
/// The default bin holds up to about this many packets, unless that leaves too few bins. Chosen so that few bins
/// are empty, and the series is still long.
const PACKETS_PER_BIN: i64 = 5;

pub fn series(Trace { packets, mut notes }: Trace, selection: &Selection) -> Result<Series> {
    if packets.len() <= MIN_POINTS {
        let found = show::counted(packets.len(), "packet");
        return Err(Error::bad_input(format!(
            "the trace is too short: {found}, and over {MIN_POINTS} are needed"
        )));
    }
    let of = selection.of.unwrap_or(Measure::Counts);
    if of == Measure::Gaps {
        refuse_options(&[("--bin", selection.bin.is_some())], "gaps")?;
        let values = packets.windows(2).map(|pair| (pair[1].nanos - pair[0].nanos) as f64 / 1e9).collect();
        return Ok(Series {
            values,
            quantity: "seconds between packets".into(),
            bin_s: None,
            volume: None,
            notes,
        });
    }
    let (start, length) = (packets[0].nanos, packets[packets.len() - 1].nanos - packets[0].nanos);
    let bin =
        selection.bin.map_or_else(|| default_bin(length, packets.len()), |bin| (bin.0 / 1000).max(1) as i64);
    let (bins, bin_s) = (length / bin, bin as f64 / 1e9);
    if !(MIN_POINTS as i64..=MAX_BINS).contains(&bins) {
        let (length, bin) = (show::seconds(length as f64 / 1e9), show::seconds(bin_s));
        let fault = if bins > MAX_BINS { "long" } else { "short" };
        let problem =
            format!("the series is too {fault}: {length} makes {} bins of {bin}", show::count(bins));
        let help = format!("choose a --bin that gives from {MIN_POINTS} to {}", show::count(MAX_BINS));
        return Err(Error::bad_input(problem).help(help));
    }
    if selection.bin.is_none() {
        notes.push(format!("chose bins of {}; --bin changes that", show::seconds(bin_s)));
    }
    let mut values = vec![0.0; bins as usize];
    for packet in &packets {
        // The last bin is not whole, and is left out.
        if let Some(value) = values.get_mut(((packet.nanos - start) / bin) as usize) {
            *value += if of == Measure::Bytes { packet.bytes.into() } else { 1.0 };
        }
    }
    let quantity = if of == Measure::Bytes { "bytes per bin" } else { "packets per bin" };
    let bytes = packets.iter().map(|packet| f64::from(packet.bytes)).sum();
    let volume = Some(Volume::new(of == Measure::Bytes, bytes, packets.len() as f64));
    Ok(Series { values, quantity: quantity.into(), bin_s: Some(bin_s), volume, notes })
}

/// A bin of 1, 2 or 5 times a power of ten nanoseconds, for a trace of this `length` in nanoseconds.
fn default_bin(length: i64, packets: usize) -> i64 {
    let longest = (length / (packets as i64 / PACKETS_PER_BIN).max(2 * MIN_POINTS as i64)).max(1);
    let decade = 10i64.pow(longest.ilog10());
    [5, 2].into_iter().map(|step| step * decade).find(|&bin| bin <= longest).unwrap_or(decade)
}
