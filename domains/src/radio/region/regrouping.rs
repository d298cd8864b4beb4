//! Moves stations from one region to another, with their tasks and the signals at their antennas.

use super::super::agenda::{Agenda, Task};
use super::super::mac::Mac;
use super::super::routing::Agent;
use super::super::strips::Strips;
use super::super::{Router, StationTotals};
use super::Region;
use super::border::Border;
use crate::units::{StationId, Time};
use std::mem::swap;
use std::sync::Arc;

/// Regions that were cut as `before` become those that are cut as `after`. Without strips there is one.
#[expect(clippy::vec_box, reason = "regions are kept in boxes")]
pub fn regroup(regions: &mut Vec<Box<Region>>, before: Option<&Strips>, after: Option<&Arc<Strips>>) {
    let owner = |strips: Option<&Strips>, station| strips.map_or(0, |strips| strips.owner(station));
    let [was_in, goes_to] =
        [before, after.map(|strips| &**strips)].map(|cut| move |station| owner(cut, station));
    let count = after.map_or(1, |strips| strips.count());
    while regions.len() < count {
        regions.push(regions[0].without_stations().into());
    }

    let (mut tasks, mut entries) = (Vec::new(), Vec::new());
    for (index, region) in regions.iter_mut().enumerate() {
        tasks.extend(region.agenda.drain().into_iter().filter(|&(_, station, _)| was_in(station) == index));
        entries.extend(region.entries.drain(..));
    }
    let mut members = vec![Vec::new(); count];
    for station in (0..regions[0].station_count()).map(StationId::at) {
        if let Ok([old, new]) = regions.get_disjoint_mut([was_in(station), goes_to(station)]) {
            old.swap_station(new, station);
        }
        members[goes_to(station)].push(station);
    }
    for (strip, (region, members)) in regions.iter_mut().zip(members).enumerate() {
        region.channel.set_members(members);
        region.border = after.cloned().map(|strips| Border {
            strips,
            strip,
            promise: Time::ZERO,
            outbox: Vec::new(),
            foreign: Default::default(),
        });
    }

    entries.sort_by_key(|entry| entry.time);
    entries.into_iter().for_each(|entry| regions[goes_to(entry.from)].entries.push_back(entry));
    for (key, station, task) in tasks {
        if matches!(task, Task::End) {
            share_signal(regions, station, was_in(station), &goes_to);
        }
        // Few frames are on their way, so every region is simply told of them all.
        if matches!(task, Task::Onset(_) | Task::End) {
            regions[..count].iter_mut().for_each(|region| region.agenda.insert(key, station, task.clone()));
        } else {
            regions[goes_to(station)].agenda.insert(key, station, task);
        }
    }
    let routing_bytes: u64 = regions.drain(count..).map(|region| region.routing_bytes).sum();
    regions[0].routing_bytes += routing_bytes;
    regions.iter_mut().for_each(|region| region.renew_promise());
}

/// Gives every region a frame that is on its way, with its own part of the hearers.
fn share_signal(
    regions: &mut [Box<Region>],
    sender: StationId,
    old_home: usize,
    goes_to: &impl Fn(StationId) -> usize,
) {
    let frame = regions[old_home].frames[sender.index()].expect("it began");
    let packet = regions[goes_to(sender)].macs[sender.index()].packet_in(&frame).cloned();
    let hearers: Vec<_> = regions.iter_mut().flat_map(|region| region.channel.stop_sending(sender)).collect();
    for (index, region) in regions.iter_mut().enumerate() {
        region.frames[sender.index()] = Some(frame);
        let own = hearers.iter().copied().filter(|&(station, _)| goes_to(station) == index);
        region.channel.keep(sender, own.collect());
        if let Some(border) = region.border.as_mut().filter(|_| goes_to(sender) != index) {
            border.foreign.insert(sender, packet.clone());
        }
    }
}

impl Region {
    /// Another region of the same channel. Its lists have room for every station, and hold none.
    fn without_stations(&self) -> Self {
        let count = self.station_count();
        let mut channel = self.channel.clone();
        channel.forget_signals();
        Self {
            limits: self.limits,
            rules: self.rules.clone(),
            channel,
            receivers: self.receivers.clone(),
            media: self.media.clone(),
            macs: vec![Mac::new(&self.rules); count],
            routers: vec![Agent::new(Router::Direct); count],
            frames: vec![None; count],
            totals: vec![StationTotals::default(); count],
            streams: self.streams.clone(),
            routing_bytes: 0,
            agenda: Agenda::by_station(count),
            entries: Default::default(),
            logbook: self.logbook.blank(),
            notices: Vec::new(),
            border: None,
            effort: Default::default(),
        }
    }

    fn swap_station(&mut self, other: &mut Self, station: StationId) {
        let at = station.index();
        swap(&mut self.media[at], &mut other.media[at]);
        swap(&mut self.macs[at], &mut other.macs[at]);
        swap(&mut self.routers[at], &mut other.routers[at]);
        swap(&mut self.totals[at], &mut other.totals[at]);
        swap(self.streams.of(station), other.streams.of(station));
        swap(self.channel.fading.of(station), other.channel.fading.of(station));
        self.receivers.swap_station(&mut other.receivers, station);
        self.agenda.swap_station(&mut other.agenda, station);
    }
}
