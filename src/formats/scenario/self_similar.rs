//! Checks that a self-similar source can do what is asked of it.

use crate::error::{Error, Result};
use crate::network::show;
use genesis_domains::{PacketRate, SelfSimilar, Span};

/// The source's time scales are laid out for bins from this width up.
const MIN_BIN: Span = Span::micros(1);
/// At 1, the rate would never change.
const MAX_HURST: f64 = 0.99;
/// In packets a bin. Whole packets alone can make a bin's count deviate by this much.
const MIN_DEVIATION: f64 = 0.5;

pub fn model(rate: PacketRate, deviation: PacketRate, bin: Span, hurst: f64) -> Result<SelfSimilar> {
    let refuse = |problem: &str, help: &str| Err(Error::bad_input(problem).help(help));
    if !(0.5..=MAX_HURST).contains(&hurst) {
        return refuse("`hurst` is out of range", &format!("give from 0.5, for no memory, to {MAX_HURST}"));
    }
    if bin < MIN_BIN {
        return refuse("the bin is too short", "make `bin` at least \"1us\"");
    }
    // Scaling by zero leaves such a source, and it must read back.
    if rate.0 == 0.0 && deviation.0 == 0.0 {
        return Ok(SelfSimilar { variation: 0.0, bin, hurst, shared: None });
    }
    let variation = variation(deviation, rate);
    if f64::from(variation) > SelfSimilar::MAX_VARIATION {
        return refuse(
            &format!("the deviation is more than {} times the rate", SelfSimilar::MAX_VARIATION),
            "give it over a wider bin, where it is smaller",
        );
    }
    let packets = deviation.0 * bin.seconds();
    if packets < MIN_DEVIATION {
        return refuse(
            &format!(
                "the deviation is {} packets a bin, and whole packets cannot keep to less than {MIN_DEVIATION}",
                show::significant(packets)
            ),
            "give it over a wider bin, or use smaller packets or `Cbr`",
        );
    }
    Ok(SelfSimilar { variation, bin, hurst, shared: None })
}

pub fn variation(deviation: PacketRate, rate: PacketRate) -> f32 {
    (deviation.0 / rate.0) as f32
}
