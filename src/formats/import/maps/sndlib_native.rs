//! SNDlib's native format: named sections in brackets, with an entry on each line.

use super::{content_lines, first_lines, sndlib};
use crate::error::clipped;
use crate::error::{Error, Result};
use crate::formats::import::matrix::Demand;
use crate::formats::import::topology::{MapNode, Topology};
use crate::formats::text::{Document, quantity};

pub fn recognises(text: &str) -> bool {
    let opens = |line: &str| matches!(words(line)[..], ["META" | "NODES" | "DEMANDS", "(", ..]);
    first_lines(text).take(3).any(|line| line.starts_with("?SNDlib") || opens(line))
}

pub fn read(document: &Document) -> Result<Topology> {
    let mut topology = Topology::default();
    let (mut section, mut depth) = ("", 0usize);
    for line in content_lines(&document.text).filter(|line| !line.starts_with('?')) {
        let words = words(line);
        let read = match (depth, section, &words[..]) {
            (0, _, [name, "("] | [name, "(", ")"]) => {
                section = name;
                Ok(())
            }
            (0, ..) => Err(Error::bad_input("expected a section, such as `NODES (`")),
            (_, _, [")"]) => Ok(()),
            (_, "META", _) => {
                let (name, value) = line.split_once('=').unwrap_or_default();
                sndlib::note_meta(&mut topology, name, value);
                Ok(())
            }
            (_, "NODES", words) => add_node(words, &mut topology),
            (_, "LINKS", words) => add_link(words, &mut topology),
            (_, "DEMANDS", words) => demand(words).map(|demand| topology.matrix.demands.push(demand)),
            _ => Ok(()),
        };
        read.map_err(|error| document.at_part(line, error))?;
        // Free text in META may hold any brackets.
        if section != "META" || !line.contains('=') {
            let count = |bracket| words.iter().filter(|&&word| word == bracket).count();
            depth = (depth + count("(")).saturating_sub(count(")"));
        }
    }
    if depth > 0 {
        let error = Error::bad_input("this section is never closed").help("the file seems to be cut short");
        return Err(document.at_part(section, error));
    }
    Ok(topology)
}

fn add_node(words: &[&str], topology: &mut Topology) -> Result<()> {
    let point = match words {
        [_] | [_, "(", ")"] => None,
        [_, "(", x, y, ")"] => Some([number(x)?, number(y)?]),
        _ => return Err(Error::bad_input("expected a node, like `name ( 10.0 53.5 )`")),
    };
    topology.add_node(MapNode { id: words[0].to_owned(), point, ..MapNode::default() }).map(drop)
}

fn add_link(words: &[&str], topology: &mut Topology) -> Result<()> {
    let [_, "(", from, to, ")", installed, rest @ ..] = words else {
        return Err(Error::bad_input("expected a link, like `L1 ( a b ) 622 0 0 0 ( )`"));
    };
    let modules = rest.iter().skip_while(|&&word| word != "(").skip(1).take_while(|&&word| word != ")");
    let capacities: Vec<f64> = modules.step_by(2).map(|word| number(word)).collect::<Result<_>>()?;
    sndlib::add_link(topology, [from, to], number(installed)?, &capacities)
}

fn demand(words: &[&str]) -> Result<Demand> {
    match words {
        [_, "(", from, to, ")", _, value, ..] => Demand::read([from, to], value),
        _ => Err(Error::bad_input("expected a demand, like `D1 ( a b ) 1 40.0 UNLIMITED`")),
    }
}

fn number(word: &str) -> Result<f64> {
    quantity::number(word).ok_or_else(|| Error::bad_input(format!("\"{}\" is not a number", clipped(word))))
}

/// A bracket is a word, with or without spaces around it.
fn words(line: &str) -> Vec<&str> {
    let line = line.split_once(" #").map_or(line, |(content, _)| content);
    let pieces = line.split_whitespace().flat_map(|word| word.split_inclusive(['(', ')']));
    let parted =
        pieces.flat_map(|piece| <[_; 2]>::from(piece.split_at(piece.trim_end_matches(['(', ')']).len())));
    parted.filter(|word| !word.is_empty()).collect()
}
