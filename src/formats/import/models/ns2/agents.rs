//! Finds what each of a script's agents sends, and to which other, and makes flows of it.

use super::Builder;
use super::journal::{Object, number};
use super::links::BARRED;
use crate::error::{Error, Result};
use crate::network::script::Label;
use crate::network::{Flow, Groups};
use genesis_domains::{FlowId, NodeId, Time, Traffic};
use rustc_hash::FxHashMap;

/// An application that writes on its own timer, and the times from which and until which it runs.
pub struct Source<'a> {
    pub application: &'a Object<'a>,
    pub periods: Vec<[Time; 2]>,
}

/// What becomes one flow.
pub struct Sending {
    /// The type of its packets in a trace.
    pub kind: &'static str,
    pub traffic: Traffic,
    pub start: Time,
    pub stop: Time,
}

impl<'a> Builder<'a> {
    pub(super) fn add_flows(&mut self) {
        let mut sources: FxHashMap<&str, Vec<Source>> = FxHashMap::default();
        for application in self.journal.objects("Application/") {
            let Some(first) = application.calls_of("start").next() else { continue };
            sources
                .entry(first.argument(0))
                .or_default()
                .push(Source { application, periods: periods(application) });
        }
        let reach = Reach::of(self);
        for (position, agent) in self.journal.objects("Agent/").enumerate() {
            let own = sources.remove(agent.name).unwrap_or_default();
            if !own.is_empty()
                || agent.calls.iter().any(|call| matches!(call.method, "send" | "advance" | "advanceby"))
            {
                let added = self.add_agent(position, agent, &own, &reach);
                self.refusals.unless(agent.place, added);
            }
        }
    }

    fn add_agent(
        &mut self,
        position: usize,
        agent: &'a Object<'a>,
        sources: &[Source<'a>],
        reach: &Reach,
    ) -> Result<()> {
        let refuse = |what: &str| Error::bad_input(format!("an {} that {what}", agent.class));
        let connection =
            self.last_call(agent, "connect").ok_or_else(|| refuse("sends, but is connected to no other"))?;
        // A peer that is not there has been refused.
        let Some(peer) = self.journal.object(connection[0]) else { return Ok(()) };
        let [from, to] = [agent, peer].map(|end| {
            let attachment = self.last_call(end, "attach")?;
            Some((*self.nodes.get(attachment[0])?, number(attachment[1])? as u32))
        });
        let ((from, from_port), (to, to_port)) =
            from.zip(to).ok_or_else(|| refuse("sends, but has an end on no node"))?;
        let sendings = match agent.class {
            _ if from == to => return Err(refuse("sends to its own node")),
            "Agent/UDP" if !peer.class.starts_with("Agent/TCP") => self.datagrams(agent, sources)?,
            class if class.starts_with("Agent/TCP") && !class.starts_with("Agent/TCPSink") => {
                self.connections(agent, peer, sources)?
            }
            _ => return Err(refuse(&format!("sends to an {}", peer.class))),
        };
        let needs_way_back = agent.class != "Agent/UDP";
        if !reach.leads(from, to) || (needs_way_back && !reach.leads(to, from)) {
            return Err(refuse("has no route to its peer, or none back"));
        }
        // TCP cannot go on without its sink.
        let detachments = agent.calls_of("detach").chain(peer.calls_of("detach").filter(|_| needs_way_back));
        let detached =
            detachments.map(|call| call.at).filter(|&at| at > Time::ZERO).min().unwrap_or(Time::NEVER);
        let number = self.sent_by.len();
        for (part, Sending { kind, traffic, start, stop }) in
            sendings.into_iter().filter(|own| own.start < detached).enumerate()
        {
            let id = FlowId::at(self.network.flows.len());
            let name =
                if part == 0 { format!("{kind}{number}") } else { format!("{kind}{number}.{}", part + 1) };
            self.network
                .flows
                .push(Flow { stop: stop.min(detached), ..Flow::new(name, [from, to], traffic, start) });
            let flow_id = agent.settings_at(start).get("fid_") as i64;
            self.labels.push(Label { agent: position, kind, flow_id, ports: [from_port, to_port] });
            self.sent_by.entry(agent.name).or_default().push(id);
            self.received_by.entry(peer.name).or_default().push(id);
        }
        Ok(())
    }

    /// The first two arguments of an agent's last such call. One that undoes another during the run is refused.
    fn last_call(&mut self, agent: &'a Object<'a>, method: &'static str) -> Option<[&'a str; 2]> {
        let calls: Vec<_> = agent.calls_of(method).collect();
        let is_move = |pair: &&[&super::journal::Call]| {
            pair[1].at > pair[0].at && pair[1].argument(0) != pair[0].argument(0)
        };
        if let Some(pair) = calls.windows(2).find(is_move) {
            self.refusals.add(pair[1].place, format!("a second `{method}` of an agent during the run"));
        }
        calls.last().map(|call| [0, 1].map(|position| call.argument(position)))
    }
}

fn periods(application: &Object) -> Vec<[Time; 2]> {
    let mut periods: Vec<[Time; 2]> = Vec::new();
    for call in &application.calls {
        match (call.method, periods.last_mut()) {
            ("stop", Some([_, stop])) => *stop = call.at.min(*stop),
            ("start", Some([_, stop])) if *stop >= call.at => *stop = Time::NEVER,
            ("start", _) => periods.push([call.at, Time::NEVER]),
            _ => {}
        }
    }
    periods.retain(|[start, stop]| start < stop);
    periods
}

/// Which nodes can reach which.
enum Reach {
    /// Each node's component, where all links go both ways.
    Components(Vec<u32>),
    /// Where each node's links lead.
    Onward(Groups<NodeId>),
}

impl Reach {
    fn of(Builder { network, .. }: &Builder) -> Self {
        if network.links.iter().all(|link| link.back_weight != Some(BARRED)) {
            return Self::Components(network.components().0);
        }
        let ways = network
            .link_ids()
            .filter(|&id| id == id.first_direction() || network.link(id).back_weight != Some(BARRED));
        Self::Onward(Groups::from_pairs(
            network.nodes.len(),
            ways.map(|id| (network.tail(id).index(), network.head(id))),
        ))
    }

    fn leads(&self, from: NodeId, to: NodeId) -> bool {
        let onward = match self {
            Self::Components(components) => return components[from.index()] == components[to.index()],
            Self::Onward(onward) => onward,
        };
        let (mut is_seen, mut pending) = (vec![false; onward.len()], vec![from]);
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut is_seen[node.index()], true) {
                pending.extend(&onward[node.index()]);
            }
        }
        is_seen[to.index()]
    }
}
