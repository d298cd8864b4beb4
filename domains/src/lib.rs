//! Everything that runs inside one domain: time, events, links, sources and the border.
//!
//! A [`Kernel`] is a pure function of its [`Slice`] and of what it is given at the border. It does no
//! I/O and starts no threads. This crate is an internal part of `genesis-sim`, whose API is the stable one.

#![forbid(unsafe_code)]

pub mod bgp;
mod border;
mod calendar;
mod event;
mod histogram;
mod kernel;
mod link;
mod meter;
mod probe;
pub mod radio;
mod random;
mod recording;
mod slice;
mod source;
mod tcp;
mod units;

pub use border::PathConditions;
pub use event::{Flag, Header, SessionIndex};
pub use histogram::{Histogram, Percentiles};
pub use kernel::{Crossing, ExternalPacket, ForeignPath, Handover, Kernel, Outcome, TcpTotals};
pub use link::{CoDel, LinkTotals, Queue, Red};
pub use meter::{PortionTotals, Progress, Spread, Tally};
pub use probe::{FlowSample, Happening, LinkSample, TraceBatch, TraceRecord, TracedPacket};
pub use random::{Purpose, Random, StreamKey};
pub use recording::{Origin, Recording};
pub use slice::{FakeLinkSpec, FlowSpec, Leg, LinkChange, LinkSpec, Slice, Traffic};
pub use source::{Datagrams, Pattern, RateChange};
pub use tcp::{Algorithm, Application, PacketItems, SackBlocks, Tcp};
pub use units::{
    Asn, BitRate, DomainId, FlowId, KernelId, LinkId, NodeId, PacketRate, PacketSize, RadioId, RouteId, Span,
    StationId, Time,
};
