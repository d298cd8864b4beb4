//! Builds a list of transfers whose waits are given by name, and checks that each can start.

use super::checked_bytes;
use crate::error::{Error, Result, clipped};
use crate::network::Network;
use genesis_domains::workload::{Listed, ListedTransfer, Signal, Transfers, Wait};
use genesis_domains::{NodeId, Span};
use rustc_hash::FxHashMap;

pub struct ListBuilder<'a> {
    network: &'a Network,
    components: Vec<u32>,
    list: Listed,
    signals: FxHashMap<&'a str, Signal>,
    /// For each signal, how often it is given.
    givers: Vec<u32>,
    gates: FxHashMap<Vec<Signal>, u32>,
    /// The text that each transfer was read from.
    places: Vec<&'a str>,
}

/// How a transfer depends on others.
#[derive(Default)]
pub struct Waiting<'a> {
    /// The signals that it gives when it has been received, and when it has been acknowledged.
    pub gives: [Option<&'a str>; 2],
    /// The signals that it waits for, and for how many of them if not for all.
    pub after: Vec<&'a str>,
    pub count: Option<u32>,
}

impl<'a> ListBuilder<'a> {
    pub fn new(network: &'a Network) -> Self {
        let (list, signals, givers, gates, places) = Default::default();
        Self { network, components: network.components().0, list, signals, givers, gates, places }
    }

    pub fn len(&self) -> usize {
        self.places.len()
    }

    /// `place` is given back with an error about this transfer.
    pub fn add(
        &mut self,
        place: &'a str,
        ends: [NodeId; 2],
        bytes: u64,
        start: Span,
        waiting: Waiting<'a>,
    ) -> Result<()> {
        let names = || ends.map(|end| clipped(self.network.name_of(end)));
        if ends[0] == ends[1] {
            return Err(Error::bad_input("this transfer ends where it starts")
                .help("give it another receiver, or remove it"));
        }
        if self.components[ends[0].index()] != self.components[ends[1].index()] {
            let [from, to] = names();
            return Err(Error::bad_input(format!("no route from \"{from}\" to \"{to}\"")));
        }
        if waiting.count.is_some_and(|count| count == 0 || waiting.after.is_empty()) {
            return Err(Error::bad_input("a count of signals needs signals to wait for, and is at least 1"));
        }
        let [on_received, on_acknowledged] = waiting.gives.map(|name| Some(self.signal(name?)));
        on_received.into_iter().chain(on_acknowledged).for_each(|signal| self.givers[signal.0 as usize] += 1);
        let mut awaited: Vec<_> = waiting.after.into_iter().map(|name| self.signal(name)).collect();
        awaited.sort();
        awaited.dedup();
        // Until the list is whole, a count of zero stands for all.
        let after = (!awaited.is_empty())
            .then(|| Wait { gate: self.gate(awaited), count: waiting.count.unwrap_or(0) });
        let bytes = checked_bytes(bytes)?;
        self.list.transfers.push(ListedTransfer { ends, bytes, start, after, on_received, on_acknowledged });
        self.places.push(place);
        Ok(())
    }

    fn signal(&mut self, name: &'a str) -> Signal {
        *self.signals.entry(name).or_insert_with(|| {
            self.list.signal_names.push(name.to_owned());
            self.givers.push(0);
            Signal(self.givers.len() as u32 - 1)
        })
    }

    fn gate(&mut self, signals: Vec<Signal>) -> u32 {
        *self.gates.entry(signals).or_insert_with_key(|signals| {
            self.list.gates.push(signals.clone());
            self.list.gates.len() as u32 - 1
        })
    }

    /// An error comes with the place of the transfer that is at fault.
    pub fn finish(self) -> Result<Transfers, (&'a str, Error)> {
        let Self { mut list, givers, places, .. } = self;
        let givers_of = |signal: &Signal| givers[signal.0 as usize];
        // For each gate: all that it counts, and any signal that is never given.
        let summed = |signals: &Vec<Signal>| {
            (
                signals.iter().map(givers_of).sum(),
                signals.iter().copied().find(|signal| givers_of(signal) == 0),
            )
        };
        let gates: Vec<(u32, _)> = list.gates.iter().map(summed).collect();
        for (wait, place) in list
            .transfers
            .iter_mut()
            .zip(&places)
            .filter_map(|(transfer, place)| Some((transfer.after.as_mut()?, place)))
        {
            let (all, missing) = gates[wait.gate as usize];
            if let Some(signal) = missing {
                let name = clipped(&list.signal_names[signal.0 as usize]);
                return Err((
                    place,
                    Error::bad_input(format!("this transfer waits for \"{name}\", which no transfer gives")),
                ));
            }
            wait.count = if wait.count == 0 { all } else { wait.count };
        }
        match list.first_stuck() {
            None => Ok(Transfers::Listed(list.into())),
            Some(stuck) => Err((
                places[stuck],
                Error::bad_input("this transfer would never start").help(
                    "transfers wait for each other in a circle, or it waits for more of them than there are",
                ),
            )),
        }
    }
}
