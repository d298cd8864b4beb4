//! The parts of a run that other simulators have.

use genesis_domains::Span;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct External {
    /// Empty if it has TCP, and no domain.
    pub domain: String,
    /// The program and its arguments.
    pub command: Vec<String>,
    /// Where it runs.
    pub folder: PathBuf,
    pub transport: Transport,
    /// The real time that it may take over one message.
    pub timeout: Span,
}

/// How messages reach the other simulator.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Transport {
    /// Its standard input and output.
    #[default]
    Streams,
    /// A Unix socket, whose path it finds in `GENESIS_SOCKET`.
    Socket,
}
