//! Statistics that know nothing of the simulator.
//!
//! This crate is an internal part of `genesis-sim`, whose API is the stable one.

#![forbid(unsafe_code)]

mod compare;
pub mod hurst;
mod interval;
mod noise;

pub use compare::{Comparison, ErrorSummary, Scatter, top, typical_difference};
pub use interval::Mean;
pub use noise::{Changes, noise_factor};
