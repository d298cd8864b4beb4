//! ns-2's DropTail and RED.

use super::journal::{Object, Settings};
use crate::error::{Error, Result};
use crate::network::Network;
use crate::network::routing::LinkState;
use genesis_domains::{BitRate, LinkId, PacketSize, Queue, Red, Time};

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

/// A segment that its ACKs clock often arrives at the very instant at which another leaves the queue. ns-2 takes first
/// the event that was scheduled first. That is the departure, if a packet can come over the link before in less time
/// than it takes to send on this one. Where the links before differ, the middle one decides.
pub fn order_ties(network: &mut Network) {
    let Some(size) = network.flows.iter().filter_map(|flow| flow.traffic.tcp()).map(|tcp| tcp.size).max()
    else {
        return;
    };
    let sending_s = |network: &Network, link| size.bits() / LinkState::stated(network, link).bandwidth.0;
    let mut crossings_s = vec![Vec::new(); network.nodes.len()];
    for link in network.wired_link_ids() {
        crossings_s[network.head(link).index()]
            .push(sending_s(network, link) + network.link(link).delay.seconds());
    }
    crossings_s.iter_mut().for_each(|own| own.sort_by(f64::total_cmp));
    for position in 0..network.wired_links().len() {
        let [there, back] = LinkId::pair(position).map(|link| {
            let queue = LinkState::stated(network, link).queue;
            let Queue::DropTailPackets(packets) = queue else { return queue };
            // The link's own way back is among them, and is seldom the quickest.
            let feeders = &crossings_s[network.tail(link).index()];
            let is_slower = feeders[feeders.len().saturating_sub(2) / 2] < sending_s(network, link);
            if is_slower { Queue::DropTailDeparturesFirst(packets) } else { queue }
        });
        let link = &mut network.links[position];
        (link.queue, link.back_queue) = (there, (back != there).then(|| back.into()));
    }
}
