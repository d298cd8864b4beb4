//! The reference: one kernel, no border.

use crate::engine::Measured;
use crate::engine::Observer;
use crate::engine::plan::{Plan, SliceBuilder};
use crate::error::Result;
use genesis_domains::{Kernel, KernelId, Outcome};

pub fn run(plan: &Plan, observer: &dyn Observer) -> Result<Measured> {
    let mut kernel = whole_kernel(plan);
    while let Some(reached) = kernel.run_a_while(plan.end) {
        observer.packets_traced(kernel.take_traces(reached))?;
        observer.transfers_finished(kernel.take_finished_transfers())?;
        observer.progress(reached.seconds() / plan.end.seconds());
    }
    observer.packets_traced(kernel.take_traces(plan.end))?;
    observer.transfers_finished(kernel.take_finished_transfers())?;
    Ok(measured(plan, kernel.finish()))
}

pub fn whole_kernel(plan: &Plan) -> Kernel {
    let mut slice = SliceBuilder::new(plan);
    plan.routes().for_each(|(id, ..)| slice.add_whole_route(id));
    slice.add_workloads(|_| KernelId(0), (KernelId(0), 1), None);
    Kernel::new(slice.finish(|_| true))
}

/// The figures of a run in one kernel.
pub fn measured(plan: &Plan, outcome: Outcome) -> Measured {
    let mut measured = Measured::new(plan.network);
    measured.absorb(outcome);
    (measured.intervals, measured.domain_passes) = (1, 1);
    measured
}
