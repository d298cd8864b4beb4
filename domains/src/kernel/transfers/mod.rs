//! The transfers of workloads, which come and go during a run.
//!
//! A live transfer holds a *slot*: a TCP flow and a run of steps, like those of any other flow, which the next transfer
//! takes over. Events at one instant are ordered by their steps, so every kernel must give a transfer the same slot.
//! Each therefore admits every transfer, its own or not, at the same times and with the same knowledge:
//!
//! - `admission.rs` makes, routes and starts transfers, between stretches of events.
//! - `slots.rs` lays their steps out.
//! - `notices.rs` spreads what only one kernel sees. A notice takes effect a set time later, in all kernels at once.
//! - `totals.rs` counts.

mod admission;
mod notices;
mod slots;
mod totals;

pub use totals::{FinishedTransfer, WorkloadTotals};

use super::Kernel;
use crate::index::{LinkIndex, MeterIndex};
use crate::meter::{Coverage, Role, Subject};
use crate::slice::{Leg, Slice, WorkloadsSpec};
use crate::units::{FlowId, KernelId, Time};
use crate::workload::{Router, Schedule, Transfer, Workload};
use notices::Notices;
use serde::{Deserialize, Serialize};
use slots::Slots;
use totals::Books;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Transfers {
    seed: u64,
    schedule: Schedule,
    router: Router,
    /// Where each link of the network is: here, or in another kernel.
    legs: Vec<Leg>,
    pub other_kernels: Vec<KernelId>,
    pub is_open_ended: bool,
    /// For each workload, the meters of its data and of its ACKs.
    meters: Vec<[MeterIndex; 2]>,
    slots: Slots,
    pub notices: Notices,
    /// How many have been made. A transfer's *serial* is its place among them.
    made: u64,
    /// Those that wait for a path, each with its serial.
    stranded: Vec<(u64, Transfer)>,
    /// Every event before this has been handled.
    reached: Time,
    routes_change_at: Time,
    books: Books,
}

impl Kernel {
    /// Their steps will follow all others.
    pub(super) fn add_workloads(&mut self, spec: WorkloadsSpec, slice: &Slice) {
        let (first_flow, route) = spec.first_ids;
        self.exchange.share(route, self.steps.len() as u32);
        let mut legs: Vec<_> = spec.owners.iter().map(|&owner| Leg::Remote(owner)).collect();
        for (position, link) in slice.links.iter().enumerate() {
            legs.get_mut(link.id.index())
                .into_iter()
                .for_each(|leg| *leg = Leg::Link(LinkIndex::at(position)));
        }
        let meters = |(index, workload): (usize, &Workload)| {
            let (flow, stream, class) =
                (FlowId::at(first_flow.index() + index), workload.stream(), workload.class);
            let subject = |role| Subject { flow, route, stream, class, coverage: Coverage::Unreported, role };
            [Role::Final(workload.tcp.size), Role::Nothing]
                .map(|role| self.recorded.meters.add(subject(role)))
        };
        let signal_delay = spec.workloads.iter().any(Workload::waits).then_some(spec.signal_delay);
        let router = Router::new(spec.topology);
        self.transfers = Some(Box::new(Transfers {
            seed: slice.seed,
            meters: spec.workloads.iter().enumerate().map(meters).collect(),
            books: Books::new(spec.workloads.len(), slice.measured_from),
            schedule: Schedule::new(spec.workloads, slice.seed),
            routes_change_at: router.next_change(Time::ZERO),
            router,
            legs,
            other_kernels: spec.other_kernels,
            is_open_ended: spec.is_open_ended,
            slots: Slots::default(),
            notices: Notices::new(signal_delay, spec.release_delay),
            made: 0,
            stranded: Vec::new(),
            reached: Time::ZERO,
        }));
    }
}
