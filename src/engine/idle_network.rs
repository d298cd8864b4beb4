//! How long a transfer would take on an idle network. Its slowdown is measured against that.
//!
//! It is simulated alone over its own path, with its own TCP. Paths whose links are alike share their results, and a
//! size between two known ones is interpolated where the time is all but straight between them.

use super::plan::{Plan, link_spec};
use genesis_domains::workload::Workload;
use genesis_domains::{
    FlowId, FlowSpec, Kernel, Leg, LinkId, LinkIndex, LinkSpec, RouteId, Slice, Span, Tcp, Time, Traffic,
    WorkloadId,
};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// An interpolated time is off by at most about this share.
const TOLERANCE: f64 = 0.002;
/// All is forgotten beyond this many times, which take some tens of megabytes.
const MAX_KNOWN: usize = 100_000;

pub struct IdleNetwork<'a> {
    plan: &'a Plan<'a>,
    /// The links that differ in speed, delay or queue, and which of them each of the network's is like at the start.
    kinds: Vec<LinkSpec>,
    kind_by_name: FxHashMap<String, usize>,
    kind_of_link: Vec<Option<usize>>,
    /// For a workload and the kinds of link there and back, the seconds that each size takes.
    known: FxHashMap<(WorkloadId, Vec<usize>), BTreeMap<u64, f64>>,
    known_count: usize,
}

impl<'a> IdleNetwork<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        let (kinds, kind_by_name, known) = Default::default();
        Self {
            plan,
            kinds,
            kind_by_name,
            kind_of_link: vec![None; plan.network.link_ids().len()],
            known,
            known_count: 0,
        }
    }

    /// For a transfer whose `tcp` is its own, over links as they are at some `time`, but with no random loss.
    pub fn seconds(
        &mut self,
        (workload, tcp): (WorkloadId, Tcp),
        bytes: u64,
        path: &[LinkId],
        time: Time,
    ) -> f64 {
        if self.known_count > MAX_KNOWN {
            (self.known, self.known_count) = Default::default();
        }
        let round_trip = path.iter().copied().chain(path.iter().rev().map(|link| link.reversed()));
        let kinds: Vec<_> = round_trip.map(|link| self.kind_of(link, time)).collect();
        let slowest =
            kinds[..path.len()].iter().map(|&kind| self.kinds[kind].bandwidth.0).fold(f64::MAX, f64::min);
        let sending = |bytes: u64| {
            (8.0 * bytes as f64 + bytes.div_ceil(tcp.payload()) as f64 * Tcp::HEADERS.bits()) / slowest
        };
        let known = self.known.entry((workload, kinds.clone())).or_default();
        if let Some(((&low, &low_s), (&high, &high_s))) =
            known.range(..=bytes).next_back().zip(known.range(bytes..).next())
        {
            // More data takes at least its sending time longer. If it takes no more than that, nothing lies between.
            let sending_gap = sending(high) - sending(low);
            if (high_s - low_s - sending_gap).abs() <= TOLERANCE * low_s {
                let share = if low == high { 0.0 } else { (sending(bytes) - sending(low)) / sending_gap };
                return low_s + share * (high_s - low_s);
            }
        }
        let links = kinds.iter().map(|&kind| self.kinds[kind].clone()).collect();
        let seconds = simulate(&self.plan.network.workloads[workload.index()], tcp, links);
        known.insert(bytes, seconds);
        self.known_count += 1;
        seconds
    }

    fn kind_of(&mut self, link: LinkId, time: Time) -> usize {
        let is_steady = self.plan.routing.states.of(link).is_empty();
        if let Some(kind) = self.kind_of_link[link.index()].filter(|_| is_steady) {
            return kind;
        }
        let (state, delay) = (self.plan.link_at(link, time), self.plan.network.link(link).delay);
        let (bandwidth, queue) = (state.bandwidth, state.queue);
        let kind =
            *self.kind_by_name.entry(format!("{:?}", (bandwidth, delay, queue))).or_insert_with(|| {
                let plain = LinkSpec {
                    loss: 0.0,
                    sampled: None,
                    traced: false,
                    changes: Vec::new(),
                    ..link_spec(self.plan, link)
                };
                self.kinds.push(LinkSpec { bandwidth, queue, ..plain });
                self.kinds.len() - 1
            });
        *self.kind_of_link[link.index()].insert(kind)
    }
}

/// The `links` are those there and then those back.
fn simulate(workload: &Workload, tcp: Tcp, links: Vec<LinkSpec>) -> f64 {
    let mut forward: Vec<_> = (0..links.len()).map(|position| Leg::Link(LinkIndex::at(position))).collect();
    let (reverse, end) = (forward.split_off(links.len() / 2), Time::ZERO + Span::MAX);
    let flow = FlowSpec {
        id: FlowId(0),
        route: RouteId(0),
        period: None,
        stream: workload.stream(),
        traffic: Traffic::Tcp(tcp),
        class: workload.class,
        start: Time::ZERO,
        stop: Time::NEVER,
        forward,
        reverse,
        sampled: None,
        crosses_borders: false,
        carries_items: false,
        arrives: true,
    };
    let (pacers, fake_links, radios, workloads) = Default::default();
    let mut kernel = Kernel::new(Slice {
        seed: 0,
        measured_from: Time::ZERO,
        end,
        links,
        pacers,
        fake_links,
        flows: vec![flow],
        radios,
        workloads,
    });
    kernel.run_until(end);
    let (_, totals) = &kernel.finish().connections[0];
    if totals.transfers == 1 { totals.completion_sum } else { end.seconds() }
}
