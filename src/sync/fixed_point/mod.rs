//! The Genesis method: simulate each domain alone for an interval, exchange what the flows met, and
//! repeat until that stops changing.

mod border;
mod copies;
mod forecast;
mod intervals;
mod ledger;
mod log;
mod solver;
mod workers;

use super::Split;
use crate::error::{Error, Result};
use crate::results::Measured;
use border::Border;
use forecast::Forecast;
use genesis_domains::Span;
use intervals::Intervals;
use ledger::Ledger;
use log::ConvergenceLog;
use solver::Solver;
use workers::Workers;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Without one, intervals are chosen and adapted.
    pub interval: Option<Span>,
    pub tolerance: f64,
    pub max_passes: u32,
    /// Whether to repeat each accepted pass from its checkpoint, and require the same tallies.
    pub check_checkpoints: bool,
}

pub fn run(split: Split, settings: Settings) -> Result<Measured> {
    let plan = split.plan;
    let border = Border::new(plan, split.partition);
    let mut workers = Workers::start(split, &border)?;
    let mut intervals = Intervals::new(plan, &border, settings.interval);
    let mut forecast = Forecast::new(&border);
    let mut ledger = Ledger::new(&border);
    let mut log = ConvergenceLog::create(split)?;
    let mut measured = Measured::new(plan.network);

    while let Some(interval) = intervals.next() {
        let mut solver = Solver::new(&border, interval, settings.tolerance, forecast.predict(plan, interval));
        let mut tallies = workers.advance(interval, solver.inputs())?;
        let mut passes = 0;
        let converged = loop {
            passes += 1;
            measured.domain_passes += tallies.len() as u64;
            let verdict = solver.judge(tallies);
            let last = verdict.moved.is_empty() || passes >= settings.max_passes;
            log.record(interval, passes, &verdict, last)?;
            if last {
                break verdict.moved.is_empty();
            }
            tallies = workers.rerun(&solver.revise(&verdict.moved))?;
        };
        if settings.check_checkpoints {
            check_checkpoints(split, &border, &solver, &mut workers)?;
        }
        workers.accept()?;
        measured.intervals += 1;
        measured.unconverged_intervals += u64::from(!converged);
        ledger.accept(solver.tallies(), solver.beliefs());
        forecast.learn(solver.tallies(), solver.beliefs());
        intervals.adapt(passes, converged);
    }
    log.finish()?;
    ledger.close(workers.finish()?, &mut measured);
    Ok(measured)
}

fn check_checkpoints(split: Split, border: &Border, solver: &Solver, workers: &mut Workers) -> Result<()> {
    let again: Vec<_> =
        solver.inputs().iter().map(|inputs| (!inputs.is_empty()).then(|| inputs.clone())).collect();
    for (domain, tallies) in workers.rerun(&again)? {
        if !border.metered[domain].iter().map(|&segment| &solver.tallies()[segment]).eq(&tallies) {
            let name = &split.partition.names[domain];
            return Err(Error::failed(format!(
                "domain \"{name}\" did not repeat its pass from the checkpoint"
            )));
        }
    }
    Ok(())
}
