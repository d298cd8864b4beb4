//! Starts transfers, and moves them when the routes change.

use super::Transfers;
use super::slots::Tenant;
use crate::kernel::Kernel;
use crate::kernel::event_loop::EVENTS_PER_PAUSE;
use crate::units::Time;
use crate::workload::Transfer;

/// Transfers are admitted ahead of their starts, since each admission breaks off the event loop. A batch has this
/// many, and one more for each so many slots, so that it adds little to the memory.
const MIN_BATCH: usize = 64;
const SLOTS_FOR_ONE_MORE: usize = 8;

impl Transfers {
    /// It is the same in every kernel, once their notices are exchanged.
    pub fn next_admission(&self) -> Time {
        self.schedule.next_start().min(self.notices.next_signal()).min(self.routes_change_at)
    }
}

impl Kernel {
    /// Handles the events and the admissions before `limit`. Returns the time reached, if it stops short of that.
    pub(in crate::kernel) fn advance(&mut self, limit: Time) -> Option<Time> {
        let pause_at = self.recorded.events + EVENTS_PER_PAUSE;
        loop {
            let Some(transfers) = &self.transfers else { return self.handle_events(limit) };
            // The very next event may finish a transfer that others wait for.
            let first_event = || self.calendar.quiet_until().max(transfers.reached);
            let next_signal =
                transfers.notices.signal_delay.map_or(Time::NEVER, |delay| first_event() + delay);
            let until = limit.min(next_signal).min(transfers.next_admission());
            if let Some(paused) = self.handle_events(until) {
                return Some(paused);
            }
            let mut transfers = self.transfers.take().expect("they were there before");
            transfers.reached = until;
            if until < limit {
                self.admit(&mut transfers, until);
            } else {
                self.release_before(&mut transfers, until);
            }
            self.transfers = Some(transfers);
            if until == limit || self.recorded.events >= pause_at {
                return (until < limit).then_some(until);
            }
        }
    }

    fn admit(&mut self, transfers: &mut Transfers, now: Time) {
        self.release_before(transfers, now);
        while let Some((workload, number, finish)) = transfers.notices.take_signal(now) {
            transfers.schedule.note_finish(now, workload, number, finish);
        }
        if transfers.routes_change_at <= now {
            self.follow_new_routes(transfers, now);
        }
        if transfers.schedule.next_start() > now {
            return;
        }
        let (batch, mut made) = (MIN_BATCH + transfers.slots.len() / SLOTS_FOR_ONE_MORE, Vec::new());
        let horizon = transfers.routes_change_at.min(self.end);
        while made.len() < batch && transfers.schedule.next_start() < horizon {
            transfers.schedule.make_next(&mut made);
        }
        for transfer in made {
            transfers.books.count_start(&transfer);
            transfers.made += 1;
            self.start(transfers, transfers.made - 1, transfer, transfer.start);
        }
    }

    fn start(&mut self, transfers: &mut Transfers, serial: u64, transfer: Transfer, opened: Time) {
        let workload = &transfers.schedule.workloads()[transfer.workload.index()];
        let connection = workload.connection(transfer.number, transfers.seed);
        let Some(path) = transfers.router.path(transfer.ends, connection, opened) else {
            return transfers.stranded.push((serial, transfer));
        };
        let tcp = workload.tcp_for(transfer.bytes, transfers.router.handshake_rtt(&path));
        let segments = transfer.bytes.div_ceil(tcp.payload());
        let tenant = Tenant {
            transfer,
            serial,
            connection,
            opened,
            segments,
            path,
            strays: 0,
            is_finished: false,
            has_moved: false,
        };
        self.move_in(transfers, tenant, tcp);
    }

    /// A live transfer that has no path now keeps its old one, and loses its packets at the link that is down.
    fn follow_new_routes(&mut self, transfers: &mut Transfers, now: Time) {
        transfers.routes_change_at = transfers.router.next_change(now);
        let unfinished: Vec<_> =
            transfers.slots.tenants().filter(|(_, tenant)| !tenant.is_finished).collect();
        let moves = unfinished.into_iter().filter_map(|(slot, tenant)| {
            let path = transfers.router.path(tenant.transfer.ends, tenant.connection, now)?;
            (path != tenant.path).then_some((slot, path))
        });
        for (slot, path) in moves.collect::<Vec<_>>() {
            self.reroute(transfers, slot, path, now);
        }
        for (serial, transfer) in std::mem::take(&mut transfers.stranded) {
            self.start(transfers, serial, transfer, now);
        }
    }
}
