//! ns-2's DropTail and RED.

use super::journal::{Object, Settings};
use crate::error::{Error, Result};
use genesis_domains::{BitRate, PacketSize, Queue, Red, Time};

/// ns-2's default, in place of a kind that is refused.
pub const USUAL: Queue = Queue::DropTailPackets(49);
/// The least `min` that ns-2 chooses for RED, in packets, and the `max` for each of those.
const AUTOMATIC_THRESHOLDS: (f64, f64) = (5.0, 3.0);

pub fn of(queue: &Object, time: Time, bandwidth: BitRate) -> Result<Queue> {
    let settings = queue.settings_at(time);
    let limit = settings.within("limit_", 0.0..=u32::MAX.into())? as u32;
    let mean_size = PacketSize(settings.within("mean_pktsize_", 1.0..=u16::MAX.into())? as u16);
    // A drop-tail queue refuses the packet that would bring it to its limit.
    Ok(match queue.class {
        "Queue/RED" => Queue::Red(red(settings, limit, mean_size, bandwidth)?),
        _ if settings.is_on("queue_in_bytes_") => {
            Queue::DropTailBytes((u64::from(limit) * u64::from(mean_size.0)).saturating_sub(1))
        }
        _ => Queue::DropTailPackets(limit.saturating_sub(1)),
    })
}

/// Settings that are zero or negative are chosen from the link's speed, as Floyd, Gummadi and Shenker propose.
fn red(settings: &Settings, packets: u32, mean_size: PacketSize, bandwidth: BitRate) -> Result<Red> {
    let per_second = bandwidth.0 / mean_size.bits();
    let stated = |name| Some(settings.get(name)).filter(|&value| value != 0.0);
    let min = stated("thresh_")
        .unwrap_or((settings.get("targetdelay_") * per_second / 2.0).max(AUTOMATIC_THRESHOLDS.0));
    let max = stated("maxthresh_").unwrap_or(AUTOMATIC_THRESHOLDS.1 * min);
    if !(0.0 <= min && min <= max) {
        return Err(Error::bad_input("a RED queue whose thresh_ is above its maxthresh_"));
    }
    // The average then forgets in a second, or in a tenth of one.
    let over = |seconds: f64| 1.0 - libm::exp(-1.0 / (seconds * per_second));
    let weight = match settings.get("q_weight_") {
        0.0 | -1.0 => over(1.0),
        -2.0 => over(0.1),
        _ => settings.within("q_weight_", 1e-12..=1.0)?,
    };
    Ok(Red {
        packets,
        min,
        max: max.max(min + 1e-6),
        max_p: 1.0 / settings.within("linterm_", 1.0..=1e9)?,
        weight,
        gentle: settings.is_on("gentle_"),
        ecn: settings.is_on("setbit_"),
        mean_size,
        length_in_bytes: settings.is_on("queue_in_bytes_"),
        chance_by_size: settings.is_on("bytes_"),
        max_mark_p: match settings.is_on("use_mark_p_") && settings.is_on("setbit_") {
            true => settings.get("mark_p_").clamp(1e-9, 1.0) as f32,
            false => Red::DEFAULT.max_mark_p,
        },
    })
}
