//! The links and flows that a run follows in detail.

use super::{Network, unknown};
use crate::error::{Error, Result};
use crate::input::clipped;
use crate::show;
use genesis_domains::{FlowId, LinkId, NodeId, Span, Time, Traffic};
use serde::Serialize;
use std::collections::BTreeSet;

const DEFAULT_BINS: u64 = 1000;
/// Series are held in memory until the run ends.
const MAX_SAMPLES: u64 = 20_000_000;

/// A link is named by its first direction, and watched in both.
#[derive(Clone, Debug, Default, PartialEq, Serialize, serde::Deserialize)]
pub struct Watch {
    pub every: Option<Span>,
    pub links: BTreeSet<LinkId>,
    pub flows: BTreeSet<FlowId>,
    pub pcap: BTreeSet<LinkId>,
    pub ns2_trace: BTreeSet<LinkId>,
}

impl Watch {
    /// Everything in either, with `other`'s bins if it has any.
    pub fn and(&self, other: &Self) -> Self {
        Self {
            every: other.every.or(self.every),
            links: &self.links | &other.links,
            flows: &self.flows | &other.flows,
            pcap: &self.pcap | &other.pcap,
            ns2_trace: &self.ns2_trace | &other.ns2_trace,
        }
    }

    /// The width of a bin in a run that ends at `end`.
    pub fn bin(&self, end: Time) -> Span {
        self.every.unwrap_or(Span(end.0.div_ceil(DEFAULT_BINS)))
    }

    pub fn check(&self, end: Time) -> Result<()> {
        let series = (2 * self.links.len() + self.flows.len()) as u64;
        if series.saturating_mul(end.0.div_ceil(self.bin(end).0)) <= MAX_SAMPLES {
            return Ok(());
        }
        Err(Error::bad_input(format!("the time series would have over {} rows", show::count(MAX_SAMPLES)))
            .help("lengthen --every, or watch fewer links and flows"))
    }

    pub fn samples(&self, link: LinkId) -> bool {
        self.links.contains(&link.first_direction())
    }

    pub fn traces(&self, link: LinkId) -> bool {
        self.pcap.contains(&link.first_direction()) || self.ns2_trace.contains(&link.first_direction())
    }

    /// Both directions of every link that is watched in any way, with repeats.
    pub fn all_links(&self) -> impl Iterator<Item = LinkId> {
        self.links.iter().chain(&self.pcap).chain(&self.ns2_trace).flat_map(|&link| [link, link.reversed()])
    }
}

/// Looks up the few names that options give.
impl Network {
    pub fn node_named(&self, name: &str) -> Result<NodeId> {
        let names = || self.real_nodes().iter().map(|node| &*node.name);
        names().position(|own| own == name).map(NodeId::at).ok_or_else(|| unknown("node", name, names()))
    }

    pub fn flow_named(&self, name: &str) -> Result<FlowId> {
        let names = || self.flows.iter().map(|flow| &*flow.name);
        names().position(|own| own == name).map(FlowId::at).ok_or_else(|| unknown("flow", name, names()))
    }

    /// The first direction of each link that joins two nodes.
    pub fn links_between(&self, a: &str, b: &str) -> Result<Vec<LinkId>> {
        let (from, to) = (self.node_named(a)?, self.node_named(b)?);
        let leaving = || self.link_ids().filter(|&id| self.tail(id) == from);
        let found: Vec<_> =
            leaving().filter(|&id| self.head(id) == to).map(LinkId::first_direction).collect();
        if found.is_empty() {
            let near: Vec<_> = leaving().take(8).map(|id| clipped(self.name_of(self.head(id)))).collect();
            return Err(Error::bad_input(format!("no link joins \"{}\" and \"{}\"", clipped(a), clipped(b)))
                .help(format!("the neighbours of \"{}\" include: {}", clipped(a), near.join(", "))));
        }
        Ok(found)
    }

    pub fn tcp_flow(&self, name: &str) -> Result<FlowId> {
        let id = self.flow_named(name)?;
        match self.flows[id.index()].traffic {
            Traffic::Tcp(_) => Ok(id),
            _ => Err(Error::bad_input(format!(
                "flow \"{}\" is not TCP, so it has no window to watch",
                clipped(name)
            ))
            .help("watch a link on its path instead")),
        }
    }
}
