//! Files: what users bring, and what a run stores.

pub mod import;
pub mod movement;
pub mod packets;
pub mod scenario;
pub mod series;
mod sizes;
pub mod stored;
pub mod text;
