//! Networks made by rule: those of Sastry, "GENESIS support for ns and SSFNet" (2003), and campuses of any size.
//!
//! The numbers in each function define its network. Unless a comment names a source, they are choices made for that
//! example.

mod clos;
mod radio;

pub use clos::{Clos, Fabric, Tier};
pub use radio::{ad_hoc, islands};

use crate::network::{Flow, Link, Network, Node, Weight};
use genesis_domains::{
    Algorithm, Application, BitRate, Datagrams, DomainId, NodeId, OnOff, PacketRate, PacketSize, Pattern,
    Poisson, Purpose, Queue, Random, RateChange, Span, StreamKey, Tcp, Time, Traffic,
};

const CAMPUS_NODES: usize = 100;
pub const CAMPUS_BACKBONE_DELAY: Span = Span::millis(5);
/// More would not fit the memory of a large machine.
pub const MAX_NODES: u32 = 20_000_000;

/// What the flows of a hierarchy send.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Sources {
    Cbr,
    Poisson,
    /// Endless NewReno transfers, on 10 Mb/s links
    Tcp,
}

struct Builder {
    network: Network,
    random: Random,
}

impl Builder {
    fn new(seconds: u64, interval_seconds: u64, seed: u64) -> Self {
        let (duration, interval) =
            (Span::millis(seconds * 1000), Some(Span::millis(interval_seconds * 1000)));
        let random = Random::new(seed, Purpose::Scenario, StreamKey::default());
        Self { network: Network { duration, interval, ..Network::default() }, random }
    }

    fn domain(&mut self, name: String, nodes: impl IntoIterator<Item = String>) {
        let domain = Some(DomainId::at(self.network.domain_names.len()));
        self.network.domain_names.push(name);
        self.network.nodes.extend(nodes.into_iter().map(|name| Node {
            name,
            domain,
            position: None,
            asn: None,
        }));
    }

    /// Adds a link with a drop-tail queue of this many `packets`.
    fn link(&mut self, ends: [usize; 2], megabits: f64, delay_us: u64, packets: u32) -> &mut Link {
        let link = Link::new(ends.map(NodeId::at), BitRate(megabits * 1e6), Span::micros(delay_us));
        let index = self.network.links.len();
        self.network.links.push(Link { queue: Queue::DropTailPackets(packets), ..link });
        &mut self.network.links[index]
    }

    /// Adds a flow. Its start is random, so that sources are out of step.
    fn flow(&mut self, [from, to]: [usize; 2], traffic: Traffic) {
        let spread_us = if traffic.is_closed_loop() { 1_000_000 } else { 10_000 };
        let start = Time::ZERO + Span::micros(self.random.below(spread_us) as u64);
        let (name, from, to) = (format!("f{}", self.network.flows.len()), NodeId::at(from), NodeId::at(to));
        self.network.flows.push(Flow::new(name, [from, to], traffic, start));
    }
}

fn datagrams(size: u16, pattern: Pattern, per_second: f64) -> Datagrams {
    Datagrams {
        size: PacketSize(size),
        pattern,
        first_gap: 0.0,
        rate: PacketRate(per_second),
        changes: Vec::new(),
    }
}

/// `k` cliques of `k` cliques of `k` nodes named `x.y.z`. Each node sends to every node whose name
/// differs in one digit, and the border nodes flood their outer link for the first half of the run.
pub fn hierarchy(k: usize, sources: Sources, seed: u64) -> Network {
    let (interval, megabits) = if sources == Sources::Tcp { (5, 10.0) } else { (15, 1.5) };
    let pattern = if sources == Sources::Poisson { Pattern::Poisson(Poisson) } else { Pattern::EVEN };
    let reno = Tcp { algorithm: Algorithm::Reno, sack: false, delayed_ack: false, ..Tcp::DEFAULT };
    let tcp = Tcp { size: PacketSize(1040), window: 64, initial_window: 2, ..reno };
    let mut builder = Builder::new(60, interval, seed);
    let index = |[x, y, z]: [usize; 3]| (x * k + y) * k + z;
    let names = || (0..k * k * k).map(|n| [n / (k * k), n / k % k, n % k]);
    for [x, y, _] in names().step_by(k) {
        builder.domain(format!("{x}.{y}"), (0..k).map(|z| format!("{x}.{y}.{z}")));
    }
    for here @ [x, y, z] in names() {
        // Links within the smallest clique, between those cliques, and between the largest ones.
        let mut peers: Vec<_> = (z + 1..k).map(|other| ([x, y, other], 2000)).collect();
        peers.extend((y < z).then_some(([x, z, y], 5000)));
        peers.extend((y == z && x < y).then_some(([y, x, x], 10_000)));
        for (there, delay_us) in peers {
            // Weights that differ a little leave one shortest path, which other simulators then take too.
            let weight = Weight((1000 + builder.random.below(140) as u64) * Weight::ONE.0);
            builder.link([index(here), index(there)], megabits, delay_us, 50).weight = weight;
        }
    }
    for here @ [x, y, z] in names() {
        for (digit, step) in [2, 1, 0].into_iter().flat_map(|digit| (1..k).map(move |step| (digit, step))) {
            let mut there = here;
            there[digit] = (here[digit] + step) % k;
            // The three packet rates are Sastry's (section 3).
            let mut traffic = datagrams(64, pattern.clone(), 100.0);
            if y == z && there[0] == y && x != y {
                traffic.rate = PacketRate(20_000.0);
                traffic
                    .changes
                    .push(RateChange { at: Time::ZERO + Span::millis(30_000), rate: PacketRate(1000.0) });
            }
            let traffic =
                if sources == Sources::Tcp { Traffic::Tcp(tcp.clone()) } else { Traffic::Datagrams(traffic) };
            builder.flow([index(here), index(there)], traffic);
        }
    }
    builder.network
}

/// Two hosts and a router in each of two domains, on T1 links. All traffic starts in the west.
pub fn two_routers(seed: u64) -> Network {
    let mut builder = Builder::new(600, 20, seed);
    builder.domain("west".to_owned(), ["n1", "n2", "r1"].map(String::from));
    builder.domain("east".to_owned(), ["r2", "n3", "n4"].map(String::from));
    for (ends, delay_us) in [([0, 2], 2000), ([1, 2], 2000), ([2, 3], 10_000), ([3, 4], 2000), ([3, 5], 2000)]
    {
        builder.link(ends, 1.544, delay_us, 50);
    }
    let bursts = Pattern::OnOff(OnOff { on: Span::millis(100), off: Span::millis(300), shape: Some(1.4) });
    for source in 0..16 {
        builder
            .flow([source % 2, 4 + source / 2 % 2], Traffic::Datagrams(datagrams(500, bursts.clone(), 60.0)));
    }
    builder.network
}

/// Two 10 Mb/s LANs joined by a T1 line. Each host types to one across the line, and sends files to another.
pub fn two_lans(seed: u64) -> Network {
    const HOSTS: usize = 6;
    let mut builder = Builder::new(1800, 30, seed);
    let host = |lan: usize, host: usize| lan * (HOSTS + 1) + 1 + host % HOSTS;
    for (lan, name) in ["west", "east"].into_iter().enumerate() {
        let hosts = (1..=HOSTS).map(|number| format!("{name}{number}"));
        builder.domain(name.to_owned(), [format!("{name}-router")].into_iter().chain(hosts));
        for own in 0..HOSTS {
            builder.link([lan * (HOSTS + 1), host(lan, own)], 10.0, 100, 100);
        }
    }
    builder.link([0, HOSTS + 1], 1.544, 10_000, 50);
    let typing = Application::Interactive { sessions: 4, gap: Span::millis(400), shape: 1.2 };
    let files = Application::Web { sessions: 3, mean_bytes: 40_000, think: Span::millis(10_000), shape: 1.3 };
    for (lan, own) in (0..2).flat_map(|lan| (0..HOSTS).map(move |own| (lan, own))) {
        // A keystroke is one byte and 40 of headers. 576 bytes is the datagram that every IPv4 host must accept.
        for (peer, size, application) in [(own, 41, typing.clone()), (own / 2, 576, files.clone())] {
            let tcp = Tcp { size: PacketSize(size), window: 32, application, ..Tcp::DEFAULT };
            builder.flow([host(lan, own), host(1 - lan, peer)], Traffic::Tcp(tcp));
        }
    }
    builder.network
}

/// A ring of campuses with chords. Each has a gateway, three routers and 96 hosts, and a fifth of the
/// hosts send to a nearby campus.
pub fn campuses(nodes: usize, backbone_delay: Span, seed: u64) -> Network {
    const ROUTERS: usize = 3;
    const HOSTS: usize = CAMPUS_NODES - ROUTERS - 1;
    // Each campus is also linked to the one this far along the ring.
    const CHORD: usize = 7;
    let (count, mut builder) = (nodes.div_ceil(CAMPUS_NODES), Builder::new(10, 2, seed));
    let host = |campus: usize, host: usize| campus * CAMPUS_NODES + 1 + ROUTERS + host;
    for campus in 0..count {
        let gateway = campus * CAMPUS_NODES;
        builder.domain(format!("c{campus}"), (0..CAMPUS_NODES).map(|node| format!("c{campus}n{node}")));
        for router in 1..=ROUTERS {
            builder.link([gateway, gateway + router], 20.0, 1000, 100);
        }
        for index in 0..HOSTS {
            builder.link([gateway + 1 + index % ROUTERS, host(campus, index)], 10.0, 200, 100);
        }
        for step in [1, CHORD].into_iter().filter(|step| count > 2 * step || campus + step < count) {
            let other = (campus + step) % count * CAMPUS_NODES;
            let link = builder.link([gateway, other], 100.0, 0, 200);
            (link.delay, link.weight) = (backbone_delay, Weight(1000 * Weight::ONE.0));
        }
        for index in 0..HOSTS {
            // These campuses are one or two links away.
            let offset = [-8, -7, -1, 1, 2, 7][builder.random.below(6)];
            let remote = (campus as isize + offset).rem_euclid(count as isize) as usize;
            let there = if builder.random.chance(0.2) { remote } else { campus };
            let peer = (index + 1 + builder.random.below(HOSTS - 1)) % HOSTS;
            builder.flow(
                [host(campus, index), host(there, peer)],
                Traffic::Datagrams(datagrams(1000, Pattern::Poisson(Poisson), 90.0)),
            );
        }
    }
    builder.network
}
