//! Puts the records of many links in order of time, and follows each packet from one link to the next.

use crate::network::Network;
use crate::network::script::Script;
use genesis_domains::{Flag, FlowId, Happening, LinkId, Time, TraceBatch, TraceRecord};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, VecDeque};

/// What ns-2 would have put on a packet when it was made.
#[derive(Clone, Copy, Default)]
pub struct Identity {
    pub id: u64,
    /// For a datagram, its place among its agent's. For TCP, what is added to the number in its header.
    pub sequence: i64,
}

/// One record, with what only its neighbours show.
pub struct Passage {
    pub link: LinkId,
    pub record: TraceRecord,
    pub identity: Identity,
    /// Whether the packet has just been made, or has just reached its destination.
    pub is_at_end: bool,
    /// Whether it leaves the link's queue here.
    pub leaves_queue: bool,
}

#[derive(Default)]
pub struct Merger {
    /// For each direction, the time up to which its records have come.
    complete: BTreeMap<LinkId, Time>,
    pending: Vec<(LinkId, TraceRecord)>,
    /// The packets at each link by their serial numbers, and whether each is on the wire.
    crossing: FxHashMap<(LinkId, u64), (Identity, bool)>,
    /// Those that have reached a node at the latest instant, and go on from it.
    between: (Time, VecDeque<(LinkId, FlowId, bool, Identity)>),
    made: u64,
    /// For each agent, the number of its next new packet; and for each TCP flow, that of its first.
    next_numbers: FxHashMap<usize, i64>,
    first_numbers: FxHashMap<FlowId, i64>,
}

impl Merger {
    pub fn new(script: &Script) -> Self {
        let directions = script.tapped.iter().flat_map(|&link| [link, link.reversed()]);
        Self { complete: directions.map(|link| (link, Time::ZERO)).collect(), ..Self::default() }
    }

    /// Gives the records that no earlier one can still come before.
    pub fn add(&mut self, batches: &[TraceBatch]) -> Vec<(LinkId, TraceRecord)> {
        for TraceBatch { link, until, records, .. } in batches {
            let Some(complete) = self.complete.get_mut(link) else { continue };
            // A run that has started again sends its first records again.
            self.pending.extend(
                records.iter().filter(|record| record.time >= *complete).map(|&record| (*link, record)),
            );
            *complete = (*until).max(*complete);
        }
        let complete = self.complete.values().copied().min().unwrap_or_default();
        let mut ready: Vec<_> = self.pending.extract_if(.., |(_, record)| record.time < complete).collect();
        ready.sort_by_key(|&(link, record)| (record.time, record.happening != Happening::Received, link));
        ready
    }

    pub fn follow(
        &mut self,
        network: &Network,
        script: &Script,
        link: LinkId,
        record: TraceRecord,
    ) -> Passage {
        let (packet, is_ack) = (record.packet, record.packet.header.has(Flag::Ack));
        let ends = network
            .flows
            .get(packet.flow.index())
            .map(|flow| if is_ack { [flow.to, flow.from] } else { [flow.from, flow.to] });
        if self.between.0 < record.time {
            self.between.0 = record.time;
            self.between.1.clear();
        }
        let key = (link, packet.serial);
        let (identity, is_at_end, leaves_queue) = match record.happening {
            Happening::Enqueued => {
                let came_here = |&(from, flow, ack, _): &(LinkId, FlowId, bool, Identity)| {
                    (flow, ack, network.head(from)) == (packet.flow, is_ack, network.tail(link))
                };
                let known = self
                    .between
                    .1
                    .iter()
                    .position(came_here)
                    .and_then(|position| self.between.1.remove(position));
                let identity = known.map_or_else(|| self.identify(script, record), |(.., identity)| identity);
                self.crossing.insert(key, (identity, false));
                (identity, ends.is_some_and(|ends| ends[0] == network.tail(link)), false)
            }
            Happening::Sent => {
                let (identity, is_on_wire) = self.crossing.entry(key).or_default();
                *is_on_wire = true;
                (*identity, false, true)
            }
            Happening::Received => {
                let (identity, _) = self.crossing.remove(&key).unwrap_or_default();
                self.between.1.push_back((link, packet.flow, is_ack, identity));
                (identity, ends.is_some_and(|ends| ends[1] == network.head(link)), false)
            }
            Happening::Dropped => {
                let (identity, was_on_wire) = self.crossing.remove(&key).unwrap_or_default();
                (identity, false, !was_on_wire)
            }
        };
        Passage { link, record, identity, is_at_end, leaves_queue }
    }

    fn identify(&mut self, script: &Script, TraceRecord { packet, .. }: TraceRecord) -> Identity {
        let agent = script
            .labels
            .get(packet.flow.index())
            .map_or(usize::MAX - packet.flow.index(), |label| label.agent);
        let next = self.next_numbers.entry(agent).or_default();
        let sequence = if packet.header.is_tcp() {
            *self.first_numbers.entry(packet.flow).or_insert(*next)
        } else {
            *next
        };
        if !packet.header.has(Flag::Ack) {
            *next = (*next).max(sequence + packet.header.number_near(1 << 31).cast_signed() + 1);
        }
        self.made += 1;
        Identity { id: self.made - 1, sequence }
    }
}
