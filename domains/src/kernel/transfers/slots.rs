//! Slots and their steps.
//!
//! A slot's steps are those of a TCP route (see `step.rs`), without `Sample`. They suit paths of one length. Every kernel
//! has both ends of every slot, and leaves idle those that are another's.

use super::Transfers;
use crate::event::{Event, StepIndex};
use crate::index::{EndIndex, LinkIndex, SlotIndex, TcpFlowIndex};
use crate::kernel::Kernel;
use crate::kernel::alarm::Alarm;
use crate::kernel::step::{AfterHop, EndpointAction, Step};
use crate::kernel::tcp_flows::{ReceivingEnd, SendingEnd, TcpFlow, WakeSteps};
use crate::random::{Purpose, Random, StreamKey};
use crate::slice::Leg;
use crate::tcp::{Receiver, Session, Tcp};
use crate::units::{FlowId, LinkId, Time};
use crate::workload::Transfer;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::num::NonZero;

/// Timers cannot be taken back, and may lie a long way ahead. So the calendar is cleared of them once this many
/// transfers have left, and as many more as there are slots, which pays for going through it.
const DEPARTURES_PER_SWEEP: usize = 1 << 16;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Slots {
    slots: Vec<Slot>,
    /// By the length of their paths. The last to be freed is taken first, since it is likely to be in the cache.
    free: BTreeMap<usize, Vec<SlotIndex>>,
    /// The first step of each route that has been laid out, in order, and its slot.
    routes: Vec<(StepIndex, SlotIndex)>,
    departures: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Slot {
    flow: TcpFlowIndex,
    tenant: Option<Tenant>,
}

/// The transfer that holds a slot.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::kernel) struct Tenant {
    pub transfer: Transfer,
    pub connection: StreamKey,
    pub(super) serial: u64,
    /// Its start, unless it had to wait for a path.
    pub(super) opened: Time,
    pub(super) segments: u64,
    pub(super) path: Vec<LinkId>,
    /// What the notices have told so far: its repeats that are not accounted for, and whether it has finished.
    pub(super) strays: i64,
    pub(super) is_finished: bool,
    /// On a new path its packets may overtake each other, and so cannot be accounted for. It keeps its slot.
    pub(super) has_moved: bool,
}

impl Slots {
    pub fn len(&self) -> usize {
        self.slots.len()
    }

    pub fn flow(&self, slot: SlotIndex) -> TcpFlowIndex {
        self.slots[slot.get()].flow
    }

    pub fn tenants(&self) -> impl Iterator<Item = (SlotIndex, &Tenant)> {
        self.slots
            .iter()
            .enumerate()
            .filter_map(|(at, slot)| Some((SlotIndex::at(at), slot.tenant.as_ref()?)))
    }

    pub fn tenant(&self, slot: SlotIndex) -> &Tenant {
        self.slots[slot.get()].tenant.as_ref().expect("no packet or notice outlasts its transfer")
    }

    pub fn tenant_mut(&mut self, slot: SlotIndex) -> &mut Tenant {
        self.slots[slot.get()].tenant.as_mut().expect("no packet or notice outlasts its transfer")
    }

    /// Unless the step is another flow's.
    pub fn at_step(&self, step: StepIndex) -> Option<SlotIndex> {
        Some(self.routes[..self.routes.partition_point(|&(first, _)| first <= step)].last()?.1)
    }
}

impl Kernel {
    #[inline(always)]
    pub(in crate::kernel) fn slot_of(&self, flow: TcpFlowIndex) -> Option<SlotIndex> {
        self.transfers.as_ref().and_then(|_| self.tcp.flows[flow.get()].slot)
    }

    /// If the packet is a transfer's.
    pub(in crate::kernel) fn tenant_of(&self, packet: Event) -> Option<&Tenant> {
        let slots = &self.transfers.as_ref()?.slots;
        Some(slots.tenant(slots.at_step(packet.step())?))
    }

    /// Gives a transfer a slot, and has its sender wake when it opens.
    pub(super) fn move_in(&mut self, transfers: &mut Transfers, tenant: Tenant, tcp: Tcp) {
        let (hops, [meter, _]) = (tenant.path.len(), transfers.meters[tenant.transfer.workload.index()]);
        let free = transfers.slots.free.get_mut(&hops).and_then(Vec::pop);
        let slot = free.unwrap_or_else(|| self.add_slot(&mut transfers.slots, hops));
        let index = transfers.slots.flow(slot);
        let flow = &mut self.tcp.flows[index.get()];
        (flow.tcp, flow.meter, flow.totals) = (tcp.clone(), meter, Default::default());
        let (route, ends) = (flow.first_route, [flow.senders.start, flow.receivers.start]);

        let opened =
            if transfers.legs[tenant.path[0].index()].is_remote() { Time::NEVER } else { tenant.opened };
        let sender = &mut self.tcp.senders[ends[0]];
        sender.session = session(&tcp, opened);
        let wakes = sender.alarm.set(opened);
        let receiver = &mut self.tcp.receivers[ends[1]];
        (receiver.receiver, receiver.delivered_bytes, receiver.meter) = (Receiver::new(&tcp), 0, meter);
        transfers.slots.slots[slot.get()].tenant = Some(tenant);
        self.lay_out(transfers, slot, route);
        if wakes {
            self.calendar.push(Event::wake(opened, route.sender));
        }
    }

    /// Frees a slot whose transfer has no packet left anywhere.
    pub(super) fn move_out(&mut self, transfers: &mut Transfers, slot: SlotIndex) {
        let Slots { slots, free, departures, .. } = &mut transfers.slots;
        let (flow, tenant) = (&self.tcp.flows[slots[slot.get()].flow.get()], slots[slot.get()].tenant.take());
        let tenant = tenant.expect("a slot is freed once");
        transfers.books.count_departure(tenant.transfer.workload, self.tcp.counts_of(flow), &flow.totals);
        self.tcp.senders[flow.senders.start].alarm = Alarm::OFF;
        self.tcp.receivers[flow.receivers.start].alarm = Alarm::OFF;
        free.entry(tenant.path.len()).or_default().push(slot);
        *departures += 1;
        if *departures > DEPARTURES_PER_SWEEP + slots.len() {
            *departures = 0;
            self.sweep_timers();
        }
    }

    /// The old steps stay, for the packets that are on their way.
    pub(super) fn reroute(
        &mut self,
        transfers: &mut Transfers,
        slot: SlotIndex,
        path: Vec<LinkId>,
        now: Time,
    ) {
        let (route, flow) =
            (self.add_slot_steps(&mut transfers.slots, slot, path.len()), transfers.slots.flow(slot));
        let tenant = transfers.slots.tenant_mut(slot);
        (tenant.path, tenant.has_moved) = (path, true);
        self.tcp.add_route(flow, now, route);
        self.lay_out(transfers, slot, route);
        // ACKs no longer retrace the way that their data came.
        let first_arrival = self.tcp.flows[flow.get()].first_route.receiver as usize - 1;
        self.write_briefs(first_arrival..first_arrival + 1);
    }

    fn add_slot(&mut self, slots: &mut Slots, hops: usize) -> SlotIndex {
        let (slot, flow) = (SlotIndex::at(slots.len()), TcpFlowIndex::at(self.tcp.flows.len()));
        slots.slots.push(Slot { flow, tenant: None });
        let (route, tcp, meter) = (self.add_slot_steps(slots, slot, hops), Tcp::DEFAULT, Default::default());
        let [senders, receivers] =
            [self.tcp.senders.len(), self.tcp.receivers.len()].map(|next| next..next + 1);
        let [there, back] = [route.sender, route.receiver].map(|wake| NonZero::new(wake + 1));
        let (alarm, receiver) = (Alarm::OFF, Receiver::new(&tcp));
        self.tcp.senders.push(SendingEnd {
            session: session(&tcp, Time::NEVER),
            alarm,
            flow,
            only_path: there,
        });
        self.tcp.receivers.push(ReceivingEnd {
            receiver,
            alarm,
            flow,
            only_path: back,
            delivered_bytes: 0,
            meter,
        });
        let new = TcpFlow::new(FlowId(u32::MAX), tcp, [senders, receivers], route, meter);
        self.tcp.flows.push(TcpFlow { slot: Some(slot), ..new });
        slot
    }

    fn add_slot_steps(&mut self, slots: &mut Slots, slot: SlotIndex, hops: usize) -> WakeSteps {
        let blank = Step::Delivered(Default::default());
        let sender = self.add_step(blank);
        (1..2 * hops + 4).for_each(|_| _ = self.add_step(blank));
        slots.routes.push((sender, slot));
        WakeSteps { sender, receiver: sender + hops as StepIndex + 2 }
    }

    /// Writes the steps of the tenant's path there, and of the same links back.
    fn lay_out(&mut self, transfers: &Transfers, slot: SlotIndex, route: WakeSteps) {
        let (tenant, flow) =
            (transfers.slots.tenant(slot), &self.tcp.flows[transfers.slots.flow(slot).get()]);
        let [senders, receivers] = [flow.senders.start, flow.receivers.start].map(EndIndex::at);
        let [data, acks] = transfers.meters[tenant.transfer.workload.index()];
        let there: Vec<_> = tenant.path.iter().map(|link| transfers.legs[link.index()]).collect();
        let back: Vec<_> =
            tenant.path.iter().rev().map(|link| transfers.legs[link.reversed().index()]).collect();
        let at = |ends, action| Step::Endpoint { ends, meter: data, action };
        let ways = [
            (
                route.sender,
                &there,
                back[0],
                data,
                [at(senders, EndpointAction::WakeSender), at(receivers, EndpointAction::Receive)],
            ),
            (
                route.receiver,
                &back,
                there[0],
                acks,
                [at(receivers, EndpointAction::WakeReceiver), at(senders, EndpointAction::Acknowledge)],
            ),
        ];
        for (first, legs, far_end, meter, [wake, arrival]) in ways {
            // An end lies with its first link. Its wake-up step is real everywhere, since an old timer may come up there.
            let first = first as usize;
            self.steps[first] = wake;
            self.calendar
                .place(first, if let Leg::Link(link) = legs[0] { link } else { LinkIndex::default() });
            for (hop, &leg) in legs.iter().chain([&far_end]).enumerate() {
                let step = first + 1 + hop;
                self.steps[step] = match leg {
                    Leg::Link(link) => {
                        self.calendar.place(step, link);
                        let is_last_here = legs.get(hop + 1).unwrap_or(&far_end).is_remote();
                        let then = if is_last_here { AfterHop::Export } else { AfterHop::Schedule };
                        if hop < legs.len() { Step::Hop { link, meter, then } } else { arrival }
                    }
                    Leg::Remote(kernel) => self.exchange.remote_step(kernel, step),
                    Leg::Fake(_) | Leg::PortionEnd => unreachable!("transfers cross no statistical border"),
                };
            }
            self.write_briefs(first..first + legs.len() + 2);
        }
    }

    /// Takes out the wake-up events that no timer awaits.
    fn sweep_timers(&mut self) {
        let (steps, tcp) = (&self.steps, &self.tcp);
        self.calendar.retain(|event| {
            let Step::Endpoint { ends, action, .. } = steps[event.step() as usize] else { return true };
            match action {
                EndpointAction::WakeSender => {
                    tcp.senders[ends.of(event.session())].alarm.is_set_for(event.time)
                }
                EndpointAction::WakeReceiver => {
                    tcp.receivers[ends.of(event.session())].alarm.is_set_for(event.time)
                }
                EndpointAction::Receive | EndpointAction::Acknowledge | EndpointAction::Sample => true,
            }
        });
    }
}

/// A single transfer draws no random number.
fn session(tcp: &Tcp, start: Time) -> Session {
    Session::new(tcp, start, Time::NEVER, Random::new(0, Purpose::Source, StreamKey(0)))
}
