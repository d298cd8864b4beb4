//! A partner as the upper half of the stack: its TCP over Genesis's wires and radios.
//!
//! What it sends takes effect at once, so the two take turns, and the partner goes first in each.

use super::messages::{Half, Ready, VERSION};
use super::partner::Partner;
use crate::engine::plan::Plan;
use crate::engine::sync::sequential;
use crate::engine::{Measured, Observer};
use crate::error::Result;
use crate::network::{External, Flow, Network};
use genesis_domains::{
    Application, FlowId, ForeignPacket, ForeignTcp, PacketSize, Span, Tcp, TcpTotals, Time,
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::num::NonZeroU16;

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "lowercase")]
enum Request {
    Setup { protocol: u32, seed: u64, end: Time, flows: Vec<Value> },
    Advance { until: Time, arrivals: Vec<Arrival>, drops: Vec<u32> },
    Finish,
}

#[derive(Serialize)]
struct Arrival {
    id: u32,
    time: Time,
    marked: bool,
}

#[derive(Deserialize)]
struct Advanced {
    packets: Vec<Packet>,
    /// It does nothing before this, unless a packet comes.
    next: Option<Time>,
}

#[derive(Deserialize)]
struct Packet {
    id: u32,
    time: Time,
    /// A position in the setup's flows.
    flow: usize,
    length: NonZeroU16,
    #[serde(default)]
    back: bool,
    #[serde(default)]
    ecn: bool,
}

#[derive(Deserialize)]
struct Totals {
    flows: Vec<FlowReport>,
}

#[derive(Deserialize)]
struct FlowReport {
    /// Data that the receiving application got.
    bytes: u64,
    #[serde(default)]
    retransmitted: u64,
    #[serde(default)]
    timeouts: u64,
    /// When a transfer was acknowledged in full.
    completed: Option<Time>,
}

struct Turns {
    partner: Partner,
    network: ForeignTcp,
    flows: Vec<FlowId>,
    /// What the partner is yet to be told.
    arrivals: Vec<Arrival>,
    /// Its next event, or the earliest of those arrivals.
    partner_next: Time,
    reached: Time,
}

pub fn run(plan: &Plan, external: &External, observer: &dyn Observer) -> Result<Measured> {
    let (mut partner, _) = Partner::start(external, Half::Upper)?;
    let tcp_flows = || {
        (0..)
            .map(FlowId)
            .zip(&plan.network.flows)
            .filter_map(|(id, flow)| Some((id, flow, flow.traffic.tcp()?)))
    };
    let flows = tcp_flows().map(|(_, flow, tcp)| describe(plan.network, flow, tcp)).collect();
    partner.ask::<Ready>(&Request::Setup { protocol: VERSION, seed: plan.seed, end: plan.end, flows })?;
    let mut turns = Turns {
        partner,
        network: ForeignTcp::new(sequential::whole_kernel(plan)),
        flows: tcp_flows().map(|(id, ..)| id).collect(),
        arrivals: Vec::new(),
        partner_next: Time::ZERO,
        reached: Time::ZERO,
    };
    while turns.reached < plan.end {
        turns.take_one(plan.end)?;
        observer.packets_traced(turns.network.lower.take_traces(turns.reached))?;
        observer.progress(turns.reached.seconds() / plan.end.seconds());
    }
    let Totals { flows: reports } = turns.partner.ask(&Request::Finish)?;
    let mut outcome = turns.network.finish();
    let fits = |(report, (_, totals)): (&FlowReport, &(FlowId, TcpTotals))| {
        report.retransmitted <= totals.sent && report.bytes / u64::from(u16::MAX) <= totals.received
    };
    if reports.len() != outcome.connections.len() || !reports.iter().zip(&outcome.connections).all(fits) {
        return Err(turns.partner.fault("sent totals that do not fit its flows"));
    }
    for ((report, (_, totals)), (_, flow, tcp)) in
        reports.iter().zip(&mut outcome.connections).zip(tcp_flows())
    {
        report.add_to(totals, flow, tcp);
    }
    Ok(sequential::measured(plan, outcome))
}

fn describe(network: &Network, flow: &Flow, tcp: &Tcp) -> Value {
    let bytes = if let Application::Transfer { bytes } = tcp.application { Some(bytes) } else { None };
    json!({
        "name": flow.name, "from": network.name_of(flow.from), "to": network.name_of(flow.to),
        "start": flow.start, "stop": Some(flow.stop).filter(|&stop| stop != Time::NEVER), "bytes": bytes,
        "size": tcp.size.0, "congestion": format!("{:?}", tcp.algorithm).to_lowercase(), "sack": tcp.sack,
        "window": tcp.window, "initial_window": tcp.initial_window, "delayed_ack": tcp.delayed_ack,
        "ack_delay": tcp.ack_delay, "min_rto": tcp.min_rto, "ecn": tcp.ecn,
    })
}

impl Turns {
    fn take_one(&mut self, end: Time) -> Result<()> {
        let quiet_until = self.network.lower.quiet_until().min(self.partner_next).max(self.reached);
        let until = end.min(quiet_until + self.network.lookahead);
        if self.partner_next < until {
            let (mut arrivals, drops) = (std::mem::take(&mut self.arrivals), self.network.take_drops());
            arrivals.sort_by_key(|arrival| arrival.time);
            let answer = self.partner.ask(&Request::Advance { until, arrivals, drops })?;
            self.launch(answer, quiet_until, until).map_err(|problem| self.partner.fault(&problem))?;
        }
        while self.network.run_a_while(until).is_some() {}
        self.reached = until;
        for (id, time, marked) in self.network.take_arrivals() {
            self.partner_next = self.partner_next.min(time);
            self.arrivals.push(Arrival { id, time, marked });
        }
        Ok(())
    }

    fn launch(
        &mut self,
        Advanced { packets, next }: Advanced,
        mut from: Time,
        until: Time,
    ) -> Result<(), String> {
        for Packet { id, time, flow, length, back, ecn } in packets {
            if !(from..=until).contains(&time) {
                return Err(format!(
                    "sent packet {id} at {} ps, and may only from {} to {} ps",
                    time.0, from.0, until.0
                ));
            }
            let flow = *self
                .flows
                .get(flow)
                .ok_or(format!("sent packet {id} on flow {flow}, which there is not"))?;
            let size = PacketSize(length.get());
            self.network.send(ForeignPacket { id, time, flow, is_back: back, size, is_ecn_capable: ecn });
            from = time;
        }
        self.partner_next = next.unwrap_or(until).max(until);
        Ok(())
    }
}

impl FlowReport {
    fn add_to(&self, totals: &mut TcpTotals, flow: &Flow, tcp: &Tcp) {
        (totals.retransmitted, totals.timeouts) = (self.retransmitted, self.timeouts);
        totals.delivered = self.bytes.div_ceil(tcp.payload());
        totals.delivered_bytes = self.bytes + totals.delivered * u64::from(Tcp::HEADERS.0);
        if let Some(took) = self.completed.map(|at| (at - flow.start).max(Span(1))) {
            (totals.transfers, totals.completion_sum) = (1, took.seconds());
            totals.completions.record(took);
        }
    }
}
