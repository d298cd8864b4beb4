//! Whether a network draws random numbers at all.

use super::Network;
use genesis_domains::workload::Transfers;
use genesis_domains::{Application, Pattern, Queue, Traffic};

impl Network {
    /// If not, every seed gives the same exact run.
    pub fn may_depend_on_seed(&self) -> bool {
        self.flows.iter().any(|flow| is_random_traffic(&flow.traffic))
            || self.workloads.iter().any(|workload| matches!(workload.transfers, Transfers::Generated(_)))
            || self.link_ids().any(|link| self.loss(link) > 0.0)
            || self.queues().any(|queue| matches!(queue, Queue::Red(_)))
            || self.interior.spreads_flows()
            || self.bgp.is_some()
            || !(self.radios.is_empty() && self.replications.is_empty())
            || self.has_partners()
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
