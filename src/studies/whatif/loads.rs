//! What the flows ask of each link, before any of it is lost. That is the load that planning tools show.

use crate::error::Result;
use crate::results::{Cell, LinkResult, Results, Staging};
use genesis_domains::{BitRate, Tcp, Time};

/// For each direction of each link. TCP asks for what it sent, with its acknowledgements.
pub fn demands(results: &Results) -> Vec<BitRate> {
    let (plan, network) = (results.plan(), &*results.scenario.0);
    if !network.workloads.is_empty() {
        // Their transfers are not counted by route, so what a link sent and dropped stands for all.
        let offered =
            |link: LinkResult| link.utilization * link.bandwidth_bps / (1.0 - link.loss()).max(f64::EPSILON);
        return results.links().map(offered).map(BitRate).collect();
    }
    let mut demands = vec![BitRate(0.0); network.link_ids().len()];
    for (id, flow, path) in plan.routes() {
        let (route, totals) = (plan.route(id), &results.measured.flows[plan.route(id).flow.index()]);
        // A flow is taken to send evenly over its time, where it has several routes in turn.
        let within = |from: Time, until: Time| {
            (until.min(flow.stop).min(plan.end) - from.max(flow.start).max(network.measured_from())).seconds()
        };
        let all_time = within(Time::ZERO, Time::NEVER);
        let time_share = if all_time > 0.0 { within(route.from, route.until) / all_time } else { 0.0 };
        let packets = totals.sent as f64 * route.share * time_share / results.measured_span().seconds();
        let acks =
            flow.traffic.tcp().map_or(0.0, |tcp| if tcp.delayed_ack { packets / 2.0 } else { packets });
        for (links, bits) in [
            (path, packets * flow.traffic.packet_size().bits()),
            (plan.routing.back(id), acks * Tcp::HEADERS.bits()),
        ] {
            network.real(links).iter().for_each(|link| demands[link.index()].0 += bits);
        }
    }
    demands
}

pub fn write(before: &Results, after: &Results, staging: &Staging) -> Result<()> {
    let mut table =
        staging.table("loads.csv", "from,to,bandwidth_bps,demand_before_bps,demand_bps,load_before,load")?;
    let demands = demands(before).into_iter().zip(demands(after));
    for ((old, new), (asked_before, asked)) in before.links().zip(after.links()).zip(demands) {
        let figures = [
            new.bandwidth_bps,
            asked_before.0.round(),
            asked.0.round(),
            asked_before.0 / old.bandwidth_bps,
            asked.0 / new.bandwidth_bps,
        ];
        table.row(&[&[Cell::Text(new.from), Cell::Text(new.to)][..], &figures.map(Cell::Real)].concat())?;
    }
    table.finish()
}
