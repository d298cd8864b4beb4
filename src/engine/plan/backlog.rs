//! Refuses a run whose queues could not fit in memory.

use super::Plan;
use crate::error::{Error, Result};
use crate::network::show;
use genesis_domains::{LinkId, Time};
use nix::sys::resource::{Resource, getrlimit};

/// The least that a waiting packet takes, so that no run is refused which could fit.
const BYTES_PER_PACKET: f64 = 8.0;
/// Only a network with a longer queue than this is worth an estimate.
const LONG_QUEUE: f64 = 1e7;
/// The smallest Ethernet frame, of which a queue holds most.
const SMALL_PACKET_BYTES: f64 = 64.0;

pub fn check(plan: &Plan) -> Result<()> {
    let network = plan.network;
    let is_long = |link: &crate::network::Link| {
        let mut queues = link.back_queue.as_deref().into_iter().chain([&link.queue]);
        queues.any(|queue| queue.congested_length(SMALL_PACKET_BYTES, link.bandwidth) > LONG_QUEUE)
    };
    if !network.wired_links().iter().any(is_long) {
        return Ok(());
    }
    let backlogs = network.wired_link_ids().map(|id| (id, backlog(plan, id)));
    let Some((link, packets)) = backlogs.max_by(|a, b| a.1.total_cmp(&b.1)) else { return Ok(()) };
    let [needed, allowed] = [packets * BYTES_PER_PACKET, memory() as f64].map(|bytes| bytes / 1e9);
    if needed <= allowed {
        return Ok(());
    }
    Err(Error::bad_input(format!(
        "the queue of {} would grow to about {} packets, which takes at least {needed:.1} GB of memory; there is {allowed:.1} GB",
        network.describe(link),
        show::count(packets as u64),
    ))
    .help("make the queue shorter, lower the traffic that overloads the link, or shorten --duration"))
}

/// The packets that are expected to wait at the end of the run.
fn backlog(plan: &Plan, link: LinkId) -> f64 {
    let (offered, state) = (plan.estimate().links[link.index()], plan.link_at(link, Time::ZERO));
    if offered.bits <= state.bandwidth.0 {
        return 0.0;
    }
    let excess = offered.packets * (1.0 - state.bandwidth.0 / offered.bits) * plan.end.seconds();
    excess.min(state.queue.congested_length(offered.bits / offered.packets / 8.0, state.bandwidth))
}

/// The bytes that one process may have.
fn memory() -> u64 {
    let installed =
        nix::sys::sysinfo::sysinfo().map_or(u64::MAX, |system| system.ram_total() + system.swap_total());
    getrlimit(Resource::RLIMIT_AS).map_or(installed, |(limit, _)| limit.min(installed))
}
