//! htsim's connection matrix (`.cm`): a header of counts, a line such as `0->13 start 0 size 2000000` for each transfer,
//! and a line for each *trigger*, by which one transfer starts others.

use super::{host, start};
use crate::error::{Error, Result, clipped};
use crate::formats::import::demands::Names;
use crate::formats::import::maps::{content_lines, first_lines};
use crate::formats::text::{Document, quantity};
use crate::network::show::counted;
use crate::network::workloads::{ListBuilder, Waiting};
use genesis_domains::Span;
use rustc_hash::FxHashMap;

const PICOSECOND: Span = Span(1);
const MICROSECOND: Span = Span::micros(1);
const KEYS: [&str; 7] = ["start", "size", "id", "trigger", "send_done_trigger", "recv_done_trigger", "prio"];

/// When a trigger starts the transfers that wait for it.
#[derive(Clone, Copy)]
enum Trigger {
    /// All of them, once it has been fired this often.
    AtCount(u32),
    /// One more each time. This many have been listed so far.
    InTurn(u32),
}

/// The values of a transfer's line, in the order of [`KEYS`].
struct Line<'a> {
    text: &'a str,
    ends: [&'a str; 2],
    values: [Option<&'a str>; KEYS.len()],
}

pub fn recognises(text: &str) -> bool {
    let is_count = |line: &str, key: &str| matches!(words(line)[..], [own, count] if own.eq_ignore_ascii_case(key) && count.parse::<u64>().is_ok());
    ["nodes", "connections"].iter().all(|key| first_lines(text).take(4).any(|line| is_count(line, key)))
}

pub fn read<'a>(
    document: &'a Document,
    names: &Names<'a>,
    time_unit: Option<Span>,
    notes: &mut Vec<String>,
) -> Result<ListBuilder<'a>> {
    let (mut lines, mut triggers, mut promised) = (Vec::new(), FxHashMap::default(), 0);
    for text in content_lines(&document.text) {
        let mut read = || {
            let words = words(text);
            match (&*words[0].to_lowercase(), &words[1..]) {
                ("connections", [count]) => promised = whole(count)?,
                ("nodes" | "triggers" | "failures", [count]) => _ = whole(count)?,
                ("trigger", rest) => {
                    let (id, trigger) = trigger(rest)?;
                    triggers
                        .insert(id, trigger)
                        .map_or(Ok(()), |_| Err(Error::bad_input("this trigger is defined twice")))?;
                }
                ("failure", _) => {
                    return Err(Error::bad_input("failures are not read from this file")
                        .help("remove it, and use `genesis whatif --fail-link A B`"));
                }
                _ => lines.push(Line::of(text, &words)?),
            }
            Ok(())
        };
        read().map_err(|error| document.at_part(text, error))?;
    }
    if lines.len() as u64 != promised {
        let problem = format!(
            "the header promises {}, but {} follow",
            counted(promised as usize, "connection"),
            lines.len()
        );
        return Err(document.whole(Error::bad_input(problem)));
    }
    let unit = time_unit.unwrap_or_else(|| likely_unit(&lines, notes));
    notes.extend(
        lines
            .iter()
            .any(|line| matches!(line.values, [.., Some(_)]))
            .then(|| "Left out the transfers' priorities: all are of one class.".to_owned()),
    );
    let mut list = ListBuilder::new(names.network);
    for line in lines {
        line.add_to(&mut list, names, unit, &mut triggers)
            .map_err(|error| document.at_part(line.text, error))?;
    }
    Ok(list)
}

/// htsim's generators write picoseconds, and some of its programs read microseconds. Nobody means all transfers to
/// start within a microsecond but not together.
fn likely_unit(lines: &[Line], notes: &mut Vec<String>) -> Span {
    let latest = lines.iter().filter_map(|line| quantity::number(line.values[0]?)).fold(0.0, f64::max);
    let (unit, name) = if latest < MICROSECOND.0 as f64 {
        (MICROSECOND, "microseconds")
    } else {
        (PICOSECOND, "picoseconds")
    };
    notes.extend(
        (latest > 0.0)
            .then(|| format!("The transfers' starts have no unit: took them as {name} (--time-unit).")),
    );
    unit
}

fn trigger<'a>(words: &[&'a str]) -> Result<(&'a str, Trigger)> {
    let kinds = ["oneshot", "multishot", "barrier"];
    let (kind, pairs): (Vec<&str>, Vec<&str>) = words.iter().partition(|word| kinds.contains(word));
    match (&kind[..], &pairs[..]) {
        (["oneshot"], ["id", id]) => Ok((id, Trigger::AtCount(1))),
        (["multishot"], ["id", id]) => Ok((id, Trigger::InTurn(0))),
        (["barrier"], ["id", id, "count", count] | ["count", count, "id", id]) => {
            Ok((id, Trigger::AtCount(whole(count)?.try_into().unwrap_or(u32::MAX))))
        }
        _ => Err(Error::bad_input("expected a trigger")
            .help("write `trigger id 1 oneshot`, `multishot`, or `barrier count 4`")),
    }
}

impl<'a> Line<'a> {
    fn of(text: &'a str, words: &[&'a str]) -> Result<Self> {
        let refuse = || Error::bad_input("expected a transfer, like `0->13 start 0 size 2000000`");
        let ((from, to), mut values) = (words[0].split_once("->").ok_or_else(refuse)?, [None; KEYS.len()]);
        for pair in words[1..].chunks(2) {
            let unknown = || {
                Error::bad_input(format!("unknown setting \"{}\"", clipped(pair[0])))
                    .help(format!("a transfer may have: {}", KEYS.join(", ")))
            };
            let place = KEYS.iter().position(|key| key.eq_ignore_ascii_case(pair[0])).ok_or_else(unknown)?;
            if values[place].replace(*pair.get(1).ok_or_else(refuse)?).is_some() {
                return Err(Error::bad_input(format!("`{}` is given twice", KEYS[place])));
            }
        }
        Ok(Self { text, ends: [from, to], values })
    }

    fn add_to(
        &self,
        list: &mut ListBuilder<'a>,
        names: &Names,
        unit: Span,
        triggers: &mut FxHashMap<&str, Trigger>,
    ) -> Result<()> {
        let [at, size, _, awaited, on_sent, on_received, _] = self.values;
        if let Some(id) =
            [awaited, on_sent, on_received].into_iter().flatten().find(|id| !triggers.contains_key(id))
        {
            let id = clipped(id);
            return Err(Error::bad_input(format!("trigger {id} is not defined"))
                .help(format!("add a line like `trigger id {id} oneshot`")));
        }
        let count = awaited.and_then(|id| triggers.get_mut(id)).map(|trigger| match trigger {
            Trigger::AtCount(count) => *count,
            Trigger::InTurn(listed) => {
                *listed += 1;
                *listed
            }
        });
        let at = match (at.map(quantity::number), awaited) {
            (Some(Some(at)), None) => start(at, unit)?,
            (None, Some(_)) => Span::ZERO,
            _ => {
                return Err(Error::bad_input(
                    "a transfer has either a number for its `start`, or a `trigger`",
                ));
            }
        };
        let bytes = whole(size.ok_or_else(|| Error::bad_input("this transfer has no `size`"))?)?;
        let waiting = Waiting { gives: [on_received, on_sent], after: Vec::from_iter(awaited), count };
        list.add(self.text, [host(self.ends[0], names)?, host(self.ends[1], names)?], bytes, at, waiting)
    }
}

fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().take_while(|word| !word.starts_with('#') || line.starts_with(word)).collect()
}

fn whole(text: &str) -> Result<u64> {
    let number = quantity::number(text).filter(|number| *number >= 0.0 && number.fract() == 0.0);
    number
        .map(|number| number as u64)
        .ok_or_else(|| Error::bad_input(format!("\"{}\" is not a whole number", clipped(text))))
}
