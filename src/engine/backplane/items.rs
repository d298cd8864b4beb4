//! Packet items: the named fields, such as `ip.length`, in which simulators describe a packet to each other.
//!
//! Items that Genesis does not know are *foreign*. It carries them along with the packet as JSON, untouched.

use super::messages::{Items, Registration};
use crate::error::clipped;
use crate::error::{Error, Result};
use crate::network::External;
use genesis_domains::{ExternalPacket, Flag};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::collections::BTreeSet;

/// The items that Genesis knows. Their ids are their positions.
const OWN_ITEMS: [&str; 9] = [
    "ip.length",
    "ip.ecn",
    "ip.protocol",
    "ip.src",
    "ip.dst",
    "tcp.seq",
    "tcp.ack",
    "tcp.sack",
    "genesis.flow",
];
/// The packet's length: no simulator can queue a packet without it.
const REQUIRED: &str = OWN_ITEMS[0];
/// The id of `ip.ecn`.
const ECN: u16 = 1;
/// The CE and ECT(0) codepoints of RFC 3168.
const CONGESTION_EXPERIENCED: u8 = 3;
const ECN_CAPABLE: u8 = 2;
/// IP protocol numbers.
const TCP: u8 = 6;
const UDP: u8 = 17;
/// These two limits are far above any real header. They keep a faulty partner from filling the memory.
const MAX_ITEMS: usize = 1000;
const MAX_ITEM_BYTES: usize = 65_536;

/// Every item that any simulator knows. An item's id is its position.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Catalogue(Vec<String>);

impl Catalogue {
    /// Checks that every simulator's required items are known to another, and numbers all the items.
    pub fn agree<'a>(partners: impl Iterator<Item = &'a (External, Registration)> + Clone) -> Result<Self> {
        for (external, registration) in partners.clone() {
            let fault = |problem: String| {
                Err(Error::failed(format!("the partner for domain \"{}\" {problem}", external.domain)))
            };
            let others = || {
                partners.clone().filter(|(other, _)| other != external).flat_map(|(_, other)| &other.items)
            };
            if !registration.items.contains(REQUIRED) {
                return fault(format!("does not know the item {REQUIRED}, which Genesis requires"));
            }
            if let Some(item) = registration
                .requires
                .iter()
                .find(|&item| !OWN_ITEMS.contains(&&**item) && !others().any(|known| known == item))
            {
                return fault(format!("requires the item {}, which no other simulator knows", clipped(item)));
            }
        }
        let named =
            partners.flat_map(|(_, registration)| registration.items.iter().chain(&registration.requires));
        let foreign: BTreeSet<&str> =
            named.map(String::as_str).filter(|item| !OWN_ITEMS.contains(item)).collect();
        if foreign.len() > MAX_ITEMS {
            return Err(Error::failed(format!(
                "the partners register more than the limit of {MAX_ITEMS} items"
            )));
        }
        Ok(Self(OWN_ITEMS.into_iter().chain(foreign).map(str::to_owned).collect()))
    }

    /// The names and ids of the items that one simulator knows.
    pub fn known_to<'a>(&'a self, registration: &'a Registration) -> impl Iterator<Item = (&'a str, u16)> {
        let is_known = |(name, _): &(&str, u16)| {
            registration.items.contains(*name) || registration.requires.contains(*name)
        };
        self.0.iter().map(String::as_str).zip(0..).filter(is_known)
    }
}

fn foreign_items(packet: &ExternalPacket) -> Items {
    serde_json::from_slice(&packet.items).unwrap_or_default()
}

/// The `known` items that mean something for this packet. `flow` is its flow's name, source and destination.
pub fn export(packet: &ExternalPacket, flow: &[String; 3], known: &BTreeSet<u16>) -> Items {
    let header = packet.header();
    let mut foreign = if packet.items.is_empty() { Items::new() } else { foreign_items(packet) };
    let [name, from, to] = flow;
    // Any number in the middle of the range gives the header's own 32 bits.
    let number = header.number_near(1 << 31);
    let is_ack = header.has(Flag::Ack);
    let (source, destination) = if is_ack { (to, from) } else { (from, to) };
    let mut value = |id: u16| match OWN_ITEMS.get(usize::from(id)).copied() {
        Some("ip.length") => Some(json!(packet.size().0)),
        Some("ip.ecn") if header.has(Flag::Congested) => Some(json!(CONGESTION_EXPERIENCED)),
        Some("ip.ecn") => header.has(Flag::EcnCapable).then(|| json!(ECN_CAPABLE)),
        Some("ip.protocol") => Some(json!(if header.is_tcp() { TCP } else { UDP })),
        Some("ip.src") => Some(json!(source)),
        Some("ip.dst") => Some(json!(destination)),
        Some("tcp.seq") => header.has(Flag::Data).then(|| json!(number)),
        Some("tcp.ack") => is_ack.then(|| json!(number)),
        Some("tcp.sack") => {
            Some(packet.blocks.after(number).map(|block| json!([block.start, block.end])).collect::<Vec<_>>())
                .filter(|blocks| !blocks.is_empty())
                .map(Value::from)
        }
        // Only `genesis.flow` is left.
        Some(_) => Some(json!(name)),
        None => foreign.remove(&id),
    };
    known.iter().filter_map(|&id| Some((id, value(id)?))).collect()
}

/// Takes in the items that a partner has set, where `null` removes one. Returns whether it marked the packet.
pub fn import(packet: &mut ExternalPacket, mut set: Items, known: &BTreeSet<u16>) -> Result<bool, String> {
    if let Some(id) = set.keys().find(|id| !known.contains(id)) {
        return Err(format!("set item {id}, which it did not register"));
    }
    let foreign = set.split_off(&(OWN_ITEMS.len() as u16));
    if !foreign.is_empty() {
        let mut all = foreign_items(packet);
        all.extend(foreign);
        all.retain(|_, value| !value.is_null());
        packet.items = json!(all).to_string().into_bytes().into();
        if packet.items.len() > MAX_ITEM_BYTES {
            return Err(format!("put more than the limit of {MAX_ITEM_BYTES} bytes of items on a packet"));
        }
    }
    Ok(set.get(&ECN) == Some(&json!(CONGESTION_EXPERIENCED)))
}
