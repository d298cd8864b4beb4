//! What an evaluation recorded, as `tcl/journal.tcl` writes it. A script could write anything there, so nothing is
//! taken on trust.

use super::super::Refusals;
use crate::error::{Error, Result};
use genesis_domains::{Span, Time};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::collections::BTreeSet;
use std::hash::BuildHasher;

#[derive(Default)]
pub struct Journal<'a> {
    /// In the order in which they were made.
    objects: Vec<Object<'a>>,
    positions: FxHashMap<&'a str, usize>,
    pub notes: Vec<&'a str>,
    /// Those that were not started.
    pub programs: Vec<&'a str>,
    /// Each is a place and a message. A *slip* is an error that leaves the simulation as it was.
    pub refusals: Vec<[&'a str; 2]>,
    pub slips: Vec<[&'a str; 2]>,
    pub error: Option<[&'a str; 2]>,
    pub end: Option<(Time, Ending)>,
    pub seed: Option<u64>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Halted,
    /// No event was left, so ns-2 would have gone on until no packet was.
    Drained,
    /// The script never said `run`.
    Unrun,
}

pub struct Object<'a> {
    pub name: &'a str,
    /// The nearest of ns-2's classes that it descends from.
    pub class: &'a str,
    pub place: &'a str,
    /// All its settings, at first and after each change.
    pub history: Vec<Settings<'a>>,
    pub calls: Vec<Call<'a>>,
    /// When its counters are read, and which.
    pub read_times: BTreeSet<Time>,
    pub reads: Vec<Call<'a>>,
}

pub struct Settings<'a> {
    pub at: Time,
    pub place: &'a str,
    values: Vec<(&'a str, f64)>,
}

pub struct Call<'a> {
    pub at: Time,
    pub place: &'a str,
    pub method: &'a str,
    pub arguments: Vec<&'a str>,
}

static NO_SETTINGS: Settings = Settings { at: Time::ZERO, place: "", values: Vec::new() };

/// The lines that shape the network. Each is its place, if it has one, and a hash of the rest.
pub fn plan(text: &str) -> impl Iterator<Item = (Option<&str>, u64)> {
    const PLACE: usize = 3;
    let lines = text
        .lines()
        .filter(|line| ["set\t", "call\t", "seed\t", "end\t"].iter().any(|kind| line.starts_with(kind)));
    lines.map(|line| {
        let mut fields: Vec<_> = line.split('\t').collect();
        ((fields.len() > PLACE).then(|| fields.remove(PLACE)), FxBuildHasher.hash_one(fields))
    })
}

impl<'a> Journal<'a> {
    pub fn read(text: &'a str) -> Self {
        let mut journal = Self::default();
        for line in text.lines() {
            if journal.add(&line.split('\t').collect::<Vec<_>>()).is_none() {
                journal.error.get_or_insert(["", "the script has upset what stands in for ns-2"]);
            }
        }
        journal
    }

    fn add(&mut self, fields: &[&'a str]) -> Option<()> {
        let time = |text: &str| text.parse().ok().filter(|&picos| picos <= Span::MAX.0).map(Time);
        match *fields {
            ["object", name, class, place] => {
                self.positions.insert(name, self.objects.len());
                let (history, calls, read_times, reads) = Default::default();
                self.objects.push(Object { name, class, place, history, calls, read_times, reads });
            }
            [kind @ ("set" | "call" | "read"), at, name, place, ref rest @ ..] => {
                // Calls may also name what was refused.
                let Some(&position) = self.positions.get(name) else { return Some(()) };
                let (object, at) = (&mut self.objects[position], time(at)?);
                let call = || Some(Call { at, place, method: rest.first()?, arguments: rest[1..].to_vec() });
                match kind {
                    "set" => {
                        let values = rest
                            .chunks(2)
                            .map(|pair| Some((pair[0], number(pair.get(1)?).unwrap_or(f64::NAN))));
                        object.history.push(Settings { at, place, values: values.collect::<Option<_>>()? });
                    }
                    "call" => object.calls.push(call()?),
                    _ => object.note_read(call()?),
                }
            }
            ["note", _, text] => self.notes.push(text),
            ["program", _, name] => self.programs.push(name),
            ["refuse", place, text] => self.refusals.push([place, text]),
            ["slip", place, text] => self.slips.push([place, text]),
            ["error", place, text] => self.error = Some([place, text]),
            ["seed", seed] => self.seed = seed.parse().ok(),
            ["end", at, "halted"] => self.end = Some((time(at)?, Ending::Halted)),
            ["end", at, "drained"] => self.end = Some((time(at)?, Ending::Drained)),
            ["end", at, "unrun"] => self.end = Some((time(at)?, Ending::Unrun)),
            _ => return None,
        }
        Some(())
    }

    pub fn object(&self, name: &str) -> Option<&Object<'a>> {
        self.positions.get(name).map(|&position| &self.objects[position])
    }

    /// Those whose class begins so.
    pub fn objects(&self, family: &'static str) -> impl Iterator<Item = &Object<'a>> {
        self.objects.iter().filter(move |object| object.class.starts_with(family))
    }
}

/// Tcl also writes whole numbers in hexadecimal.
pub fn number(text: &str) -> Option<f64> {
    let hexadecimal = || Some(u64::from_str_radix(text.strip_prefix("0x")?, 16).ok()? as f64);
    text.parse().ok().or_else(hexadecimal).filter(|value: &f64| value.is_finite())
}

impl<'a> Object<'a> {
    /// Of the reads of one counter, only the first is kept whole.
    fn note_read(&mut self, read: Call<'a>) {
        self.read_times.insert(read.at);
        if self.reads.iter().all(|known| known.method != read.method) {
            self.reads.push(read);
        }
    }

    /// Those in force at a time, or else the first.
    pub fn settings_at(&self, time: Time) -> &Settings<'a> {
        let count = self.history.partition_point(|settings| settings.at <= time);
        self.history.get(count.saturating_sub(1)).unwrap_or(&NO_SETTINGS)
    }

    /// Those at a time. Any that changes later is refused, but for the `changeable`.
    pub fn steady_from(&self, time: Time, changeable: &[&str], refusals: &mut Refusals) -> &Settings<'a> {
        let first = self.settings_at(time);
        for later in self.history.iter().filter(|later| later.at > time) {
            let changed = later
                .values
                .iter()
                .filter(|&&(name, value)| value != first.get(name) && !changeable.contains(&name));
            changed.for_each(|(name, _)| {
                refusals.add(later.place, format!("changing {name} of {} during the run", self.class))
            });
        }
        first
    }

    pub fn calls_of(&self, method: &'static str) -> impl Iterator<Item = &Call<'a>> {
        self.calls.iter().filter(move |call| call.method == method)
    }
}

impl Settings<'_> {
    /// Zero if the class has no such setting.
    pub fn get(&self, name: &str) -> f64 {
        self.values.iter().find(|(own, _)| *own == name).map_or(0.0, |&(_, value)| value)
    }

    pub fn is_on(&self, name: &str) -> bool {
        self.get(name) != 0.0
    }

    pub fn within(&self, name: &str, range: std::ops::RangeInclusive<f64>) -> Result<f64> {
        let (value, (low, high)) = (self.get(name), range.clone().into_inner());
        let refuse = || Error::bad_input(format!("{name} {value}, which is not from {low} to {high}"));
        Some(value).filter(|value| range.contains(value)).ok_or_else(refuse)
    }
}

impl<'a> Call<'a> {
    /// Empty if there is none.
    pub fn argument(&self, position: usize) -> &'a str {
        self.arguments.get(position).copied().unwrap_or_default()
    }
}
