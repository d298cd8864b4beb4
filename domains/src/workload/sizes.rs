//! Published distributions of the size of a transfer.

use crate::distribution::Distribution;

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
    pub fn sizes(self) -> Distribution {
        Distribution(match self {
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
