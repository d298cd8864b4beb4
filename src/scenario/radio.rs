//! Radio networks as written, their checks, and their place in the network.
//!
//! For routing, each is a star: a made-up hub node, with a *port* link to every station. Hubs come after the real
//! nodes, and ports after the real links.

use super::check::Checker;
use super::file::Text;
use super::{Link, Network, Node, Weight};
use crate::error::{Error, Result};
use crate::input::movement::{self, MAX_METRES, TOP_SPEED};
use crate::input::{Document, clipped, quantity};
use genesis_domains::radio::{
    Access, Fading, Mobility, PathLoss, Point, Propagation, Router, Settings, StationSpec,
};
use genesis_domains::{BitRate, DomainId, LinkId, NodeId, RadioId, Span, StationId};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

pub const MAX_STATIONS: usize = 1_000_000;
const MAX_HOPS: u8 = 16;
/// Wired paths cross the air only if they have no other way.
const PORT_WEIGHT: Weight = Weight(1_000_000 * Weight::ONE.0);
/// Fading can lift a signal from beyond the range of sensing.
const FADING_REACH: f64 = 1.8;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Radio {
    pub name: String,
    pub settings: Settings,
    pub nodes: Vec<NodeId>,
    pub stations: Vec<StationSpec>,
    /// The position among the links of its first station's port.
    pub first_port: usize,
    #[serde(skip)]
    pub movement_file: Option<PathBuf>,
}

#[derive(Debug, Deserialize)]
#[serde(rename = "Radio", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct RadioEntry<'a> {
    pub name: Text<'a>,
    #[serde(default)]
    stations: Vec<StationEntry<'a>>,
    count: Option<usize>,
    area: Option<Point>,
    mobility: Option<MobilityEntry<'a>>,
    propagation: Option<PathLoss>,
    fading: Option<Fading>,
    range: Option<f64>,
    sense_range: Option<f64>,
    reach: Option<f64>,
    sinr_db: Option<f64>,
    noise_db: Option<f64>,
    bandwidth: Option<Text<'a>>,
    mac: Option<AccessEntry>,
    queue: Option<u32>,
    routing: Option<RouterEntry<'a>>,
    max_hops: Option<u8>,
}

#[derive(Debug, Deserialize)]
#[serde(rename = "Station", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
struct StationEntry<'a> {
    node: Text<'a>,
    at: Option<Point>,
    #[serde(default)]
    fixed: bool,
}

#[derive(Debug, Deserialize)]
#[serde(rename = "Mobility", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
enum MobilityEntry<'a> {
    Still,
    Waypoint { speed: [f64; 2], pause: Option<Text<'a>> },
    Drunken { step: f64, every: Text<'a> },
    File(Text<'a>),
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename = "Mac", deny_unknown_fields)]
enum AccessEntry {
    Csma,
    Maca,
    Macaw,
    Fama,
    Dcf { rts_threshold: Option<u32> },
}

#[derive(Debug, Deserialize)]
#[serde(rename = "Routing", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
enum RouterEntry<'a> {
    Direct,
    Flooding,
    BellmanFord { every: Option<Text<'a>> },
    Dsr,
}

/// A radio network whose stations are known only by name as yet.
pub struct Draft {
    pub names: Vec<String>,
    radio: Radio,
}

pub fn check(entry: &RadioEntry, checker: Checker) -> Result<Draft> {
    let require = |holds, problem: &str, help: &str| checker.require(holds, &entry.name, problem, help);
    let (mobility, movement_file) = check_mobility(entry, checker)?;
    let moving = entry.stations.iter().filter(|station| !station.fixed).count();
    let tracks = if let Mobility::Script(tracks) = &mobility { Some(tracks.len()) } else { None };
    let count = entry.count.or(tracks.map(|tracks| tracks.saturating_sub(moving))).unwrap_or(0);
    let all = count.saturating_add(entry.stations.len());
    require(
        (2..=MAX_STATIONS).contains(&all),
        "this radio network has too few stations, or too many",
        "give from 2 to 1,000,000, with `stations` or `count`",
    )?;
    let help = format!("the movement file has {} nodes", tracks.unwrap_or(0));
    require(
        tracks.is_none_or(|tracks| tracks == moving + count),
        "the number of stations that move does not fit",
        &help,
    )?;

    let mut stations: Vec<_> =
        entry.stations.iter().map(|station| StationSpec { at: station.at, fixed: station.fixed }).collect();
    stations.resize(all, StationSpec::default());
    let is_placed = |station: &StationSpec| station.at.is_some() || (tracks.is_some() && !station.fixed);
    let needs_area = !stations.iter().all(is_placed)
        || matches!(mobility, Mobility::Waypoint { .. } | Mobility::Drunken { .. });
    require(
        entry.area.is_some() || !needs_area,
        "stations are placed or move at random, but on no area",
        "add one in metres, like `area: (1000, 500)`",
    )?;
    let area = entry.area.unwrap_or_default();
    let is_near = |point: &Point| point.iter().all(|value| value.abs() <= MAX_METRES);
    let fits = stations.iter().flat_map(|station| &station.at).chain([&area]).all(is_near)
        && area.iter().all(|&side| side >= 0.0);
    require(fits, "a place or the area is out of range", "give metres, up to 10,000,000")?;

    let max_hops = entry.max_hops.unwrap_or(MAX_HOPS);
    require((1..=MAX_HOPS).contains(&max_hops), "`max_hops` is out of range", "give from 1 to 16")?;
    let router = match &entry.routing {
        None | Some(RouterEntry::Dsr) => Router::Dsr,
        Some(RouterEntry::Direct) => Router::Direct,
        Some(RouterEntry::Flooding) => Router::Flooding,
        Some(RouterEntry::BellmanFord { every }) => {
            Router::BellmanFord { every: checker.positive_span(every)?.unwrap_or(Span::millis(2000)) }
        }
    };
    require(
        !matches!(router, Router::BellmanFord { every } if every < Span::millis(10)),
        "the tables come too often",
        "make `every` at least \"10ms\"",
    )?;
    let access = match entry.mac.unwrap_or(AccessEntry::Dcf { rts_threshold: None }) {
        AccessEntry::Csma => Access::Csma,
        AccessEntry::Maca => Access::Maca,
        AccessEntry::Macaw => Access::Macaw,
        AccessEntry::Fama => Access::Fama,
        AccessEntry::Dcf { rts_threshold } => Access::Dcf { rts_threshold: rts_threshold.unwrap_or(0) },
    };
    let bandwidth = checker.maybe(&entry.bandwidth, quantity::bandwidth)?.unwrap_or(BitRate(2e6));
    let propagation = check_propagation(entry, checker)?;
    let settings = Settings {
        area,
        mobility,
        propagation,
        bandwidth,
        access,
        queue: entry.queue.unwrap_or(50),
        router,
        max_hops,
    };
    let named = entry.stations.iter().map(|station| checker.name(&station.node));
    let names = named
        .chain((0..count).map(|number| Ok(format!("{}{number}", &*entry.name))))
        .collect::<Result<_>>()?;
    Ok(Draft {
        names,
        radio: Radio {
            name: checker.name(&entry.name)?,
            settings,
            nodes: Vec::new(),
            stations,
            first_port: 0,
            movement_file,
        },
    })
}

fn check_mobility(entry: &RadioEntry, checker: Checker) -> Result<(Mobility, Option<PathBuf>)> {
    let require_speed = |holds| {
        checker.require(
            holds,
            &entry.name,
            "the speed is out of range",
            "give from 0.01 to 10,000 metres a second, the lower first",
        )
    };
    let mobility = match &entry.mobility {
        None | Some(MobilityEntry::Still) => Mobility::Still,
        &Some(MobilityEntry::Waypoint { speed, ref pause }) => {
            require_speed(0.01 <= speed[0] && speed[0] <= speed[1] && speed[1] <= TOP_SPEED)?;
            Mobility::Waypoint { speed, pause: checker.maybe(pause, quantity::span)?.unwrap_or_default() }
        }
        &Some(MobilityEntry::Drunken { step, ref every }) => {
            let every = checker.read(every, quantity::positive_span)?;
            checker.require(
                every >= Span::millis(1),
                &entry.name,
                "the steps come too often",
                "make `every` at least \"1ms\"",
            )?;
            require_speed((0.01..=TOP_SPEED).contains(&(step / every.seconds())))?;
            Mobility::Drunken { step, every }
        }
        Some(MobilityEntry::File(file)) => {
            let path = checker.path(file);
            let tracks = checker.read(file, |_| movement::read(&Document::read(&path)?))?;
            return Ok((Mobility::Script(tracks), std::path::absolute(path).ok()));
        }
    };
    Ok((mobility, None))
}

fn check_propagation(entry: &RadioEntry, checker: Checker) -> Result<Propagation> {
    let require = |holds, problem: &str, help: &str| checker.require(holds, &entry.name, problem, help);
    let (range, fading) = (entry.range.unwrap_or(250.0), entry.fading.unwrap_or(Fading::Off));
    let sense_range = entry.sense_range.unwrap_or(range * 11.0 / 5.0);
    let reach = entry.reach.unwrap_or(sense_range * if fading == Fading::Off { 1.0 } else { FADING_REACH });
    require(
        [1.0, range, sense_range, reach, MAX_METRES].is_sorted(),
        "the ranges are out of order",
        "give 1 <= `range` <= `sense_range` <= `reach` <= 10,000,000 metres",
    )?;
    let (sinr_db, noise_db) = (entry.sinr_db.unwrap_or(10.0), entry.noise_db.unwrap_or(-20.0));
    require(
        (0.0..=100.0).contains(&sinr_db) && noise_db.abs() <= 200.0,
        "a ratio is out of range",
        "give `sinr_db` from 0 to 100, and `noise_db` within 200",
    )?;
    require(
        !matches!(fading, Fading::Ricean { k } if !(0.0..=1e6).contains(&k)),
        "Ricean `k` is out of range",
        "give a ratio from 0 to 1,000,000",
    )?;
    Ok(Propagation {
        path_loss: entry.propagation.unwrap_or(PathLoss::TwoRay),
        fading,
        range,
        sense_range,
        reach,
        sinr_db,
        noise_db,
    })
}

impl Network {
    /// One channel is simulated in one place, so its stations share a domain: any that one of them names, or a new one.
    pub(super) fn add_radio(
        &mut self,
        draft: Draft,
        nodes: Vec<NodeId>,
        is_station: &mut [bool],
    ) -> Result<()> {
        let (radio, hub) =
            (Radio { nodes, first_port: self.links.len(), ..draft.radio }, NodeId::at(self.nodes.len()));
        if self.radios.iter().any(|other| other.name == radio.name) {
            return Err(Error::bad_input("two radio networks have this name"));
        }
        let stated = radio.nodes.iter().find_map(|node| self.nodes[node.index()].domain);
        let domain = stated
            .or(self.domain_names.iter().position(|name| *name == radio.name).map(DomainId::at))
            .unwrap_or_else(|| {
                self.domain_names.push(radio.name.clone());
                DomainId::at(self.domain_names.len() - 1)
            });
        let asn = radio.nodes.iter().find_map(|node| self.nodes[node.index()].asn);
        for &id in &radio.nodes {
            let node = &mut self.nodes[id.index()];
            let problem = match std::mem::replace(&mut is_station[id.index()], true) {
                true => "is a station twice; join two radio networks with two nodes and a link",
                false if *node.domain.get_or_insert(domain) != domain => {
                    "is in another domain than the rest of its radio network"
                }
                false if node.asn.or(asn) != asn => "is in another AS than the rest of its radio network",
                false => {
                    node.asn = asn;
                    self.links.push(Link {
                        weight: PORT_WEIGHT,
                        ..Link::new([id, hub], radio.settings.bandwidth, Span::ZERO)
                    });
                    continue;
                }
            };
            return Err(Error::bad_input(format!("\"{}\" {problem}", clipped(&node.name))));
        }
        self.nodes.push(Node {
            name: format!("({})", radio.name),
            domain: Some(domain),
            position: None,
            asn,
        });
        self.radios.push(radio);
        Ok(())
    }

    /// The nodes without the hubs.
    pub fn real_nodes(&self) -> &[Node] {
        &self.nodes[..self.nodes.len() - self.radios.len()]
    }

    /// The links without the ports.
    pub fn wired_links(&self) -> &[Link] {
        &self.links[..self.radios.first().map_or(self.links.len(), |radio| radio.first_port)]
    }

    pub fn wired_link_ids(&self) -> impl ExactSizeIterator<Item = LinkId> + use<> {
        (0..2 * self.wired_links().len()).map(LinkId::at)
    }

    pub fn port(&self, link: LinkId) -> Option<(RadioId, StationId)> {
        let radio = self
            .radios
            .partition_point(|radio| radio.first_port <= link.duplex())
            .checked_sub(1)
            .filter(|_| !self.is_sink(link))?;
        Some((RadioId::at(radio), StationId::at(link.duplex() - self.radios[radio].first_port)))
    }
}
