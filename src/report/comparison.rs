//! The sections that set two results folders side by side.

use super::page::{self, Cell, Tone, card};
use super::whatif;
use crate::error::clipped;
use crate::studies::comparison::{Comparison, change};
use maud::{Markup, html};

pub fn answer(found: &Comparison) -> Markup {
    let [a, b] = found.names.each_ref().map(|name| clipped(name));
    html! {
        div.grid { @for (name, pair, shown) in found.figures().into_iter().take(3) {
            (card(Tone::Neutral, name, &change(pair), &format!("From {} to {}.", shown(pair[0]), shown(pair[1]))))
        } }
        p.note { "Before is " (a) ", and after is " (b) ". " (found.sentence()) }
        (page::warnings(&found.remarks))
    }
}

pub fn details(found: &Comparison) -> Markup {
    let totals = found.figures().into_iter().map(|(name, pair, shown)| {
        vec![
            Cell::text(name),
            Cell::of(pair[0], shown),
            Cell::of(pair[1], shown),
            Cell::Number(pair[1] - pair[0], change(pair)),
        ]
    });
    html! {
        h2 { "The whole network" }
        (page::table(&["", "Before", "After", "Change"], totals))
        (whatif::flows("The flows that differ most", &found.flows))
        (whatif::links("The links that differ most", &found.links))
    }
}
