//! Fits a self-similar source to a series of packets or bytes in bins.

use super::HurstRecord;
use crate::error::{Error, Result};
use crate::formats::scenario::{self_similar, write};
use crate::network::{rates, show};
use genesis_domains::{BitRate, PacketSize, Span};

/// The size where a file has none. It is that of demands too.
const USUAL_SIZE: f64 = 1000.0;
/// Rates are rounded to this many significant digits, which is finer than a trace can tell them.
const RATE_DIGITS: usize = 4;

/// What the values of a series of traffic count.
#[derive(Clone, Copy)]
pub struct Volume {
    /// Or else packets.
    pub is_bytes: bool,
    /// The mean bytes in a packet, if the file tells.
    pub mean_size: Option<f64>,
}

pub struct FittedSource {
    /// As a flow's `traffic`.
    pub ron: String,
    pub size: PacketSize,
    pub rate: BitRate,
    pub deviation: BitRate,
    pub bin: Span,
    pub hurst: f64,
    /// What was assumed, and where the source will differ from the series.
    pub caveats: Vec<String>,
}

impl Volume {
    /// `bytes` is zero where the file has no sizes.
    pub fn new(is_bytes: bool, bytes: f64, packets: f64) -> Self {
        Self { is_bytes, mean_size: (bytes > 0.0 && packets > 0.0).then(|| bytes / packets) }
    }
}

impl FittedSource {
    pub fn new(HurstRecord { analysis, .. }: &HurstRecord, volume: Volume, bin_s: f64) -> Result<Self> {
        if analysis.mean <= 0.0 {
            return Err(Error::bad_input("the mean is not above zero"));
        }
        let (noise, mean_size) = (analysis.noise_fit(), volume.mean_size.unwrap_or(USUAL_SIZE));
        let size = PacketSize((mean_size.round() as u16).max(1));
        let bits_per_value = 8.0 * if volume.is_bytes { 1.0 } else { mean_size };
        let [rate, deviation] = [analysis.mean, noise.deviation]
            .map(|value| BitRate(rates::round_to_digits(value * bits_per_value / bin_s, RATE_DIGITS)));
        let in_packets = |rate: BitRate| rates::checked_packet_rate(rate.0 / size.bits());
        let (bin, hurst) = (Span::from_seconds(bin_s), rates::round_to_digits(noise.hurst, 3));
        self_similar::model(in_packets(rate)?, in_packets(deviation)?, bin, hurst)?;
        let ron = format!(
            "SelfSimilar(size: {}, rate: {}, deviation: {}, bin: {}, hurst: {hurst})",
            size.0,
            write::bandwidth(rate),
            write::bandwidth(deviation),
            write::span(bin)
        );

        let mut caveats = Vec::new();
        if volume.mean_size.is_none() {
            caveats.push(format!("The file has no packet sizes, so {USUAL_SIZE} bytes are assumed."));
        }
        if noise.hurst != analysis.whittle.h {
            caveats.push(format!(
                "Its H is the nearest to Whittle's {:.3} that a fit gives.",
                analysis.whittle.h
            ));
        }
        if analysis.onset > 1 {
            let onset = show::seconds(analysis.onset as f64 * bin_s);
            caveats
                .push(format!("For a source that is right over {onset} and longer, fit bins of that width."));
        }
        Ok(Self { ron, size, rate, deviation, bin, hurst, caveats })
    }
}
