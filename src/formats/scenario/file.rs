//! A RON scenario as written. Strings are borrowed, so that an error can point at them.

use super::conversations::Given;
use super::events::{BgpEntry, EventEntry, RoutingEntry};
use crate::formats::import::LossUnit;
use crate::network::Position;
use crate::network::demands::{DateOrder, SourceKind};
use genesis_domains::{Algorithm, Recovery, Tcp};
use serde::Deserialize;
use std::borrow::Cow;
use std::num::NonZeroU16;

/// A string that is a slice of the file, unless it had escapes.
#[derive(Debug, Deserialize)]
#[serde(transparent)]
pub struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

impl std::ops::Deref for Text<'_> {
    type Target = str;
    fn deref(&self) -> &str {
        &self.0
    }
}

#[derive(Debug, Deserialize)]
#[serde(rename = "Scenario", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct ScenarioEntry<'a> {
    pub version: u32,
    pub duration: Option<Text<'a>>,
    pub warm_up: Option<Text<'a>>,
    pub interval: Option<Text<'a>>,
    pub seed: Option<u64>,
    pub topology: Option<Text<'a>>,
    pub generate: Option<super::generated::GenerateEntry<'a>>,
    pub demands: Option<Text<'a>>,
    #[serde(default)]
    pub import: ImportEntry<'a>,
    #[serde(default)]
    pub nodes: Vec<NodeEntry<'a>>,
    #[serde(default)]
    pub links: Vec<LinkEntry<'a>>,
    #[serde(default)]
    pub flows: Vec<FlowEntry<'a>>,
    #[serde(default)]
    pub workloads: Vec<super::workloads::WorkloadEntry<'a>>,
    #[serde(default)]
    pub classes: Vec<Text<'a>>,
    #[serde(default)]
    pub events: Vec<EventEntry<'a>>,
    #[serde(default)]
    pub routing: RoutingEntry<'a>,
    pub bgp: Option<BgpEntry<'a>>,
    #[serde(default)]
    pub risk_groups: Vec<super::risk_groups::RiskGroupEntry<'a>>,
    #[serde(default)]
    pub radios: Vec<super::radio::RadioEntry<'a>>,
    #[serde(default)]
    pub replication: Vec<super::replication::ReplicationEntry<'a>>,
    #[serde(default)]
    pub external: Vec<super::external::ExternalEntry<'a>>,
    pub external_tcp: Option<super::external::ExternalTcpEntry<'a>>,
    #[serde(default)]
    pub watch: WatchEntry<'a>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(rename = "Import", default, deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct ImportEntry<'a> {
    pub nodes: Option<Text<'a>>,
    pub latencies: Option<Text<'a>>,
    pub default_bandwidth: Option<Text<'a>>,
    pub default_delay: Option<Text<'a>>,
    pub bandwidth_unit: Option<Text<'a>>,
    pub delay_unit: Option<Text<'a>>,
    pub length_unit: Option<Text<'a>>,
    pub loss_unit: Option<LossUnit>,
    pub queue: Option<QueueEntry<'a>>,
    pub unpaired: bool,
    pub arguments: Vec<String>,
    pub skip_unsupported: bool,
    pub demand_unit: Option<Text<'a>>,
    pub time_unit: Option<Text<'a>>,
    pub date_order: Option<DateOrder>,
    pub both_ways: bool,
    pub step: Option<Text<'a>>,
    pub scale: Option<f64>,
    pub load: Option<f64>,
    pub source: Option<SourceKind>,
    pub packet_size: Option<NonZeroU16>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(rename = "Watch", default, deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct WatchEntry<'a> {
    pub every: Option<Text<'a>>,
    pub links: Vec<(Text<'a>, Text<'a>)>,
    pub flows: Vec<Text<'a>>,
    pub pcap: Vec<(Text<'a>, Text<'a>)>,
    pub ns2_trace: Vec<(Text<'a>, Text<'a>)>,
    pub pcap_stations: Vec<Text<'a>>,
    pub ns2_trace_stations: Vec<Text<'a>>,
}

#[derive(Debug, Deserialize)]
#[serde(rename = "Node", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct NodeEntry<'a> {
    pub name: Text<'a>,
    pub domain: Option<Text<'a>>,
    pub position: Option<Position>,
    pub asn: Option<u32>,
}

#[derive(Debug, Deserialize)]
#[serde(rename = "Link", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct LinkEntry<'a> {
    pub between: (Text<'a>, Text<'a>),
    pub bandwidth: Option<Text<'a>>,
    pub back_bandwidth: Option<Text<'a>>,
    pub delay: Option<Text<'a>>,
    pub queue: Option<QueueEntry<'a>>,
    pub weight: Option<f64>,
    pub back_weight: Option<f64>,
    pub loss: Option<f64>,
    pub back_queue: Option<Box<QueueEntry<'a>>>,
    pub back_loss: Option<f64>,
}

#[derive(Debug, Deserialize)]
#[serde(rename = "Queue", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub enum QueueEntry<'a> {
    DropTail {
        packets: Option<u32>,
        bytes: Option<u64>,
        time: Option<Text<'a>>,
        #[serde(default)]
        departures_first: bool,
    },
    Red {
        packets: Option<u32>,
        min: Option<f64>,
        max: Option<f64>,
        max_p: Option<f64>,
        weight: Option<f64>,
        gentle: Option<bool>,
        ecn: Option<bool>,
        mean_size: Option<NonZeroU16>,
        length_in_bytes: Option<bool>,
        chance_by_size: Option<bool>,
        max_mark_p: Option<f32>,
    },
    CoDel {
        packets: Option<u32>,
        target: Option<Text<'a>>,
        interval: Option<Text<'a>>,
        ecn: Option<bool>,
    },
    Threshold {
        packets: Option<u32>,
        mark: u32,
    },
    Priority {
        packets: Option<u32>,
        mark: Option<u32>,
    },
    Drr {
        packets: Option<u32>,
        mark: Option<u32>,
        #[serde(default)]
        weights: Vec<u32>,
    },
    FqCoDel {
        packets: Option<u32>,
        target: Option<Text<'a>>,
        interval: Option<Text<'a>>,
        ecn: Option<bool>,
        flows: Option<u32>,
        quantum: Option<u32>,
    },
}

#[derive(Debug, Deserialize)]
#[serde(rename = "Flow", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct FlowEntry<'a> {
    pub name: Text<'a>,
    pub from: Text<'a>,
    pub to: Text<'a>,
    pub traffic: TrafficEntry<'a>,
    pub class: Option<u64>,
    pub start: Option<Text<'a>>,
    pub start_spread: Option<Box<Text<'a>>>,
    pub stop: Option<Text<'a>>,
    #[serde(default)]
    pub schedule: Vec<RateEntry<'a>>,
}

#[derive(Debug, Deserialize)]
#[serde(rename = "Traffic", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub enum TrafficEntry<'a> {
    Cbr {
        size: u64,
        rate: Text<'a>,
        jitter: Option<f64>,
    },
    Poisson {
        size: u64,
        rate: Text<'a>,
    },
    ExponentialOnOff {
        size: u64,
        rate: Text<'a>,
        on: Text<'a>,
        off: Text<'a>,
    },
    ParetoOnOff {
        size: u64,
        rate: Text<'a>,
        on: Text<'a>,
        off: Text<'a>,
        shape: Option<f64>,
    },
    SelfSimilar {
        size: u64,
        rate: Text<'a>,
        deviation: Text<'a>,
        bin: Text<'a>,
        hurst: f64,
    },
    Replay {
        file: Text<'a>,
        size: Option<u64>,
        speed: Option<f64>,
        repeat: Option<bool>,
    },
    Tcp {
        size: Option<u64>,
        variant: Option<Variant>,
        sack: Option<bool>,
        classic: Option<bool>,
        handshake: Option<bool>,
        window: Option<u32>,
        initial_window: Option<u32>,
        delayed_ack: Option<bool>,
        ack_delay: Option<Box<Text<'a>>>,
        min_rto: Option<Box<Text<'a>>>,
        ecn: Option<bool>,
        app: Option<Box<ApplicationEntry<'a>>>,
    },
}

/// A congestion control algorithm, with the loss recovery that usually goes with it.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub enum Variant {
    Tahoe,
    Reno,
    NewReno,
    Sack,
    Cubic,
    Dctcp,
    Bbr,
}

impl Variant {
    pub const ALL: [Self; 7] =
        [Self::Tahoe, Self::Reno, Self::NewReno, Self::Sack, Self::Cubic, Self::Dctcp, Self::Bbr];

    pub fn algorithm(self) -> Algorithm {
        match self {
            Self::Tahoe | Self::Reno => Algorithm::Classic,
            Self::NewReno | Self::Sack => Algorithm::Reno,
            Self::Cubic => Algorithm::Cubic,
            Self::Dctcp => Algorithm::Dctcp,
            Self::Bbr => Algorithm::Bbr,
        }
    }

    pub fn of(tcp: &Tcp) -> Self {
        match tcp.algorithm {
            Algorithm::Reno | Algorithm::Classic => match tcp.recovery {
                Recovery::Tahoe => Self::Tahoe,
                Recovery::Reno => Self::Reno,
                Recovery::NewReno if tcp.sack => Self::Sack,
                Recovery::NewReno => Self::NewReno,
            },
            Algorithm::Cubic => Self::Cubic,
            Algorithm::Dctcp => Self::Dctcp,
            Algorithm::Bbr => Self::Bbr,
        }
    }

    pub fn recovery(self) -> Recovery {
        match self {
            Self::Tahoe => Recovery::Tahoe,
            Self::Reno => Recovery::Reno,
            Self::NewReno | Self::Sack | Self::Cubic | Self::Dctcp | Self::Bbr => Recovery::NewReno,
        }
    }

    pub fn needs_ecn(self) -> bool {
        self == Self::Dctcp
    }

    pub fn uses_sack(self) -> bool {
        match self {
            Self::Tahoe | Self::Reno | Self::NewReno => false,
            Self::Sack | Self::Cubic | Self::Dctcp | Self::Bbr => true,
        }
    }
}

#[derive(Debug, Deserialize)]
#[serde(rename = "App", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub enum ApplicationEntry<'a> {
    Endless,
    Transfer { bytes: u64 },
    Periodic { bytes: u64, every: Text<'a> },
    Web { sessions: Option<u32>, mean_bytes: Option<u64>, think: Option<Text<'a>>, shape: Option<f64> },
    Interactive { sessions: Option<u32>, gap: Option<Text<'a>>, shape: Option<f64> },
    Stream { every: Text<'a>, segments: Option<u32>, random: Option<bool>, until: Option<Text<'a>> },
    Telnet { sessions: Option<u32>, idle: Option<Text<'a>>, duration: Given<'a>, gap: Given<'a> },
    Ftp { sessions: Option<u32>, idle: Option<Text<'a>>, items: Given<'a>, bytes: Given<'a>, gap: Given<'a> },
    Smtp { sessions: Option<u32>, idle: Option<Text<'a>>, bytes: Given<'a> },
    Nntp { sessions: Option<u32>, idle: Option<Text<'a>>, items: Given<'a>, bytes: Given<'a> },
}

#[derive(Debug, Deserialize)]
#[serde(rename = "Change", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct RateEntry<'a> {
    pub at: Text<'a>,
    pub rate: Text<'a>,
}
