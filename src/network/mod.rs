//! The checked model of a network and its traffic: names are resolved, and units are parsed. No file is read here.

mod changes;
pub mod classes;
pub mod demands;
mod events;
mod external;
pub mod generate;
mod groups;
mod lookup;
pub mod radio;
mod randomness;
pub mod rates;
mod replication;
mod risk_group;
pub mod routing;
mod scenario;
pub mod script;
mod sets;
pub mod show;
mod tunnel;
mod watch;
pub mod workloads;

pub use changes::{Changes, Scaling};
pub use events::{Bgp, Change, Event, Interior, LinkSettings};
pub use external::{External, Transport};
pub use groups::Groups;
pub use radio::{MAX_STATIONS, Radio};
pub use replication::{Replication, Shape};
pub use risk_group::RiskGroup;
pub use scenario::Scenario;
pub use sets::DisjointSets;
pub use tunnel::{Placement, Tunnel};
pub use watch::Watch;

use crate::error::{Error, Result};
use genesis_domains::workload::Workload;
use genesis_domains::{
    Asn, BitRate, Datagrams, DomainId, LinkId, NodeId, Queue, RateChange, Span, Time, Traffic, TrafficClass,
};
use serde::Deserialize;

/// A round figure, and the default of ns-3's drop-tail queue.
pub const DEFAULT_PACKETS: u32 = 100;
pub const DEFAULT_QUEUE: Queue = Queue::DropTailPackets(DEFAULT_PACKETS);
const DEFAULT_SEED: u64 = 1;
/// A made-up link that loses every packet. Each node has one, and a path that leads nowhere ends in it.
const SINK: Link = Link {
    ends: [NodeId(0); 2],
    bandwidth: BitRate(1e14),
    back_bandwidth: None,
    delay: Span::ZERO,
    queue: DEFAULT_QUEUE,
    weight: Weight::ONE,
    back_weight: None,
    loss: 1.0,
    back_queue: None,
    back_loss: None,
};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Network {
    pub duration: Span,
    /// Whether the run ends when its transfers do, so that the duration is only a limit.
    pub ends_with_transfers: bool,
    /// The first part of the duration, which is left out of the figures.
    pub warm_up: Span,
    /// The simulated time between two freezes of a fixed-point run.
    pub interval: Option<Span>,
    pub seed: Option<u64>,
    pub nodes: Vec<Node>,
    pub domain_names: Vec<String>,
    pub links: Vec<Link>,
    pub flows: Vec<Flow>,
    pub workloads: Vec<Workload>,
    /// What the classes are called, from class 0 on. An empty name is none.
    pub class_names: Vec<String>,
    /// In time order.
    pub events: Vec<Event>,
    pub interior: Interior,
    pub tunnels: Vec<Tunnel>,
    pub bgp: Option<Bgp>,
    pub risk_groups: Vec<RiskGroup>,
    pub radios: Vec<Radio>,
    pub replications: Vec<Replication>,
    pub externals: Vec<External>,
    /// Another simulator that runs both ends of every TCP flow.
    pub external_tcp: Option<External>,
    pub watch: Watch,
    /// What was assumed or left out in reading it, a sentence each.
    pub assumptions: Vec<String>,
    /// What seems wrong with it, likewise.
    pub warnings: Vec<String>,
    pub provenance: demands::Provenance,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Node {
    pub name: String,
    pub domain: Option<DomainId>,
    pub position: Option<Position>,
    pub asn: Option<Asn>,
}

/// A place on Earth, in degrees.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Position {
    pub latitude: f64,
    pub longitude: f64,
}

/// A duplex link. Each direction has its own [`LinkId`] and its own queue.
#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    pub ends: [NodeId; 2],
    pub bandwidth: BitRate,
    /// From its second end to its first, if that differs.
    pub back_bandwidth: Option<BitRate>,
    pub delay: Span,
    pub queue: Queue,
    pub weight: Weight,
    /// From its second end to its first, if that differs.
    pub back_weight: Option<Weight>,
    /// The chance that it loses a packet at random.
    pub loss: f64,
    /// From its second end to its first, if those differ.
    pub back_queue: Option<Box<Queue>>,
    pub back_loss: Option<f64>,
}

/// A routing weight in millionths, so that sums are exact and ties are real.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Weight(pub u64);

#[derive(Clone, Debug, PartialEq)]
pub struct Flow {
    pub name: String,
    pub from: NodeId,
    pub to: NodeId,
    pub traffic: Traffic,
    pub class: TrafficClass,
    pub start: Time,
    /// It starts later by a random time up to this. A run draws that first, and so sees zero here.
    pub start_spread: Span,
    pub stop: Time,
}

impl Position {
    /// Longitudes may run from -180 to 180, or from 0 to 360.
    pub fn is_on_earth(self) -> bool {
        self.latitude.abs() <= 90.0 && self.longitude.abs() <= 360.0
    }
}

impl Weight {
    pub const ONE: Self = Self(1_000_000);
    /// An OSPF link metric has 16 bits (RFC 2328).
    const MAX_OSPF_COST: f64 = 65_535.0;

    /// The nearest that OSPF can take: a whole number from 1 to 65,535.
    pub fn ospf_cost(value: f64) -> Self {
        Self(value.round().clamp(1.0, Self::MAX_OSPF_COST) as u64 * Self::ONE.0)
    }

    pub fn checked(value: f64) -> Result<Self> {
        if (1e-6..=1e9).contains(&value) {
            return Ok(Self((value * 1e6).round() as u64));
        }
        Err(Error::bad_input(format!("the weight {value} is out of range"))
            .help("give one from 0.000001 to 1,000,000,000"))
    }

    pub fn value(self) -> f64 {
        self.0 as f64 / 1e6
    }
}

impl Link {
    /// A lossless link with the default queue and weight.
    pub fn new(ends: [NodeId; 2], bandwidth: BitRate, delay: Span) -> Self {
        Self {
            ends,
            bandwidth,
            back_bandwidth: None,
            delay,
            queue: DEFAULT_QUEUE,
            weight: Weight::ONE,
            back_weight: None,
            loss: 0.0,
            back_queue: None,
            back_loss: None,
        }
    }

    /// The same link, with this one of its ends first.
    pub fn starting_at(&self, first: NodeId) -> Self {
        if self.ends[0] == first {
            return self.clone();
        }
        Self {
            ends: [self.ends[1], self.ends[0]],
            bandwidth: self.back_bandwidth.unwrap_or(self.bandwidth),
            back_bandwidth: self.back_bandwidth.map(|_| self.bandwidth),
            weight: self.back_weight.unwrap_or(self.weight),
            back_weight: self.back_weight.map(|_| self.weight),
            queue: self.back_queue.as_deref().copied().unwrap_or(self.queue),
            back_queue: self.back_queue.as_ref().map(|_| self.queue.into()),
            loss: self.back_loss.unwrap_or(self.loss),
            back_loss: self.back_loss.map(|_| self.loss),
            delay: self.delay,
        }
    }
}

impl Flow {
    /// A flow of the default class that never stops.
    pub fn new(name: String, [from, to]: [NodeId; 2], traffic: Traffic, start: Time) -> Self {
        Self {
            name,
            from,
            to,
            traffic,
            class: TrafficClass::default(),
            start,
            start_spread: Span::ZERO,
            stop: Time::NEVER,
        }
    }

    /// Its source, if that has a rate to scale.
    pub fn rated(&self) -> Option<&Datagrams> {
        self.traffic.open_loop().filter(|traffic| traffic.pattern.recording().is_none())
    }

    /// Multiplies its rate from some time on, if it has one.
    pub fn scale(&mut self, factor: f64, from: Time) -> Result<()> {
        let Some(mut traffic) = self.rated().cloned() else { return Ok(()) };
        let first = traffic.changes.partition_point(|change| change.at < from);
        // The rate in force at `from` needs an entry of its own, so that the time before keeps its rate.
        if from > Time::ZERO && traffic.changes.get(first).is_none_or(|change| change.at > from) {
            traffic.changes.insert(first, RateChange { at: from, rate: traffic.rate_at(from).0 });
        }
        let initial = (from == Time::ZERO).then_some(&mut traffic.rate);
        for rate in traffic.changes[first..].iter_mut().map(|change| &mut change.rate).chain(initial) {
            *rate = rates::checked_packet_rate(rates::snap_to_whole(rate.0 * factor))?;
        }
        self.traffic = Traffic::Datagrams(traffic);
        Ok(())
    }
}

impl Network {
    /// Numbers the domains in the order of their first nodes, and forgets the empty ones.
    pub fn renumber_domains(&mut self) {
        let old = std::mem::take(&mut self.domain_names);
        let mut numbers = vec![None; old.len()];
        for domain in self.nodes.iter_mut().filter_map(|node| node.domain.as_mut()) {
            let index = domain.index();
            *domain = *numbers[index].get_or_insert_with(|| {
                self.domain_names.push(old[index].clone());
                DomainId::at(self.domain_names.len() - 1)
            });
        }
    }

    pub fn link(&self, id: LinkId) -> &Link {
        self.links.get(id.duplex()).unwrap_or(&SINK)
    }

    /// The chance that one direction of a link loses a packet at random.
    pub fn loss(&self, id: LinkId) -> f64 {
        let link = self.link(id);
        link.back_loss.filter(|_| id != id.first_direction()).unwrap_or(link.loss)
    }

    /// Whether a run may start another simulator.
    pub fn has_partners(&self) -> bool {
        !self.externals.is_empty() || self.external_tcp.is_some()
    }

    /// When the warm-up ends.
    pub fn measured_from(&self) -> Time {
        Time::ZERO + self.warm_up
    }

    /// The propagation delay of some links.
    pub fn propagation(&self, links: &[LinkId]) -> Span {
        links.iter().fold(Span::ZERO, |sum, &link| sum + self.link(link).delay)
    }

    pub fn seed(&self) -> u64 {
        self.seed.unwrap_or(DEFAULT_SEED)
    }

    /// The id of a node's [`SINK`]. These ids follow those of the real links.
    pub fn sink(&self, node: NodeId) -> LinkId {
        LinkId::pair(self.links.len() + node.index())[0]
    }

    pub fn is_sink(&self, id: LinkId) -> bool {
        id.duplex() >= self.links.len()
    }

    /// A path without the sink that it may end in.
    pub fn real<'a>(&self, path: &'a [LinkId]) -> &'a [LinkId] {
        path.split_last().filter(|&(&last, _)| self.is_sink(last)).map_or(path, |(_, rest)| rest)
    }

    /// Whether a link joins two ASes.
    pub fn is_external(&self, link: &Link) -> bool {
        self.nodes[link.ends[0].index()].asn != self.nodes[link.ends[1].index()].asn
    }

    /// The node that one direction of a link leaves, and which holds its queue.
    pub fn tail(&self, id: LinkId) -> NodeId {
        self.links
            .get(id.duplex())
            .map_or_else(|| NodeId::at(id.duplex() - self.links.len()), |link| link.ends[id.index() % 2])
    }

    /// The node that one direction of a link reaches.
    pub fn head(&self, id: LinkId) -> NodeId {
        self.tail(id.reversed())
    }

    pub fn name_of(&self, node: NodeId) -> &str {
        &self.nodes[node.index()].name
    }

    /// One direction of a link, as `a -> b`.
    pub fn describe(&self, id: LinkId) -> String {
        format!("{} -> {}", self.name_of(self.tail(id)), self.name_of(self.head(id)))
    }

    /// Both directions of a link, as `a - b`.
    pub fn describe_duplex(&self, id: LinkId) -> String {
        self.link(id).ends.map(|end| self.name_of(end)).join(" - ")
    }

    /// The queues that links have at the start, and those that events bring.
    pub fn queues(&self) -> impl Iterator<Item = Queue> {
        let brought =
            |event: &Event| if let Change::Link(_, settings) = event.change { settings.queue } else { None };
        self.links
            .iter()
            .flat_map(|link| link.back_queue.as_deref().copied().into_iter().chain([link.queue]))
            .chain(self.events.iter().filter_map(brought))
    }

    /// Both directions of every link.
    pub fn link_ids(&self) -> impl ExactSizeIterator<Item = LinkId> + use<> {
        (0..self.links.len() * 2).map(LinkId::at)
    }

    /// Each node's connected component, and how many there are.
    pub fn components(&self) -> (Vec<u32>, usize) {
        let mut sets = DisjointSets::new(self.nodes.len());
        self.links.iter().for_each(|link| sets.join(link.ends[0].index(), link.ends[1].index()));
        sets.numbered()
    }
}
