//! The border in a fixed-point run: fake links, which are set at each freeze, and the meters that are read then.

use super::Kernel;
use crate::event::{Event, Flag};
use crate::fake::{FakeLink, FakePath, Pacer, PathConditions};
use crate::index::{FakeLinkIndex, FakePathIndex, MeterIndex, TcpFlowIndex};
use crate::meter::Tally;
use crate::units::Time;
use serde::{Deserialize, Serialize};
use std::ops::Range;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Border {
    pub fake_links: Vec<FakeLink>,
    pub fake_paths: Vec<FakePath>,
    /// Both kinds, in the order of the slice, which is that of their conditions.
    in_order: Vec<AnyFake>,
    pub pacers: Vec<Pacer>,
    is_statistical: bool,
    /// The meters on paths that cross borders, in the order of the slice.
    meters: Vec<MeterIndex>,
    /// The flows that have those meters: the ones that have yet to start, latest first, and the ones that are alive.
    waiting: Vec<MeteredFlow>,
    alive: Vec<MeteredFlow>,
}

/// New conditions for some fake links, each known by its place among the slice's. The rest keep theirs.
pub type BorderInputs = Vec<(u32, PathConditions)>;

/// The counts on some portions, each known by its place among those that the slice reports.
pub type BorderTallies = Vec<(u32, Tally)>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct MeteredFlow {
    /// Its places in `Border::meters`.
    pub meters: Range<u32>,
    /// For TCP, which costs nothing before it starts or after it ends. An open-loop flow is always alive.
    pub connection: Option<(TcpFlowIndex, Time)>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum AnyFake {
    Link(FakeLinkIndex),
    Path(FakePathIndex),
}

impl MeteredFlow {
    fn start(&self) -> Time {
        self.connection.map_or(Time::ZERO, |(_, start)| start)
    }
}

impl Border {
    pub fn new(pacers: Vec<Pacer>) -> Self {
        Self { pacers, ..Self::default() }
    }

    /// Whether statistics cross it. Only then are TCP packets counted as they set out: without it, their senders'
    /// totals at the end will do.
    #[inline(always)]
    pub fn is_statistical(&self) -> bool {
        self.is_statistical
    }

    pub fn add_meter(&mut self, meter: MeterIndex) {
        self.meters.push(meter);
    }

    pub fn meter_count(&self) -> u32 {
        self.meters.len() as u32
    }

    /// Takes the flows that the meters belong to, once all are added.
    pub fn set_flows(&mut self, mut flows: Vec<MeteredFlow>) {
        flows.sort_by_key(|flow| std::cmp::Reverse(flow.start()));
        self.waiting = flows;
        self.is_statistical = !self.meters.is_empty() || !self.in_order.is_empty();
    }

    pub fn add_link(&mut self, link: FakeLink) -> FakeLinkIndex {
        let index = FakeLinkIndex::at(self.fake_links.len());
        self.fake_links.push(link);
        self.in_order.push(AnyFake::Link(index));
        index
    }

    pub fn add_path(&mut self, path: FakePath) -> FakePathIndex {
        let index = FakePathIndex::at(self.fake_paths.len());
        self.fake_paths.push(path);
        self.in_order.push(AnyFake::Path(index));
        index
    }
}

impl Kernel {
    /// Whether anything that other domains measure can affect this one.
    pub fn has_fake_links(&self) -> bool {
        !self.border.in_order.is_empty()
    }

    /// Sets some of the fake links.
    pub fn set_fake_links(&mut self, inputs: &[(u32, PathConditions)]) {
        let Border { fake_links, fake_paths, in_order, pacers, .. } = &mut self.border;
        for &(place, conditions) in inputs {
            match in_order[place as usize] {
                AnyFake::Path(index) => fake_paths[index.get()].set(conditions),
                AnyFake::Link(index) => fake_links[index.get()].set(conditions),
            }
        }
        pacers.iter_mut().for_each(|pacer| pacer.congested = false);
        for pacer in fake_links.iter().filter(|link| link.is_congested()).filter_map(|link| link.pacer) {
            pacers[pacer.get()].congested = true;
        }
    }

    /// The counts since the last freeze, for the flows that cross borders and have been alive since then. The kernel
    /// has run until `now`.
    pub fn take_border_tallies(&mut self, now: Time) -> BorderTallies {
        let Border { meters, waiting, alive, .. } = &mut self.border;
        alive.extend(std::iter::from_fn(|| waiting.pop_if(|flow| flow.start() < now)));
        let places = alive.iter().flat_map(|flow| flow.meters.clone());
        let tallies =
            places.map(|place| (place, self.recorded.meters.take(meters[place as usize]))).collect();
        alive.retain(|flow| flow.connection.is_none_or(|(index, _)| !self.tcp.has_ended(index)));
        tallies
    }

    pub(super) fn cross_fake_path(&mut self, packet: Event, path: FakePathIndex) {
        match self.border.fake_paths[path.get()].carry(packet) {
            Some(packet) => self.calendar.push(packet),
            None => _ = self.attachments.release(packet.header),
        }
    }

    pub(super) fn enter_portion(&mut self, packet: Event, from: FakePathIndex, meter: MeterIndex) {
        let fake = &mut self.border.fake_paths[from.get()];
        // ACKs are too small to need spacing, and among another copy's data would only gain false jitter.
        let time = match fake.pacer.filter(|_| packet.header.has(Flag::Data)) {
            Some(pacer) => self.border.pacers[pacer.get()].space(packet.time, packet.size()),
            None => packet.time,
        };
        fake.note_wait(time - packet.time);
        self.begin_portion(packet, time, meter);
    }

    /// Puts a packet on the first link of a portion, which it reaches at `time`.
    pub(super) fn begin_portion(&mut self, packet: Event, time: Time, meter: MeterIndex) {
        self.recorded.meters.tally(meter).entered += 1;
        self.cross_now_or_later(Event { stamp: time, ..packet.onward(time) }, packet.time);
    }
}
