//! What the journal holds for one accepted interval.

use crate::farm::Inputs;
use crate::sync::fixed_point::Interval;
use genesis_domains::{LinkId, PathConditions, Span, Tally};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "Stored")]
pub struct Entry {
    pub interval: Interval,
    pub passes: Vec<PassRecord>,
    /// For each domain, what its accepted pass was given.
    #[serde(serialize_with = "pack_each")]
    pub inputs: Vec<Inputs>,
    /// For each portion, what was measured and what was believed in the end.
    pub tallies: Vec<Tally>,
    #[serde(serialize_with = "pack")]
    pub beliefs: Vec<PathConditions>,
}

/// One pass; a row of `convergence.csv`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct PassRecord {
    /// How many domains ran, and how many then had inputs that had moved.
    pub simulated: usize,
    pub moved: usize,
    /// The cut link whose traffic changed most beyond noise, and by what share.
    pub worst: Option<(LinkId, f64)>,
}

impl Entry {
    pub fn converged(&self) -> bool {
        self.passes.last().is_some_and(|pass| pass.moved == 0)
    }
}

/// An [`Entry`] as it is read.
#[derive(Deserialize)]
struct Stored(Interval, Vec<PassRecord>, Vec<Vec<Packed>>, Vec<Tally>, Vec<Packed>);

/// Most shares are zero, which takes one byte as an integer and four as a float.
#[derive(Serialize, Deserialize)]
struct Packed(Span, [u32; 3]);

struct Packing<'a>(&'a [PathConditions]);

impl Serialize for Packing<'_> {
    fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        pack(self.0, out)
    }
}

fn pack<S: serde::Serializer>(paths: &[PathConditions], out: S) -> Result<S::Ok, S::Error> {
    let packed = |&PathConditions { delay, loss, episodes, marks }| {
        Packed(delay, [loss, episodes, marks].map(f32::to_bits))
    };
    out.collect_seq(paths.iter().map(packed))
}

fn pack_each<S: serde::Serializer>(inputs: &[Inputs], out: S) -> Result<S::Ok, S::Error> {
    out.collect_seq(inputs.iter().map(|paths| Packing(paths)))
}

fn unpack(paths: Vec<Packed>) -> Vec<PathConditions> {
    let unpacked = |Packed(delay, shares)| {
        let [loss, episodes, marks] = shares.map(f32::from_bits);
        PathConditions { delay, loss, episodes, marks }
    };
    paths.into_iter().map(unpacked).collect()
}

impl From<Stored> for Entry {
    fn from(Stored(interval, passes, inputs, tallies, beliefs): Stored) -> Self {
        Self {
            interval,
            passes,
            inputs: inputs.into_iter().map(unpack).collect(),
            tallies,
            beliefs: unpack(beliefs),
        }
    }
}
