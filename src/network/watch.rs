//! The links and flows that a run follows in detail.

use crate::error::{Error, Result};
use crate::network::script::Script;
use crate::network::show;
use genesis_domains::{FlowId, LinkId, Span, Time};
use std::collections::BTreeSet;
use std::sync::Arc;

/// Chosen as enough for a plot, and for an estimate of the Hurst parameter.
const DEFAULT_BINS: u64 = 1000;
/// Series are held in memory until the run ends. This keeps them to about a gigabyte.
const MAX_SAMPLES: u64 = 20_000_000;

/// What is recorded beyond the totals. A link is named by its first direction, and watched in both.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Watch {
    /// The width of a bin of the time series.
    pub every: Option<Span>,
    /// The links, and the TCP flows, that get a time series.
    pub links: BTreeSet<LinkId>,
    pub flows: BTreeSet<FlowId>,
    /// The links whose packets are traced, in each format. A station's port stands for the station.
    pub pcap: BTreeSet<LinkId>,
    pub ns2_trace: BTreeSet<LinkId>,
    /// What an ns-2 script wants written, and wants to read.
    pub script: Option<Arc<Script>>,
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
            script: self.script.clone().or_else(|| other.script.clone()),
        }
    }

    /// For a run that writes no files.
    pub fn without_traces(&self) -> Self {
        Self { pcap: BTreeSet::new(), ns2_trace: BTreeSet::new(), script: None, ..self.clone() }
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
        self.traced().any(|links| links.contains(&link.first_direction()))
    }

    pub fn has_traces(&self) -> bool {
        self.traced().any(|links| !links.is_empty())
    }

    fn traced(&self) -> impl Iterator<Item = &BTreeSet<LinkId>> {
        [&self.pcap, &self.ns2_trace].into_iter().chain(self.script.as_ref().map(|script| &script.tapped))
    }

    /// Both directions of every link that is watched in any way, with repeats.
    pub fn all_links(&self) -> impl Iterator<Item = LinkId> {
        self.links.iter().chain(self.traced().flatten()).flat_map(|&link| [link, link.reversed()])
    }
}
