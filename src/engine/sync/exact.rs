//! Conservative synchronisation: no domain runs past a time at which a packet could still reach it.

use super::lockstep_history::LockstepHistory;
use super::{Split, lockstep};
use crate::engine::{Measured, Method};
use crate::error::Result;
use crate::formats::stored::{Interval, JOURNAL, PassRecord};
use genesis_domains::Time;

pub fn run(split: Split, method: &Method) -> Result<Measured> {
    let mut history = LockstepHistory::open(split, None, method.recovery)?;
    let mut measured = lockstep::run(split, None, &mut history)?;
    // Nothing is simulated twice, and the windows depend on the packing.
    (measured.intervals, measured.domain_passes) = (1, split.partition.len() as u64);
    if method.keeps_border_files() {
        let pass = PassRecord { simulated: split.partition.len(), moved: 0, worst: None };
        split
            .observer
            .interval_accepted(Interval { number: 1, start: Time::ZERO, end: split.plan.end }, &[pass])?;
        history.journal.copy_to(&split.folders.results.join(JOURNAL))?;
    }
    Ok(measured)
}
