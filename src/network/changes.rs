//! Changes to a network, as a what-if makes them.

use super::{Event, Flow, Network};
use crate::error::{Error, Result, clipped};
use genesis_domains::{Application, FlowId, Span, Time, Traffic};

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
    /// `None` for every flow that can be scaled.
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
                scaling.apply_to(&mut network.flows[flow.index()])?;
            }
            if scaling.flows.is_none() && scaling.at == Time::ZERO {
                network.change_loads(|load| load * scaling.factor)?;
            }
        }
        for flow in &self.flows {
            if network.flows.iter().any(|known| known.name == flow.name) {
                return Err(Error::bad_input(format!("there is a flow \"{}\" already", clipped(&flow.name))));
            }
            network.flows.push(flow.clone());
        }
        // A lighter load takes longer, and a new flow may never end.
        if network.ends_with_transfers && !network.end_with_transfers() {
            return Err(Error::bad_input("flows cannot be added to a run that ends with its transfers")
                .help("give --duration"));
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
        let can_scale = |flow: &Flow| can_scale(flow, at);
        match &flows {
            None if network.flows.iter().any(can_scale) || (at == Time::ZERO && network.has_arrivals()) => Ok(Self { flows, factor, at }),
            Some(named) if named.iter().all(|flow| can_scale(&network.flows[flow.index()])) => {
                Ok(Self { flows, factor, at })
            }
            _ => {
                Err(Error::bad_input("only flows with a rate can be scaled, and from the start TCP sessions and workloads with a load")
                    .help("add flows instead"))
            }
        }
    }

    /// How many of the flows that it is for stay as they are, since they have nothing to scale.
    pub fn left_alone(&self, network: &Network) -> usize {
        let stays = |flow: &&Flow| !can_scale(flow, self.at);
        if self.flows.is_some() { 0 } else { network.flows.iter().filter(stays).count() }
    }

    /// TCP gets more sessions or fewer. Those that it keeps have their random streams, and their pauses make up for
    /// the rounding.
    fn apply_to(&self, flow: &mut Flow) -> Result<()> {
        let Traffic::Tcp(tcp) = &mut flow.traffic else { return flow.scale(self.factor, self.at) };
        // With each, how long a session is busy beside its pause.
        let (sessions, pause, busy) = match &mut tcp.application {
            _ if self.at > Time::ZERO => return Ok(()),
            Application::Web { sessions, think: pause, .. }
            | Application::Interactive { sessions, gap: pause, .. } => (sessions, pause, Span::ZERO),
            Application::Conversations(users) => {
                let busy = Span::from_seconds(users.mean_cycle() - users.idle.seconds());
                let users = std::sync::Arc::make_mut(users);
                (&mut users.sessions, &mut users.idle, busy)
            }
            Application::Endless
            | Application::Transfer { .. }
            | Application::Periodic { .. }
            | Application::Stream { .. } => {
                return Ok(());
            }
        };
        let wanted = f64::from(*sessions) * self.factor;
        if wanted == 0.0 {
            flow.stop = flow.start;
            return Ok(());
        }
        *sessions = u16::try_from(wanted.ceil() as u64).map_err(|_| {
            Error::bad_input(format!("flow \"{}\" would have over 65,535 sessions", clipped(&flow.name)))
        })?;
        let stretch = f64::from(*sessions) / wanted;
        *pause =
            (pause.scaled(stretch).min(Span::MAX) + busy.scaled(stretch - 1.0).min(Span::MAX)).min(Span::MAX);
        Ok(())
    }
}

fn can_scale(flow: &Flow, at: Time) -> bool {
    let application = flow.traffic.tcp().map(|tcp| &tcp.application);
    let has_sessions = matches!(
        application,
        Some(Application::Web { .. } | Application::Interactive { .. } | Application::Conversations(_))
    );
    flow.rated().is_some() || (has_sessions && at == Time::ZERO)
}
