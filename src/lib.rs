//! Genesis is a packet-level network simulator that splits a network into domains, simulates each in a
//! worker process, and iterates the flows between them to a fixed point.
//!
//! Load a [`Scenario`], set up a [`Simulation`], and read its [`Results`]. Split runs fork their workers from a
//! [`Launcher`], which a program starts before it does anything else. A [`ScenarioBuilder`] makes a scenario in code, a
//! [`Baseline`] answers what-if questions, and [`Hurst`] measures self-similarity.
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

// The layers. Each uses only those above it, which `tests/genesis/layers.rs` checks.
mod error;

mod network;

mod formats;

mod engine;

mod results;

mod simulation;

mod studies;

mod report;

mod serve;

mod cli;

pub use engine::farm::Launcher;
pub use engine::sync::SyncMode;
pub use engine::{BorderTraffic, FarmSummary, LockstepSummary};
pub use error::{Error, ErrorKind, Result};
pub use formats::import::ImportOptions;
pub use formats::scenario::{ScenarioBuilder, Source};
pub use network::Scenario;
pub use results::{
    AnswerMethod, ChannelResult, ClassResult, FlowResult, LinkResult, ReplicationResult, Results,
    RoutingSummary, SizeBand, Summary, TcpResult, WorkloadResult,
};
pub use simulation::Simulation;
pub use studies::library::{Answer, Baseline, Hurst, HurstEstimate, WhatIf};

#[doc(hidden)]
pub use cli::main as program_main;
#[doc(hidden)]
pub use engine::farm::HugePages as ProgramAllocator;

// This is here since it spans the layers: a results folder has a report.
impl Simulation<'_> {
    /// Runs the simulation.
    pub fn run(&self) -> Result<Results> {
        let write_files =
            |results: &_, staging: &_| report::Report::named("scenario").write_with(results, staging);
        self.run_and_publish(std::time::Instant::now(), &write_files)
    }
}
