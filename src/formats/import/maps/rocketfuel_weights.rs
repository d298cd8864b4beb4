//! Rocketfuel's weights and latencies: two files of `router router value`, with a line for each direction.

use super::{content_lines, file_name, first_lines, sibling};
use crate::error::{Error, Result};
use crate::formats::import::topology::{Direction, MapLink, Stated, Topology};
use crate::formats::import::{MapOptions, attributes};
use crate::formats::text::{Document, quantity};
use crate::network::show::counted;
use genesis_domains::Span;
use rustc_hash::FxHashMap;
use std::path::Path;

pub fn recognises(text: &str, path: &Path, options: &MapOptions) -> bool {
    let is_named = options.latencies.is_some() || file_name(path).contains(".intra");
    first_lines(text).take(3).all(|line| entry(line).is_some())
        // Rocketfuel names routers like `Sydney,+Australia4`.
        && (is_named || first_lines(text).any(|line| line.contains(",+")))
}

/// Reads this file and its companion, if there is one. The two look alike, so only their names tell them apart.
pub fn read(document: &Document, path: &Path, options: &MapOptions) -> Result<Topology> {
    let mut topology = Topology::default();
    let holds_latencies = options.latencies.is_none() && file_name(path).to_lowercase().contains("latenc");
    let companion = match holds_latencies {
        true => sibling(path, "latencies", "weights"),
        false => options.latencies.clone().or_else(|| sibling(path, "weights", "latencies")),
    };
    let [own, other] =
        if holds_latencies { ["latencies in ms", "weights"] } else { ["weights", "latencies in ms"] };
    topology.assume(&match &companion {
        Some(companion) => format!("Read {own} here, and {other} from {}.", file_name(companion)),
        None => format!("Read the values as {own}, and found no file of {other} (--latencies)."),
    });
    let companion = companion.map(|path| Document::read(&path)).transpose()?;
    let files = if holds_latencies {
        [companion.as_ref(), Some(document)]
    } else {
        [Some(document), companion.as_ref()]
    };

    let (mut positions, mut unmatched_latencies) = (FxHashMap::default(), 0);
    for (file, is_latency) in
        files.into_iter().zip([false, true]).filter_map(|(file, kind)| Some((file?, kind)))
    {
        for line in content_lines(&file.text) {
            let malformed = || file.at_part(line, Error::bad_input("expected two routers and a number"));
            let (names, value) = entry(line).filter(|&(_, value)| value >= 0.0).ok_or_else(malformed)?;
            if is_latency && files[0].is_some() && !positions.contains_key(&names) {
                unmatched_latencies += 1;
                continue;
            }
            let position = *positions.entry(names).or_insert_with(|| {
                let ends = names.map(|name| topology.find_or_add(name));
                topology.links.push(MapLink { ends, direction: Direction::One, ..MapLink::default() });
                topology.links.len() - 1
            });
            if is_latency {
                topology.links[position].delay =
                    Some(Stated::WithUnit(Span::from_seconds(value / 1e3).min(Span::MAX)));
            } else {
                let weight =
                    attributes::weight(value, &mut topology).map_err(|error| file.at_part(line, error))?;
                topology.links[position].weight = Some(weight);
            }
        }
    }
    if unmatched_latencies > 0 {
        topology.assume(&format!(
            "Left out the latencies of {} that the weights lack.",
            counted(unmatched_latencies, "direction")
        ));
    }
    Ok(topology)
}

fn entry(line: &str) -> Option<([&str; 2], f64)> {
    match line.split_whitespace().take(4).collect::<Vec<_>>()[..] {
        [from, to, value] => Some(([from, to], quantity::number(value)?)),
        _ => None,
    }
}
