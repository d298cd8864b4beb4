//! Files of traffic, read into one series of matrices between the nodes of a network.

mod folder;
mod lines;
mod list;
mod names;
mod periods;
mod schedule;
mod table;

pub use folder::files_in;
pub use names::{Names, Resolved};

use super::matrix::Matrix;
use super::{MapOptions, maps, transfers};
use crate::error::{Error, Result};
use crate::formats::text::Document;
use crate::network::classes;
use crate::network::demands::{Series, TrafficOptions};
use crate::network::show::{self, counted};
use genesis_domains::TrafficClass;
use genesis_domains::workload::Transfers;
use names::Pair;
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::Path;
use std::sync::Arc;

/// The most pairs times matrices. That many values take 800 MB.
const MAX_VALUES: usize = 100_000_000;

const BOTH_WAYS: &str = "The graph is undirected, so each of its demands flows both ways.";

/// The traffic that was given beside a network.
pub enum Stated {
    Nothing,
    Rates(Series),
    Transfers(Transfers),
}

/// Reads a file of demands or of transfers, or a folder of demands.
pub fn read(path: &Path, names: &Names, options: &TrafficOptions, notes: &mut Vec<String>) -> Result<Stated> {
    let matrices = match (!path.is_dir()).then(|| Document::read(path)).transpose()? {
        None => folder::read(path, names, options, notes)?,
        Some(document) if transfers::recognises(&document.text) => {
            return transfers::read(&document, names, options.times.unit, notes).map(Stated::Transfers);
        }
        Some(document) => parse(&document, names, options, notes)?,
    };
    let series = join(matrices, &names.network.class_names, options, notes);
    series.map(Stated::Rates).map_err(|error| error.at(path.display().to_string(), None))
}

/// The demands that came in the map's own file, which knows nodes by id.
pub fn of_map(
    matrix: Matrix,
    names: Names,
    options: &TrafficOptions,
    notes: &mut Vec<String>,
) -> Result<Series> {
    join(resolve(vec![matrix], &names.by_id_first(), options, notes)?, &[], options, notes)
}

/// The matrices in one file. Only a list with a column of times, or a file with one on each line, has several.
pub fn parse(
    document: &Document,
    names: &Names,
    options: &TrafficOptions,
    notes: &mut Vec<String>,
) -> Result<Vec<Resolved>> {
    let matrices = match maps::read_with_traffic(
        document,
        &MapOptions { bandwidth_unit: options.unit(), ..MapOptions::default() },
    )? {
        Some(topology) => vec![topology.matrix],
        None => lines::read(document, names, notes)?
            .map_or_else(|| table::read(document, names, options, notes), Ok)?,
    };
    notes.extend(document.guess.clone());
    resolve(matrices, names, options, notes).map_err(|error| document.whole(error))
}

/// Finds the matrices' nodes and units, and settles which way their demands flow.
fn resolve(
    matrices: Vec<Matrix>,
    names: &Names,
    options: &TrafficOptions,
    notes: &mut Vec<String>,
) -> Result<Vec<Resolved>> {
    notes.extend(matrices.iter().any(|matrix| matrix.is_mirrored).then(|| BOTH_WAYS.to_owned()));
    let mut matrices = matrices
        .into_iter()
        .map(|matrix| names.resolve(matrix, options.unit()))
        .collect::<Result<Vec<_>>>()?;
    for Resolved { demands, .. } in matrices.iter_mut().filter(|_| options.both_ways) {
        let listed: FxHashSet<_> = demands.iter().map(|(pair, _)| pair.clone()).collect();
        let opposites = demands.iter().map(|(pair, value)| (pair.opposite(), *value));
        demands.extend(opposites.filter(|(pair, _)| !listed.contains(pair)).collect::<Vec<_>>());
    }
    Ok(matrices)
}

/// Puts matrices in order, as one series.
pub fn join(
    mut matrices: Vec<Resolved>,
    class_names: &[String],
    options: &TrafficOptions,
    notes: &mut Vec<String>,
) -> Result<Series> {
    let (times, length) = schedule::of(&mut matrices, options.step, notes)?;
    let filled = || matrices.iter().filter(|matrix| !matrix.demands.is_empty());
    let in_bits = filled().all(|matrix| matrix.in_bits);
    if !in_bits && filled().any(|matrix| matrix.in_bits) {
        return Err(
            Error::bad_input("only some matrices have a unit").help("give the others' with --demand-unit")
        );
    }
    let mut positions = FxHashMap::default();
    let (mut pairs, mut values, mut repeats) = (Vec::new(), Vec::new(), 0);
    let demands = matrices
        .iter()
        .enumerate()
        .flat_map(|(step, matrix)| matrix.demands.iter().map(move |demand| (step, demand)));
    for (step, (pair, value)) in demands {
        let position = *positions.entry(pair).or_insert(pairs.len());
        if position == pairs.len() {
            if (position + 1) * times.len() > MAX_VALUES {
                let problem = format!(
                    "pairs times matrices come to more than the limit of {}",
                    show::count(MAX_VALUES)
                );
                return Err(Error::bad_input(problem).help("use a shorter stretch of the measurements"));
            }
            pairs.push(pair);
            values.push(vec![0.0; times.len()]);
        }
        repeats += usize::from(values[position][step] > 0.0);
        values[position][step] += value;
    }
    let sum = |count: fn(&Resolved) -> usize| matrices.iter().map(count).sum();
    for (count, noun, before, after) in [
        (repeats, "demand", "Added", "to an earlier one for the same pair"),
        (sum(|matrix| matrix.loops), "demand", "Left out", "from a node to itself"),
        (sum(|matrix| matrix.unconnected), "demand", "Left out", "between unconnected parts"),
        (sum(|matrix| matrix.demands.is_empty().into()), "empty table", "Took", "to mean no traffic"),
    ] {
        if count > 0 {
            notes.push(format!("{before} {} {after}.", counted(count, noun)));
        }
    }
    if pairs.len() > 1 && pairs.iter().all(|pair| !positions.contains_key(&pair.opposite())) {
        notes.push(
            "No demand has an opposite. If each stands for both directions, add --both-ways.".to_owned(),
        );
    }
    let classes = classes_of(&pairs, class_names, notes)?;
    Ok(Series {
        pairs: pairs.iter().map(|pair| pair.ends).collect(),
        classes,
        times,
        values,
        in_bits,
        length,
    })
}

fn classes_of(
    pairs: &[&Pair],
    names: &[String],
    notes: &mut Vec<String>,
) -> Result<Vec<(TrafficClass, Arc<str>)>> {
    if pairs.iter().all(|pair| pair.class.is_none()) {
        return Ok(Vec::new());
    }
    let labels = pairs.iter().map(|pair| pair.class.as_deref().unwrap_or_default()).collect();
    let refuse = || {
        Error::bad_input("the demands have more classes than are free")
            .help("there are 8; give them as numbers from 0 to 7")
    };
    let classes = classes::of_labels(&labels, names).ok_or_else(refuse)?;
    let named = classes.iter().filter(|&(label, class)| !label.is_empty() && *label != class.0.to_string());
    let listed: Vec<_> = named.map(|(label, class)| format!("{label} as {}", class.0)).collect();
    if !listed.is_empty() {
        notes.push(format!("Took the demands' classes {}. A higher class is more urgent; a scenario's `classes` sets the order.", listed.join(", ")));
    }
    Ok(pairs
        .iter()
        .map(|pair| pair.class.clone().unwrap_or_default())
        .map(|label| (classes[&*label], label))
        .collect())
}
