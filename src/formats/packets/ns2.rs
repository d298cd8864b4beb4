//! ns-2's wired traces: `event time from to type bytes` and six more fields.

use super::{Packet, Trace};
use crate::error::{Error, Result};
use crate::formats::text::Document;
use std::collections::BTreeMap;

const FIELDS: usize = 12;
/// How many lines are looked at to tell the format. Chosen to get past opening comments.
const SAMPLE_LINES: usize = 50;

/// Whether this is an ns-2 file of any kind; `read` says why some kinds do not serve.
pub fn recognises(text: &str) -> bool {
    text.lines().take(SAMPLE_LINES).any(|line| is_wired(line) || is_wireless(line) || is_movement(line))
}

fn is_wired(line: &str) -> bool {
    let fields: Vec<_> = line.split_whitespace().take(FIELDS).collect();
    fields.len() == FIELDS && matches!(fields[0], "+" | "-" | "r" | "d") && fields[1].parse::<f64>().is_ok()
}

fn is_wireless(line: &str) -> bool {
    line.starts_with(['s', 'r', 'f', 'D', 'd'])
        && [" AGT ", " RTR ", " MAC "].iter().any(|layer| line.contains(layer))
}

fn is_movement(line: &str) -> bool {
    line.starts_with("$node_(") || line.starts_with("$ns_ at")
}

/// The packets that reach one link's queue: that of `link`, or else the busiest. A whole trace holds each
/// packet once for every hop. A trace filtered down to departures or receptions gives those.
pub fn read(document: &Document, link: Option<[&str; 2]>) -> Result<Trace> {
    let (mut events, mut notes) = (BTreeMap::<_, Vec<Packet>>::new(), Vec::new());
    let mut lines = document.text.lines().filter(|line| !line.trim().is_empty()).peekable();
    let mut fields = Vec::new();
    while let Some(line) = lines.next() {
        let refuse = |problem: &str| document.at_part(line, Error::bad_input(problem));
        if is_movement(line) {
            return Err(refuse("this is an ns-2 movement file, which holds no packets"));
        } else if is_wireless(line) {
            return Err(refuse("this is a wireless ns-2 trace; only the wired format is read"));
        }
        fields.clear();
        fields.extend(line.split_whitespace());
        match fields[..] {
            [event @ ("+" | "-" | "r"), time, from, to, _, bytes, ..] if fields.len() >= FIELDS => {
                let number = |text: &str| text.parse::<f64>().ok().filter(|value| value.is_finite());
                let (time, bytes) = number(time)
                    .zip(number(bytes))
                    .ok_or_else(|| refuse("the time or size is not a number"))?;
                let packet = Packet::new(time, bytes).map_err(|error| document.at_part(line, error))?;
                events.entry((event, [from, to])).or_default().push(packet);
            }
            ["+" | "-" | "r", ..] if lines.peek().is_none() => {
                notes.push("left out the last record, which is cut short".into())
            }
            ["+" | "-" | "r", ..] => return Err(refuse("this record has fewer than ns-2's twelve fields")),
            _ => {}
        }
    }
    // `+` (enqueue) sorts before `-` (dequeue) and `r` (receive), and so is preferred.
    let busiest = events
        .into_iter()
        .filter(|((_, ends), _)| link.is_none_or(|link| link == *ends))
        .min_by_key(|((event, _), packets)| (*event, std::cmp::Reverse(packets.len())));
    let Some(((event, [from, to]), packets)) = busiest else {
        let place = link.map_or_else(String::new, |[from, to]| format!(" from node {from} to node {to}"));
        return Err(document.whole(Error::bad_input(format!("the trace has no packets{place}"))));
    };
    if link.is_none() {
        notes.push(format!(
            "took the `{event}` events of the busiest link, {from:?} to {to:?}; --link chooses another"
        ));
    }
    Ok(Trace::sorted(packets, notes))
}
