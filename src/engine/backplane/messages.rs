//! The protocol: a line of JSON for each message. `docs/backplane.md` describes it.

use genesis_domains::{BitRate, Drr, FqCoDel, Queue, Span, Time};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};

pub const VERSION: u32 = 1;

/// Values by item id, which JSON writes as text.
pub type Items = BTreeMap<u16, Value>;

/// A partner's first message.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Registration {
    pub protocol: u32,
    /// The packet items that it knows.
    #[serde(default)]
    pub items: BTreeSet<String>,
    #[serde(default)]
    pub half: Half,
    /// The items that it cannot do without.
    #[serde(default)]
    pub requires: BTreeSet<String>,
    /// Whether it can save its state and rewind to it.
    #[serde(default)]
    pub checkpoints: bool,
}

/// The part of a stack that a partner is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Half {
    /// The links and queues of a domain.
    #[default]
    Lower,
    /// TCP.
    Upper,
}

/// What Genesis sends a lower half. Each request gets one reply.
#[derive(Serialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub enum Request<'a> {
    Setup {
        protocol: u32,
        domain: &'a str,
        seed: u64,
        end: Time,
        items: BTreeMap<&'a str, u16>,
        links: Vec<Value>,
        paths: Vec<Vec<usize>>,
    },
    Advance {
        until: Time,
        packets: Vec<Packet>,
    },
    Checkpoint,
    Rewind,
    Finish,
}

#[derive(Serialize)]
pub struct Packet {
    pub id: u64,
    pub time: Time,
    pub path: usize,
    pub items: Items,
}

/// The reply to `Setup`, `Checkpoint` and `Rewind`.
#[derive(Deserialize)]
pub struct Ready {}

/// The reply to `Advance`.
#[derive(Deserialize)]
pub struct Advanced {
    pub arrivals: Vec<Arrival>,
    pub drops: Vec<u64>,
    /// Nothing happens before this, unless a packet comes.
    pub next: Option<Time>,
}

#[derive(Deserialize)]
pub struct Arrival {
    pub id: u64,
    pub time: Time,
    #[serde(default)]
    pub items: Items,
}

/// The reply to `Finish`.
#[derive(Deserialize)]
pub struct Totals {
    pub links: Vec<LinkReport>,
}

#[derive(Deserialize)]
pub struct LinkReport {
    pub packets: u64,
    pub dropped: u64,
    #[serde(default)]
    pub marked: u64,
    pub busy: Span,
    pub waited: f64,
}

/// A queue before a link of some speed, as the protocol describes it.
pub fn queue(queue: Queue, bandwidth: BitRate) -> Value {
    match queue {
        Queue::DropTailPackets(packets) | Queue::DropTailDeparturesFirst(packets) => {
            json!({"kind": "drop-tail", "packets": packets})
        }
        Queue::DropTailBytes(bytes) => json!({"kind": "drop-tail-bytes", "bytes": bytes}),
        Queue::DropTailTime(time) => self::queue(Queue::DropTailBytes(bandwidth.bytes_in(time)), bandwidth),
        Queue::Red(red) => {
            json!({"kind": "red", "packets": red.packets, "min": red.min, "max": red.max, "max_p": red.max_p, "weight": red.weight, "gentle": red.gentle, "ecn": red.ecn})
        }
        Queue::CoDel(codel) => {
            json!({"kind": "codel", "packets": codel.packets, "target": codel.target, "interval": codel.interval, "ecn": codel.ecn})
        }
        Queue::Threshold(queue) => json!({"kind": "threshold", "packets": queue.packets, "mark": queue.mark}),
        Queue::Priority(each) => json!({"kind": "priority", "packets": each.packets, "mark": each.mark}),
        Queue::Drr(Drr { each, weights }) => {
            json!({"kind": "drr", "packets": each.packets, "mark": each.mark, "weights": weights})
        }
        Queue::FqCoDel(FqCoDel { codel, flows, quantum }) => {
            let mut described = self::queue(Queue::CoDel(codel), bandwidth);
            (described["kind"], described["flows"], described["quantum"]) =
                ("fq-codel".into(), flows.into(), quantum.into());
            described
        }
    }
}
