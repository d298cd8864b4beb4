//! The second evaluation of a script, which has the counters' real values.

use super::evaluate::{Evaluation, Pass, evaluate};
use super::journal::{self, Journal};
use crate::error::{Error, Result};
use crate::network::script::Script;
use std::path::PathBuf;

const MAX_WARNINGS: usize = 5;

pub struct Replay {
    pub evaluation: Evaluation,
    /// The errors that it met.
    pub warnings: Vec<String>,
}

/// `path_of` tells where each of the script's traces is.
pub fn replay(script: &Script, answers: &str, path_of: impl Fn(&str) -> PathBuf) -> Result<Replay> {
    let traces: Vec<_> = script.traces.keys().map(|name| (&**name, path_of(name))).collect();
    // Even a script that reads no counter must be able to tell that the run is over.
    let pass = Pass { answers: &format!("real 1\n{answers}"), traces: &traces, finds_places: false };
    let evaluation = evaluate(&script.source, pass)?;
    let text = evaluation.journal();
    let journal = Journal::read(&text);
    let errors = journal.slips.iter().chain(&journal.error).take(MAX_WARNINGS);
    let mut warnings: Vec<_> = errors
        .map(|[place, message]| format!("The script's output is cut short, at {place}: {message}"))
        .collect();
    let real: Vec<_> = journal::plan(&text).map(|(_, digest)| digest).collect();
    if real != script.plan && journal.error.is_none() {
        let place = place_of_step(
            script,
            pass,
            real.iter().zip(&script.plan).take_while(|(own, planned)| own == planned).count(),
        );
        let problem =
            "the script steers the simulation by the counters that it reads, which Genesis cannot follow";
        if !script.source.options.skips_unsupported {
            return Err(Error::bad_input(problem)
                .at(place, None)
                .help("--skip-unsupported keeps the results all the same"));
        }
        warnings.push(format!("The results are not those of the script, at {place}: {problem}."));
    }
    Ok(Replay {
        evaluation,
        warnings: warnings.iter().map(|warning| warning.replace(char::is_control, " ")).collect(),
    })
}

/// Of the plan in either evaluation.
fn place_of_step(script: &Script, real: Pass, step: usize) -> String {
    let place = |pass| {
        let text = evaluate(&script.source, Pass { finds_places: true, ..pass }).ok()?.journal();
        journal::plan(&text).nth(step)?.0.map(str::to_owned)
    };
    [real, Pass::default()]
        .into_iter()
        .find_map(place)
        .unwrap_or_else(|| script.source.path.display().to_string())
}
