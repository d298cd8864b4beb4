//! Radio networks made by rule.

use crate::error::Result;
use crate::network::radio::DEFAULT_SETTINGS;
use crate::network::{Flow, Link, Network, Node, Radio};
use genesis_domains::radio::{Mobility, Settings, StationSpec};
use genesis_domains::{
    Application, BitRate, Constant, DomainId, NodeId, PacketSize, Pattern, Purpose, Random, Span, StreamKey,
    Tcp, Time, Traffic,
};

/// The distance between neighbours at the start, in metres. It leaves about a dozen stations within the default
/// range of 250 m.
const SPACING: f64 = 120.0;
/// One station in this many sends.
const STATIONS_PER_FLOW: usize = 10;
/// How many rows and columns apart the ends of a flow start at most.
const NEARBY: usize = 3;
const DURATION: Span = Span::millis(60_000);
/// Flows start at random within this time, so that their route discoveries do not all collide.
const START_SPREAD_MS: usize = 5000;

/// Stations that start on a jittered square lattice, and walk.
struct Lattice {
    name: String,
    count: usize,
    columns: usize,
    gateway: Option<NodeId>,
    first_station: usize,
}

fn add_node(network: &mut Network, name: String, domain: Option<DomainId>) -> NodeId {
    network.nodes.push(Node { name, domain, position: None, asn: None });
    NodeId::at(network.nodes.len() - 1)
}

impl Lattice {
    /// Adds its nodes to a network.
    fn new(network: &mut Network, name: &str, count: usize, has_gateway: bool) -> Self {
        let gateway = has_gateway.then(|| add_node(network, format!("{name}-gateway"), None));
        let first_station = network.nodes.len();
        for number in 0..count {
            add_node(network, format!("{name}{number}"), None);
        }
        Self {
            name: name.to_owned(),
            count,
            columns: (count as f64).sqrt().ceil() as usize,
            gateway,
            first_station,
        }
    }

    fn station(&self, number: usize) -> NodeId {
        NodeId::at(self.first_station + number)
    }

    /// Places the stations, with any gateway in the middle.
    fn add_radio(&self, network: &mut Network, is_station: &mut [bool], random: &mut Random) -> Result<()> {
        let area = [self.columns, self.count.div_ceil(self.columns)].map(|cells| SPACING * cells as f64);
        let gateway =
            self.gateway.map(|_| StationSpec { at: Some(area.map(|side| side / 2.0)), fixed: true });
        let walkers = (0..self.count).map(|number| {
            let cell = [number % self.columns, number / self.columns];
            let at = cell.map(|cell| (SPACING * (cell as f64 + random.uniform())).floor());
            StationSpec { at: Some(at), fixed: false }
        });
        let mobility = Mobility::Drunken { step: 20.0, every: Span::millis(4000) };
        let radio = Radio {
            name: self.name.clone(),
            settings: Settings { area, mobility, ..DEFAULT_SETTINGS },
            nodes: Vec::new(),
            stations: gateway.into_iter().chain(walkers).collect(),
            first_port: 0,
            movement_file: None,
        };
        let nodes = self.gateway.into_iter().chain((0..self.count).map(|number| self.station(number)));
        network.add_radio(radio, nodes.collect(), is_station)
    }

    fn senders(&self) -> impl Iterator<Item = usize> {
        (0..self.count).step_by(STATIONS_PER_FLOW)
    }

    /// Another station, drawn from those that start near this one.
    fn near(&self, number: usize, random: &mut Random) -> usize {
        loop {
            let [column, row] = [number % self.columns, number / self.columns]
                .map(|cell| (cell + random.below(2 * NEARBY + 1)).saturating_sub(NEARBY));
            let other = row * self.columns + column;
            if column < self.columns && other < self.count && other != number {
                return other;
            }
        }
    }
}

fn add_flow(network: &mut Network, ends: [NodeId; 2], traffic: &Traffic, random: &mut Random) {
    let name = ends.map(|end| network.name_of(end)).join("->");
    let start = Time::ZERO + Span::millis(random.below(START_SPREAD_MS) as u64);
    network.flows.push(Flow::new(name, ends, traffic.clone(), start));
}

/// One channel at constant density. Every tenth station sends to one nearby.
pub fn ad_hoc(stations: usize, seed: u64) -> Result<Network> {
    let mut network = Network { duration: DURATION, ..Network::default() };
    let random = &mut Random::new(seed, Purpose::Scenario, StreamKey::default());
    let lattice = Lattice::new(&mut network, "m", stations, false);
    lattice.add_radio(&mut network, &mut vec![false; stations], random)?;
    let traffic = Traffic::Datagrams(super::datagrams(512, Pattern::Constant(Constant { jitter: 0.5 }), 2.0));
    for from in lattice.senders() {
        let ends = [from, lattice.near(from, random)].map(|number| lattice.station(number));
        add_flow(&mut network, ends, &traffic, random);
    }
    Ok(network)
}

/// Four radio networks, each behind one router of a full mesh. The share `local` of the file transfers stay in their own.
pub fn islands(stations: usize, local: f64, seed: u64) -> Result<Network> {
    const NAMES: [&str; 4] = ["a", "b", "c", "d"];
    let mut network =
        Network { duration: DURATION, domain_names: vec!["backbone".to_owned()], ..Network::default() };
    let random = &mut Random::new(seed, Purpose::Scenario, StreamKey::default());
    let routers = NAMES.map(|name| add_node(&mut network, format!("{name}-router"), Some(DomainId(0))));
    let lattices =
        NAMES.map(|name| Lattice::new(&mut network, name, stations.div_ceil(NAMES.len()).max(2), true));
    for (index, lattice) in lattices.iter().enumerate() {
        let neighbours = lattice.gateway.iter().chain(&routers[..index]);
        network.links.extend(
            neighbours.map(|&from| Link::new([from, routers[index]], BitRate(10e6), Span::millis(10))),
        );
    }
    let application =
        Application::Web { sessions: 1, mean_bytes: 50_000, think: Span::millis(10_000), shape: 1.5 };
    let traffic = Traffic::Tcp(Tcp { size: PacketSize(1040), window: 8, application, ..Tcp::DEFAULT });
    let mut is_station = vec![false; network.nodes.len()];
    for (index, lattice) in lattices.iter().enumerate() {
        lattice.add_radio(&mut network, &mut is_station, random)?;
        for from in lattice.senders() {
            // Counted off, not drawn, so that a few flows still have the share that was asked for.
            let made = network.flows.len() as f64;
            let stays = ((made + 1.0) * local).round() > (made * local).round();
            let there =
                &lattices[(index + if stays { 0 } else { 1 + random.below(NAMES.len() - 1) }) % NAMES.len()];
            let ends = [lattice.station(from), there.station(lattice.near(from, random))];
            add_flow(&mut network, ends, &traffic, random);
        }
    }
    Ok(network)
}
