//! A run's results on one screen.

use crate::engine::sync::SyncMode;
use crate::engine::{FarmSummary, LockstepSummary};
use crate::error::clipped;
use crate::network::show::{self, counted};
use crate::results::{LinkResult, Results};
use genesis_domains::BitRate;

const ROWS: usize = 5;

pub fn describe(name: &str, results: &Results) -> String {
    let (summary, scenario) = (results.summary(), &results.scenario);
    let of_sent = |count: u64| {
        format!("{} ({})", show::count(count), show::percent(count as f64 / summary.sent.max(1) as f64))
    };
    let mut text = format!(
        "{name}: {}, {}, {}; {} simulated in {}\n",
        counted(scenario.node_count(), "node"),
        counted(scenario.link_count(), "link"),
        match (scenario.flow_count(), summary.workloads.len()) {
            (flows, 0) => counted(flows, "flow"),
            (0, workloads) => counted(workloads, "workload"),
            (flows, workloads) => format!("{}, {}", counted(flows, "flow"), counted(workloads, "workload")),
        },
        show::seconds(summary.duration_s),
        show::seconds(summary.wall_s),
    );
    text.extend(
        summary
            .warm_up_s
            .map(|seconds| format!("Warm-up  the first {} is left out\n", show::seconds(seconds))),
    );
    text += &format!("Method   {}\n", method(results));
    text += &summary.farm.as_ref().map(describe_farm).unwrap_or_default();
    text += &format!(
        "Packets  {} sent, {} delivered, {} dropped\n",
        show::count(summary.sent),
        of_sent(summary.delivered),
        of_sent(summary.dropped)
    );
    if let Some(routing) = summary.routing {
        let updates =
            scenario.0.bgp.as_ref().map(|_| format!("; {}", counted(routing.updates, "BGP update")));
        text += &format!(
            "Routes   {} moved, {} left without a route{}; slowest convergence {}\n",
            counted(routing.moved_flows, "flow"),
            show::count(routing.stranded_flows),
            updates.unwrap_or_default(),
            show::seconds(routing.convergence_s)
        );
    }
    text.extend(summary.replication.iter().map(|system| format!("Replicas {}\n", system.sentence())));
    text += &super::radios::describe(results);
    text += &super::groups::workloads(&summary.workloads);
    text += &super::groups::classes(&summary.classes);
    let links = results.busiest_links(ROWS);
    if !links.is_empty() {
        text += &format!("\nBusiest links\n{}", busiest_links(&links));
    }
    if results.flows().any(|flow| flow.sent > 0) {
        text += &format!("\nWorst flows\n{}", worst_flows(results));
    }
    text
}

fn method(results: &Results) -> String {
    let summary = results.summary();
    match (summary.sync, summary.lockstep) {
        (sync, Some(lockstep)) => {
            format!("{sync}: {} on {}", counted(summary.domains, "domain"), describe_lockstep(lockstep))
        }
        (SyncMode::Sequential, _) => "sequential".to_owned(),
        _ if summary.domains == 1 => "fixed-point in 1 domain, which is exact".to_owned(),
        _ => format!(
            "fixed-point (approximate): {}, {}, {:.2} passes each\n         {}; border mismatch {}",
            counted(summary.domains, "domain"),
            counted(summary.intervals as usize, "interval"),
            summary.domain_passes as f64 / (summary.intervals as f64 * summary.domains as f64),
            match summary.unconverged_intervals {
                0 => "every interval converged".to_owned(),
                count => format!("{} did not converge", counted(count as usize, "interval")),
            },
            show::percent(summary.border_mismatch),
        ),
    }
}

/// A line for each thing that was out of the ordinary.
fn describe_farm(farm: &FarmSummary) -> String {
    let ranks = farm.domains_by_rank.len();
    let resumed_at_s = farm.resumed_at_s.unwrap_or(0.0);
    let lines = [
        (ranks > 1, format!("spread over {ranks} ranks")),
        (
            farm.resumed_intervals > 0,
            format!("resumed after {}", counted(farm.resumed_intervals as usize, "interval")),
        ),
        (resumed_at_s > 0.0, format!("resumed at {}", show::seconds(resumed_at_s))),
        (
            farm.restarts > 0,
            format!(
                "{} after workers died; the results are unaffected",
                counted(farm.restarts as usize, "restart")
            ),
        ),
    ];
    lines.iter().filter(|(applies, _)| *applies).map(|(_, line)| format!("         {line}\n")).collect()
}

fn describe_lockstep(lockstep: LockstepSummary) -> String {
    let mut text = format!(
        "{}, lookahead {}, {}\n         each worker waited {}; ideal speed-up {:.2}",
        counted(lockstep.workers, "worker"),
        lockstep.lookahead_s.map_or("unlimited".to_owned(), show::seconds),
        counted(lockstep.windows as usize, "window"),
        show::seconds(lockstep.waiting_s),
        lockstep.ideal_speedup,
    );
    if lockstep.regions > 1 {
        text += &format!("\n         a radio channel ran in {} regions, each on a core", lockstep.regions);
    }
    if lockstep.late_packets > 0 {
        let (count, mean) = (show::count(lockstep.late_packets), show::seconds(lockstep.mean_lateness_s));
        text += &format!("\n         {count} border crossings were late, by {mean} on average");
    }
    text
}

fn path(from: &str, to: &str) -> String {
    format!("{} -> {}", clipped(from), clipped(to))
}

fn busiest_links(links: &[LinkResult]) -> String {
    let rows = links.iter().map(|link| {
        let speed = show::bit_rate(BitRate(link.bandwidth_bps));
        vec![
            path(link.from, link.to),
            speed,
            show::percent(link.utilization),
            format!("{:.1}", link.mean_queue),
            show::count(link.dropped),
        ]
    });
    show::table(1, ["link", "speed", "busy", "mean queue", "dropped"], rows)
}

fn worst_flows(results: &Results) -> String {
    let flows = results.worst_flows(ROWS);
    let rows = flows.iter().map(|(_, flow)| {
        let [mean, p99] =
            [flow.mean_delay_s, flow.p99_delay_s].map(|delay| delay.map_or("-".to_owned(), show::seconds));
        let throughput = show::bit_rate(BitRate(flow.throughput_bps));
        vec![
            show::flow_with_ends(&clipped(flow.flow), &show::arrow(flow.from, flow.to)).replace('→', "->"),
            show::percent(flow.loss()),
            mean,
            p99,
            throughput,
        ]
    });
    show::table(1, ["flow", "lost", "mean delay", "p99 delay", "throughput"], rows)
}
