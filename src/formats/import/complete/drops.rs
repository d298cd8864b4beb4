//! What makes each link drop packets: its queue, and its random loss.

use crate::error::{Error, Result};
use crate::formats::import::topology::{MapLink, Stated};
use crate::formats::import::{LossUnit, MapOptions};
use crate::network::DEFAULT_QUEUE;
use crate::network::show::counted;
use genesis_domains::Queue;

/// One that is `given` takes the place of the map's.
pub fn queues(links: &[MapLink], given: Option<Queue>, notes: &mut Vec<String>) -> Vec<Queue> {
    if let Some(queue) = given {
        return vec![queue; links.len()];
    }
    let stated = links.iter().filter(|link| link.queue.is_some()).count();
    let are_bare = links.iter().any(|link| matches!(link.queue, Some(Stated::Bare(_))));
    notes.push(match stated {
        0 => "Queues are drop-tail, and hold 100 packets (--queue-packets).".to_owned(),
        _ => format!(
            "Queues are drop-tail. The map sizes those of {}{}; any others hold 100 packets (--queue-packets).",
            counted(stated, "link"),
            if are_bare { ", in packets where it names no unit" } else { "" }
        ),
    });
    let queue = |link: &MapLink| match link.queue {
        Some(Stated::WithUnit(queue)) => queue,
        Some(Stated::Bare(packets)) => Queue::DropTailPackets(packets as u32),
        None => DEFAULT_QUEUE,
    };
    links.iter().map(queue).collect()
}

/// The share of its packets that each link loses.
pub fn losses(links: &[MapLink], options: &MapOptions, notes: &mut Vec<String>) -> Result<Vec<f64>> {
    let bare = links
        .iter()
        .filter_map(|link| if let Some(Stated::Bare(loss)) = link.loss { Some(loss) } else { None });
    let highest = bare.fold(0.0, f64::max);
    let unit = options.loss_unit.unwrap_or(if highest >= 1.0 { LossUnit::Percent } else { LossUnit::Share });
    let (whole, name) = match unit {
        LossUnit::Share => (1.0, "shares, so that 0.01 is 1%"),
        LossUnit::Percent => (100.0, "percentages"),
    };
    if highest > whole {
        return Err(
            Error::bad_input(format!("a loss of {highest} is no share")).help("give --loss-unit percent")
        );
    }
    if highest > 0.0 && options.loss_unit.is_none() {
        notes.push(format!("Losses have no unit: took them as {name} (--loss-unit)."));
    }
    let share = |link: &MapLink| match link.loss {
        Some(Stated::WithUnit(share)) => share,
        Some(Stated::Bare(loss)) => loss / whole,
        None => 0.0,
    };
    let losses: Vec<f64> = links.iter().map(share).collect();
    if let lossy @ 1.. = losses.iter().filter(|&&loss| loss > 0.0).count() {
        notes.push(format!("The map gives {} a random loss of packets.", counted(lossy, "link")));
    }
    Ok(losses)
}
