//! How long a run will take, known before it starts.

use super::{Estimate, Plan, backlog, radio_work};
use crate::error::{Error, Result};
use crate::network::show;

/// What one core manages on a network of middling size.
const HOPS_PER_SECOND: f64 = 2e7;
/// Ten minutes of that.
const NOTABLE_HOPS: f64 = 600.0 * HOPS_PER_SECOND;
pub const MAX_HOPS: f64 = 1e14;
const REMEDY: &str = "shorten --duration or --step, or lower the traffic with --scale";

const RADIO_REMEDY: &str = "use fewer stations, or a larger area, so that fewer hear each frame";

/// Refuses a run that could never end, and returns a warning for one that will take long on so many cores.
pub fn check(plan: &Plan, cores: usize) -> Result<Option<String>> {
    let (on_wires, in_air) = (hops_beyond(plan, NOTABLE_HOPS).unwrap_or(0.0), radio_work::hops(plan));
    // A radio channel can use few cores, if it can be cut at all.
    let (hops, cores) = (on_wires + in_air, if in_air > on_wires { 1 } else { cores });
    let remedy = if in_air > on_wires { RADIO_REMEDY } else { REMEDY };
    let time = match hops / HOPS_PER_SECOND / cores as f64 / 60.0 {
        minutes @ ..90.0 => format!("{minutes:.0} minutes"),
        minutes @ ..2880.0 => format!("{:.1} hours", minutes / 60.0),
        minutes => format!("{} days", show::count((minutes / 1440.0) as u64)),
    };
    let size = format!("this run has about {hops:.1e} packet-hops, and would take roughly {time}");
    if hops > MAX_HOPS {
        return Err(Error::bad_input(format!("{size}; the limit is {MAX_HOPS:e}")).help(remedy));
    }
    backlog::check(plan)?;
    Ok((hops / cores as f64 > NOTABLE_HOPS).then(|| format!("{size}; to cut that, {remedy}")))
}

/// The packet-hops that a run is expected to take, if they are more than a limit.
pub fn hops_beyond(plan: &Plan, limit: f64) -> Option<f64> {
    let demands = Estimate::all_demands(plan);
    // A bound that ignores the sharing of links is cheap, and clears most runs.
    let bound = plan.routes().map(|(id, flow, path)| {
        let hops = plan.routing.round_trip(id).count() as f64;
        let room = || plan.slowest(path, plan.route(id).from).1 / flow.traffic.packet_size().bits();
        hops * if flow.traffic.is_closed_loop() {
            demands[id.index()].packets.min(room())
        } else {
            demands[id.index()].packets
        }
    });
    if plan.network.workloads.is_empty() && bound.sum::<f64>() * plan.end.seconds() <= limit {
        return None;
    }
    // A source pays even for packets that have no path.
    let open_loop = plan.routes().filter(|(_, flow, _)| !flow.traffic.is_closed_loop());
    let sent: f64 = open_loop.map(|(id, ..)| demands[id.index()].packets).sum();
    let carried: f64 = plan.estimate().links.iter().map(|link| link.packets).sum();
    Some(carried.max(sent) * plan.end.seconds()).filter(|&hops| hops > limit)
}
