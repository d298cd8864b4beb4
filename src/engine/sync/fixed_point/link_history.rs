//! What connections met on each link in the last interval, as a guess for those that have no past of their own.
//!
//! Only portions are measured, so each one's waits, losses and marks are shared equally among its links.

use super::border::{Border, Portion, PortionIndex};
use genesis_domains::{LinkId, PathConditions, Span, Tally};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct LinkHistory(FxHashMap<LinkId, Sums>);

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
        let mut history: FxHashMap<LinkId, Sums> = FxHashMap::default();
        for (portion, tally) in tallies {
            let portion = &border.portions()[portion];
            let Some(delay) = tally.mean_delay().filter(|_| border.is_tcp(portion.chain)) else { continue };
            let (packets, links) = ((tally.exited + tally.dropped) as f64, border.links(portion));
            let share = 1.0 / links.len() as f64;
            for &link in links {
                let sums = history.entry(link).or_default();
                sums.packets += packets;
                sums.wait_seconds += share * packets * (delay - portion.min_delay).seconds();
                sums.dropped += share * tally.dropped as f64;
                sums.episodes += share * tally.episodes as f64;
                sums.marked += share * tally.marked as f64;
            }
        }
        Self(history)
    }

    /// What a portion would have met, if all its links were used.
    pub fn conditions(&self, border: &Border, portion: &Portion) -> Option<PathConditions> {
        let idle = PathConditions { delay: portion.min_delay, ..PathConditions::default() };
        border.links(portion).iter().try_fold(idle, |so_far, link| {
            let Sums { packets, wait_seconds, dropped, episodes, marked } = *self.0.get(link)?;
            let [loss, episodes, marks] =
                [dropped, episodes, marked].map(|count| (count / packets).min(1.0) as f32);
            let delay = Span::from_seconds(wait_seconds / packets);
            Some(so_far.followed_by(PathConditions { delay, loss, episodes, marks }))
        })
    }
}
