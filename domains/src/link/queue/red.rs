//! Random early detection (Floyd and Jacobson, 1993), with drops spaced as ns-2 and ns-3 space them.

use super::{Admission, Discipline, LinkView, QueuedPacket};
use crate::random::Random;
use crate::units::{BitRate, PacketSize};
use serde::{Deserialize, Serialize};

/// The settings of a RED queue. Lengths are in packets.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Red {
    /// The most that may wait.
    pub packets: u32,
    /// The average length at which early drops begin.
    pub min: f64,
    /// The average length at which their chance reaches `max_p`.
    pub max: f64,
    /// The chance at `max`.
    pub max_p: f64,
    /// The weight of each arrival in the average.
    pub weight: f64,
    /// Whether the chance goes on rising evenly to 1 at twice `max`, rather than jumping there.
    pub gentle: bool,
    /// Whether it marks the packets that allow it, in place of early drops.
    pub ecn: bool,
    /// Idle time counts in packets of this size.
    pub mean_size: PacketSize,
    /// Whether every length is the bytes that wait, over `mean_size`.
    pub length_in_bytes: bool,
    /// Whether early drops are spaced by bytes, and fall more often on large packets.
    pub chance_by_size: bool,
    /// Above this chance, it drops where it would have marked.
    pub max_mark_p: f32,
}

impl Red {
    /// The classic settings.
    pub const DEFAULT: Self = Self {
        packets: 100,
        min: 5.0,
        max: 15.0,
        max_p: 0.1,
        weight: 0.002,
        gentle: true,
        ecn: false,
        mean_size: PacketSize(500),
        length_in_bytes: false,
        chance_by_size: false,
        max_mark_p: 1.0,
    };
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Verdict {
    Pass,
    /// Drop it, or mark it.
    Signal,
    Drop,
}

/// A packet, and the queue as it finds it.
struct Arrival {
    length: f64,
    /// Whether so little waits that it passes, whatever the average.
    is_spared: bool,
    /// What it counts for.
    size: f64,
    /// The packets that the link could have sent since it fell idle.
    idle_slots: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::link) struct RedQueue {
    settings: Red,
    average: f64,
    /// Arrivals since the last signal, while the average is above the minimum. They may count by their sizes.
    count: Option<f64>,
}

impl Discipline for RedQueue {
    type Settings = Red;

    fn new(settings: Red) -> Self {
        Self { settings, average: 0.0, count: None }
    }

    fn reconfigure(&mut self, settings: Red) {
        self.settings = settings;
    }

    fn congested_length(red: Red, mean_bytes: f64, _: BitRate) -> f64 {
        let scale = if red.length_in_bytes { f64::from(red.mean_size.0) / mean_bytes } else { 1.0 };
        scale * red.max.min(red.packets.into())
    }

    fn enqueue(&mut self, packet: QueuedPacket, link: LinkView) -> Admission {
        let red = self.settings;
        let in_means = |bytes: u64| bytes as f64 / f64::from(red.mean_size.0);
        let length = if red.length_in_bytes { in_means(link.waiting_bytes) } else { link.waiting as f64 };
        let arrival = Arrival {
            length,
            is_spared: link.waiting <= usize::from(!red.length_in_bytes),
            size: if red.chance_by_size { in_means(packet.bytes()) } else { 1.0 },
            idle_slots: link.idle_for.0 / link.byte_time.of(red.mean_size).0,
        };
        let verdict = self.judge(arrival, link.random);
        let marked = verdict == Verdict::Signal && red.ecn && packet.is_ecn_capable();
        let fits = (verdict == Verdict::Pass || marked) && length < red.packets.into();
        if fits || !link.is_busy { Admission::Admit { marked } } else { Admission::Drop }
    }
}

impl RedQueue {
    fn judge(
        &mut self,
        Arrival { length, is_spared, size, idle_slots }: Arrival,
        random: &mut Random,
    ) -> Verdict {
        let red = &self.settings;
        if idle_slots > 0 {
            self.average *= libm::pow(1.0 - red.weight, idle_slots as f64);
        }
        self.average += red.weight * (length - self.average);
        if self.average < red.min || is_spared {
            self.count = None;
            return Verdict::Pass;
        }
        let chance = match self.average / red.max {
            ..1.0 => red.max_p * (self.average - red.min) / (red.max - red.min),
            over @ ..2.0 if red.gentle => red.max_p + (1.0 - red.max_p) * (over - 1.0),
            _ => return Verdict::Drop,
        };
        // Signals come between 1 / chance and 2 / chance packets apart.
        let count = self.count.unwrap_or(0.0) + size;
        let due = count.floor() * chance;
        let signals =
            self.count.is_some() && due >= 1.0 && (due >= 2.0 || random.chance(size * chance / (2.0 - due)));
        self.count = Some(if signals { 0.0 } else { count });
        match signals {
            false => Verdict::Pass,
            true if chance as f32 > red.max_mark_p => Verdict::Drop,
            true => Verdict::Signal,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Purpose, StreamKey};

    fn arrival(waiting: usize, idle_slots: u64) -> Arrival {
        Arrival { length: waiting as f64, is_spared: waiting <= 1, size: 1.0, idle_slots }
    }

    fn share(verdict: Verdict, red: Red, waiting: usize) -> f64 {
        let mut state = RedQueue { average: waiting as f64, ..RedQueue::new(red) };
        let mut random = Random::new(1, Purpose::Link, StreamKey(0));
        (0..100_000).filter(|_| state.judge(arrival(waiting, 0), &mut random) == verdict).count() as f64 / 1e5
    }

    #[test]
    fn the_share_signalled_follows_the_average_length() {
        assert_eq!(share(Verdict::Pass, Red::DEFAULT, 4), 1.0);
        assert!((share(Verdict::Signal, Red::DEFAULT, 10) / (0.05 / 1.5) - 1.0).abs() < 0.03);
        assert!(share(Verdict::Signal, Red::DEFAULT, 22) > 0.3);
        assert_eq!(share(Verdict::Drop, Red::DEFAULT, 30), 1.0);
        assert_eq!(share(Verdict::Drop, Red { gentle: false, ..Red::DEFAULT }, 15), 1.0);
    }

    #[test]
    fn the_average_decays_while_the_link_is_idle() {
        let mut state = RedQueue { average: 10.0, ..RedQueue::new(Red::DEFAULT) };
        state.judge(arrival(0, 499), &mut Random::new(1, Purpose::Link, StreamKey(0)));
        assert!((state.average - 10.0 / std::f64::consts::E).abs() < 0.01);
    }
}
