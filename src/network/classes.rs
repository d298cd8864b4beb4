//! Traffic classes by name.

use super::Network;
use genesis_domains::TrafficClass;
use std::collections::{BTreeMap, BTreeSet};

/// What operators often call their classes, with the IP precedence that each is usually given.
const USUAL_NAMES: [(&[&str], u8); 7] = [
    (&["", "be", "besteffort", "default", "df", "low"], 0),
    (&["bronze", "bulk"], 1),
    (&["silver", "medium", "normal"], 2),
    (&["gold", "business", "critical"], 3),
    (&["video", "platinum", "premium", "high"], 4),
    (&["ef", "voice", "voip", "realtime"], 5),
    (&["nc", "control", "networkcontrol"], 6),
];
/// A DSCP has six bits, of which the first three are the precedence.
const DSCP_COUNT: u8 = 64;
const DSCPS_PER_CLASS: u8 = 8;

impl Network {
    /// Whether any traffic is of another class than the default.
    pub fn has_classes(&self) -> bool {
        self.used_classes().any(|class| class != TrafficClass::default())
    }

    /// With repeats.
    pub fn used_classes(&self) -> impl Iterator<Item = TrafficClass> {
        self.flows.iter().map(|flow| flow.class).chain(self.workloads.iter().map(|workload| workload.class))
    }

    /// Unless it has a name, or the label is its number.
    pub fn name_class(&mut self, class: TrafficClass, label: &str) {
        if self.class_name(class).is_none() && label != class.0.to_string() {
            self.class_names.resize(self.class_names.len().max(class.index() + 1), String::new());
            self.class_names[class.index()] = label.to_owned();
        }
    }

    pub fn class_name(&self, class: TrafficClass) -> Option<&str> {
        self.class_names.get(class.index()).map(String::as_str).filter(|name| !name.is_empty())
    }
}

/// The class for each of the labels that a file gives its demands, unless there are too many. A scenario's own `names`
/// come first. Labels that are not known take the free classes, from the lowest.
pub fn of_labels<'a>(
    labels: &BTreeSet<&'a str>,
    names: &[String],
) -> Option<BTreeMap<&'a str, TrafficClass>> {
    let are_dscps =
        labels.iter().any(|label| label.parse::<u8>().is_ok_and(|number| number >= DSCPS_PER_CLASS));
    let known = |label: &str| {
        let stated = names.iter().position(|name| !name.is_empty() && name.eq_ignore_ascii_case(label));
        stated.map(|class| class as u8).or_else(|| usual_class(label, are_dscps))
    };
    let taken: BTreeSet<u8> = labels.iter().filter_map(|label| known(label)).collect();
    let is_free =
        |class: &u8| !taken.contains(class) && names.get(usize::from(*class)).is_none_or(String::is_empty);
    let mut free = (0..TrafficClass::COUNT as u8).filter(is_free);
    labels.iter().map(|&label| Some((label, TrafficClass(known(label).or_else(|| free.next())?)))).collect()
}

fn usual_class(label: &str, are_dscps: bool) -> Option<u8> {
    if let Ok(number @ ..DSCP_COUNT) = label.parse() {
        return Some(if are_dscps { number / DSCPS_PER_CLASS } else { number });
    }
    let word = label.to_lowercase().replace([' ', '-', '_'], "");
    match word.as_bytes() {
        [b'c', b's', digit @ b'0'..=b'7']
        | [b'a', b'f', digit @ b'1'..=b'4']
        | [b'a', b'f', digit @ b'1'..=b'4', b'1'..=b'3'] => Some(digit - b'0'),
        _ => USUAL_NAMES.iter().find(|(names, _)| names.contains(&&*word)).map(|&(_, class)| class),
    }
}
