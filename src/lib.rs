//! Genesis is a packet-level network simulator that splits a network into domains, simulates each in a
//! worker process, and iterates the flows between them to a fixed point.
//!
//! Load a [`Scenario`], set up a [`Simulation`], and read its [`Results`]. Split runs fork their workers from a
//! [`Launcher`], which a program starts before it does anything else.
//!
//! ```
//! use genesis_sim::{Launcher, Scenario, Simulation};
//!
//! fn main() -> genesis_sim::Result<()> {
//!     let launcher = Launcher::start()?;
//!     let scenario = Scenario::from_ron(
//!         r#"Scenario(
//!             version: 1,
//!             duration: "10s",
//!             nodes: [(name: "a", domain: "west"), (name: "b", domain: "east"), (name: "c", domain: "east")],
//!             links: [
//!                 (between: ("a", "b"), bandwidth: "10Mbps", delay: "5ms"),
//!                 (between: ("b", "c"), bandwidth: "1Mbps", delay: "1ms"),
//!             ],
//!             flows: [(name: "video", from: "a", to: "c", traffic: Poisson(size: 1000, rate: "2Mbps"))],
//!         )"#,
//!     )?;
//!     let results = Simulation::new(&scenario).launcher(&launcher).seed(7).run()?;
//!     for flow in results.flows() {
//!         println!("{} lost {} of {} packets", flow.flow, flow.dropped, flow.sent);
//!         assert!((flow.throughput_bps / 1e6 - 1.0).abs() < 0.01);
//!     }
//!     Ok(())
//! }
//! ```
#![allow(clippy::needless_doctest_main, reason = "the example is about what comes first in `main`")]

mod backplane;
mod cli;
mod error;
mod farm;
mod generate;
mod import;
mod input;
mod journal;
mod plan;
mod report;
mod results;
mod routing;
mod scenario;
mod series;
mod serve;
mod show;
mod simulation;
mod sync;
mod tune;
mod validation;
mod whatif;

pub use error::{Error, ErrorKind, Result};
pub use farm::Launcher;
pub use import::ImportOptions;
pub use results::{
    FarmSummary, FlowResult, LinkResult, LockstepSummary, ReplicationResult, Results, RoutingSummary,
    Summary, TcpResult,
};
pub use scenario::Scenario;
pub use simulation::Simulation;
pub use sync::SyncMode;

#[doc(hidden)]
pub use cli::main as program_main;
