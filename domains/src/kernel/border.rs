//! The border in a fixed-point run: fake links, which are set at each freeze, and the meters that are read then.

use super::Kernel;
use crate::event::{Event, Flag};
use crate::fake::{FakeLink, FakePath, Pacer, PathConditions};
use crate::index::{FakeLinkIndex, FakePathIndex, MeterIndex};
use crate::meter::Tally;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Border {
    pub fake_links: Vec<FakeLink>,
    pub fake_paths: Vec<FakePath>,
    /// Both kinds, in the order of the slice, which is that of their conditions.
    in_order: Vec<AnyFake>,
    pub pacers: Vec<Pacer>,
    /// The meters on paths that cross borders.
    pub meters: Vec<MeterIndex>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum AnyFake {
    Link(FakeLinkIndex),
    Path(FakePathIndex),
}

impl Border {
    pub fn new(pacers: Vec<Pacer>) -> Self {
        Self { pacers, ..Self::default() }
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

    /// Sets the fake links, in the order of the slice's flows and paths.
    pub fn set_fake_links(&mut self, conditions: &[PathConditions]) {
        let Border { fake_links, fake_paths, in_order, pacers, .. } = &mut self.border;
        assert_eq!(conditions.len(), in_order.len(), "each fake link needs its conditions");
        pacers.iter_mut().for_each(|pacer| pacer.congested = false);
        for (&fake, &conditions) in in_order.iter().zip(conditions) {
            match fake {
                AnyFake::Path(index) => fake_paths[index.get()].set(conditions),
                AnyFake::Link(index) => {
                    let link = &mut fake_links[index.get()];
                    link.set(conditions);
                    if let Some(pacer) = link.pacer {
                        pacers[pacer.get()].congested |= link.is_congested();
                    }
                }
            }
        }
    }

    /// The counts on each portion of a path that crosses borders, since they were last taken.
    pub fn take_border_tallies(&mut self) -> Vec<Tally> {
        self.border.meters.iter().map(|&meter| self.recorded.meters.take(meter)).collect()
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
        self.recorded.meters.tally(meter).entered += 1;
        self.cross_now_or_later(Event { stamp: time, ..packet.onward(time) }, packet.time);
    }
}
