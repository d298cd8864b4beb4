//! Distributions of the size of a transfer.

use crate::random::Random;
use serde::{Deserialize, Serialize};

/// A distribution function, as points of bytes and the share of transfers that are no larger. It is straight between
/// them. Neither figure ever falls, and the last share is 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sizes(pub Vec<(u64, f64)>);

/// Measured distributions, at the points by which simulation studies usually give the papers' curves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Published {
    /// Alizadeh and others, "Data Center TCP (DCTCP)", 2010.
    WebSearch,
    /// Greenberg and others, "VL2", 2009.
    DataMining,
    /// Roy and others, "Inside the Social Network's (Datacenter) Network", 2015.
    Hadoop,
}

impl Published {
    /// Every one.
    pub const ALL: [Self; 3] = [Self::WebSearch, Self::DataMining, Self::Hadoop];

    /// Its distribution.
    pub fn sizes(self) -> Sizes {
        Sizes(match self {
            Self::WebSearch => vec![
                (0, 0.0),
                (10_000, 0.15),
                (20_000, 0.2),
                (30_000, 0.3),
                (50_000, 0.4),
                (80_000, 0.53),
                (200_000, 0.6),
                (1_000_000, 0.7),
                (2_000_000, 0.8),
                (5_000_000, 0.9),
                (10_000_000, 0.97),
                (30_000_000, 1.0),
            ],
            Self::DataMining => vec![
                (100, 0.0),
                (180, 0.085),
                (250, 0.14),
                (560, 0.33),
                (900, 0.47),
                (1_100, 0.55),
                (1_870, 0.65),
                (3_160, 0.7),
                (10_000, 0.8),
                (100_001, 0.874),
                (400_000, 0.9),
                (1_850_000, 0.95),
                (10_000_000, 0.97),
                (30_000_000, 0.98),
                (100_000_000, 0.99),
                (250_000_000, 0.995),
                (1_000_000_000, 1.0),
            ],
            Self::Hadoop => vec![
                (0, 0.0),
                (100, 0.01),
                (200, 0.02),
                (300, 0.05),
                (350, 0.15),
                (400, 0.2),
                (500, 0.3),
                (600, 0.4),
                (700, 0.5),
                (1_000, 0.6),
                (2_000, 0.67),
                (7_000, 0.7),
                (30_000, 0.72),
                (50_000, 0.82),
                (80_000, 0.87),
                (120_000, 0.9),
                (300_000, 0.95),
                (1_000_000, 0.975),
                (2_000_000, 0.99),
                (10_000_000, 1.0),
            ],
        })
    }
}

impl Sizes {
    /// Every transfer has this many bytes.
    pub fn fixed(bytes: u64) -> Self {
        Self(vec![(bytes, 1.0)])
    }

    /// In bytes.
    pub fn mean(&self) -> f64 {
        let between =
            self.0.windows(2).map(|pair| (pair[1].1 - pair[0].1) * (pair[0].0 + pair[1].0) as f64 / 2.0);
        (self.0[0].1 * self.0[0].0 as f64 + between.sum::<f64>()).max(1.0)
    }

    /// At least one byte.
    pub(crate) fn draw(&self, random: &mut Random) -> u64 {
        let share = random.uniform();
        let above = self.0.partition_point(|&(_, within)| within <= share);
        let (high, high_share) = self.0[above];
        let (low, low_share) = above.checked_sub(1).map_or((high, 0.0), |below| self.0[below]);
        (low + ((high - low) as f64 * (share - low_share) / (high_share - low_share)).round() as u64).max(1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Purpose, StreamKey};

    #[test]
    fn draws_follow_jumps_slopes_and_gaps() {
        let sizes = Sizes(vec![(100, 0.2), (100, 0.4), (1100, 0.9), (5000, 0.9), (5000, 1.0)]);
        let mut random = Random::new(1, Purpose::Source, StreamKey(0));
        let draws: Vec<_> = (0..400_000).map(|_| sizes.draw(&mut random)).collect();
        for (bytes, share) in [(99, 0.0), (100, 0.4), (600, 0.65), (4999, 0.9), (5000, 1.0)] {
            let found = draws.iter().filter(|&&draw| draw <= bytes).count() as f64 / 4e5;
            assert!(
                (found - share).abs() <= 4.0 * (share * (1.0 - share) / 4e5f64).sqrt(),
                "{bytes}: {found}"
            );
        }
        assert!((sizes.mean() - 840.0).abs() < 1e-9);
    }
}
