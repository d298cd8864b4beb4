//! ns-2's movement files, as `setdest` writes them.

use super::text::{Document, quantity};
use crate::error::{Error, Result};
use genesis_domains::radio::{Move, Track};
use genesis_domains::{Span, Time};
use std::collections::BTreeMap;

/// A quarter of the Earth's circumference: more than any flat area could stand for.
pub const MAX_METRES: f64 = 1e7;
/// In metres a second. Chosen above the speed of a satellite in low orbit.
pub const MAX_SPEED: f64 = 1e4;

/// One node's lines so far.
#[derive(Default)]
struct Script {
    start: [Option<f64>; 2],
    moves: Vec<Move>,
}

/// A track for each node, in the order of their numbers.
pub fn read(document: &Document) -> Result<Vec<Track>> {
    let mut nodes: BTreeMap<u32, Script> = BTreeMap::new();
    for line in
        document.text.lines().map(str::trim).filter(|line| line.contains("$node_(") && !line.starts_with('#'))
    {
        let words: Vec<&str> = line
            .split(|c: char| c.is_whitespace() || matches!(c, '"' | ';'))
            .filter(|word| !word.is_empty())
            .collect();
        let within = |word: &str, min: f64, max: f64| {
            quantity::number(word).filter(|value| (min..=max).contains(value))
        };
        let node_number = |word: &str| word.strip_prefix("$node_(")?.strip_suffix(')')?.parse().ok();
        let coordinate = |word| within(word, -MAX_METRES, MAX_METRES);
        let mut read_line = || {
            match words[..] {
                [node, "set", axis @ ("X_" | "Y_"), value] => {
                    nodes.entry(node_number(node)?).or_default().start[usize::from(axis == "Y_")] =
                        Some(coordinate(value)?)
                }
                [_, "set", "Z_", _] => {}
                [_, "at", time, node, "setdest", x, y, speed] => {
                    let at = Time::ZERO + Span::from_seconds(within(time, 0.0, Span::MAX.seconds())?);
                    nodes.entry(node_number(node)?).or_default().moves.push(Move {
                        at,
                        to: [coordinate(x)?, coordinate(y)?],
                        speed: within(speed, 0.0, MAX_SPEED)?,
                    });
                }
                _ => return None,
            }
            Some(())
        };
        let refuse = || {
            Error::bad_input("this is no start or move, or a value is out of range")
                .help("expected `$node_(0) set X_ 5.0`, or `$ns_ at 1.0 \"$node_(0) setdest X Y SPEED\"`")
        };
        read_line().ok_or_else(|| document.at_part(line, refuse()))?;
    }
    if nodes.is_empty() {
        return Err(document
            .whole(Error::bad_input("this is not an ns-2 movement file: it has no `$node_(...)` lines")));
    }
    let track = |(expected, (node_number, Script { start: [x, y], mut moves })): (u32, (u32, Script))| {
        moves.sort_by_key(|order| order.at);
        let start = x.zip(y).filter(|_| node_number == expected);
        start.map(|start| Track { start: start.into(), moves }).ok_or_else(|| {
            document.whole(Error::bad_input(format!("node {expected} has no starting X_ and Y_")))
        })
    };
    (0..).zip(nodes).map(track).collect()
}
