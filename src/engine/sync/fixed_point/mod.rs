//! The Genesis method: simulate each domain alone for an interval, exchange what the flows met, and
//! repeat until that stops changing.

mod border;
mod copies;
mod forecast;
mod history;
mod intervals;
mod ledger;
mod recovery;
mod solver;
mod workers;

pub use border::{Border, Gap, PortionIndex, joined};
pub use forecast::{WarmStart, differ};
pub use ledger::{Closing, Ledger};
pub use solver::{Solver, observed};

use super::Split;
use crate::engine::Measured;
use crate::engine::{Convergence, Recovery};
use crate::error::{Error, Result};
use crate::formats::stored::{Entry, Interval, JOURNAL, PassRecord};
use forecast::Forecast;
use genesis_domains::{Span, Tally};
use history::History;
use intervals::Intervals;
use solver::PassTallies;
use workers::Workers;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Without one, intervals are chosen and adapted.
    pub interval: Option<Span>,
    pub convergence: Convergence,
    pub recovery: Recovery,
}

pub fn run(split: Split, settings: Settings, warm_start: Option<&WarmStart>) -> Result<Measured> {
    let plan = split.plan;
    let border = Border::new(plan, split.partition);
    let mut history = History::open(split, settings)?;
    let mut workers = Workers::start(split, &border, &history)?;
    let mut intervals = Intervals::new(plan, &border, settings.interval);
    let mut forecast = Forecast::new(&border, warm_start);
    let mut ledger = Ledger::new(&border);
    let mut measured = Measured::new(plan.network);
    let (mut cursor, recorded) = (history.journal.beginning(), history.journal.intervals());
    split.summary().resumed_intervals = recorded;
    split.summary().replayed_intervals = recorded - history.saved_intervals();

    while let Some(interval) = intervals.next() {
        // The forecast has a memory, so it is made even for an interval that the journal has.
        let beliefs = forecast.predict(plan, interval);
        let earlier = if interval.number <= recorded { history.journal.read(&mut cursor)? } else { None };
        let entry = match earlier {
            Some(entry) if interval.number <= history.saved_intervals() => entry,
            Some(entry) => {
                let pass = workers.advance(&history, interval, &entry.inputs)?;
                require_repeat(split, &border, pass, &entry.tallies, "the journal")?;
                workers.accept()?;
                entry
            }
            None => {
                let solver = Solver::new(&border, interval, settings.convergence.tolerance(), beliefs);
                let entry =
                    settle(solver, interval, settings.convergence.max_passes(), &mut workers, &history)?;
                if settings.convergence.check_checkpoints {
                    let again: Vec<_> = entry
                        .inputs
                        .iter()
                        .map(|inputs| (!inputs.is_empty()).then(|| inputs.clone()))
                        .collect();
                    let pass = workers.rerun(&history, interval, &again, &entry.inputs)?;
                    require_repeat(split, &border, pass, &entry.tallies, "the checkpoint")?;
                }
                history.journal.append(&entry)?;
                workers.accept()?;
                if interval.end < plan.end && history.wants_snapshot() {
                    history.take_snapshot(|history, keep| workers.save(history, keep))?;
                }
                entry
            }
        };
        split.observer.interval_accepted(entry.interval, &entry.passes)?;
        let passes = entry.passes.iter().map(|pass| pass.simulated);
        measured.count_interval(interval.end, plan.end, passes, entry.converged());
        ledger.accept(&entry.tallies, &entry.beliefs);
        forecast.learn(&entry.tallies, &entry.beliefs);
        intervals.adapt(entry.passes.len() as u32, entry.converged());
    }
    let mut closing = Closing::new(&border);
    for (domain, mut outcome) in workers.finish(&history)?.into_iter().enumerate() {
        closing.extract(&border, domain, &mut outcome);
        measured.absorb(outcome);
    }
    ledger.close(&closing, &mut measured);
    measured.closing = Some(closing.into());
    history.journal.copy_to(&split.folders.results.join(JOURNAL))?;
    Ok(measured)
}

/// Makes passes over one interval until the inputs stop moving.
fn settle(
    mut solver: Solver,
    interval: Interval,
    max_passes: u32,
    workers: &mut Workers,
    history: &History,
) -> Result<Entry> {
    let mut tallies = workers.advance(history, interval, solver.inputs())?;
    let mut passes = Vec::new();
    loop {
        let verdict = solver.judge(tallies);
        passes.push(PassRecord {
            simulated: verdict.simulated,
            moved: verdict.moved.len(),
            worst: verdict.worst,
        });
        if verdict.moved.is_empty() || passes.len() >= max_passes as usize {
            break;
        }
        let revised = solver.revise(&verdict.moved);
        tallies = workers.rerun(history, interval, &revised, solver.inputs())?;
    }
    let (inputs, tallies, beliefs) =
        (solver.inputs().to_vec(), solver.tallies().to_vec(), solver.beliefs().to_vec());
    Ok(Entry { interval, passes, inputs, tallies, beliefs })
}

/// Fails unless a pass that was made again from `source` gave the accepted tallies.
fn require_repeat(
    split: Split,
    border: &Border,
    pass: PassTallies,
    accepted: &[Tally],
    source: &str,
) -> Result<()> {
    for (domain, tallies) in pass {
        if !border.metered[domain].iter().map(|&portion| &accepted[portion]).eq(&tallies) {
            let name = &split.partition.names[domain];
            return Err(Error::failed(format!("domain \"{name}\" did not repeat its pass from {source}")));
        }
    }
    Ok(())
}
