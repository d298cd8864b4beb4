//! Transfers that are made by a rule.

use crate::distribution::Distribution;
use crate::random::{Purpose, Random, StreamKey};
use crate::units::{BitRate, NodeId, Span};
use serde::{Deserialize, Serialize};

/// The rule. Transfers come in *groups*, whose members start together.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Generated {
    /// In order, with no repeats. Each has a receiver other than itself.
    pub senders: Vec<NodeId>,
    /// Likewise.
    pub receivers: Vec<NodeId>,
    /// Who sends to whom.
    pub pairing: Pairing,
    /// How much.
    pub sizes: Distribution,
    /// When.
    pub timing: Timing,
}

/// Who sends to whom.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Pairing {
    /// Each transfer goes to any receiver.
    Uniform,
    /// Each sender keeps one partner, and partners are shared as little as may be.
    Permutation,
    /// In each group, this many different senders send to one receiver.
    Incast(u32),
    /// In each group, every sender sends to every receiver.
    AllToAll,
}

/// When groups start.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Timing {
    /// This many, each when the one before has finished. Uniform and permutation groups then have a transfer from each
    /// sender.
    Rounds(u32),
    /// At random. Uniform and permutation groups then have one transfer.
    Random(Arrivals),
}

/// A random process of groups.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Arrivals {
    /// The data comes to this share of `capacity`.
    pub load: f64,
    /// That of the senders' links or of the receivers', whichever is less.
    pub capacity: BitRate,
    /// Gaps are exponential, or else log-normal with this deviation of their logarithm.
    pub sigma: Option<f64>,
    /// None starts this long after the workload has begun, or later.
    pub stop: Option<Span>,
    /// No more transfers are made than this.
    pub count: Option<u64>,
}

impl Generated {
    /// The transfers in one group.
    pub fn group_size(&self) -> u64 {
        let (senders, receivers) = (self.senders.len() as u64, self.receivers.len() as u64);
        match (self.pairing, self.timing) {
            (Pairing::Uniform | Pairing::Permutation, Timing::Rounds(_)) => senders,
            (Pairing::Uniform | Pairing::Permutation, Timing::Random(_)) => 1,
            (Pairing::Incast(count), _) => count.into(),
            (Pairing::AllToAll, _) => senders * receivers - self.hosts_on_both_sides() as u64,
        }
    }

    /// How many of the senders are receivers too.
    pub fn hosts_on_both_sides(&self) -> usize {
        self.senders.iter().filter(|host| self.receivers.binary_search(host).is_ok()).count()
    }

    /// The transfers that start in a second, at random arrivals.
    pub fn rate(&self, arrivals: Arrivals) -> f64 {
        arrivals.load * arrivals.capacity.0 / 8.0 / self.sizes.mean()
    }
}

/// A rule's random choices.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Generator {
    /// Gaps, hosts and sizes each have a stream, so that changing one leaves the others as they were.
    gaps: Random,
    hosts: Random,
    sizes: Random,
    mean_gap_s: f64,
    /// For a permutation, each sender's partner. For incast, the senders as they were last shuffled.
    shuffled: Vec<NodeId>,
}

impl Generator {
    /// `stream` is the workload's.
    pub fn new(rule: &Generated, stream: StreamKey, seed: u64) -> Self {
        let [gaps, mut hosts, sizes] =
            [0, 1, 2].map(|part| Random::new(seed, Purpose::Source, stream.part(part)));
        let shuffled = match rule.pairing {
            Pairing::Permutation => partners(rule, &mut hosts),
            Pairing::Incast(_) => rule.senders.clone(),
            Pairing::Uniform | Pairing::AllToAll => Vec::new(),
        };
        let mean_gap_s = match rule.timing {
            Timing::Rounds(_) => 0.0,
            Timing::Random(arrivals) => rule.group_size() as f64 / rule.rate(arrivals),
        };
        Self { gaps, hosts, sizes, mean_gap_s, shuffled }
    }

    /// The time from one random group to the next.
    pub(super) fn gap(&mut self, sigma: Option<f64>) -> Span {
        let factor = match sigma {
            Some(sigma) => self.gaps.log_normal(sigma),
            None => self.gaps.exponential(),
        };
        Span::from_seconds(self.mean_gap_s * factor).max(Span(1))
    }

    /// Gives `take` the ends and the bytes of each transfer in the next group.
    pub fn make_group(&mut self, rule: &Generated, mut take: impl FnMut([NodeId; 2], u64)) {
        let (Generated { senders, receivers, .. }, Self { hosts, sizes, shuffled, .. }) = (rule, self);
        let mut add = |from, to| take([from, to], rule.sizes.draw(sizes));
        let mut taking_part = || match rule.timing {
            Timing::Rounds(_) => 0..senders.len(),
            Timing::Random(_) => {
                let one = hosts.below(senders.len());
                one..one + 1
            }
        };
        match rule.pairing {
            Pairing::Uniform => {
                senders[taking_part()].iter().for_each(|&from| add(from, other_than(from, receivers, hosts)));
            }
            Pairing::Permutation => taking_part().for_each(|sender| add(senders[sender], shuffled[sender])),
            Pairing::Incast(count) => {
                let (to, count) = (receivers[hosts.below(receivers.len())], count as usize);
                // One more is drawn, since the receiver may be among them.
                shuffle_first(shuffled, count + 1, hosts);
                shuffled.iter().filter(|&&from| from != to).take(count).for_each(|&from| add(from, to));
            }
            // Each sender begins with another receiver, as collective operations do.
            Pairing::AllToAll => {
                for shift in 0..receivers.len() {
                    let pairs = senders.iter().zip(receivers[shift..].iter().chain(receivers.iter().cycle()));
                    pairs.filter(|(from, to)| from != to).for_each(|(&from, &to)| add(from, to));
                }
            }
        }
    }
}

fn other_than(host: NodeId, hosts: &[NodeId], random: &mut Random) -> NodeId {
    loop {
        let drawn = hosts[random.below(hosts.len())];
        if drawn != host {
            return drawn;
        }
    }
}

fn shuffle_first(hosts: &mut [NodeId], count: usize, random: &mut Random) {
    for place in 0..count.min(hosts.len()) {
        hosts.swap(place, place + random.below(hosts.len() - place));
    }
}

fn partners(Generated { senders, receivers, .. }: &Generated, random: &mut Random) -> Vec<NodeId> {
    let mut order = receivers.clone();
    shuffle_first(&mut order, usize::MAX, random);
    let mut partners: Vec<_> = order.into_iter().cycle().take(senders.len()).collect();
    for (place, &sender) in senders.iter().enumerate() {
        if partners[place] == sender {
            partners.swap(place, (place + 1) % senders.len());
        }
        if partners[place] == sender {
            partners[place] = other_than(sender, receivers, random);
        }
    }
    partners
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    #[test]
    fn each_pairing_makes_groups_of_distinct_pairs_in_which_no_host_sends_to_itself() {
        let hosts = |range: std::ops::Range<u32>| range.map(NodeId).collect::<Vec<_>>();
        let sides = [(0..2, 0..2), (0..9, 0..9), (0..7, 5..8), (0..3, 1..9), (0..5, 5..6)];
        for (seed, (senders, receivers)) in (0..200).zip(sides.into_iter().cycle()) {
            let (senders, receivers) = (hosts(senders), hosts(receivers));
            let most = senders.len() as u32 - 1;
            for pairing in [Pairing::Uniform, Pairing::Permutation, Pairing::Incast(most), Pairing::AllToAll]
            {
                let (senders, receivers, sizes) =
                    (senders.clone(), receivers.clone(), Distribution::fixed(1));
                let rule = Generated { senders, receivers, pairing, sizes, timing: Timing::Rounds(1) };
                let mut pairs = BTreeSet::new();
                Generator::new(&rule, StreamKey(0), seed)
                    .make_group(&rule, |ends, _| assert!(pairs.insert(ends)));
                assert_eq!(pairs.len() as u64, rule.group_size(), "{rule:?}");
                assert!(pairs.iter().all(|[from, to]| from != to
                    && rule.senders.contains(from)
                    && rule.receivers.contains(to)));
                if pairing == Pairing::Permutation && rule.senders == rule.receivers {
                    assert_eq!(pairs.iter().map(|ends| ends[1]).collect::<BTreeSet<_>>().len(), pairs.len());
                }
            }
        }
    }
}
