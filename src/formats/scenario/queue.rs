//! Checks a link's queue.

use super::checker::Checker;
use super::file::QueueEntry;
use crate::error::{Error, Result};
use crate::formats::text::quantity;
use crate::network::DEFAULT_PACKETS;
use genesis_domains::{CoDel, Drr, FqCoDel, PacketSize, PerClass, Queue, Red, Threshold, TrafficClass};

/// A threshold that is left out keeps this ratio to the other, as in ns-2's classic 5 and 15 packets.
const RED_MAX_OVER_MIN: f64 = 3.0;
/// A queue that marks, and has no stated limit, leaves this much room for bursts. It is a round figure.
const PACKETS_OVER_MARK: u32 = 10;
/// The smallest Ethernet frame. With less, a queue would take many turns for each packet.
const MIN_QUANTUM_BYTES: u32 = 64;

/// Fills in the defaults. Errors in numbers are shown `near` some text of the link.
pub fn check(entry: &QueueEntry, near: &str, checker: Checker) -> Result<Queue> {
    let codel = |usual: CoDel, packets: Option<u32>, target, interval, ecn: Option<bool>| -> Result<_> {
        Ok(CoDel {
            packets: packets.unwrap_or(usual.packets),
            target: checker.positive_span(target)?.unwrap_or(usual.target),
            interval: checker.positive_span(interval)?.unwrap_or(usual.interval),
            ecn: ecn.unwrap_or(usual.ecn),
        })
    };
    let per_class = |packets: Option<u32>, mark: Option<u32>| {
        let packets =
            packets.unwrap_or(DEFAULT_PACKETS.max(mark.unwrap_or(0).saturating_mul(PACKETS_OVER_MARK)));
        let (problem, help) =
            ("this link's queue is full before it marks", "make `mark` less than `packets`");
        checker
            .require(mark.is_none_or(|mark| mark < packets), near, problem, help)
            .map(|()| PerClass { packets, mark })
    };
    match *entry {
        QueueEntry::DropTail { packets, bytes, ref time, departures_first } => {
            let help = "give a limit in `packets`";
            checker.require(
                packets.is_some() || !departures_first,
                near,
                "`departures_first` does not go with this limit",
                help,
            )?;
            match (packets, bytes, checker.maybe(time, quantity::span)?) {
                (Some(packets), None, None) if departures_first => {
                    Ok(Queue::DropTailDeparturesFirst(packets))
                }
                (Some(packets), None, None) => Ok(Queue::DropTailPackets(packets)),
                (None, Some(bytes), None) => Ok(Queue::DropTailBytes(bytes)),
                (None, None, Some(time)) => Ok(Queue::DropTailTime(time)),
                _ => {
                    let help =
                        "write DropTail(packets: 50), DropTail(bytes: 64000) or DropTail(time: \"10ms\")";
                    Err(checker.0.at_part(
                        near,
                        Error::bad_input("this link's queue needs exactly one limit").help(help),
                    ))
                }
            }
        }
        QueueEntry::Red {
            packets,
            min,
            max,
            max_p,
            weight,
            gentle,
            ecn,
            mean_size,
            length_in_bytes,
            chance_by_size,
            max_mark_p,
        } => {
            let usual = Red::DEFAULT;
            let min = min.or(max.map(|max| max / RED_MAX_OVER_MIN)).unwrap_or(usual.min);
            let max = max.unwrap_or(RED_MAX_OVER_MIN * min);
            let red = Red {
                // Gentle RED drops everything only at twice `max`, so the queue must hold that much.
                packets: packets.unwrap_or(usual.packets.max((2.0 * max) as u32)),
                min,
                max,
                max_p: max_p.unwrap_or(usual.max_p),
                weight: weight.unwrap_or(usual.weight),
                gentle: gentle.unwrap_or(usual.gentle),
                ecn: ecn.unwrap_or(usual.ecn),
                mean_size: mean_size.map_or(usual.mean_size, |size| PacketSize(size.get())),
                length_in_bytes: length_in_bytes.unwrap_or(usual.length_in_bytes),
                chance_by_size: chance_by_size.unwrap_or(usual.chance_by_size),
                max_mark_p: max_mark_p.unwrap_or(usual.max_mark_p),
            };
            let (problem, ordered) = ("this link's RED settings are out of range", 0.0 <= min && min < max);
            checker.require(
                ordered && max.is_finite(),
                near,
                problem,
                "make 0 <= `min` < `max`, in packets",
            )?;
            let shares = [red.max_p, red.weight, red.max_mark_p.into()]
                .iter()
                .all(|&share| share > 0.0 && share <= 1.0);
            checker.require(
                shares,
                near,
                problem,
                "`max_p`, `max_mark_p` and `weight` are above 0 and at most 1",
            )?;
            Ok(Queue::Red(red))
        }
        QueueEntry::CoDel { packets, ref target, ref interval, ecn } => {
            codel(CoDel::DEFAULT, packets, target, interval, ecn).map(Queue::CoDel)
        }
        QueueEntry::Threshold { packets, mark } => {
            let PerClass { packets, .. } = per_class(packets, Some(mark))?;
            Ok(Queue::Threshold(Threshold { packets, mark }))
        }
        QueueEntry::Priority { packets, mark } => per_class(packets, mark).map(Queue::Priority),
        QueueEntry::Drr { packets, mark, weights: ref given } => {
            let fit =
                given.len() <= TrafficClass::COUNT && given.iter().all(|weight| (1..=255).contains(weight));
            let help = "give up to 8, each from 1 to 255, beginning with that of class 0";
            checker.require(fit, near, "this link's `weights` are out of range", help)?;
            let weights = std::array::from_fn(|class| given.get(class).map_or(1, |&weight| weight as u8));
            Ok(Queue::Drr(Drr { each: per_class(packets, mark)?, weights }))
        }
        QueueEntry::FqCoDel { packets, ref target, ref interval, ecn, flows, quantum } => {
            let usual = FqCoDel::DEFAULT;
            let codel = codel(usual.codel, packets, target, interval, ecn)?;
            let (flows, quantum) = (flows.unwrap_or(usual.flows), quantum.unwrap_or(usual.quantum));
            let fit = codel.packets > 0 && flows > 0 && quantum >= MIN_QUANTUM_BYTES;
            let help = "`packets` and `flows` are at least 1, and `quantum` at least 64 bytes";
            checker.require(fit, near, "this link's FQ-CoDel settings are out of range", help)?;
            Ok(Queue::FqCoDel(FqCoDel { codel, flows, quantum }))
        }
    }
}
