//! Which transfer of any workload starts next.

use super::listed::Gates;
use super::{Arrivals, Finish, Generator, Timing, Transfer, Transfers, Workload};
use crate::units::{Time, WorkloadId};
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Schedule {
    workloads: Vec<Workload>,
    states: Vec<State>,
    /// Each rule's next group, and the listed transfers whose starts are known, with their positions.
    due: BinaryHeap<Reverse<(Time, WorkloadId, u32)>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct State {
    /// For a rule, and for a list.
    generator: Option<Generator>,
    gates: Option<Gates>,
    /// How many of the workloads that it comes after have yet to finish.
    blockers: usize,
    began: Time,
    groups: u32,
    made: u64,
    /// Whether it will make no more.
    is_spent: bool,
    /// Whether anything waits for all its transfers. Only then are those that finish counted.
    is_awaited: bool,
    finished: u64,
}

impl Schedule {
    pub fn new(workloads: Vec<Workload>, seed: u64) -> Self {
        let state = |workload: &Workload| {
            let (generator, gates, is_awaited) = match &workload.transfers {
                Transfers::Generated(rule) => {
                    let generator = Generator::new(rule, workload.stream(), seed);
                    (Some(generator), None, matches!(rule.timing, Timing::Rounds(2..)))
                }
                Transfers::Listed(list) => (None, Some(Gates::new(list)), false),
            };
            let (blockers, began) = (workload.after.len(), Time::NEVER);
            State {
                generator,
                gates,
                blockers,
                began,
                groups: 0,
                made: 0,
                is_spent: false,
                is_awaited,
                finished: 0,
            }
        };
        let mut states: Vec<_> = workloads.iter().map(state).collect();
        workloads
            .iter()
            .flat_map(|workload| &workload.after)
            .for_each(|id| states[id.index()].is_awaited = true);
        let first: Vec<_> = (0..states.len()).filter(|&index| states[index].blockers == 0).collect();
        let mut schedule = Self { workloads, states, due: BinaryHeap::new() };
        first.into_iter().for_each(|index| schedule.begin(WorkloadId::at(index), Time::ZERO));
        schedule
    }

    pub fn workloads(&self) -> &[Workload] {
        &self.workloads
    }

    /// As far as is known. A transfer that finishes may bring it forward.
    pub fn next_start(&self) -> Time {
        self.due.peek().map_or(Time::NEVER, |next| next.0.0)
    }

    /// Adds the next group, or the next listed transfer, to `made`.
    pub fn make_next(&mut self, made: &mut Vec<Transfer>) {
        let Some(Reverse((start, workload, position))) = self.due.pop() else { return };
        let state = &mut self.states[workload.index()];
        let rule = match &self.workloads[workload.index()].transfers {
            Transfers::Generated(rule) => rule,
            Transfers::Listed(list) => {
                let listed = list.transfers[position as usize];
                made.push(Transfer {
                    workload,
                    number: position.into(),
                    ends: listed.ends,
                    bytes: listed.bytes,
                    start,
                });
                state.made += 1;
                state.is_spent = state.made == list.transfers.len() as u64;
                return;
            }
        };
        let limit = if let Timing::Random(Arrivals { count: Some(count), .. }) = rule.timing {
            count
        } else {
            u64::MAX
        };
        state.generator.as_mut().expect("a rule has one").make_group(rule, |ends, bytes| {
            if state.made < limit {
                made.push(Transfer { workload, number: state.made, ends, bytes, start });
                state.made += 1;
            }
        });
        state.groups = state.groups.saturating_add(1);
        match rule.timing {
            Timing::Rounds(rounds) => state.is_spent = state.groups == rounds,
            Timing::Random(arrivals) => self.plan_arrival(workload, arrivals, start),
        }
    }

    /// Whether [`Self::note_finish`] must be told.
    pub fn awaits(&self, transfer: &Transfer, finish: Finish) -> bool {
        let index = transfer.workload.index();
        (finish == Finish::Acknowledged && self.states[index].is_awaited)
            || matches!(&self.workloads[index].transfers, Transfers::Listed(list)
                if list.transfers[transfer.number as usize].signal(finish).is_some())
    }

    /// Lets whatever waited for a transfer start `now`.
    pub fn note_finish(&mut self, now: Time, workload: WorkloadId, number: u64, finish: Finish) {
        let (state, transfers) =
            (&mut self.states[workload.index()], &self.workloads[workload.index()].transfers);
        if let (Transfers::Listed(list), Some(gates)) = (transfers, &mut state.gates)
            && let Some(signal) = list.transfers[number as usize].signal(finish)
        {
            let start = |position: u32| now + list.transfers[position as usize].start;
            gates.count(signal, |position| self.due.push(Reverse((start(position), workload, position))));
        }
        if finish == Finish::Received || !state.is_awaited {
            return;
        }
        state.finished += 1;
        if state.finished == state.made && state.is_spent {
            self.end(workload, now);
        } else if state.finished == state.made
            && matches!(transfers, Transfers::Generated(rule) if matches!(rule.timing, Timing::Rounds(_)))
        {
            self.due.push(Reverse((now, workload, 0)));
        }
    }

    fn begin(&mut self, id: WorkloadId, now: Time) {
        let (workload, state) = (&self.workloads[id.index()], &mut self.states[id.index()]);
        let began = now + workload.start;
        state.began = began;
        match &workload.transfers {
            Transfers::Listed(list) => {
                let start = |position: u32| began + list.transfers[position as usize].start;
                self.due.extend(list.unhindered().map(|position| Reverse((start(position), id, position))));
                state.is_spent = list.transfers.is_empty();
            }
            Transfers::Generated(rule) => match rule.timing {
                Timing::Rounds(_) => self.due.push(Reverse((began, id, 0))),
                Timing::Random(arrivals) => self.plan_arrival(id, arrivals, began),
            },
        }
        if self.states[id.index()].is_spent {
            self.end(id, now);
        }
    }

    fn plan_arrival(&mut self, id: WorkloadId, Arrivals { sigma, stop, count, .. }: Arrivals, last: Time) {
        let state = &mut self.states[id.index()];
        let next = last + state.generator.as_mut().expect("a rule has one").gap(sigma);
        state.is_spent = Some(state.made) == count || stop.is_some_and(|stop| next >= state.began + stop);
        if !state.is_spent {
            self.due.push(Reverse((next, id, 0)));
        }
    }

    fn end(&mut self, id: WorkloadId, now: Time) {
        for later in id.index() + 1..self.workloads.len() {
            if self.workloads[later].after.contains(&id) {
                self.states[later].blockers -= 1;
                if self.states[later].blockers == 0 {
                    self.begin(WorkloadId::at(later), now);
                }
            }
        }
    }
}
