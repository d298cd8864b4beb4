//! The reference: one kernel, no border.

use super::Progress;
use crate::error::Result;
use crate::plan::{Plan, SliceBuilder};
use crate::results::{Measured, Recorder};
use genesis_domains::Kernel;

pub fn run(plan: &Plan, recorder: &Recorder, progress: Progress) -> Result<Measured> {
    let mut slice = SliceBuilder::new(plan);
    plan.routes().for_each(|(id, ..)| slice.add_whole_route(id));
    let mut kernel = Kernel::new(slice.finish(|_| true));
    while let Some(reached) = kernel.run_a_while(plan.end) {
        recorder.add(kernel.take_traces(reached))?;
        progress(reached.seconds() / plan.end.seconds());
    }
    recorder.add(kernel.take_traces(plan.end))?;
    let mut measured = Measured::new(plan.network);
    measured.absorb(kernel.finish());
    (measured.intervals, measured.domain_passes) = (1, 1);
    Ok(measured)
}
