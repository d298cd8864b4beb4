//! ns-2's movement files, as `setdest` writes them.

use super::text::{Document, quantity};
use crate::error::{Error, Result};
use genesis_domains::radio::{Move, Track};
use genesis_domains::{Span, Time};
use std::collections::BTreeMap;

pub const MAX_METRES: f64 = 1e7;
pub const TOP_SPEED: f64 = 1e4;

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
        let within = |word: &str, least: f64, most: f64| {
            quantity::number(word).filter(|value| (least..=most).contains(value))
        };
        let (number, place) = (
            |word: &str| word.strip_prefix("$node_(")?.strip_suffix(')')?.parse().ok(),
            |word| within(word, -MAX_METRES, MAX_METRES),
        );
        let mut take = || {
            match words[..] {
                [node, "set", axis @ ("X_" | "Y_"), value] => {
                    nodes.entry(number(node)?).or_default().start[usize::from(axis == "Y_")] =
                        Some(place(value)?)
                }
                [_, "set", "Z_", _] => {}
                [_, "at", time, node, "setdest", x, y, speed] => {
                    let at = Time::ZERO + Span::from_seconds(within(time, 0.0, Span::MAX.seconds())?);
                    nodes.entry(number(node)?).or_default().moves.push(Move {
                        at,
                        to: [place(x)?, place(y)?],
                        speed: within(speed, 0.0, TOP_SPEED)?,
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
        take().ok_or_else(|| document.at_part(line, refuse()))?;
    }
    if nodes.is_empty() {
        return Err(document
            .whole(Error::bad_input("this is not an ns-2 movement file: it has no `$node_(...)` lines")));
    }
    let track = |(expected, (number, Script { start: [x, y], mut moves })): (u32, (u32, Script))| {
        moves.sort_by_key(|order| order.at);
        let start = x.zip(y).filter(|_| number == expected);
        start.map(|start| Track { start: start.into(), moves }).ok_or_else(|| {
            document.whole(Error::bad_input(format!("node {expected} has no starting X_ and Y_")))
        })
    };
    (0..).zip(nodes).map(track).collect()
}
