//! What one kernel sees of a transfer, and all must know.
//!
//! A *signal* says that a transfer which others wait for has finished. A *release* helps to show that its slot is free.
//!
//! A slot is free once no packet of its transfer is left. Packets of one connection keep their order, so only repeats can
//! outlast the final ACK. The sender tells how many it sent, and each is accounted for in one of three ways: a segment is
//! dropped, a duplicate arrives before the transfer is whole, or one more final ACK arrives or is dropped.

use super::Transfers;
use super::totals::FinishedTransfer;
use crate::event::{Event, Flag};
use crate::index::SlotIndex;
use crate::kernel::Kernel;
use crate::kernel::exchange::Exchange;
use crate::units::{Span, Time, WorkloadId};
use crate::workload::Finish;
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The kinds of notice, as they travel between kernels.
const RECEIVED: u64 = 0;
const ACKNOWLEDGED: u64 = 1;
const RELEASE: u64 = 2;
/// A release has the number of repeats if it is the sender's, and else this.
const ONE_ACCOUNTED_FOR: i64 = -1;

/// Each begins with the time at which it takes effect. Their order owes nothing to the kernels that they came from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::kernel) struct Notices {
    signals: BinaryHeap<Reverse<(Time, WorkloadId, u64, Finish)>>,
    releases: BinaryHeap<Reverse<(Time, SlotIndex, i64)>>,
    /// Absent if nothing waits.
    pub(super) signal_delay: Option<Span>,
    release_delay: Span,
}

impl Notices {
    pub(super) fn new(signal_delay: Option<Span>, release_delay: Span) -> Self {
        Self { signals: BinaryHeap::new(), releases: BinaryHeap::new(), signal_delay, release_delay }
    }

    pub fn file(&mut self, [due, kind, subject, detail]: [u64; 4]) {
        if kind == RELEASE {
            self.releases.push(Reverse((Time(due), SlotIndex::at(subject as usize), detail.cast_signed())));
        } else {
            let finish = if kind == RECEIVED { Finish::Received } else { Finish::Acknowledged };
            self.signals.push(Reverse((Time(due), WorkloadId(subject as u32), detail, finish)));
        }
    }

    pub(super) fn next_signal(&self) -> Time {
        self.signals.peek().map_or(Time::NEVER, |next| next.0.0)
    }

    /// The workload and the number of a transfer that counts as finished `now`.
    pub(super) fn take_signal(&mut self, now: Time) -> Option<(WorkloadId, u64, Finish)> {
        let Reverse((_, workload, number, finish)) =
            (self.next_signal() <= now).then(|| self.signals.pop())??;
        Some((workload, number, finish))
    }
}

impl Transfers {
    fn spread(&mut self, exchange: &mut Exchange, notice: [u64; 4], wakes_at: Time) {
        self.other_kernels.iter().for_each(|&kernel| exchange.notify(kernel, notice, wakes_at));
        self.notices.file(notice);
    }

    fn signal(&mut self, exchange: &mut Exchange, slot: SlotIndex, now: Time, finish: Finish) {
        let transfer = self.slots.tenant(slot).transfer;
        if let Some(delay) = self.notices.signal_delay.filter(|_| self.schedule.awaits(&transfer, finish)) {
            let kind = if finish == Finish::Received { RECEIVED } else { ACKNOWLEDGED };
            self.spread(
                exchange,
                [(now + delay).0, kind, transfer.workload.0.into(), transfer.number],
                now + delay,
            );
        }
    }

    fn release(&mut self, exchange: &mut Exchange, slot: SlotIndex, now: Time, strays: i64) {
        let due = now + self.notices.release_delay;
        self.spread(exchange, [due.0, RELEASE, slot.get() as u64, strays.cast_unsigned()], Time::NEVER);
    }
}

impl Kernel {
    /// For an ACK of all before `next`, which `finishes` the transfer or not.
    pub(in crate::kernel) fn note_transfer_ack(
        &mut self,
        slot: SlotIndex,
        now: Time,
        next: u64,
        finishes: bool,
    ) {
        let Some(transfers) = &mut self.transfers else { return };
        let tenant = transfers.slots.tenant(slot);
        if finishes {
            let retransmitted = self.tcp.flows[transfers.slots.flow(slot).get()].totals.retransmitted;
            let (serial, transfer, opened) = (tenant.serial, tenant.transfer, tenant.opened);
            transfers.books.count_finish(FinishedTransfer {
                serial,
                transfer,
                opened,
                end: now,
                retransmitted,
            });
            transfers.signal(&mut self.exchange, slot, now, Finish::Acknowledged);
            transfers.release(&mut self.exchange, slot, now, retransmitted.cast_signed());
        } else if next == tenant.segments {
            transfers.release(&mut self.exchange, slot, now, ONE_ACCOUNTED_FOR);
        }
    }

    /// For a segment after which the receiver has all before `next`.
    pub(in crate::kernel) fn note_transfer_data(
        &mut self,
        slot: SlotIndex,
        now: Time,
        next: u64,
        is_new: bool,
    ) {
        let Some(transfers) = &mut self.transfers else { return };
        match (is_new, next == transfers.slots.tenant(slot).segments) {
            (true, true) => transfers.signal(&mut self.exchange, slot, now, Finish::Received),
            (false, false) => transfers.release(&mut self.exchange, slot, now, ONE_ACCOUNTED_FOR),
            // A duplicate that comes later is accounted for by its ACK.
            (true, false) | (false, true) => {}
        }
    }

    /// For any TCP packet that is dropped.
    pub(in crate::kernel) fn note_transfer_loss(&mut self, packet: Event) {
        let Some(transfers) = &mut self.transfers else { return };
        let Some(slot) = transfers.slots.at_step(packet.step()) else { return };
        let is_final = packet.header.low_bits_of_number() == transfers.slots.tenant(slot).segments as u32;
        if packet.header.has(Flag::Data) || is_final {
            transfers.release(&mut self.exchange, slot, packet.time, ONE_ACCOUNTED_FOR);
        }
    }

    /// Every kernel has all the releases that are due before a time which it has reached.
    pub(super) fn release_before(&mut self, transfers: &mut Transfers, time: Time) {
        while let Some(&Reverse((_, slot, strays))) =
            transfers.notices.releases.peek().filter(|next| next.0.0 < time)
        {
            transfers.notices.releases.pop();
            let tenant = transfers.slots.tenant_mut(slot);
            tenant.strays += strays;
            tenant.is_finished |= strays != ONE_ACCOUNTED_FOR;
            if tenant.is_finished && tenant.strays == 0 && !tenant.has_moved {
                self.move_out(transfers, slot);
            }
        }
    }
}
