//! Whether a network draws random numbers at all, and those that are drawn before a run.

use super::{Network, Scenario};
use genesis_domains::workload::Transfers;
use genesis_domains::{Application, Pattern, Purpose, Queue, Random, Span, StreamKey, Traffic};
use std::sync::Arc;

impl Network {
    /// If not, every seed gives the same exact run.
    pub fn may_depend_on_seed(&self) -> bool {
        self.flows.iter().any(|flow| is_random_traffic(&flow.traffic) || flow.start_spread > Span::ZERO)
            || self.workloads.iter().any(|workload| matches!(workload.transfers, Transfers::Generated(_)))
            || self.link_ids().any(|link| self.loss(link) > 0.0)
            || self.queues().any(|queue| matches!(queue, Queue::Red(_)))
            || self.interior.spreads_flows()
            || self.bgp.is_some()
            || !(self.radios.is_empty() && self.replications.is_empty())
            || self.has_partners()
    }
}

impl Scenario {
    /// With the start that each flow has for a seed.
    pub(crate) fn with_starts_drawn(mut self, seed: u64) -> Self {
        if self.0.flows.iter().all(|flow| flow.start_spread == Span::ZERO) {
            return self;
        }
        for flow in &mut Arc::make_mut(&mut self.0).flows {
            let share = Random::new(seed, Purpose::Start, StreamKey::of_name(&flow.name)).uniform();
            flow.start = flow.stop.min(flow.start + std::mem::take(&mut flow.start_spread).scaled(share));
        }
        self
    }
}

fn is_random_traffic(traffic: &Traffic) -> bool {
    match traffic {
        Traffic::Datagrams(traffic) => {
            traffic.pattern != Pattern::EVEN && traffic.pattern.recording().is_none()
        }
        Traffic::Tcp(tcp) => match tcp.application {
            Application::Endless | Application::Transfer { .. } | Application::Periodic { .. } => false,
            Application::Web { .. } | Application::Interactive { .. } | Application::Conversations(_) => true,
            Application::Stream { is_random, .. } => is_random,
        },
    }
}
