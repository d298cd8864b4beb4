//! Sorts a bucket with almost no comparisons, whose branches cannot be predicted.
//!
//! A counting sort on the leading bits of the time leaves most events alone in their rank, and insertion sort mends
//! the rest. Where many events fall on one instant, as in a data centre, a counting sort by label comes first.

use crate::event::Event;

/// Up to this many events, insertion sort beats anything cleverer.
const FEW: usize = 12;
/// After a bucket that needed much mending, this many are sorted by their labels first.
const TIED_BUCKETS: u32 = 64;

/// Counters are narrow, so that four are summed at a time.
type Count = u16;

#[derive(Clone, Debug, Default)]
pub(super) struct Sorter {
    counts: Vec<Count>,
    by_label: Vec<Event>,
    tied_buckets_left: u32,
}

impl Sorter {
    /// Puts the events of one bucket, which come in `pieces`, in place of those in `sorted`.
    #[inline(always)]
    pub fn sort<'a>(
        &mut self,
        pieces: impl Iterator<Item = &'a [Event]> + Clone,
        width_bits: u32,
        sorted: &mut Vec<Event>,
    ) {
        let count: usize = pieces.clone().map(<[Event]>::len).sum();
        if count <= FEW || count > Count::MAX.into() {
            sorted.clear();
            pieces.for_each(|piece| sorted.extend_from_slice(piece));
            mend::<true>(sorted);
            return;
        }
        // Two to four ranks for each event.
        let rank_bits = count.ilog2() + 2;
        let time_shift = width_bits.saturating_sub(rank_bits);
        let time_rank = |event: &Event| event.time.0 >> time_shift;
        self.counts.resize(1 << rank_bits.min(width_bits).max(2), 0);
        sorted.resize(count, Event::default());
        if self.tied_buckets_left == 0 {
            counting_sort(pieces, time_rank, &mut self.counts, sorted);
            if mend::<false>(sorted) > count / 2 {
                self.tied_buckets_left = TIED_BUCKETS;
            }
        } else {
            let step_bits = pieces
                .clone()
                .fold(1, |bits, piece| piece.iter().fold(bits, |bits, event| bits | event.step()));
            let step_shift = (step_bits.ilog2() + 1).saturating_sub(self.counts.len().ilog2());
            self.by_label.resize(count, Event::default());
            counting_sort(
                pieces,
                |event| (event.step() >> step_shift).into(),
                &mut self.counts,
                &mut self.by_label,
            );
            counting_sort([&*self.by_label].into_iter(), time_rank, &mut self.counts, sorted);
            mend::<true>(sorted);
            self.tied_buckets_left -= 1;
        }
    }
}

/// A stable sort by the low bits of a rank. The `counts` are a power of two, and at least four.
#[inline(never)]
fn counting_sort<'a>(
    pieces: impl Iterator<Item = &'a [Event]> + Clone,
    rank: impl Fn(&Event) -> u64,
    counts: &mut [Count],
    sorted: &mut [Event],
) {
    let Some(mask) = counts.len().checked_sub(1) else { return };
    counts.fill(0);
    for_each_unrolled(pieces.clone(), |event| counts[rank(event) as usize & mask] += 1);
    let mut total = 0;
    for four in counts.as_chunks_mut::<4>().0 {
        // Multiplying by a one in each quarter of a word adds each quarter to those above it.
        let word = (0..4).fold(0, |word, place| word | u64::from(four[place]) << (16 * place));
        let sums = (word + total).wrapping_mul(0x0001_0001_0001_0001);
        *four = std::array::from_fn(|place| ((sums - word) >> (16 * place)) as Count);
        total = sums >> 48;
    }
    for_each_unrolled(pieces, |event| {
        let place = &mut counts[rank(event) as usize & mask];
        sorted[usize::from(std::mem::replace(place, *place + 1))] = *event;
    });
}

#[inline(always)]
fn for_each_unrolled<'a>(pieces: impl Iterator<Item = &'a [Event]>, mut visit: impl FnMut(&Event)) {
    for (eights, rest) in pieces.map(<[Event]>::as_chunks::<8>) {
        eights.iter().for_each(|eight| eight.iter().for_each(&mut visit));
        rest.iter().for_each(&mut visit);
    }
}

/// Insertion sort, which returns how many times it moved an event. It hands over to a general sort if they are many.
#[inline(never)]
fn mend<const EXPECTS_TIES: bool>(events: &mut [Event]) -> usize {
    let is_in_order = |a: &Event, b: &Event| if EXPECTS_TIES { a.key() <= b.key() } else { a.time < b.time };
    let (mut moves, mut placed) = (0, 0);
    while let Some(ahead) = first_misplaced(&events[placed..], is_in_order) {
        placed += ahead;
        let (event, mut place) = (events[placed], placed);
        while place > 0 && events[place - 1].key() > event.key() {
            events[place] = events[place - 1];
            place -= 1;
        }
        events[place] = event;
        moves += placed - place;
        if moves > FEW * events.len() {
            events.sort_unstable_by_key(Event::key);
            break;
        }
    }
    moves
}

/// The position of the first event that does not follow the one before it.
#[inline(always)]
fn first_misplaced(events: &[Event], is_in_order: impl Fn(&Event, &Event) -> bool) -> Option<usize> {
    let among = |run: &[Event]| (1..run.len()).find(|&place| !is_in_order(&run[place - 1], &run[place]));
    let mut rest = events;
    // Runs of a fixed length are unrolled.
    while let Some(run) = rest.first_chunk::<9>() {
        if let Some(place) = among(run) {
            return Some(events.len() - rest.len() + place);
        }
        rest = &rest[8..];
    }
    Some(events.len() - rest.len() + among(rest)?)
}
