//! Asks the cache for what a batch of events will touch.
//!
//! An event leads to its step, the step to a link or a TCP end, and that end to its connection. In a large network
//! each is a cache miss, and one event would wait for them in turn. So each stage is asked for on behalf of the whole
//! batch, and the misses overlap.

use super::Kernel;
use crate::cache::prefetch_at;
use crate::calendar::BATCH;
use crate::event::Event;
use std::hint::select_unpredictable;

/// With fewer links so much is in the cache already that asking costs more than it saves.
pub(super) const MIN_LINKS: usize = 2048;

/// At most one position for each event of a batch.
struct List {
    positions: [u32; BATCH],
    count: usize,
}

impl List {
    const EMPTY: Self = Self { positions: [0; BATCH], count: 0 };

    /// It has no branch, since the kinds of event come in no pattern.
    #[inline(always)]
    fn push_if(&mut self, is_wanted: bool, position: usize) {
        self.positions[self.count % BATCH] = position as u32;
        self.count += usize::from(is_wanted);
    }

    fn iter(&self) -> impl Iterator<Item = usize> + Clone {
        self.positions[..self.count].iter().map(|&position| position as usize)
    }
}

impl Kernel {
    #[inline(never)]
    pub(super) fn prefetch(&self, batch: &[Event]) {
        let [mut others, mut acks, mut data] = [List::EMPTY; 3];
        for (position, &event) in batch.iter().enumerate() {
            let brief = self.brief_of(event);
            others.push_if(!brief.is_hop(), position);
            self.links.prefetch(brief.link());
            prefetch_at(&self.steps, select_unpredictable(brief.needs_step(), event.step() as usize, 0));
        }
        self.calendar.prefetch_regions(batch);
        for event in others.iter().map(|position| batch[position]) {
            let brief = self.brief_of(event);
            acks.push_if(brief.receives_acks(), brief.ends().of(event.session()));
            data.push_if(brief.receives_data(), brief.ends().of(event.session()));
        }
        acks.iter().for_each(|end| prefetch_at(&self.tcp.senders, end));
        data.iter().for_each(|end| prefetch_at(&self.tcp.receivers, end));

        let senders = acks.iter().map(|end| &self.tcp.senders[end]);
        let receivers = data.iter().map(|end| &self.tcp.receivers[end]);
        senders.clone().for_each(|end| end.session.prefetch_connection());
        receivers.clone().for_each(|end| end.receiver.prefetch_gaps());
        let paths =
            senders.clone().map(|end| end.only_path).chain(receivers.clone().map(|end| end.only_path));
        paths
            .flatten()
            .for_each(|first_step| self.links.prefetch(self.briefs[first_step.get() as usize].link()));
        senders.clone().for_each(|end| end.session.prefetch_scoreboard());
        receivers.for_each(|end| end.receiver.prefetch_runs());
        senders.for_each(|end| end.session.prefetch_sacked_runs());
    }
}
