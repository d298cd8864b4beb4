//! What a SACK sender knows of its outstanding segments (RFC 6675).
//!
//! A *hole* is a segment that has been sent and is not known to have arrived. The RFC recounts them on each ACK.
//! Here three marks each keep a count of the holes below them, so an ACK costs the same whatever the window.

use super::ranges::Ranges;
use super::sender::DUPLICATE_THRESHOLD;
use super::{SackBlocks, Sequence};
use serde::{Deserialize, Serialize};
use std::ops::Range;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Scoreboard {
    sacked: Ranges,
    /// One past `HighData`.
    sent: Mark,
    /// The holes below this are taken to be lost.
    lost: Mark,
    /// One past `HighRxt`: the holes below this have been sent again.
    resent: Mark,
    /// How many SACK blocks have shown to be lost, since this was last asked.
    newly_lost: u64,
    /// The blocks of the latest ACK, and its number.
    last_ack: (SackBlocks, Sequence),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Mark {
    at: Sequence,
    holes: u64,
}

impl Mark {
    /// Some holes have arrived.
    fn fill(&mut self, holes: &Range<Sequence>) {
        self.holes -= holes.end.min(self.at).saturating_sub(holes.start);
    }

    fn raise(&mut self, to: Sequence, sacked: &Ranges) {
        if to > self.at {
            sacked.gaps(self.at..to, |gap| self.holes += gap.end - gap.start);
            self.at = to;
        }
    }
}

impl Scoreboard {
    /// For segments of which none is known to have arrived or to be lost.
    pub fn new(in_flight: Range<Sequence>) -> Self {
        let first = Mark { at: in_flight.start, holes: 0 };
        let sent = Mark { at: in_flight.end, holes: in_flight.end - in_flight.start };
        Self {
            sacked: Ranges::default(),
            sent,
            lost: first,
            resent: first,
            newly_lost: 0,
            last_ack: Default::default(),
        }
    }

    /// Whether it knows no more than a new one would.
    pub fn is_blank(&self) -> bool {
        self.sacked.is_empty() && self.lost.holes == 0 && self.resent.holes == 0
    }

    pub fn prefetch(&self) {
        self.sacked.prefetch();
    }

    /// The segments that have been sent, and are not known to have arrived.
    pub fn missing(&self) -> u64 {
        self.sent.holes
    }

    /// The segments that are thought to be in the network.
    pub fn pipe(&self) -> u64 {
        self.sent.holes - self.lost.holes + self.resent.holes
    }

    pub fn has_losses(&self) -> bool {
        self.lost.holes > 0
    }

    pub fn take_newly_lost(&mut self) -> u64 {
        std::mem::take(&mut self.newly_lost)
    }

    pub fn record_new(&mut self) {
        self.sent = Mark { at: self.sent.at + 1, holes: self.sent.holes + 1 };
    }

    pub fn acknowledge(&mut self, acked: Range<Sequence>) {
        if acked.is_empty() {
            return;
        }
        let mut marks = [&mut self.sent, &mut self.lost, &mut self.resent];
        self.sacked.gaps(acked.clone(), |gap| marks.iter_mut().for_each(|mark| mark.fill(&gap)));
        self.sacked.pop_through(acked.end);
        self.lost.at = self.lost.at.max(acked.end);
        self.resent.at = self.resent.at.max(acked.end);
    }

    /// Takes an ACK's blocks, and its number.
    #[inline]
    pub fn sack_all(&mut self, blocks: SackBlocks, next: Sequence) {
        let (earlier_blocks, earlier_next) = std::mem::replace(&mut self.last_ack, (blocks, next));
        // Most are repeats from the ACK before.
        let is_new = |block: &Range<Sequence>| !earlier_blocks.has(earlier_next, block);
        blocks.after(next).filter(is_new).for_each(|block| self.sack(block));
    }

    /// `Update` and `IsLost`: a hole is lost once three later segments have arrived.
    fn sack(&mut self, block: Range<Sequence>) {
        let mut marks = [&mut self.sent, &mut self.lost, &mut self.resent];
        self.sacked.insert(block, |gap| marks.iter_mut().for_each(|mark| mark.fill(&gap)));
        let third_highest = self.sacked.highest_but(u64::from(DUPLICATE_THRESHOLD) - 1);
        let known = self.lost.holes;
        self.lost.raise(third_highest.unwrap_or(0), &self.sacked);
        self.newly_lost += self.lost.holes - known;
    }

    /// After a timeout, every hole is lost and none has been sent again (section 5.1).
    pub fn give_up(&mut self, unacknowledged: Sequence) {
        (self.lost, self.resent) = (self.sent, Mark { at: unacknowledged, holes: 0 });
    }

    /// Rule 1 of `NextSeg`.
    #[inline]
    pub fn next_lost(&mut self) -> Option<Sequence> {
        if self.resent.holes < self.lost.holes { self.next_hole_below(self.lost.at) } else { None }
    }

    /// Rule 3: a hole that too few segments have passed for it to count as lost.
    pub fn next_doubtful(&mut self) -> Option<Sequence> {
        let highest = self.sacked.iter().next_back()?.start;
        self.next_hole_below(highest)
    }

    fn next_hole_below(&mut self, limit: Sequence) -> Option<Sequence> {
        if self.resent.at >= limit {
            return None;
        }
        let hole = self.sacked.around(self.resent.at).map_or(self.resent.at, |run| run.end);
        (hole < limit).then(|| {
            self.resent = Mark { at: hole + 1, holes: self.resent.holes + 1 };
            hole
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Purpose, Random, StreamKey};

    #[derive(Clone, Copy, Default)]
    struct Segment {
        arrived: bool,
        given_up: bool,
        resent: bool,
    }

    /// `SetPipe`, as the RFC writes it.
    fn recount(segments: &[Segment]) -> u64 {
        let holes = segments.iter().enumerate().filter(|(_, segment)| !segment.arrived);
        let copies = holes.map(|(number, hole)| {
            let passed_by = segments[number..].iter().filter(|later| later.arrived).count();
            u64::from(!hole.given_up && passed_by < 3) + u64::from(hole.resent)
        });
        copies.sum()
    }

    #[test]
    fn pipe_equals_a_recount_of_every_segment() {
        for seed in 0..50 {
            let mut random = Random::new(seed, Purpose::Link, StreamKey(0));
            let (mut board, mut segments, mut first) = (Scoreboard::new(0..0), Vec::<Segment>::new(), 0);
            for _ in 0..400 {
                match random.below(40) {
                    0 => {
                        board.give_up(first as u64);
                        segments.iter_mut().for_each(|each| (each.given_up, each.resent) = (true, false));
                    }
                    1..8 => {
                        if let Some(hole) = board.next_lost().or_else(|| board.next_doubtful()) {
                            let lowest = segments.iter().position(|each| !each.arrived && !each.resent);
                            assert_eq!(Some(hole as usize), lowest);
                            segments[hole as usize].resent = true;
                        }
                    }
                    8..28 if first < segments.len() => {
                        let number = first + random.below(segments.len() - first);
                        segments[number].arrived = true;
                        if number == first {
                            first += segments[first..].iter().take_while(|each| each.arrived).count();
                            board.acknowledge(number as u64..first as u64);
                        } else {
                            board.sack(number as u64..number as u64 + 1);
                        }
                    }
                    _ => {
                        board.record_new();
                        segments.push(Segment::default());
                    }
                }
                assert_eq!(board.pipe(), recount(&segments), "seed {seed}");
            }
        }
    }
}
