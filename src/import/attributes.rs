//! What the named values on a node or link mean, whichever format they came in.

use super::topology::{MapLink, MapNode, Topology};
use crate::error::{Error, Result};
use crate::input::{clipped, quantity};
use crate::scenario::{Position, Weight};
use genesis_domains::{BitRate, Span};

const BANDWIDTH: &[&str] = &["bandwidth", "capacity", "speed", "linkspeed", "bw", "rate", "datarate"];
const DELAY: &[&str] = &["delay", "latency", "propagationdelay"];

/// Named values. Names are matched without regard to case or punctuation; the first of a name counts.
#[derive(Debug, Default)]
pub struct Attributes(Vec<(String, String)>);

impl Attributes {
    pub fn add(&mut self, name: &str, value: &str) {
        if !value.trim().is_empty() {
            let name = name.chars().filter(|&c| c.is_alphanumeric() || c == '/').collect();
            self.0.push((name, value.trim().to_owned()));
        }
    }

    fn get(&self, names: &[&str]) -> Option<&str> {
        let named = |wanted: &&str| self.0.iter().find(|(name, _)| name.eq_ignore_ascii_case(wanted));
        names.iter().find_map(named).map(|(_, value)| value.as_str())
    }

    fn number(&self, names: &[&str]) -> Result<Option<f64>> {
        let parse = |text| {
            quantity::number(text).ok_or_else(|| {
                Error::bad_input(format!("the {} \"{}\" is not a number", names[0], clipped(text)))
            })
        };
        self.get(names).map(parse).transpose()
    }

    /// A value, with the unit from its name (`delay_ms`) if it has none of its own.
    fn with_unit(&self, names: &[&str], is_unit: impl Fn(&str) -> bool) -> Option<String> {
        let candidates = names.iter().flat_map(|stem| self.0.iter().map(move |pair| (stem, pair)));
        candidates.into_iter().find_map(|(stem, (name, value))| {
            let (start, unit) = name.split_at_checked(stem.len())?;
            let unit = if quantity::number(value).is_some() { Some(unit) } else { None }.ok_or(unit);
            let (Ok(suffix) | Err(suffix)) = unit;
            (start.eq_ignore_ascii_case(stem) && (suffix.is_empty() || is_unit(suffix)))
                .then(|| format!("{value}{}", unit.unwrap_or_default()))
        })
    }

    pub fn node(&self, id: &str, topology: &mut Topology) -> Result<MapNode> {
        let place =
            self.number(&["latitude", "lat"])?.zip(self.number(&["longitude", "lon", "long", "lng"])?);
        let position = place.map(|(latitude, longitude)| Position { latitude, longitude });
        if position.is_some_and(|position| !position.is_on_earth()) {
            topology.assume("Ignored coordinates that are not degrees on Earth.");
        }
        Ok(MapNode {
            id: id.to_owned(),
            label: self.get(&["label", "name"]).map(str::to_owned),
            position: position.filter(|position| position.is_on_earth()),
            domain: self.get(&["domain"]).map(str::to_owned),
        })
    }

    /// A link without its ends.
    pub fn link(&self, topology: &mut Topology) -> Result<MapLink> {
        let weight = self.number(&["weight", "cost", "metric", "igpmetric"])?.map(|value| {
            Weight::new(value).ok_or_else(|| {
                Error::bad_input(format!("the weight {value} is out of range"))
                    .help(format!("give one {}", Weight::RANGE))
            })
        });
        Ok(MapLink {
            bandwidth: self.bandwidth(topology)?,
            delay: self.delay()?,
            weight: weight.transpose()?,
            ..MapLink::default()
        })
    }

    fn bandwidth(&self, topology: &mut Topology) -> Result<Option<BitRate>> {
        if let Some(bits) = self.number(&["linkspeedraw"])?.filter(|&bits| bits > 0.0) {
            return quantity::checked_bandwidth(bits).map(Some);
        }
        let written = match (self.get(&["linkspeed"]), self.get(&["linkspeedunits"])) {
            (Some(speed), Some(unit)) => speed_in_label(&format!("{speed}{unit}")).map(Ok),
            _ => self
                .with_unit(BANDWIDTH, |unit| quantity::bits_per_second_in(unit).is_some())
                .map(|text| quantity::bandwidth(&text)),
        };
        if written.is_some() {
            return written.transpose();
        }
        let labelled = self.get(&["linklabel", "label"]).and_then(speed_in_label);
        if labelled.is_some() {
            topology.assume("Read some speeds from link labels, taking the top of a range.");
        }
        Ok(labelled)
    }

    fn delay(&self) -> Result<Option<Span>> {
        self.with_unit(DELAY, |unit| quantity::seconds_in(unit).is_some())
            .map(|text| quantity::span(&text))
            .transpose()
    }
}

/// The first speed in free text such as `OC192/STM64`, `2 x 10G` or `Dark fibre (1-10 Gbps)`.
fn speed_in_label(label: &str) -> Option<BitRate> {
    // In a label, "GB/s" is a slip: nobody quotes a circuit in bytes.
    let label: String = label.to_lowercase().chars().take(200).collect();
    let characters: Vec<(usize, char)> = label.char_indices().chain([(label.len(), ' ')]).collect();
    let within_word = |c: char| c.is_alphanumeric() || c == '.';
    let starts = (0..characters.len()).filter(|&at| {
        let before = at.checked_sub(1).map_or(' ', |before| characters[before].1);
        characters[at].1.is_alphanumeric() && (!within_word(before) || before == 'x')
    });
    starts.map(|at| (characters[at].0, &characters[at..])).find_map(|(start, rest)| {
        let ends = rest.iter().take(24).rev().filter(|(_, c)| !c.is_alphanumeric());
        let speed = ends.into_iter().find_map(|&(end, _)| quantity::bandwidth(&label[start..end]).ok())?;
        let before = label[..start].trim_end().strip_suffix(['x', '*', '×']).unwrap_or_default().trim_end();
        let count = before.rsplit(|c: char| !c.is_ascii_digit()).next().and_then(|count| count.parse().ok());
        quantity::checked_bandwidth(speed.0 * count.unwrap_or(1.0)).ok()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn speeds_are_found_in_free_text() {
        let cases = [
            ("OC192/STM64", 9953.28e6),
            ("OC-192c (Future)", 9953.28e6),
            ("< 2.5 Gbps", 2.5e9),
            ("Dark Fiber (1-10Gbps)", 1e10),
            ("8*GbE", 8e9),
            ("2x10G", 2e10),
            ("45 Mbps DS-3", 45e6),
            ("10 GB/s - spare", 1e10),
        ];
        for (label, speed) in cases {
            assert_eq!(speed_in_label(label), Some(BitRate(speed)), "{label}");
        }
        assert!(
            ["Lit Fibre", "1Q 2003", "Orange", "12"].into_iter().all(|label| speed_in_label(label).is_none())
        );
    }
}
