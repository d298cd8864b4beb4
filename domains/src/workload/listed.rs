//! Transfers that are given one by one, and may wait for each other.
//!
//! A transfer may give a *signal* when it finishes. A *gate* counts the signals of some names, and lets each transfer
//! that waits at it start at some count.

use super::Finish;
use crate::units::{NodeId, Span};
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;

/// A position in [`Listed::signal_names`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Signal(pub u32);

/// The list.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Listed {
    /// In any order of time.
    pub transfers: Vec<ListedTransfer>,
    /// Several transfers may give a signal of one name.
    pub signal_names: Vec<String>,
    /// The signals that each gate counts.
    pub gates: Vec<Vec<Signal>>,
}

/// One of the list.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ListedTransfer {
    /// Its sender and its receiver.
    pub ends: [NodeId; 2],
    /// Its data, without headers.
    pub bytes: u64,
    /// From the beginning of the workload, or from the end of its wait.
    pub start: Span,
    /// What it waits for.
    pub after: Option<Wait>,
    /// The signal that it gives when its receiver has all of it.
    pub on_received: Option<Signal>,
    /// The one that it gives when its sender has it all acknowledged.
    pub on_acknowledged: Option<Signal>,
}

/// It ends when a gate has counted enough.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Wait {
    /// A position in [`Listed::gates`].
    pub gate: u32,
    /// At least 1.
    pub count: u32,
}

impl ListedTransfer {
    pub(super) fn signal(&self, finish: Finish) -> Option<Signal> {
        match finish {
            Finish::Received => self.on_received,
            Finish::Acknowledged => self.on_acknowledged,
        }
    }
}

impl Listed {
    /// The position of a transfer that would never start, even if all that start finish.
    pub fn first_stuck(&self) -> Option<usize> {
        let mut gates = Gates::new(self);
        let mut started: Vec<u32> = self.unhindered().collect();
        while let Some(number) = started.pop() {
            let ListedTransfer { on_received, on_acknowledged, .. } = self.transfers[number as usize];
            for signal in on_received.into_iter().chain(on_acknowledged) {
                gates.count(signal, |number| started.push(number));
            }
        }
        gates.gates.iter().flat_map(|gate| &gate.waiting).map(|&(_, number)| number as usize).min()
    }

    /// The positions of the transfers that wait for no other.
    pub(super) fn unhindered(&self) -> impl Iterator<Item = u32> {
        (0..).zip(&self.transfers).filter(|(_, transfer)| transfer.after.is_none()).map(|(number, _)| number)
    }
}

/// The state of a list's gates.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Gates {
    gates: Vec<Gate>,
    /// For each signal, the gates that count it.
    of_signal: Vec<Vec<u32>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Gate {
    count: u32,
    /// The count that each transfer waits for, and its position. The next to start is last.
    waiting: Vec<(u32, u32)>,
}

impl Gates {
    pub fn new(list: &Listed) -> Self {
        let mut gates = vec![Gate::default(); list.gates.len()];
        for (number, transfer) in (0..).zip(&list.transfers) {
            transfer
                .after
                .iter()
                .for_each(|wait| gates[wait.gate as usize].waiting.push((wait.count, number)));
        }
        gates.iter_mut().for_each(|gate| gate.waiting.sort_by_key(|&waiter| Reverse(waiter)));
        let mut of_signal = vec![Vec::new(); list.signal_names.len()];
        for (gate, signals) in (0..).zip(&list.gates) {
            signals.iter().for_each(|signal| of_signal[signal.0 as usize].push(gate));
        }
        Self { gates, of_signal }
    }

    /// Gives `start` the position of each transfer whose wait this signal ends.
    pub fn count(&mut self, signal: Signal, mut start: impl FnMut(u32)) {
        for &gate in &self.of_signal[signal.0 as usize] {
            let Gate { count, waiting } = &mut self.gates[gate as usize];
            *count += 1;
            while let Some((_, number)) = waiting.pop_if(|(needed, _)| needed <= count) {
                start(number);
            }
        }
    }
}
