//! Works out a network of open-loop traffic link by link, with packets only at the queues that need them.
//!
//! 1. `sources` gives each flow's rate over time, with the very bursts that a run would have.
//! 2. `fluid` follows those rates through the links that they can congest. The other links only delay.
//! 3. `randomness` adds what the chance spacing of packets does, and says how much of that is in doubt.
//! 4. `packets` simulates the links whose doubt the caller will not accept.
//! 5. `totals` counts each flow and each link.

mod fluid;
mod network;
mod packets;
mod profile;
mod randomness;
mod sources;
mod totals;

pub use sources::Sources;

use super::plan::Plan;
use crate::network::{DisjointSets, Watch};
use fluid::Fluid;
use genesis_domains::{BitRate, LinkId, Queue, Time};
use network::Layout;
use rayon::prelude::*;

/// Why a network cannot be worked out this way, if it cannot.
pub fn obstacle(plan: &Plan) -> Option<&'static str> {
    let network = plan.network;
    let changes_later = plan.routing.routes.iter().any(|route| route.until != Time::NEVER)
        || plan.routing.states.changes.values().flatten().any(|&(at, _)| at > Time::ZERO);
    let obstacles = [
        (
            network.flows.iter().any(|flow| flow.traffic.is_closed_loop()) || !network.workloads.is_empty(),
            "TCP's bursts queue even on lightly loaded links",
        ),
        (network.flows.iter().any(|flow| flow.rated().is_none()), "a replayed trace has no rate"),
        (
            !network.radios.is_empty() || network.has_partners(),
            "radios and external domains need their packets",
        ),
        (network.queues().any(Queue::schedules), "flows fare differently at a queue that schedules"),
        (changes_later, "links or routes change during the run"),
        (plan.watch != Watch::default(), "watches and traces need every packet"),
    ];
    obstacles.into_iter().find(|&(applies, _)| applies).map(|(_, why)| why)
}

/// How much of the results is wanted.
#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    /// Counts and mean delays. The percentiles of delay are set to the mean.
    Means,
    Everything,
}

pub struct Model<'a> {
    layout: Layout<'a>,
    detail: Detail,
    links: Vec<LinkConditions>,
    /// For each route.
    passages: Vec<Passage>,
    /// The links at which packets have been simulated, and their events.
    pub simulated: Vec<LinkId>,
    events: u64,
}

/// What a packet meets at one link. Losses are shares, and waits are means in seconds.
#[derive(Clone, Copy, Default)]
struct LinkConditions {
    /// Whether its load ever comes near enough to its speed for it to drop packets.
    congests: bool,
    /// What the rates alone cause, or all that was measured with packets.
    loss: f64,
    wait: f64,
    /// What the chance spacing of packets adds.
    random_loss: f64,
    random_wait: f64,
    /// How far the traffic that it loses may be off.
    doubt: BitRate,
}

/// What a route's packets meet at all its links that congest, without the part that is random.
#[derive(Clone, Copy, Default)]
struct Passage {
    loss: f64,
    mean_wait: f64,
    median_wait: f64,
    p99_wait: f64,
}

/// Links that congest and that share flows, directly or through each other. They are simulated together or not at all.
pub struct Cluster {
    pub links: Vec<LinkId>,
    pub doubt: BitRate,
}

impl<'a> Model<'a> {
    /// With no packets yet. The plan has no [`obstacle`].
    pub fn new(plan: &'a Plan<'a>, sources: &'a Sources, detail: Detail) -> Self {
        let layout = Layout::new(plan, sources);
        let fluid = Fluid::solve(&layout);
        let (links, passages) = (fluid.link_conditions(), fluid.passages(&layout, detail));
        let mut model = Self { layout, detail, links, passages, simulated: Vec::new(), events: 0 };
        randomness::add(&mut model, &fluid);
        model
    }

    pub fn congests(&self, link: LinkId) -> bool {
        self.links[link.index()].congests
    }

    pub fn clusters(&self) -> Vec<Cluster> {
        let mut sets = DisjointSets::new(self.links.len());
        for route in &self.layout.routes {
            let mut congested = route.links.iter().filter(|&&link| self.congests(link));
            if let Some(first) = congested.next() {
                congested.for_each(|link| sets.join(first.index(), link.index()));
            }
        }
        let numbers = sets.numbered().0;
        let mut links: Vec<_> =
            (0..self.links.len()).map(LinkId::at).filter(|&link| self.congests(link)).collect();
        links.sort_by_key(|link| numbers[link.index()]);
        let cluster = |links: &[LinkId]| Cluster {
            links: links.to_vec(),
            doubt: BitRate(links.iter().map(|link| self.links[link.index()].doubt.0).sum()),
        };
        links.chunk_by(|a, b| numbers[a.index()] == numbers[b.index()]).map(cluster).collect()
    }

    /// Simulates the clusters with the most doubt, until what is left is `allowed`. Returns what is left.
    pub fn settle(&mut self, mut clusters: Vec<Cluster>, allowed: BitRate) -> BitRate {
        clusters.sort_by(|a, b| a.doubt.0.total_cmp(&b.doubt.0));
        let mut left = BitRate(0.0);
        clusters.retain(|cluster| {
            let is_accepted = left.0 + cluster.doubt.0 <= allowed.0;
            left.0 += if is_accepted { cluster.doubt.0 } else { 0.0 };
            !is_accepted
        });
        let found: Vec<_> =
            clusters.par_iter().map(|cluster| packets::simulate(&self.layout, &cluster.links)).collect();
        for simulated in found {
            for (link, conditions) in simulated.links {
                self.links[link.index()] = conditions;
                self.simulated.push(link);
            }
            simulated
                .passages
                .into_iter()
                .for_each(|(route, passage)| self.passages[route.index()] = passage);
            self.events += simulated.events;
        }
        left
    }
}
