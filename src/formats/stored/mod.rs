//! The binary files that a run stores: `baseline.bin`, the journal and snapshots.
//!
//! Every later release must open them, and postcard has no field names to go by. So what is written is never a
//! runtime struct, but a record of a numbered format, such as those in [`v1`]. A released record never changes.

pub mod baseline;
mod digest;
mod fingerprint;
mod frames;
mod journal;
mod snapshot;
pub mod v1;
mod v2;

pub use digest::Digest;
pub use fingerprint::{Fingerprint, Mode};
pub use journal::{CopyRules, Entry, Interval, JOURNAL, Journal, Modelling, PassRecord};
pub use snapshot::{Draft, Meeting, SNAPSHOT, SavedKernel, Snapshot};
