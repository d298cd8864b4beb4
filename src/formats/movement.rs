//! ns-2's movement files, as `setdest` and other tools write them.

use super::text::{Document, file_name, quantity};
use crate::error::{Error, Result, clipped};
use crate::network::show::counted;
use genesis_domains::radio::{Move, Point, Track};
use genesis_domains::{Span, Time};
use std::collections::BTreeMap;

/// A quarter of the Earth's circumference: more than any flat area could stand for.
pub const MAX_METRES: f64 = 1e7;
/// In metres a second. Chosen above the speed of a satellite in low orbit.
pub const MAX_SPEED: f64 = 1e4;

/// One node's commands so far.
#[derive(Default)]
struct Script {
    start: [Option<f64>; 2],
    orders: Vec<(Time, Order)>,
}

pub enum Order {
    /// A point, and a speed.
    HeadFor(Point, f64),
    /// An axis, and the place on it.
    Jump(usize, f64),
}

/// A track for each node, in the order of their numbers.
pub fn read(document: &Document, notes: &mut Vec<String>) -> Result<Vec<Track>> {
    let (mut nodes, mut ignored) = (BTreeMap::<u32, Script>::new(), Vec::new());
    let commands = document
        .text
        .lines()
        .flat_map(|line| line.split(';').map(str::trim).take_while(|text| !text.starts_with('#')));
    for command in commands {
        let words = command
            .split(|c: char| c.is_whitespace() || "\"{}\\".contains(c))
            .filter(|word| !word.is_empty());
        let words: Vec<&str> = words.take_while(|word| !word.starts_with('#')).collect();
        if words.iter().any(|word| ["setdest", "X_", "Y_", "Z_"].contains(word)) {
            let refuse = || {
                Error::bad_input("this is no start or move, or a value is out of range")
                    .help("expected `$node_(0) set X_ 5.0`, or `$ns_ at 1.0 \"$node_(0) setdest X Y SPEED\"`")
            };
            obey(&words, &mut nodes).ok_or_else(|| document.at_part(command, refuse()))?;
        // `setdest` also lists the hops between nodes, for ns-2's statistics.
        } else if !words.is_empty() && !words.contains(&"set-dist") {
            ignored.push(command);
        }
    }
    let (name, first) = (file_name(document.name.as_ref()), nodes.keys().next().copied());
    let first = first.ok_or_else(|| {
        document.whole(Error::bad_input("this is not an ns-2 movement file: it has no `$node_(...)` lines"))
    })?;
    if let Some(example) = ignored.first() {
        notes.push(format!(
            "In {name}, passed over {}, such as `{}`.",
            counted(ignored.len(), "command"),
            clipped(example)
        ));
    }
    if first == 1 {
        notes.push(format!(
            "In {name}, the nodes are numbered from 1, so node 1 is the first station that moves."
        ));
    }
    let track = |(expected, (number, Script { start: [x, y], orders })): (u32, (u32, Script))| {
        let start = x.zip(y).filter(|_| number == expected);
        let refuse =
            || document.whole(Error::bad_input(format!("node {expected} has no starting X_ and Y_")));
        start.map(|start| track(start.into(), orders)).ok_or_else(refuse)
    };
    (first.min(1)..).zip(nodes).map(track).collect()
}

pub fn checked(track: Track) -> Result<Track> {
    let mut points = track.moves.iter().flat_map(|order| order.to).chain(track.start);
    let is_sound = points.all(|metres| metres.abs() <= MAX_METRES)
        && track.moves.is_sorted_by_key(|order| order.at)
        && track
            .moves
            .iter()
            .all(|order| (0.0..=MAX_SPEED).contains(&order.speed) || order.speed == f64::INFINITY);
    let help = "give moves in time order, places within 10,000,000 m, and speeds up to 10,000 m/s";
    Some(track)
        .filter(|_| is_sound)
        .ok_or_else(|| Error::bad_input("a station's track is out of range").help(help))
}

/// `None` if the command is malformed.
fn obey(words: &[&str], nodes: &mut BTreeMap<u32, Script>) -> Option<()> {
    let within =
        |word: &str, min: f64, max: f64| quantity::number(word).filter(|value| (min..=max).contains(value));
    let coordinate = |word| within(word, -MAX_METRES, MAX_METRES);
    let (at, words) = match words {
        [_, "at", time, rest @ ..] => {
            (Some(Time::ZERO + Span::from_seconds(within(time, 0.0, Span::MAX.seconds())?)), rest)
        }
        _ => (None, words),
    };
    // The array of nodes may have any name.
    let (node, words) = words.split_first()?;
    let script =
        nodes.entry(node.strip_prefix('$')?.split_once('(')?.1.strip_suffix(')')?.parse().ok()?).or_default();
    match *words {
        ["set", axis @ ("X_" | "Y_"), value] => {
            let (axis, value) = (usize::from(axis == "Y_"), coordinate(value)?);
            match at.filter(|&at| at > Time::ZERO) {
                Some(at) => script.orders.push((at, Order::Jump(axis, value))),
                None => script.start[axis] = Some(value),
            }
        }
        ["set", "Z_", _] => {}
        ["setdest", x, y, speed] => {
            let order = Order::HeadFor([coordinate(x)?, coordinate(y)?], within(speed, 0.0, MAX_SPEED)?);
            script.orders.push((at.unwrap_or(Time::ZERO), order));
        }
        _ => return None,
    }
    Some(())
}

/// A jump along one axis keeps the place on the other, so the way is followed up to each order.
pub fn track(start: Point, mut orders: Vec<(Time, Order)>) -> Track {
    orders.sort_by_key(|&(at, _)| at);
    let (mut moves, mut place) = (Vec::<Move>::new(), start);
    for (at, order) in orders {
        place = moves.last().map_or(place, |last| last.place_at(at, place));
        moves.push(match order {
            Order::HeadFor(to, speed) => Move { at, to, speed },
            Order::Jump(axis, value) => {
                place[axis] = value;
                Move { at, to: place, speed: f64::INFINITY }
            }
        });
    }
    Track { start, moves }
}
