//! Open-loop sources: they send whatever the network does.

use crate::random::Random;
use crate::recording::Recording;
use crate::units::{PacketRate, PacketSize, Span, Time};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A stream of packets that takes no notice of loss or delay.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Datagrams {
    /// Each packet's size.
    pub size: PacketSize,
    /// How packets are spaced.
    pub pattern: Pattern,
    /// The rate until the first change; for on/off sources, the rate while on.
    pub rate: PacketRate,
    /// Later rates, in time order.
    pub changes: Vec<RateChange>,
}

/// A source's rate from a given time on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct RateChange {
    /// When it takes effect.
    pub at: Time,
    /// The new rate; zero is a pause.
    pub rate: PacketRate,
}

/// How a source spaces its packets.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Pattern {
    /// Evenly.
    Constant {
        /// Each gap varies uniformly by up to this share of its length, either way.
        jitter: f64,
    },
    /// With exponential gaps.
    Poisson,
    /// Evenly, in bursts of random length with random silences between.
    OnOff {
        /// The mean length of a burst.
        on: Span,
        /// The mean length of a silence.
        off: Span,
        /// The Pareto shape of both; without one they are exponential.
        shape: Option<f64>,
    },
    /// As in a trace, and with its sizes. The source's own size and rate are their means.
    Replay(Arc<Recording>),
}

impl Datagrams {
    /// The share of the time for which the source is on.
    pub fn duty(&self) -> f64 {
        match self.pattern {
            Pattern::OnOff { on, off, .. } => on.seconds() / (on + off).seconds(),
            _ => 1.0,
        }
    }

    /// The number of packets expected between two times at which a source that began at `start` is running.
    pub fn expected_packets(&self, start: Time, from: Time, to: Time) -> f64 {
        if let Pattern::Replay(recording) = &self.pattern {
            return (recording.sent_before(to - start) - recording.sent_before(from - start)).max(0.0);
        }
        let (mut since, mut packets) = (from, 0.0);
        while since < to {
            let (rate, until) = self.rate_at(since);
            packets += rate.0 * (until.min(to) - since).seconds();
            since = until;
        }
        packets * self.duty()
    }

    /// The rate in force at `time`, and when it next changes.
    pub fn rate_at(&self, time: Time) -> (PacketRate, Time) {
        let past = self.changes.partition_point(|change| change.at <= time);
        let rate = past.checked_sub(1).map_or(self.rate, |last| self.changes[last].rate);
        (rate, self.changes.get(past).map_or(Time::NEVER, |next| next.at))
    }
}

/// A running source. What each packet needs is inline; the rest is behind a pointer.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Source {
    /// When the next packet leaves; `Time::NEVER` after the last.
    pub next: Time,
    pub size: PacketSize,
    spacing: Spacing,
    random: Random,
    /// The mean gap in picoseconds, which holds until `steady_until`.
    gap: f64,
    steady_until: Time,
    plan: Box<Plan>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Spacing {
    Even,
    Jittered(f32),
    Exponential,
    Recorded,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Plan {
    traffic: Datagrams,
    start: Time,
    stop: Time,
    burst_end: Time,
    /// How many packets of a recording have been made ready.
    played: u64,
}

impl Source {
    pub fn new(traffic: Datagrams, start: Time, stop: Time, mut random: Random) -> Self {
        let (spacing, burst_end) = match traffic.pattern {
            Pattern::Constant { jitter: 0.0 } => (Spacing::Even, Time::NEVER),
            Pattern::Constant { jitter } => (Spacing::Jittered(jitter as f32), Time::NEVER),
            Pattern::Poisson => (Spacing::Exponential, Time::NEVER),
            Pattern::Replay(_) => (Spacing::Recorded, Time::NEVER),
            Pattern::OnOff { on, shape, .. } => (Spacing::Even, start + period(&mut random, on, shape)),
        };
        let size = traffic.size;
        let plan = Box::new(Plan { traffic, start, stop, burst_end, played: 0 });
        let mut source = Self { next: start, size, spacing, random, gap: 0.0, steady_until: start, plan };
        source.advance_across_changes(0.0);
        source
    }

    /// Passes over the packets before `from`, and returns a copy that sends the rest up to `until`.
    pub fn period(&mut self, [from, until]: [Time; 2]) -> Self {
        while self.next < from {
            self.advance();
        }
        let mut copy = self.clone();
        copy.plan.stop = copy.plan.stop.min(until);
        copy.steady_until = copy.steady_until.min(until);
        copy.next = if copy.next < until { copy.next } else { Time::NEVER };
        copy
    }

    /// Moves `next` on to the following packet.
    #[inline(always)]
    pub fn advance(&mut self) {
        let gaps = match self.spacing {
            Spacing::Even | Spacing::Recorded => 1.0,
            Spacing::Exponential => self.random.exponential(),
            Spacing::Jittered(jitter) => 1.0 + f64::from(jitter) * (2.0 * self.random.uniform() - 1.0),
        };
        let next = self.next + Span((gaps * self.gap) as i64 as u64);
        if next < self.steady_until { self.next = next } else { self.advance_across_changes(gaps) }
    }

    /// Spends `gaps` mean gaps at whatever rates come, so that no change adds or loses a packet.
    #[cold]
    fn advance_across_changes(&mut self, mut gaps: f64) {
        let plan = &mut *self.plan;
        // A recording is never steady, so each of its packets comes this way.
        if let Pattern::Replay(recording) = &plan.traffic.pattern {
            let packet = recording.packet(plan.played).map(|(offset, size)| (plan.start + offset, size));
            (self.next, self.size) =
                packet.filter(|&(time, _)| time < plan.stop).unwrap_or((Time::NEVER, self.size));
            plan.played += 1;
            return;
        }
        let mut now = self.next;
        while now < plan.stop {
            if let Pattern::OnOff { on, off, shape } = plan.traffic.pattern
                && now >= plan.burst_end
            {
                now = now + period(&mut self.random, off, shape);
                plan.burst_end = now + period(&mut self.random, on, shape);
                continue;
            }
            let (rate, change) = plan.traffic.rate_at(now);
            self.steady_until = change.min(plan.burst_end).min(plan.stop);
            if rate.0 > 0.0 {
                // Rounded up, so that a rate of n a second never fits n + 1 into one.
                self.gap = (1e12 / rate.0).ceil();
                let next = now + Span((gaps * self.gap) as u64);
                if next < self.steady_until {
                    self.next = next;
                    return;
                }
                gaps -= (self.steady_until - now).picos() / self.gap;
            }
            now = self.steady_until;
        }
        self.next = Time::NEVER;
    }
}

fn period(random: &mut Random, mean: Span, shape: Option<f64>) -> Span {
    let draw = match shape {
        Some(shape) => random.pareto(shape),
        None => random.exponential(),
    };
    mean.scaled(draw).max(Span(1))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Purpose, StreamKey};

    fn second(count: f64) -> Time {
        Time::ZERO + Span::from_seconds(count)
    }

    fn traffic(pattern: Pattern, rate: f64, changes: &[(f64, f64)]) -> Datagrams {
        let changes = changes.iter().map(|&(at, rate)| RateChange { at: second(at), rate: PacketRate(rate) });
        Datagrams { size: PacketSize(100), pattern, rate: PacketRate(rate), changes: changes.collect() }
    }

    fn times(traffic: &Datagrams, stop: f64) -> Vec<f64> {
        let random = Random::new(1, Purpose::Source, StreamKey(7));
        let mut source = Source::new(traffic.clone(), Time::ZERO, second(stop), random);
        let mut times = Vec::new();
        while source.next != Time::NEVER {
            times.push(source.next.seconds());
            source.advance();
        }
        times
    }

    #[test]
    fn a_schedule_changes_and_pauses_the_rate() {
        let traffic = traffic(Pattern::Constant { jitter: 0.0 }, 2.0, &[(1.0, 0.0), (2.0, 4.0)]);
        assert_eq!(times(&traffic, 3.0), [0.0, 0.5, 2.0, 2.25, 2.5, 2.75]);
        assert_eq!(traffic.expected_packets(Time::ZERO, Time::ZERO, second(3.0)), 6.0);
    }

    #[test]
    fn a_rate_that_does_not_divide_a_second_sends_no_extra_packet() {
        assert_eq!(times(&traffic(Pattern::Constant { jitter: 0.0 }, 3.0, &[]), 10.0).len(), 30);
    }

    #[test]
    fn jitter_stays_within_its_bounds() {
        let times = times(&traffic(Pattern::Constant { jitter: 0.25 }, 1.0, &[]), 1000.0);
        let gaps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        assert!(gaps.iter().all(|gap| (0.75..=1.25).contains(gap)));
        assert!(gaps.iter().any(|&gap| gap < 0.8) && gaps.iter().any(|&gap| gap > 1.2));
    }

    #[test]
    fn every_pattern_keeps_its_mean_rate() {
        let on_off = |shape| Pattern::OnOff { on: Span::millis(10), off: Span::millis(30), shape };
        for pattern in [Pattern::Constant { jitter: 1.0 }, Pattern::Poisson, on_off(None), on_off(Some(2.5))]
        {
            let traffic = traffic(pattern.clone(), 150.0, &[(1000.0, 450.0)]);
            let ratio = times(&traffic, 2000.0).len() as f64
                / traffic.expected_packets(Time::ZERO, Time::ZERO, second(2000.0));
            assert!((ratio - 1.0).abs() < 0.02, "{pattern:?}: {ratio}");
        }
    }
}
