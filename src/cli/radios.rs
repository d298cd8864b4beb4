//! Radio networks, on the screen.

use super::difference::pair;
use crate::error::clipped;
use crate::network::show::{self, percent};
use crate::results::{ChannelResult, RadioTotals, Results};

/// `summary.json` and the report have the rest.
const ROWS: usize = 5;
const FIGURES: [fn(&ChannelResult) -> String; 3] = [
    |channel| percent(channel.mean_busy),
    |channel| percent(channel.peak_busy),
    |channel| show::bytes(channel.routing_bytes as f64),
];

fn channels<'a>(rows: impl ExactSizeIterator<Item = (&'a str, [String; 3])>) -> String {
    if rows.len() == 0 {
        return String::new();
    }
    let rows = rows.take(ROWS).map(|(name, cells)| [clipped(name)].into_iter().chain(cells).collect());
    format!(
        "\nRadio channels\n{}",
        show::table(1, ["", "busy", "at the busiest station", "routing overhead"], rows)
    )
}

pub fn describe(results: &Results) -> String {
    if results.scenario.0.radios.is_empty() {
        return String::new();
    }
    let [a, b, c, d, e, f, g] = RadioTotals::HEADINGS;
    let rows = results
        .radios()
        .take(ROWS)
        .map(|radio| [radio.name].into_iter().chain(radio.counts.map(show::count)).collect());
    format!("\nRadio networks\n{}", show::table(1, ["", a, b, c, d, e, f, g], rows))
        + &channels(
            results
                .summary
                .channels
                .iter()
                .map(|channel| (&*channel.name, FIGURES.map(|figure| figure(channel)))),
        )
}

pub fn changes(pairs: &[[ChannelResult; 2]]) -> String {
    channels(pairs.iter().map(|both| (&*both[1].name, FIGURES.map(|figure| pair(both.each_ref(), figure)))))
}
