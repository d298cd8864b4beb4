//! Files: what users bring, and what a run stores.

mod distribution;
pub mod import;
pub mod movement;
pub mod packets;
pub mod scenario;
pub mod series;
pub mod stored;
pub mod text;
