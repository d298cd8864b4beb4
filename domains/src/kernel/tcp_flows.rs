//! The state of a kernel's TCP flows.
//!
//! A packet touches only its session's end, which is one cache line, and the connection while there is one. What is
//! seldom needed is kept apart, for each flow.

use super::alarm::Alarm;
use crate::cache::LINE;
use crate::event::{SessionIndex, StepIndex};
use crate::histogram::Histogram;
use crate::index::{EndIndex, MeterIndex, SlotIndex, TcpFlowIndex};
use crate::probe::FlowSample;
use crate::tcp::{Application, Receiver, Sequence, Session, SpareConnections, Tcp, Turn};
use crate::units::{FlowId, Span, Time};
use serde::{Deserialize, Serialize};
use std::num::NonZero;
use std::ops::Range;

/// What the endpoints of a TCP flow counted. Each field is the sender's or the receiver's.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TcpTotals {
    /// Data segments sent, repeats included.
    pub sent: u64,
    /// The repeats.
    pub retransmitted: u64,
    /// How often the retransmission timer ran out.
    pub timeouts: u64,
    /// Segments that were acknowledged, the warm-up's among them.
    pub acknowledged: u64,
    /// Transfers that were acknowledged in full.
    pub transfers: u64,
    /// Their summed durations, in seconds.
    pub completion_sum: f64,
    /// How their durations are spread.
    pub completions: Histogram,
    /// For a periodic application: when each of them began and ended.
    pub log: Vec<[Time; 2]>,
    /// The time series, if the flow is watched.
    pub series: Vec<FlowSample>,
    /// Data segments that arrived, repeats included.
    pub received: u64,
    /// Distinct data segments that arrived.
    pub delivered: u64,
    /// Their bytes on the wire.
    pub delivered_bytes: u64,
    /// Segments that arrived marked.
    pub marked: u64,
}

impl TcpTotals {
    /// Adds the figures of the flow's other endpoint.
    pub fn absorb(&mut self, mut other: Self) {
        // Only the sender has a series, or counts what it sent.
        if other.sent + other.transfers > 0 || !other.series.is_empty() || !other.log.is_empty() {
            std::mem::swap(self, &mut other);
        }
        self.received += other.received;
        self.delivered += other.delivered;
        self.delivered_bytes += other.delivered_bytes;
        self.marked += other.marked;
    }
}

/// The ends that are in another kernel are left out.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct TcpFlows {
    pub flows: Vec<TcpFlow>,
    pub senders: Vec<SendingEnd>,
    pub receivers: Vec<ReceivingEnd>,
    #[serde(skip)]
    pub spares: SpareConnections,
    /// For each flow, what its ends had counted when the warm-up ended.
    warm_up_counts: Vec<EndCounts>,
}

/// What all the ends of a flow have counted since it began.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct EndCounts {
    pub sent: u64,
    pub delivered: u64,
    pub delivered_bytes: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct TcpFlow {
    pub id: FlowId,
    /// Set if it holds a workload's transfers, one after another. These come after all other flows.
    pub slot: Option<SlotIndex>,
    pub tcp: Tcp,
    /// The positions of its ends.
    pub senders: Range<usize>,
    pub receivers: Range<usize>,
    pub first_route: WakeSteps,
    /// Each with the time from which it is taken.
    pub later_routes: Vec<(Time, WakeSteps)>,
    /// The meter of its first route's data.
    pub meter: MeterIndex,
    /// Whether the delay is measured on portions, and not at the receiver.
    pub crosses_borders: bool,
    /// For each session of a flow that crosses borders: drops before this segment belong to a loss episode that has
    /// been counted.
    pub episode_ends: Vec<Sequence>,
    /// For each session, if it holds conversations.
    pub turns: Vec<Turn>,
    /// The time between samples of its window, if it is watched.
    pub sampled: Option<Span>,
    /// Until the run ends, `sent` and `received` count only the repeats. The ends know the rest.
    pub totals: TcpTotals,
}

/// The steps that wake the two endpoints on one route. The path from each begins at the step after.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct WakeSteps {
    pub sender: StepIndex,
    pub receiver: StepIndex,
}

/// The first step of an end's packets, if its flow has only one route.
pub(super) type OnlyPath = Option<NonZero<StepIndex>>;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[repr(align(64))]
pub(super) struct SendingEnd {
    pub session: Session,
    pub alarm: Alarm,
    pub flow: TcpFlowIndex,
    pub only_path: OnlyPath,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[repr(align(64))]
pub(super) struct ReceivingEnd {
    pub receiver: Receiver,
    pub alarm: Alarm,
    pub flow: TcpFlowIndex,
    pub only_path: OnlyPath,
    /// The bytes on the wire of the distinct segments that arrived.
    pub delivered_bytes: u64,
    /// That of its first route.
    pub meter: MeterIndex,
}

const _: () = assert!(size_of::<SendingEnd>() == LINE && size_of::<ReceivingEnd>() == LINE);

impl EndIndex {
    /// Given a flow's first end, the position of one session's.
    #[inline(always)]
    pub(super) fn of(self, session: SessionIndex) -> usize {
        self.get() + usize::from(session)
    }
}

impl TcpFlow {
    /// One that is not watched, and crosses no border.
    pub fn new(
        id: FlowId,
        tcp: Tcp,
        [senders, receivers]: [Range<usize>; 2],
        route: WakeSteps,
        meter: MeterIndex,
    ) -> Self {
        let holds_conversations = matches!(tcp.application, Application::Conversations(_));
        Self {
            id,
            slot: None,
            turns: vec![Turn::default(); if holds_conversations { senders.len() } else { 0 }],
            tcp,
            senders,
            receivers,
            first_route: route,
            later_routes: Vec::new(),
            meter,
            crosses_borders: false,
            episode_ends: Vec::new(),
            sampled: None,
            totals: TcpTotals::default(),
        }
    }

    /// For one that ends `now`.
    #[inline(never)]
    pub fn count_transfer(&mut self, now: Time, took: Span) {
        self.totals.transfers += 1;
        self.totals.completion_sum += took.seconds();
        self.totals.completions.record(took);
        if self.tcp.application.logs_transfers() {
            self.totals.log.push([Time(now.0 - took.0), now]);
        }
    }

    pub fn route_at(&self, now: Time) -> WakeSteps {
        let begun = &self.later_routes[..self.later_routes.partition_point(|&(from, _)| from <= now)];
        begun.last().map_or(self.first_route, |&(_, route)| route)
    }
}

impl TcpFlows {
    pub fn senders_of(&self, flow: TcpFlowIndex) -> &[SendingEnd] {
        &self.senders[self.flows[flow.get()].senders.clone()]
    }

    pub fn has_ended(&self, flow: TcpFlowIndex) -> bool {
        self.senders_of(flow).iter().all(|end| end.session.has_ended())
    }

    /// Gives a flow another route, to take from some time on.
    pub fn add_route(&mut self, flow: TcpFlowIndex, from: Time, route: WakeSteps) {
        let flow = &mut self.flows[flow.get()];
        flow.later_routes.push((from, route));
        if flow.later_routes.len() == 1 {
            self.senders[flow.senders.clone()].iter_mut().for_each(|end| end.only_path = None);
            self.receivers[flow.receivers.clone()].iter_mut().for_each(|end| end.only_path = None);
        }
    }

    pub fn counts_of(&self, flow: &TcpFlow) -> EndCounts {
        let receivers = &self.receivers[flow.receivers.clone()];
        EndCounts {
            sent: self.senders[flow.senders.clone()].iter().map(|end| end.session.sent()).sum(),
            delivered: receivers.iter().map(|end| end.receiver.arrived()).sum(),
            delivered_bytes: receivers.iter().map(|end| end.delivered_bytes).sum(),
        }
    }

    /// Begins every count anew. Logs and time series go on.
    pub fn forget(&mut self) {
        let lasting = self.flows.partition_point(|flow| flow.slot.is_none());
        self.warm_up_counts = self.flows[..lasting].iter().map(|flow| self.counts_of(flow)).collect();
        for flow in &mut self.flows[..lasting] {
            let TcpTotals { log, series, .. } = std::mem::take(&mut flow.totals);
            (flow.totals.log, flow.totals.series) = (log, series);
        }
    }

    /// Each flow with its whole totals. Slots are left out.
    pub fn finish(mut self) -> impl Iterator<Item = TcpFlow> {
        self.flows.retain(|flow| flow.slot.is_none());
        std::mem::take(&mut self.flows).into_iter().enumerate().map(move |(index, mut flow)| {
            let (all, early) =
                (self.counts_of(&flow), self.warm_up_counts.get(index).copied().unwrap_or_default());
            let totals = &mut flow.totals;
            totals.acknowledged =
                self.senders[flow.senders.clone()].iter().map(|end| end.session.acknowledged()).sum();
            totals.sent += all.sent - early.sent;
            totals.delivered += all.delivered - early.delivered;
            totals.delivered_bytes += all.delivered_bytes - early.delivered_bytes;
            totals.received += totals.delivered;
            flow
        })
    }
}
