//! Everything that runs inside one domain: time, events, links, sources and the border.
//!
//! A [`Kernel`] is a pure function of its [`Slice`] and of what it is given at the border. It does no
//! I/O, and starts threads only where it is allowed them for a radio channel. This crate is an internal part of `genesis-sim`, whose API is the stable one.
//!
//! The kernel only moves packets. The models sit behind three seams, each a folder with a file for each model:
//! `tcp/congestion`, `link/queue` and `source`.

#![forbid(unsafe_code)]

mod attachments;
pub mod bgp;
mod cache;
mod calendar;
mod distribution;
mod event;
mod fake;
mod histogram;
mod index;
mod kernel;
mod link;
mod meter;
mod probe;
pub mod radio;
mod random;
mod slice;
mod source;
mod tcp;
mod units;
pub mod workload;

pub use attachments::PacketItems;
pub use distribution::Distribution;
pub use event::{Flag, Header, SessionIndex};
pub use fake::{LossRuns, PathConditions};
pub use histogram::{Histogram, Percentiles};
pub use index::{FakeSpecIndex, LinkIndex, PacerIndex};
pub use kernel::{
    BorderInputs, BorderTallies, Crossings, ExternalPacket, ExternalPath, FinishedTransfer, ForeignPacket,
    ForeignTcp, Handover, Kernel, Outcome, TcpTotals, WorkloadTotals,
};
pub use link::{CoDel, Drr, FqCoDel, LinkTotals, PerClass, Queue, Red, Threshold};
pub use meter::{PortionTotals, Progress, Spread, Tally};
pub use probe::{FlowSample, Happening, LinkSample, TraceBatch, TraceRecord, TracedPacket};
pub use random::{Purpose, Random, StreamKey};
pub use slice::{FakeLinkSpec, FlowSpec, Leg, LinkChange, LinkSpec, Slice, Traffic, WorkloadsSpec};
pub use source::{
    Constant, Datagrams, OnOff, Origin, Pattern, Poisson, RateChange, Recording, SelfSimilar, Train,
};
pub use tcp::{Algorithm, Application, Conversations, Recovery, SackBlocks, Service, Tcp};
pub use units::{
    Asn, BitRate, DomainId, FlowId, KernelId, LinkId, NodeId, PacketRate, PacketSize, RadioId, RouteId, Span,
    StationId, Time, TrafficClass, WorkloadId,
};
