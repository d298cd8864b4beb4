//! No reader panics or hangs on a damaged file, and what still loads can be written and read back.

use super::demands::{self, Names};
use super::{ImportOptions, transfers};
use crate::formats::scenario::write;
use crate::formats::series::{Selection, Series};
use crate::formats::text::Document;
use crate::network::{Network, Scenario};
use genesis_domains::bgp::Relation;
use genesis_domains::workload::Transfers;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// Text that is likely to upset a parser.
const FRAGMENTS: &[&str] = &[
    "",
    "",
    "\"",
    "[",
    "]",
    "(",
    ")",
    "{",
    "}",
    "<",
    ">",
    "\n",
    " ",
    ",",
    ";",
    "\t",
    "-",
    "0",
    "1e308",
    "1e-308",
    "NaN",
    "é",
    "\0",
    "&#0;",
    "#",
    "=",
    "->",
    "99999999999999999999",
    "\\",
    "0.0",
    ":",
    "/",
    "+",
    "x",
    "'",
];

const SAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/genesis/samples");

/// The maps that the samples of demands, and of transfers, are for.
static NETWORKS: LazyLock<[Scenario; 2]> = LazyLock::new(|| {
    ["net.csv", "htsim.topo"].map(|name| Scenario::load(Path::new(SAMPLES).join(name)).unwrap())
});

fn samples() -> Vec<PathBuf> {
    demands::files_in(SAMPLES.as_ref()).unwrap()
}

/// Replaces a few bytes with a fragment, or with another part of the file.
fn damaged(path: &Path, cuts: &[(Index, usize, &str, Option<Index>)]) -> Document {
    let mut bytes = std::fs::read(path).unwrap();
    for (at, length, fragment, copied) in cuts {
        let [at, from] = [at, copied.as_ref().unwrap_or(at)].map(|index| index.index(bytes.len() + 1));
        let copy = bytes[from..(from + 5 * length).min(bytes.len())].to_vec();
        bytes.splice(
            at..(at + length).min(bytes.len()),
            copied.map_or(fragment.as_bytes().to_vec(), |_| copy),
        );
    }
    Document::from_bytes("damaged".to_owned(), bytes)
}

/// Without its notes, and with each provider before its customer, as a scenario's file has them.
fn essence(scenario: &Scenario) -> Network {
    let mut network = Network { assumptions: Vec::new(), warnings: Vec::new(), ..(*scenario.0).clone() };
    for (pair, relation) in network.bgp.iter_mut().flat_map(|bgp| &mut bgp.relationships) {
        if *relation == Relation::Provider {
            pair.reverse();
            *relation = Relation::Customer;
        }
    }
    network
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        cases: std::env::var("GENESIS_CASES").map_or(5000, |count| count.parse().unwrap()),
        ..Default::default()
    })]
    #[test]
    fn damage_gives_an_error_or_a_network_that_reloads(
        path in select(samples()),
        cuts in prop::collection::vec((any::<Index>(), 0..6usize, select(FRAGMENTS), prop::option::weighted(0.2, any::<Index>())), 0..4),
    ) {
        let document = damaged(&path, &cuts);
        if let Ok(scenario) = Scenario::read(&document, &path, &ImportOptions::default()) {
            let mut text = Vec::new();
            write::write(&scenario.0, &[], &mut text).unwrap();
            let again = Scenario::from_ron(str::from_utf8(&text).unwrap()).unwrap();
            prop_assert_eq!(essence(&again), essence(&scenario));
        }
        let series = Series::from_bytes("damaged", document.text.clone().into(), &Selection::default());
        prop_assert!(series.iter().flat_map(|series| &series.values).all(|value| value.is_finite()));
        let tracks = crate::formats::movement::read(&document, &mut Vec::new()).unwrap_or_default();
        prop_assert!(tracks.iter().flat_map(|track| &track.moves).flat_map(|order| order.to).all(f64::is_finite));
        let [network, fabric] = NETWORKS.each_ref().map(|scenario| &*scenario.0);
        let matrices = demands::parse(&document, &Names::of(network, &[]), &Default::default(), &mut Vec::new());
        if let Ok(Transfers::Listed(list)) = transfers::read(&document, &Names::of(fabric, &[]), None, &mut Vec::new()) {
            prop_assert!(list.first_stuck().is_none() && list.transfers.iter().all(|transfer| transfer.bytes > 0));
        }
        let sizes = crate::formats::distribution::read(&document, crate::formats::distribution::Measure::Bytes, &mut Vec::new());
        prop_assert!(sizes.iter().all(|sizes| sizes.mean().is_finite() && sizes.0.last().unwrap().1 == 1.0));
        let values = matrices.iter().flatten().flat_map(|matrix| &matrix.demands);
        prop_assert!(values.into_iter().all(|(_, value)| value.is_finite() && *value > 0.0));
    }
}
