//! The answer of a search for better settings.

use super::page::{Tone, card};
use crate::network::show::{self, counted, percent};
use crate::studies::comparison::change;
use crate::studies::whatif::Difference;
use maud::{Markup, html};
use serde::{Deserialize, Serialize};

/// What `tune` found.
#[derive(Debug, Serialize, Deserialize)]
pub struct Tuning {
    /// Whether exact runs confirmed it, in a sentence.
    pub verdict: String,
    /// The objective before and after, if a gain was confirmed.
    pub scores: Option<[f64; 2]>,
}

pub fn answer(tuning: &Tuning, found: &Difference) -> Markup {
    let [before, after] = found.totals;
    let gain = match tuning.scores {
        Some([old, new]) => card(
            Tone::Good,
            "What is gained",
            &format!("{} better", percent(1.0 - new / old)),
            &tuning.verdict,
        ),
        None => card(Tone::Doubtful, "What is gained", "Nothing", &tuning.verdict),
    };
    let effect = format!(
        "Loss goes from {} to {}, and mean delay from {} to {} ({}).",
        percent(before.loss),
        percent(after.loss),
        show::seconds(before.mean_delay_s),
        show::seconds(after.mean_delay_s),
        change([before.mean_delay_s, after.mean_delay_s])
    );
    let cost = format!(
        "{} get worse, and {} better.",
        counted(found.worse_flows, "flow"),
        show::count(found.better_flows)
    );
    html! {
        div.grid {
            (gain)
            (card(Tone::Neutral, "The busiest link", &format!("{} → {}", percent(before.peak_utilization), percent(after.peak_utilization)), &effect))
            (card(Tone::Neutral, "What it takes", &counted(found.changes.len(), "change"), &(cost + " changes.ron has the changes.")))
        }
    }
}
