//! Every single link failure, ranked by harm.

use super::{Answer, Difference};
use crate::error::Result;
use crate::network::{Change, Changes, Event};
use crate::results::{Cell, Results, Staging};
use crate::simulation::Progress;
use genesis_domains::{LinkId, Time};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::sync::atomic::{AtomicUsize, Ordering};

/// Failures are tried in batches of this many for each thread, since each holds a copy of the network.
const BATCH_PER_THREAD: usize = 4;
/// Lost traffic is ranked in steps of the total divided by this. Smaller differences are mostly noise, and are left
/// to the other figures to decide.
const LOSS_GRADES: f64 = 1000.0;

/// What the failure of one link does.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Failure {
    pub ends: [String; 2],
    pub lost_bps: f64,
    pub stranded_flows: usize,
    pub worse_flows: usize,
    pub newly_congested_links: usize,
    pub added_delay_s: f64,
    pub peak_utilization: f64,
    pub domains_simulated: usize,
}

/// Fails each link in turn at `at`, on top of the `other` changes. The worst failure comes first.
pub fn each_link(
    base: &Results,
    at: Time,
    other: &Changes,
    ask: &(dyn Fn(&Changes) -> Result<Answer> + Sync),
    progress: Progress,
) -> Result<Vec<Failure>> {
    let (network, done) = (&*base.scenario.0, AtomicUsize::new(0));
    let reference = ask(other)?.results;
    // A link that no flow uses need not be simulated, unless its failure can move BGP's routes.
    let mut is_used = vec![network.bgp.is_some(); network.links.len()];
    for (id, ..) in reference.plan().routes() {
        for link in reference.routing.round_trip(id).filter(|&link| !network.is_sink(link)) {
            is_used[link.duplex()] = true;
        }
    }
    let unharmed = Difference::between(&reference, &reference, other);
    let fail = |index: usize| {
        let event = Event { at, change: Change::LinkUp(LinkId::pair(index)[0], false) };
        let changes = other.clone().and(Changes { events: vec![event], ..Changes::default() });
        let answer = is_used[index].then(|| ask(&changes)).transpose()?;
        let found = answer.map(|answer| Difference::between(&reference, &answer.results, &changes));
        let Difference {
            totals: [before, after],
            lost_bps,
            stranded_flows,
            worse_flows,
            newly_congested_links,
            ..
        } = *found.as_ref().unwrap_or(&unharmed);
        progress((done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / network.wired_links().len() as f64);
        Ok(Failure {
            ends: network.links[index].ends.map(|end| network.name_of(end).to_owned()),
            lost_bps,
            stranded_flows,
            worse_flows,
            newly_congested_links,
            added_delay_s: after.mean_delay_s - before.mean_delay_s,
            peak_utilization: after.peak_utilization,
            domains_simulated: found.map_or(0, |found| found.domains_simulated),
        })
    };
    let (mut failures, links) = (Vec::new(), Vec::from_iter(0..network.wired_links().len()));
    for batch in links.chunks(BATCH_PER_THREAD * rayon::current_num_threads()) {
        failures.extend(batch.par_iter().map(|&index| fail(index)).collect::<Result<Vec<_>>>()?);
    }
    let grain = (unharmed.totals[0].throughput_bps / LOSS_GRADES).max(1.0);
    let harm = |failure: &Failure| {
        (
            (failure.lost_bps / grain).round(),
            failure.stranded_flows,
            failure.newly_congested_links,
            failure.added_delay_s,
        )
    };
    failures.sort_by(|a, b| harm(b).partial_cmp(&harm(a)).expect("the figures are finite"));
    Ok(failures)
}

pub fn write_failures(failures: &[Failure], staging: &Staging) -> Result<()> {
    let header = "from,to,lost_bps,stranded_flows,worse_flows,newly_congested_links,domains_simulated,added_delay_s,peak_utilization";
    let mut table = staging.table("failures.csv", header)?;
    for failure in failures {
        let head = [Cell::Text(&failure.ends[0]), Cell::Text(&failure.ends[1]), Cell::Real(failure.lost_bps)];
        let counts = [
            failure.stranded_flows,
            failure.worse_flows,
            failure.newly_congested_links,
            failure.domains_simulated,
        ];
        let tail = [(failure.added_delay_s * 1e9).round() / 1e9, failure.peak_utilization].map(Cell::Real);
        table.row(&[&head[..], &counts.map(|count| Cell::Count(count as u64)), &tail].concat())?;
    }
    table.finish()
}
