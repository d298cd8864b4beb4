//! What is measured on a portion: the part of a flow's path that one kernel simulates.

use crate::cache::prefetch_at;
use crate::histogram::{CompactHistogram, Histogram, Percentiles};
use crate::index::MeterIndex;
use crate::random::StreamKey;
use crate::units::{FlowId, PacketSize, RouteId, Span, Time, TrafficClass};
use serde::{Deserialize, Serialize};
use std::mem::take;

/// Packet counts on one portion.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    /// Packets that reached its first link.
    pub entered: u64,
    /// Packets that reach its end before the run does.
    pub exited: u64,
    /// Packets that a queue or a lossy link dropped.
    pub dropped: u64,
    /// For TCP data on a partial path: the windows in which any packet was dropped.
    pub episodes: u64,
    /// Packets that a queue marked.
    pub marked: u64,
    /// Packets that the fake link before it kept out.
    pub withheld: u64,
    /// The bytes of those that exited, where sizes differ.
    pub bytes: u64,
    /// The summed delay of those that exited, in picoseconds.
    pub delay_sum: f64,
}

impl Tally {
    /// The mean delay, if any packet exited.
    pub fn mean_delay(&self) -> Option<Span> {
        (self.exited > 0).then(|| Span((self.delay_sum / self.exited as f64).round() as u64))
    }

    /// Adds the counts of another period or another kernel.
    pub fn absorb(&mut self, other: &Self) {
        self.entered += other.entered;
        self.exited += other.exited;
        self.dropped += other.dropped;
        self.episodes += other.episodes;
        self.marked += other.marked;
        self.withheld += other.withheld;
        self.bytes += other.bytes;
        self.delay_sum += other.delay_sum;
    }
}

/// A portion's figures at the end of a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PortionTotals {
    /// The route that it is part of.
    pub route: RouteId,
    /// Its counts since they were last taken.
    pub tally: Tally,
    /// Its delays over the whole run.
    pub spread: Spread,
}

/// How a portion's delays are spread.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Spread {
    /// The delays were measured end to end, so the percentiles are final.
    Whole(Option<Percentiles>),
    /// They were measured end to end, but must be mixed with those of the flow's other routes.
    Period(Histogram),
    /// The delays must be added to those of the flow's other portions.
    Part(Histogram),
}

/// What a kernel has measured of all its flows' data, from the start of the run to some time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    /// Packets that have reached their destinations.
    pub delivered: u64,
    /// Their bits, taking each TCP portion to be of full size.
    pub bits: f64,
    /// Packets dropped.
    pub dropped: u64,
    /// The summed delay on every portion, in picoseconds.
    pub delay_sum: f64,
}

impl Progress {
    /// How many times in a run it is recorded, evenly spaced and last at the end.
    pub const RECORDS: u64 = 60;

    /// When the record with this index is made, if there is one. A run whose length is not known ahead makes each 1%
    /// later than the one before.
    pub fn record_time(index: usize, end: Time, is_open_ended: bool) -> Option<Time> {
        if !is_open_ended {
            let (next, all) = (index as u128 + 1, u128::from(Self::RECORDS));
            return (next <= all).then(|| Time((u128::from(end.0) * next / all) as u64));
        }
        let time = |index: f64| Time::ZERO + Span::micros(1).scaled(libm::pow(1.01, index));
        (index == 0 || time(index as f64 - 1.0) < end).then(|| time(index as f64).min(end))
    }

    /// The figures at some share of the way from these to the `next`.
    pub fn towards(self, next: Self, share: f64) -> Self {
        let between = |own: f64, next: f64| own + share * (next - own);
        Self {
            delivered: between(self.delivered as f64, next.delivered as f64) as u64,
            bits: between(self.bits, next.bits),
            dropped: between(self.dropped as f64, next.dropped as f64) as u64,
            delay_sum: between(self.delay_sum, next.delay_sum),
        }
    }

    /// Takes out a kernel's figures that were added.
    pub fn remove(&mut self, other: Self) {
        self.delivered -= other.delivered;
        self.bits -= other.bits;
        self.dropped -= other.dropped;
        self.delay_sum -= other.delay_sum;
    }

    /// Adds another kernel's figures.
    pub fn absorb(&mut self, other: Self) {
        self.delivered += other.delivered;
        self.bits += other.bits;
        self.dropped += other.dropped;
        self.delay_sum += other.delay_sum;
    }
}

/// What a meter adds to [`Progress`].
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Role {
    Nothing,
    /// Drops and delay.
    OnTheWay,
    /// Also deliveries of packets of this size, since its portion ends at the destination.
    Final(PacketSize),
}

/// How much of a flow's path a meter sees, which decides how its delays are reported.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Coverage {
    /// All of the flow's only route.
    Whole,
    /// All of one of its several routes.
    Period,
    /// One portion of a path that crosses borders.
    Portion,
    /// The whole way back, a portion that another domain reports, or a workload, which has totals of its own.
    Unreported,
}

/// What a meter measures.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Subject {
    pub flow: FlowId,
    pub route: RouteId,
    /// The flow's, which unlike its id stays the same when other flows are added.
    pub stream: StreamKey,
    pub class: TrafficClass,
    pub coverage: Coverage,
    pub role: Role,
}

/// Exits are noted in a list, and counted a batch at a time, so that their cache misses overlap. What so many
/// touch stays in the first-level cache.
const BATCH: usize = 256;
/// With more, they are not all in the cache, and it pays to prefetch them.
const MANY_METERS: usize = 4000;

/// Few enough that a block's transfers are alive at about the same time.
const METERS_PER_BLOCK: usize = 16;

/// All the meters of a kernel.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Meters {
    exits: Vec<Exits>,
    /// What each meter counts besides exits.
    tallies: Vec<Tally>,
    noted: Vec<(MeterIndex, Span)>,
    subjects: Vec<Subject>,
    /// The counts that have been taken.
    taken: Progress,
    /// The progress of each block of meters when it was last summed, and whether any of them may have changed since.
    /// Of many transfers, few are alive at a time.
    blocks: Vec<Progress>,
    is_block_changed: Vec<bool>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[repr(align(64))]
struct Exits {
    count: u64,
    delay_sum: f64,
    delays: CompactHistogram,
}

impl Meters {
    pub fn with_capacity(count: usize) -> Self {
        Self { exits: Vec::with_capacity(count), tallies: Vec::with_capacity(count), ..Self::default() }
    }

    pub fn add(&mut self, subject: Subject) -> MeterIndex {
        self.subjects.push(subject);
        self.exits.push(Exits::default());
        self.tallies.push(Tally::default());
        self.blocks.resize(self.exits.len().div_ceil(METERS_PER_BLOCK), Progress::default());
        self.is_block_changed.resize(self.blocks.len(), false);
        MeterIndex::at(self.exits.len() - 1)
    }

    pub fn subject(&self, meter: MeterIndex) -> Subject {
        self.subjects[meter.get()]
    }

    #[inline(always)]
    pub fn tally(&mut self, meter: MeterIndex) -> &mut Tally {
        self.is_block_changed[meter.get() / METERS_PER_BLOCK] = true;
        &mut self.tallies[meter.get()]
    }

    #[inline(always)]
    pub fn exit(&mut self, meter: MeterIndex, delay: Span) {
        if self.noted.len() == self.noted.capacity() {
            self.begin_batch(meter, delay);
        } else {
            self.noted.push((meter, delay));
        }
    }

    #[inline(never)]
    fn begin_batch(&mut self, meter: MeterIndex, delay: Span) {
        self.count_noted();
        self.noted.reserve_exact(BATCH);
        self.noted.push((meter, delay));
    }

    #[inline(never)]
    fn count_noted(&mut self) {
        if self.exits.len() > MANY_METERS {
            self.noted.iter().for_each(|(meter, _)| prefetch_at(&self.exits, meter.get()));
            self.noted.iter().for_each(|&(meter, delay)| self.exits[meter.get()].delays.prefetch(delay));
        }
        for (meter, delay) in self.noted.drain(..) {
            let exits = &mut self.exits[meter.get()];
            self.is_block_changed[meter.get() / METERS_PER_BLOCK] = true;
            exits.count += 1;
            exits.delay_sum += delay.picos();
            exits.delays.record(delay);
        }
    }

    /// A meter's counts since they were last taken.
    pub fn take(&mut self, meter: MeterIndex) -> Tally {
        self.count_noted();
        self.taken.absorb(self.progress_of(meter.get()));
        let exits = &mut self.exits[meter.get()];
        let (exited, delay_sum) = (take(&mut exits.count), take(&mut exits.delay_sum));
        Tally { exited, delay_sum, ..take(self.tally(meter)) }
    }

    /// Begins every count anew. The progress goes on.
    pub fn forget(&mut self) {
        for meter in 0..self.exits.len() {
            self.take(MeterIndex::at(meter));
            self.exits[meter].delays = CompactHistogram::default();
        }
    }

    fn progress_of(&self, meter: usize) -> Progress {
        let Exits { count, delay_sum, .. } = self.exits[meter];
        let passing = Progress { dropped: self.tallies[meter].dropped, delay_sum, ..Progress::default() };
        match self.subjects[meter].role {
            Role::Nothing => Progress::default(),
            Role::OnTheWay => passing,
            Role::Final(size) => {
                let bytes = self.tallies[meter].bytes;
                let bits = if bytes > 0 { bytes as f64 * 8.0 } else { count as f64 * size.bits() };
                Progress { delivered: count, bits, ..passing }
            }
        }
    }

    pub fn progress(&mut self) -> Progress {
        self.count_noted();
        let mut all = self.taken;
        for block in 0..self.blocks.len() {
            let meters = block * METERS_PER_BLOCK..self.exits.len().min((block + 1) * METERS_PER_BLOCK);
            if std::mem::take(&mut self.is_block_changed[block]) {
                self.blocks[block] = Progress::default();
                meters.for_each(|meter| {
                    let own = self.progress_of(meter);
                    self.blocks[block].absorb(own);
                });
            }
            all.absorb(self.blocks[block]);
        }
        all
    }

    /// Takes a meter's counts, and the delays that it has seen.
    pub fn take_all(&mut self, meter: MeterIndex) -> (Tally, Histogram) {
        (self.take(meter), take(&mut self.exits[meter.get()].delays).into())
    }

    /// The totals of each meter that is reported.
    pub fn finish(mut self) -> Vec<(FlowId, PortionTotals)> {
        let meters = 0..self.exits.len();
        let totals = |meter: MeterIndex| {
            let ((tally, delays), Subject { flow, route, coverage, .. }) =
                (self.take_all(meter), self.subject(meter));
            let spread = match coverage {
                Coverage::Whole => Spread::Whole(delays.percentiles()),
                Coverage::Period => Spread::Period(delays),
                Coverage::Portion => Spread::Part(delays),
                Coverage::Unreported => return None,
            };
            Some((flow, PortionTotals { route, tally, spread }))
        };
        meters.map(MeterIndex::at).filter_map(totals).collect()
    }
}
