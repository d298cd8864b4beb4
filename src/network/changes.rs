//! Changes to a network, as a what-if makes them.

use super::{Event, Flow, Network};
use crate::error::{Error, Result, clipped};
use genesis_domains::{FlowId, Time};

/// The most that traffic may be multiplied by. It only keeps products finite; each flow's rate has its own limit.
pub const MAX_FACTOR: f64 = 1e12;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Changes {
    pub events: Vec<Event>,
    pub scalings: Vec<Scaling>,
    pub flows: Vec<Flow>,
}

/// Multiplies the rates of some flows, from a time on.
#[derive(Clone, Debug, PartialEq)]
pub struct Scaling {
    /// `None` for every flow that has a rate.
    pub flows: Option<Vec<FlowId>>,
    pub factor: f64,
    pub at: Time,
}

impl Changes {
    pub fn and(mut self, more: Self) -> Self {
        self.events.extend(more.events);
        self.scalings.extend(more.scalings);
        self.flows.extend(more.flows);
        self
    }

    /// A copy of the network with these changes. Nodes, links and flows keep their ids.
    pub fn applied_to(&self, network: &Network) -> Result<Network> {
        let mut network = network.clone();
        network.events.extend(self.events.iter().cloned());
        network.events.sort_by_key(|event| event.at);
        for scaling in &self.scalings {
            let all = || (0..network.flows.len()).map(FlowId::at).collect();
            let flows: Vec<_> = scaling.flows.clone().unwrap_or_else(all);
            for flow in flows {
                network.flows[flow.index()].scale(scaling.factor, scaling.at)?;
            }
        }
        for flow in &self.flows {
            if network.flows.iter().any(|known| known.name == flow.name) {
                return Err(Error::bad_input(format!("there is a flow \"{}\" already", clipped(&flow.name))));
            }
            network.flows.push(flow.clone());
        }
        Ok(network)
    }
}

impl Scaling {
    pub fn checked(network: &Network, names: Option<Vec<&str>>, factor: f64, at: Time) -> Result<Self> {
        if !(0.0..=MAX_FACTOR).contains(&factor) {
            return Err(Error::bad_input("the factor is out of range").help("give 0 or more, such as 1.5"));
        }
        let flows: Option<Vec<FlowId>> =
            names.map(|names| names.iter().map(|name| network.flow_named(name)).collect()).transpose()?;
        let has_rate = |flow: &Flow| flow.rated().is_some();
        match &flows {
            None if network.flows.iter().any(has_rate) => Ok(Self { flows, factor, at }),
            Some(named) if named.iter().all(|flow| has_rate(&network.flows[flow.index()])) => {
                Ok(Self { flows, factor, at })
            }
            _ => Err(Error::bad_input("only flows with a rate can be scaled, and not TCP or a replay")
                .help("add flows instead")),
        }
    }
}
