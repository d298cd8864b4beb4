//! Processes: the launcher, the workers that it forks, their checkpoints, and the farmer's side of them.

mod channel;
mod checkpoint;
mod crew;
mod launcher;
#[allow(unsafe_code, reason = "the one place where processes are forked")]
mod process;
mod protocol;
mod worker;

pub use crew::{Crew, Hand, cut_graph};
pub use launcher::Launcher;
pub use protocol::{Inputs, Order};
