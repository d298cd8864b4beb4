//! The reference: one kernel, no border.

use super::Progress;
use crate::plan::{Plan, SliceBuilder};
use crate::results::Measured;
use genesis_domains::Kernel;

pub fn run(plan: &Plan, progress: Progress) -> Measured {
    let mut slice = SliceBuilder::new(plan);
    plan.flows().for_each(|(id, ..)| slice.add_whole_flow(id));
    let mut kernel = Kernel::new(slice.finish());
    while let Some(reached) = kernel.run_a_while(plan.end) {
        progress(reached.seconds() / plan.end.seconds());
    }
    let mut measured = Measured::new(plan.network);
    measured.absorb(kernel.finish());
    (measured.intervals, measured.domain_passes) = (1, 1);
    measured
}
