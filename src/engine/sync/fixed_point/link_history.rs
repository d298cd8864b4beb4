//! What connections met on each link in the last interval, as a guess for those that have no past of their own.
//!
//! Only portions are measured, so each one's waits, losses and marks are shared equally among its links.

use super::border::{Border, Portion, PortionIndex};
use genesis_domains::{Conditions, LinkId, PathConditions, Span, Tally};
use rustc_hash::FxHashMap;

/// For early packets, and for later ones.
#[derive(Default)]
pub struct LinkHistory(FxHashMap<LinkId, [Sums; 2]>);

#[derive(Clone, Copy, Default)]
struct Sums {
    packets: f64,
    wait_seconds: f64,
    dropped: f64,
    episodes: f64,
    marked: f64,
}

impl LinkHistory {
    pub fn of<'a>(border: &Border, tallies: impl Iterator<Item = (PortionIndex, &'a Tally)>) -> Self {
        let mut history: FxHashMap<LinkId, [Sums; 2]> = FxHashMap::default();
        for (portion, tally) in tallies.filter(|(_, tally)| tally.exited > 0) {
            let portion = &border.portions()[portion];
            for &link in border.links(portion).iter().filter(|_| border.is_tcp(portion.chain)) {
                for (sums, tally) in history.entry(link).or_default().iter_mut().zip(tally.by_age()) {
                    sums.add(&tally, portion.min_delay, 1.0 / border.links(portion).len() as f64);
                }
            }
        }
        Self(history)
    }

    /// What a portion would have met, if all its links were used.
    pub fn conditions(&self, border: &Border, portion: &Portion) -> Option<PathConditions> {
        border.links(portion).iter().try_fold(
            Conditions::idle(portion.min_delay).into(),
            |so_far: PathConditions, link| {
                let [early, later] = self.0.get(link)?.map(Sums::mean);
                Some(so_far.followed_by(PathConditions { early: early.or(later)?, later: later.or(early)? }))
            },
        )
    }
}

impl Sums {
    fn add(&mut self, tally: &Tally, min_delay: Span, share: f64) {
        let packets = (tally.exited + tally.dropped) as f64;
        self.packets += packets;
        self.wait_seconds += share * packets * (tally.mean_delay().unwrap_or_default() - min_delay).seconds();
        self.dropped += share * tally.dropped as f64;
        self.episodes += share * tally.episodes as f64;
        self.marked += share * tally.marked as f64;
    }

    fn mean(self) -> Option<Conditions> {
        let Self { packets, wait_seconds, dropped, episodes, marked } = self;
        let [loss, episodes, marks] =
            [dropped, episodes, marked].map(|count| (count / packets).min(1.0) as f32);
        (packets > 0.0).then(|| Conditions {
            delay: Span::from_seconds(wait_seconds / packets),
            loss,
            episodes,
            marks,
        })
    }
}
