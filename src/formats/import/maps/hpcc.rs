//! The topology file of HPCC's simulator and its kin: the counts of nodes, switches and links, the switches' numbers,
//! and then `from to speed delay loss` for each link. What follows the counted links is not data.

use super::{content_lines, data_centre_notes, first_lines};
use crate::error::{Error, Result, clipped};
use crate::formats::import::MapOptions;
use crate::formats::import::topology::{MapLink, MapNode, Stated, Topology};
use crate::formats::text::{Document, quantity};
use crate::network::Weight;
use crate::network::show::counted;

/// Numbers may go unused, but a count far beyond what the links could name is a slip.
const MAX_UNUSED_NODES: usize = 100_000;

pub fn recognises(text: &str) -> bool {
    let mut lines = first_lines(text);
    let is_link =
        |line: &str| matches!(words(line)[..], [_, _, speed, _, ..] if speed.to_lowercase().ends_with("bps"));
    lines.next().and_then(counts).is_some() && lines.find(|line| numbers(line).is_none()).is_some_and(is_link)
}

pub fn read(document: &Document, options: &MapOptions) -> Result<Topology> {
    let (mut lines, mut topology) = (content_lines(&document.text).peekable(), Topology::default());
    let [nodes, switches, links] = lines.next().and_then(counts).unwrap_or_default();
    let listed: usize = std::iter::from_fn(|| numbers(lines.next_if(|line| numbers(line).is_some())?))
        .map(|ids| ids.len())
        .sum();
    let link_lines: Vec<_> = lines.by_ref().take(links).collect();
    if listed != switches || link_lines.len() != links || nodes > 2 * link_lines.len() + MAX_UNUSED_NODES {
        return Err(document.whole(Error::bad_input(format!(
            "the first line promises {nodes} nodes, {switches} switches and {links} links, but {listed} switches and {} links follow",
            link_lines.len()
        ))));
    }
    for number in 0..nodes {
        topology.add_node(MapNode { id: number.to_string(), ..MapNode::default() })?;
    }
    for line in link_lines {
        let link = link(line, &topology).map_err(|error| document.at_part(line, error))?;
        topology.links.push(link);
    }
    if let rest @ 1.. = lines.count() {
        topology.assume(&format!(
            "Left out {} after the {} that the first line counts, as HPCC does.",
            counted(rest, "line"),
            counted(links, "link")
        ));
    }
    topology.is_data_centre = true;
    topology.assumptions.extend(data_centre_notes(options));
    Ok(topology)
}

fn link(line: &str, topology: &Topology) -> Result<MapLink> {
    let (from, to, speed, delay, loss) = match words(line)[..] {
        [from, to, speed, delay] => (from, to, speed, delay, "0"),
        [from, to, speed, delay, loss] => (from, to, speed, delay, loss),
        _ => {
            return Err(Error::bad_input("expected a link, like `0 1 100Gbps 0.001ms 0`")
                .help("check the count of links in the first line"));
        }
    };
    let refuse =
        || Error::bad_input(format!("the error rate \"{}\" is not a share from 0 to 1", clipped(loss)));
    Ok(MapLink {
        ends: [topology.find(from)?, topology.find(to)?],
        bandwidth: Some(Stated::WithUnit(quantity::bandwidth(speed)?)),
        delay: Some(Stated::WithUnit(quantity::span(delay)?)),
        loss: Some(Stated::WithUnit(
            quantity::number(loss).filter(|loss| (0.0..=1.0).contains(loss)).ok_or_else(refuse)?,
        )),
        // Its routes are those with the fewest hops.
        weight: Some(Weight::ONE),
        ..MapLink::default()
    })
}

fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

fn numbers(line: &str) -> Option<Vec<usize>> {
    line.split_whitespace().map(|word| word.parse().ok()).collect()
}

fn counts(line: &str) -> Option<[usize; 3]> {
    numbers(line)?.try_into().ok()
}
