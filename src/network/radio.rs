//! Radio networks, and their place in the network.
//!
//! For routing, each is a star: a made-up hub node, with a *port* link to every station. Hubs come after the real
//! nodes, and ports after the real links.

use super::{Link, Network, Node, Weight};
use crate::error::{Error, Result, clipped};
use genesis_domains::radio::{Access, Mobility, Propagation, RadioSpec, Router, Settings, StationSpec};
use genesis_domains::{BitRate, DomainId, LinkId, NodeId, RadioId, Span, StationId, StreamKey};
use std::path::PathBuf;

/// The most in one radio network. It stops a slip in a count before the memory runs out.
pub const MAX_STATIONS: usize = 1_000_000;
/// Chosen so high that paths between wired nodes cross a radio network only if no wired path exists.
const PORT_WEIGHT: Weight = Weight(1_000_000 * Weight::ONE.0);

/// The 2 Mb/s radio that ns-2 has by default, so that published scenarios carry over.
pub const DEFAULT_SETTINGS: Settings = Settings {
    area: [0.0; 2],
    mobility: Mobility::Still,
    propagation: Propagation::DEFAULT,
    bandwidth: BitRate(2e6),
    access: Access::Dcf { rts_threshold: 0 },
    queue: 50,
    router: Router::Dsr,
    max_hops: 16,
};

/// Keeps the ratio of ns-2's radio, which receives from 250 m and senses a carrier from 550 m.
pub const fn usual_sense_range(range: f64) -> f64 {
    range * 11.0 / 5.0
}

#[derive(Clone, Debug, PartialEq)]
pub struct Radio {
    pub name: String,
    pub settings: Settings,
    /// The node of each station.
    pub nodes: Vec<NodeId>,
    pub stations: Vec<StationSpec>,
    /// The position among the links of its first station's port.
    pub first_port: usize,
    pub movement_file: Option<PathBuf>,
}

impl Radio {
    /// As a kernel takes it, with no station ever down.
    pub fn spec(&self, id: RadioId) -> RadioSpec {
        let (settings, stations) = (self.settings.clone(), self.stations.clone());
        RadioSpec {
            id,
            stream: StreamKey::of_name(&self.name),
            settings,
            stations,
            outages: Vec::new(),
            traced: Vec::new(),
        }
    }
}

impl Network {
    /// Adds a radio network with its hub and ports. `is_station` marks the nodes that have a radio already.
    ///
    /// One channel is simulated in one place, so its stations share a domain: any that one of them names, or a new
    /// one.
    pub fn add_radio(&mut self, radio: Radio, nodes: Vec<NodeId>, is_station: &mut [bool]) -> Result<()> {
        let radio = Radio { nodes, first_port: self.links.len(), ..radio };
        let hub = NodeId::at(self.nodes.len());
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

    /// The first direction of the port of a station that is given by name.
    pub fn port_named(&self, name: &str) -> Result<LinkId> {
        let node = self.node_named(name)?;
        let port_in =
            |radio: &Radio| Some(radio.first_port + radio.nodes.iter().position(|&own| own == node)?);
        self.radios.iter().find_map(port_in).map(|port| LinkId::pair(port)[0]).ok_or_else(|| {
            Error::bad_input(format!("\"{}\" is no radio station", clipped(name)))
                .help("trace one of its links instead")
        })
    }

    /// The radio network and station that a link belongs to, if it is a port.
    pub fn port(&self, link: LinkId) -> Option<(RadioId, StationId)> {
        let radio = self
            .radios
            .partition_point(|radio| radio.first_port <= link.duplex())
            .checked_sub(1)
            .filter(|_| !self.is_sink(link))?;
        Some((RadioId::at(radio), StationId::at(link.duplex() - self.radios[radio].first_port)))
    }
}
