//! The data items that simulators know, and their passage into and out of Genesis's packets.

use super::messages::{Items, Registration};
use crate::error::clipped;
use crate::error::{Error, Result};
use crate::network::External;
use genesis_domains::{ExternalPacket, Flag};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::collections::BTreeSet;

/// Genesis's own, whose ids are their positions.
const OWN: [&str; 9] = [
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
/// No simulator can queue a packet without it.
const REQUIRED: &str = OWN[0];
const ECN: u16 = 1;
const CONGESTION_EXPERIENCED: u8 = 3;
const MAX_ITEMS: usize = 1000;
const MAX_ITEM_BYTES: usize = 65_536;

/// Every item that any simulator knows. An item's id is its position.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Catalogue(Vec<String>);

impl Catalogue {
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
                .find(|&item| !OWN.contains(&&**item) && !others().any(|known| known == item))
            {
                return fault(format!("requires the item {}, which no other simulator knows", clipped(item)));
            }
        }
        let named =
            partners.flat_map(|(_, registration)| registration.items.iter().chain(&registration.requires));
        let foreign: BTreeSet<&str> = named.map(String::as_str).filter(|item| !OWN.contains(item)).collect();
        if foreign.len() > MAX_ITEMS {
            return Err(Error::failed(format!(
                "the partners register more than the limit of {MAX_ITEMS} items"
            )));
        }
        Ok(Self(OWN.into_iter().chain(foreign).map(str::to_owned).collect()))
    }

    /// The names and ids of the items that one simulator knows.
    pub fn known_to<'a>(&'a self, registration: &'a Registration) -> impl Iterator<Item = (&'a str, u16)> {
        let is_known = |(name, _): &(&str, u16)| {
            registration.items.contains(*name) || registration.requires.contains(*name)
        };
        self.0.iter().map(String::as_str).zip(0..).filter(is_known)
    }
}

fn baggage(parcel: &ExternalPacket) -> Items {
    serde_json::from_slice(&parcel.items).unwrap_or_default()
}

/// The `known` items that mean something for this packet. `flow` is its flow's name, source and destination.
pub fn export(parcel: &ExternalPacket, flow: &[String; 3], known: &BTreeSet<u16>) -> Items {
    let (header, mut baggage) =
        (parcel.header(), if parcel.items.is_empty() { Items::new() } else { baggage(parcel) });
    // Any number in the middle of the range gives the header's own 32 bits.
    let (is_ack, number) = (header.has(Flag::Ack), header.number_near(1 << 31));
    let mut value = |id: u16| match OWN.get(usize::from(id)).copied() {
        Some("ip.length") => Some(json!(parcel.size().0)),
        Some("ip.ecn") if header.has(Flag::Congested) => Some(json!(CONGESTION_EXPERIENCED)),
        Some("ip.ecn") => header.has(Flag::EcnCapable).then(|| json!(2)),
        Some("ip.protocol") => Some(json!(if header.is_tcp() { 6 } else { 17 })),
        Some("ip.src") => Some(json!(flow[1 + usize::from(is_ack)])),
        Some("ip.dst") => Some(json!(flow[2 - usize::from(is_ack)])),
        Some("tcp.seq") => header.has(Flag::Data).then(|| json!(number)),
        Some("tcp.ack") => is_ack.then(|| json!(number)),
        Some("tcp.sack") => {
            Some(parcel.blocks.after(number).map(|block| json!([block.start, block.end])).collect::<Vec<_>>())
                .filter(|blocks| !blocks.is_empty())
                .map(Value::from)
        }
        Some(_) => Some(json!(flow[0])),
        None => baggage.remove(&id),
    };
    known.iter().filter_map(|&id| Some((id, value(id)?))).collect()
}

/// Takes in the items that a partner has set, where `null` removes one. Returns whether it marked the packet.
pub fn import(parcel: &mut ExternalPacket, mut set: Items, known: &BTreeSet<u16>) -> Result<bool, String> {
    if let Some(id) = set.keys().find(|id| !known.contains(id)) {
        return Err(format!("set item {id}, which it did not register"));
    }
    let foreign = set.split_off(&(OWN.len() as u16));
    if !foreign.is_empty() {
        let all: Items = baggage(parcel)
            .into_iter()
            .chain(foreign)
            .collect::<Items>()
            .into_iter()
            .filter(|(_, value)| !value.is_null())
            .collect();
        parcel.items = json!(all).to_string().into_bytes().into();
        if parcel.items.len() > MAX_ITEM_BYTES {
            return Err(format!("put more than the limit of {MAX_ITEM_BYTES} bytes of items on a packet"));
        }
    }
    Ok(set.get(&ECN) == Some(&json!(CONGESTION_EXPERIENCED)))
}
