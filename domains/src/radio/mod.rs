//! A radio network: stations that move, share one channel, and route for each other.
//!
//! The stations are in one region, or in several that run side by side, a window of time at once. This file keeps
//! the regions in step with each other, and with the kernel. They lag behind that until it must hear of an arrival.

mod agenda;
mod channel;
mod crew;
mod grid;
mod indoor;
mod logbook;
mod mac;
mod mobility;
mod packet_pool;
mod propagation;
mod receiver;
mod region;
mod routing;
mod spec;
mod streams;
mod strips;
#[cfg(test)]
mod tests;
mod trace;

pub(crate) use crew::Crew;
pub use indoor::{Building, Indoor};
pub use mac::Kind as FrameKind;
pub use mobility::trails;
pub use propagation::{Fading, PathLoss, Propagation, Reception, SPEED_OF_LIGHT};
pub use spec::{
    Access, ChannelTotals, LARGE_CHANNEL, Mobility, Move, Point, RadioSpec, Router, Settings, StationSpec,
    StationTotals, Track,
};
pub use trace::{StationHappening, StationRecord, TracedFrame};

use crate::event::Event;
use crate::probe::TracedPacket;
use crate::units::{Span, StationId, Time};
use logbook::Logbook;
use packet_pool::PacketPool;
use region::{Entry, Region};
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use strips::Strips;

/// From a packet's reception at its last station to its arrival in the node. Chosen small beside a frame's time. It
/// is above zero so that a split stack has some lookahead.
pub(crate) const HANDOVER: Span = Span::micros(25);
/// From the start of a transmission until others sense it, at any distance: light's time over 300 m. Two
/// transmissions that begin closer together collide.
const ONSET: Span = Span::micros(1);
/// The regions' logbooks are read at least this often, which keeps them in the cache.
const STRETCH: Span = Span::millis(50);
/// The work in each region drifts, so they are drawn anew after this many frames for each station.
const FRAMES_BETWEEN_CUTS: u64 = 4;

/// A running radio network.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[expect(clippy::vec_box, reason = "a region goes to another thread and back in every window")]
pub(crate) struct Radio {
    regions: Vec<Box<Region>>,
    /// Absent while there is one region.
    strips: Option<Arc<Strips>>,
    /// Whether its results are the same however it is cut.
    is_large: bool,
    cut: Cut,
    frames: u64,
    packet_pool: PacketPool,
}

/// What the regions were last drawn for.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Cut {
    threads: usize,
    stale_at: Time,
    stale_frames: u64,
}

/// A flow's packet that has reached a station.
pub(crate) struct Parcel {
    pub packet: Event,
    pub ends: [StationId; 2],
    /// Whether its arrival causes anything but a count.
    pub is_awaited: bool,
    /// Present if any station is traced.
    pub traced: Option<TracedPacket>,
}

impl Radio {
    pub fn new(spec: &RadioSpec, seed: u64) -> Self {
        Self {
            regions: vec![Region::whole(spec, seed).into()],
            strips: None,
            is_large: spec.is_large(),
            cut: Cut::default(),
            frames: 0,
            packet_pool: PacketPool::default(),
        }
    }

    /// Packets come in the order of their times, and none from before the time that it has run to.
    pub fn send(&mut self, parcel: Parcel) {
        let (time, from) = (parcel.packet.time, parcel.ends[0]);
        let payload = self.packet_pool.insert(parcel);
        let region = self.owner(from);
        self.regions[region].add_entry(Entry { time, from, payload });
    }

    /// When anything next happens in it.
    pub fn next_task(&self) -> Time {
        self.regions.iter().map(|region| region.next_task()).min().unwrap_or(Time::NEVER)
    }

    /// No awaited packet that it holds arrives before this.
    pub fn next_arrival(&self) -> Time {
        if !self.holds_awaited() {
            return Time::NEVER;
        }
        self.packet_pool.next_landing().min(self.next_task() + self.regions[0].shortest_frame())
    }

    pub fn holds_awaited(&self) -> bool {
        self.packet_pool.holds_awaited()
    }

    /// Simulates all that happens before `limit`. How a run is cut into calls, and into regions, does not affect it.
    pub fn run_until(&mut self, limit: Time, crew: &mut Crew) {
        while let now = self.next_task()
            && now < limit
        {
            if self.is_large && self.is_cut_stale(now, crew) {
                self.cut_anew(now, crew);
            }
            let stale_at = if self.strips.is_some() { self.cut.stale_at } else { Time::NEVER };
            let until = limit.min(now + STRETCH).min(stale_at);
            match &mut self.regions[..] {
                [whole] => whole.run_until(until),
                _ => self.run_windows(until, crew),
            }
            let logbook = Logbook::merged(self.regions.iter_mut().map(|region| &mut region.logbook));
            self.frames += logbook.frames;
            self.packet_pool.follow(logbook, until);
        }
    }

    /// In each window every region runs as far as it is sure to hear nothing from another.
    fn run_windows(&mut self, limit: Time, crew: &mut Crew) {
        loop {
            let until = self.regions.iter().map(|region| region.promise()).fold(limit, Time::min);
            crew.run_until(&mut self.regions, until);
            region::exchange(&mut self.regions, until);
            if until == limit {
                return;
            }
        }
    }

    fn is_cut_stale(&self, now: Time, crew: &Crew) -> bool {
        now >= self.cut.stale_at || self.frames >= self.cut.stale_frames || crew.size() != self.cut.threads
    }

    /// Draws the regions for the places that the stations have now, and moves those that have changed sides.
    fn cut_anew(&mut self, now: Time, crew: &mut Crew) {
        if crew.size() == 1 && self.strips.is_none() {
            return;
        }
        let survey = self.regions[0].survey(now);
        let strips = Strips::draw(&survey, &self.take_work(), crew.size()).map(Arc::new);
        let stale_frames = self.frames + FRAMES_BETWEEN_CUTS * survey.places.len() as u64;
        self.cut = Cut { threads: crew.size(), stale_at: survey.stale_at, stale_frames };
        let before = std::mem::replace(&mut self.strips, strips);
        if before.is_some() || self.strips.is_some() {
            region::regroup(&mut self.regions, before.as_deref(), self.strips.as_ref());
        }
    }

    /// Each station's work: its region's real time since the last call, shared by the frames that each has sent. So a
    /// region on a slow or crowded core shrinks.
    fn take_work(&mut self) -> Vec<f64> {
        let stations = (0..self.regions[0].station_count()).map(StationId::at);
        let shares: Vec<_> = stations
            .map(|station| {
                (self.owner(station), 1.0 + self.regions[self.owner(station)].totals(station).frames as f64)
            })
            .collect();
        let mut sums = vec![0.0; self.regions.len()];
        shares.iter().for_each(|&(region, share)| sums[region] += share);
        let efforts: Vec<_> =
            self.regions.iter_mut().map(|region| std::mem::take(&mut region.effort)).collect();
        let is_timed = efforts.iter().all(|effort| !effort.is_zero());
        let work = |(region, share): (usize, f64)| {
            if is_timed { share / sums[region] * efforts[region].as_secs_f64() } else { share }
        };
        shares.into_iter().map(work).collect()
    }

    fn owner(&self, station: StationId) -> usize {
        self.strips.as_ref().map_or(0, |strips| strips.owner(station))
    }

    pub fn region_count(&self) -> usize {
        self.regions.len()
    }

    /// The frames that have been sent so far.
    pub fn frames(&self) -> u64 {
        self.frames
    }

    /// The packets that have left the network since the last call, each with when it arrived, or `None` if it was
    /// lost.
    pub fn take_fates(&mut self) -> Vec<(Event, Option<Time>)> {
        std::mem::take(&mut self.packet_pool.fates)
    }

    /// What a traced station has done since the last call, in order.
    pub fn take_trace(&mut self, station: StationId) -> Vec<StationRecord> {
        self.packet_pool.traces.remove(&station).unwrap_or_default()
    }

    pub fn in_flight(&self) -> usize {
        self.packet_pool.in_flight()
    }

    pub fn finish(self, end: Time) -> (Vec<StationTotals>, ChannelTotals) {
        let stations = (0..self.regions[0].station_count()).map(StationId::at);
        let homes = stations.map(|station| (station, &self.regions[self.owner(station)]));
        let busy = homes.clone().map(|(station, region)| region.busy_time(station, end));
        let mean = busy.clone().map(Span::seconds).sum::<f64>() / busy.len() as f64;
        let channel = ChannelTotals {
            mean_busy: Span::from_seconds(mean),
            peak_busy: busy.max().unwrap_or_default(),
            routing_bytes: self.regions.iter().map(|region| region.routing_bytes).sum(),
        };
        (homes.map(|(station, region)| region.totals(station)).collect(), channel)
    }
}
