//! htsim's `.topo` file: the settings of a fat tree, as a header and then a block for each tier of switches.

use super::{content_lines, data_centre_notes, first_lines};
use crate::error::{Error, Result, clipped};
use crate::formats::import::MapOptions;
use crate::formats::text::{Document, quantity};
use crate::network::Network;
use crate::network::generate::{Clos, Tier};
use crate::network::workloads::DATA_CENTRE_QUEUE;
use genesis_domains::{Queue, Span, Tcp, Threshold};
use std::collections::BTreeMap;

const HEADER_KEYS: [&str; 3] = ["nodes", "tiers", "podsize"];
const TIER_KEYS: [&str; 9] = [
    "downlink_speed_gbps",
    "downlink_latency_ns",
    "switch_latency_ns",
    "radix_down",
    "radix_up",
    "bundle",
    "oversubscribed",
    "queue_down",
    "queue_up",
];
/// A small queue marks from this part of its length.
const PACKETS_OVER_MARK: u32 = 3;

/// Each value with its line, by its tier and its key in lower case. The header has no tier.
struct Settings<'a> {
    document: &'a Document,
    values: BTreeMap<(Option<usize>, String), (f64, &'a str)>,
}

pub fn recognises(text: &str) -> bool {
    let has = |key: &str| first_lines(text).filter_map(setting).any(|(own, _)| own == key);
    first_lines(text).next().and_then(setting).is_some_and(|(key, _)| HEADER_KEYS.contains(&&*key))
        && (has("tiers") || has("podsize"))
}

/// Hosts are named by their numbers, as in a connection matrix.
pub fn read(document: &Document, options: &MapOptions) -> Result<Network> {
    let mut notes = Vec::from_iter(document.guess.clone());
    let settings = Settings::read(document, &mut notes)?;
    let (hosts, tiers, pod_size) =
        (settings.count(None, "nodes")?, settings.count(None, "tiers")?, settings.count(None, "podsize")?);
    settings.require(matches!(tiers, 2 | 3), None, "tiers", "there are 2 or 3 tiers")?;
    settings.require(
        hosts % pod_size == 0 && (tiers == 3 || hosts == pod_size),
        None,
        "podsize",
        "the hosts make whole pods, and only one with 2 tiers",
    )?;
    let tier = |tier: usize| settings.tier(tier.min(tiers as usize - 1), options);
    let (levels, hosts_per_rack) = ([tier(0)?, tier(1)?, tier(2)?], settings.count(Some(0), "radix_down")?);
    settings.require(
        pod_size % hosts_per_rack == 0,
        Some(0),
        "radix_down",
        "a pod's hosts make whole racks",
    )?;
    settings.require(levels[0].bundle == 1, Some(0), "bundle", "a host has one link")?;
    let (pods, racks_per_pod) = (hosts / pod_size, pod_size / hosts_per_rack);
    let uppers_per_pod = settings.switches_above(0, racks_per_pod, levels[1].bundle)?;
    let cores_per_upper = if tiers == 3 { settings.switches_above(1, pods, levels[2].bundle)? } else { 0 };
    for below in 0..tiers as usize - 1 {
        let capacity =
            |key, tier: Tier| Ok::<_, Error>(f64::from(settings.count(Some(below), key)?) * tier.bandwidth.0);
        let ratio = capacity("radix_down", levels[below])? / capacity("radix_up", levels[below + 1])?;
        if settings.get(Some(below), "oversubscribed").is_some_and(|stated| stated != ratio) {
            notes.push(format!(
                "The ports and speeds of tier {below} give an oversubscription of {ratio}: went by those."
            ));
        }
    }
    let clos = Clos {
        pods,
        racks_per_pod,
        hosts_per_rack,
        uppers_per_pod,
        cores_per_upper,
        tiers: levels,
        host_prefix: "",
    };
    notes.extend(data_centre_notes(options));
    Ok(Network { assumptions: notes, ..clos.network().map_err(|error| document.whole(error))? })
}

fn setting(line: &str) -> Option<(String, &str)> {
    let (key, value) = line.split('#').next()?.trim().split_once(char::is_whitespace)?;
    Some((key.to_lowercase(), value.trim()))
}

impl<'a> Settings<'a> {
    fn read(document: &'a Document, notes: &mut Vec<String>) -> Result<Self> {
        let (mut values, mut tier) = (BTreeMap::new(), None);
        for line in content_lines(&document.text) {
            let refuse = |problem: &str| document.at_part(line, Error::bad_input(problem));
            let (key, text) = setting(line)
                .ok_or_else(|| refuse("expected a setting and its value, like `Radix_Down 8`"))?;
            let known = if tier.is_some() { &TIER_KEYS[..] } else { &HEADER_KEYS };
            if key != "tier" && !known.contains(&&*key) {
                notes.push(format!("Left out the setting {}.", clipped(line).replace(char::is_control, " ")));
                continue;
            }
            let value = quantity::number(text)
                .filter(|value| (0.0..1e12).contains(value))
                .ok_or_else(|| refuse("expected a number from 0 up"))?;
            if key == "tier" {
                tier = Some(
                    [0.0, 1.0, 2.0]
                        .iter()
                        .position(|&own| own == value)
                        .ok_or_else(|| refuse("the tiers are 0, 1 and 2"))?,
                );
            } else if values.insert((tier, key), (value, line)).is_some() {
                return Err(refuse("this setting is given twice"));
            }
        }
        Ok(Self { document, values })
    }

    fn get(&self, tier: Option<usize>, key: &str) -> Option<f64> {
        self.values.get(&(tier, key.to_owned())).map(|&(value, _)| value)
    }

    fn needed(&self, tier: Option<usize>, key: &str) -> Result<f64> {
        let place = tier.map_or("the header".to_owned(), |tier| format!("tier {tier}"));
        self.get(tier, key)
            .ok_or_else(|| self.document.whole(Error::bad_input(format!("{place} has no `{key}`"))))
    }

    fn count(&self, tier: Option<usize>, key: &str) -> Result<u32> {
        let value = self.needed(tier, key)?;
        self.require(
            value >= 1.0 && f64::from(value as u32) == value,
            tier,
            key,
            "it is a whole number from 1 up",
        )?;
        Ok(value as u32)
    }

    /// For a setting that is there.
    fn require(&self, holds: bool, tier: Option<usize>, key: &str, rule: &str) -> Result<()> {
        let line = self.values.get(&(tier, key.to_owned())).map_or("", |&(_, line)| line);
        if holds {
            Ok(())
        } else {
            Err(self.document.at_part(line, Error::bad_input(format!("this setting does not fit: {rule}"))))
        }
    }

    /// The links below a tier.
    fn tier(&self, tier: usize, options: &MapOptions) -> Result<Tier> {
        let (own, below) = (Some(tier), tier.checked_sub(1));
        // Every path that enters a switch leaves it too, so each of its links bears half of its latency.
        let switching = [own, below].map(|tier| self.get(tier, "switch_latency_ns").unwrap_or(0.0) / 2.0);
        let nanoseconds = self.needed(own, "downlink_latency_ns")? + switching[0] + switching[1];
        let bytes =
            self.get(own, "queue_down").into_iter().chain(self.get(below, "queue_up")).reduce(f64::max);
        let sized = bytes.map(|bytes| {
            let packets = ((bytes / f64::from(Tcp::DEFAULT.size.0)) as u32).max(1);
            Threshold { packets, mark: DATA_CENTRE_QUEUE.mark.min(packets / PACKETS_OVER_MARK) }
        });
        let bandwidth = quantity::checked_bandwidth(self.needed(own, "downlink_speed_gbps")? * 1e9);
        Ok(Tier {
            bandwidth: bandwidth.map_err(|error| self.document.whole(error))?,
            delay: Span((nanoseconds * 1e3).round() as u64),
            queue: options.queue.unwrap_or(Queue::Threshold(sized.unwrap_or(DATA_CENTRE_QUEUE))),
            bundle: self.get(own, "bundle").map_or(Ok(1), |_| self.count(own, "bundle"))?,
        })
    }

    /// How many switches each of a tier's is joined to. Each of those has `peers` of this tier below it.
    fn switches_above(&self, tier: usize, peers: u32, bundle: u32) -> Result<u32> {
        let (up, down) = (self.count(Some(tier), "radix_up")?, self.count(Some(tier + 1), "radix_down")?);
        self.require(up % bundle == 0, Some(tier), "radix_up", "the ports make whole bundles")?;
        let ports = u64::from(peers) * u64::from(bundle);
        self.require(
            u64::from(down) == ports,
            Some(tier + 1),
            "radix_down",
            &format!("the switches below need {ports} ports"),
        )?;
        Ok(up / bundle)
    }
}
