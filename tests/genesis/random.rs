//! Random networks for property tests. Round numbers everywhere make many events simultaneous.

use crate::support::{scenario, with_fields};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 100,
        ..Default::default()
    }
}

const QUEUES: &[&str] = &[
    "DropTail(packets: 0)",
    "DropTail(packets: 2)",
    "DropTail(packets: 20)",
    "DropTail(bytes: 3000)",
    "DropTail(time: '9ms')",
    "Red(min: 2, max: 6, weight: 0.05, ecn: true)",
    "CoDel(target: '2ms', interval: '20ms')",
    "CoDel(packets: 8, target: '1ms', interval: '10ms', ecn: true)",
    "Threshold(packets: 12, mark: 3)",
    "DropTail(packets: 3, departures_first: true), back_queue: Red(mean_size: 200, length_in_bytes: true), back_loss: 0.01",
    "Priority(packets: 6, mark: 2)",
    "Drr(packets: 8, weights: [1, 1, 3])",
    "FqCoDel(packets: 20, target: '2ms', interval: '20ms', quantum: 300)",
];

const TRAFFIC: &[&str] = &[
    "Cbr(size: 125, rate: '1000pps')",
    "Cbr(size: 250, rate: '500pps'), start: '2ms'",
    "Cbr(size: 125, rate: '4000pps'), stop: '200ms'",
    "Cbr(size: 500, rate: '250pps', jitter: 0.5), schedule: [(at: '100ms', rate: '0pps'), (at: '300ms', rate: '1000pps')]",
    "Poisson(size: 125, rate: '2000pps')",
    "ParetoOnOff(size: 250, rate: '1000pps', on: '10ms', off: '20ms')",
    "Tcp(size: 250)",
    "Tcp(size: 125, variant: NewReno, delayed_ack: false), stop: '1s'",
    "Tcp(size: 500, variant: Sack, ecn: true, app: Transfer(bytes: 40000)), start: '2ms'",
    "Tcp(size: 250, ecn: true, app: Web(sessions: 3, mean_bytes: 2000, think: '100ms'))",
    "Tcp(app: Interactive(sessions: 2, gap: '20ms'))",
    "Tcp(size: 250, variant: Dctcp, min_rto: '20ms'), class: 2",
    "Tcp(size: 250, variant: Bbr, app: Transfer(bytes: 60000))",
    "Poisson(size: 125, rate: '300pps'), class: 5",
    "Tcp(size: 250, variant: Tahoe, handshake: true, app: Stream(every: '3ms', random: true, until: '1s'))",
    "Tcp(size: 125, variant: Reno, handshake: true, delayed_ack: false, app: Transfer(bytes: 30000))",
];

/// Each is completed by a time, and by a link or one of its nodes.
const EVENTS: &[&str] = &[
    "LinkDown(between: LINK",
    "LinkUp(between: LINK",
    "NodeDown(node: NODE",
    "NodeUp(node: NODE",
    "Link(between: LINK, weight: 3",
    "Link(between: LINK, back_weight: 4",
    "Link(between: LINK, weight: 0.5, bandwidth: '500kbps'",
    "Link(between: LINK, queue: CoDel(packets: 9)",
    "Link(between: LINK, queue: DropTail(packets: 3), bandwidth: '4Mbps'",
];

const ROUTING: &[&str] = &[
    "seed: 1",
    "routing: (ecmp: true, convergence: '0s')",
    "routing: (split: true, convergence: '20ms')",
    "bgp: (mrai: '100ms', internal_mrai: '0s')",
];

/// Each is completed by a name and its hosts.
const WORKLOADS: &[&str] = &[
    "sizes: Points([(1, 0.0), (3000, 0.8), (30000, 1.0)]), load: 0.2, traffic: Tcp(size: 500, min_rto: '20ms')",
    "sizes: Bytes(2000), pattern: AllToAll, rounds: 4, traffic: Tcp(size: 250, variant: Dctcp, min_rto: '20ms')",
    "sizes: Bytes(100), pattern: Incast(senders: 2), load: 0.05, arrivals: LogNormal(), class: 2",
    "sizes: Bytes(9000), pattern: Permutation, rounds: 9, start: '100ms', traffic: Tcp(size: 500, variant: Bbr)",
    "sizes: Bytes(1500), load: 0.1, count: 40, traffic: Tcp(size: 125, variant: NewReno, min_rto: '5ms')",
];

/// The same with workloads among all its nodes, of which the last may wait for the first.
pub fn network_with_workloads(delays: &'static [&'static str]) -> impl Strategy<Value = String> {
    let rules = prop::collection::vec(select(WORKLOADS), 1..4);
    (network(delays), rules, any::<bool>()).prop_map(|(text, rules, waits)| {
        let entry = |(index, rule): (usize, &&str)| {
            let can_end = rules[0].contains("rounds") || rules[0].contains("count");
            let after = if waits && can_end && index == 2 { "after: ['w0']," } else { "" };
            format!("(name: 'w{index}', hosts: ['n*'], {after} {rule}),")
        };
        let entries: String = rules.iter().enumerate().map(entry).collect();
        let text = text.replace(&ROUTING[3].replace('\'', "\""), "seed: 2");
        with_fields(&text, &format!("workloads: [{entries}]"))
    })
}

/// A connected network in up to five domains, which are also its ASes.
pub fn network(delays: &'static [&'static str]) -> impl Strategy<Value = String> {
    (3..10usize).prop_flat_map(move |count| {
        let link =
            (select(&["1Mbps", "2Mbps"][..]), select(delays), select(QUEUES), select(&[0.0, 0.0, 0.05][..]));
        let links = prop::collection::vec((0..count, 0..count, link), count - 1..2 * count);
        let flows = prop::collection::vec((0..count, 1..count, select(TRAFFIC)), 2..14);
        let events = prop::collection::vec((select(EVENTS), 0..count - 1, 0..20u32), 0..5);
        (prop::collection::vec(0..5, count), links, flows, events, select(ROUTING)).prop_map(
            move |(domains, links, flows, events, routing)| {
                let nodes: Vec<_> =
                    domains.iter().enumerate().map(|(node, domain)| format!("n{node}/d{domain}")).collect();
                let mut lines = Vec::new();
                for (index, (a, b, (speed, delay, queue, loss))) in links.into_iter().enumerate() {
                    // The first links form a tree.
                    let (a, b) = if index + 1 < count { (index + 1, b % (index + 1)) } else { (a, b) };
                    lines.push(format!(
                        "n{a} n{b} bandwidth: '{speed}', delay: '{delay}', queue: {queue}, loss: {loss}"
                    ));
                }
                let event = |&(kind, link, tenths): &(&str, usize, u32)| {
                    let ends: Vec<_> = lines[link].split(' ').collect();
                    let kind = kind.replace("LINK", &format!("('{}', '{}')", ends[0], ends[1]));
                    format!("{}, at: '{tenths}00ms'),", kind.replace("NODE", &format!("'{}'", ends[0])))
                };
                let fields = format!("{routing}, events: [{}]", events.iter().map(event).collect::<String>());
                let flows: Vec<_> = flows
                    .iter()
                    .map(|(from, step, traffic)| format!("n{from} n{} {traffic}", (from + step) % count))
                    .collect();
                let [links, flows] =
                    [&lines, &flows].map(|lines| lines.iter().map(String::as_str).collect::<Vec<_>>());
                let text = with_fields(&scenario("2s", &nodes.join(" "), &links, &flows), &fields);
                (0..5).fold(text, |text, asn| {
                    text.replace(&format!("\"d{asn}\""), &format!("\"d{asn}\", asn: {asn}"))
                })
            },
        )
    })
}
