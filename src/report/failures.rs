//! The sections about every failure.

use super::page::{self, Cell, Tone, card};
use crate::error::clipped;
use crate::network::show::{self, percent, seconds};
use crate::studies::whatif::Failure;
use crate::studies::whatif::failures::WorstLoad;
use maud::{Markup, html};

pub fn answer(failures: &[Failure], loads: &[WorstLoad], upgrades: Option<&str>) -> Markup {
    let worst = match failures.first().filter(|worst| worst.lost_bps > 0.0) {
        None => card(Tone::Good, "What hurts most", "Nothing", "No failure loses any traffic."),
        Some(worst) if loads.is_empty() => card(Tone::Bad, "What hurts most", &clipped(&worst.name()), ""),
        Some(worst) => card(
            Tone::Bad,
            "What hurts most",
            &clipped(&worst.name()),
            &format!("The failure of {}.", worst.sentence()),
        ),
    };
    let highest = loads.first().map(|load| {
        let cause =
            load.cause.as_ref().map_or("no failure".to_owned(), |name| format!("{} down", clipped(name)));
        let detail = format!("On {}, with {cause}.", show::arrow(&load.ends[0], &load.ends[1]));
        card(
            if load.worst_load > 1.0 { Tone::Bad } else { Tone::Good },
            "The highest load",
            &percent(load.worst_load),
            &detail,
        )
    });
    let remedy = upgrades.map(|verdict| verdict.split(". ").next().unwrap_or(verdict).trim_end_matches('.'));
    html! {
        div.grid {
            (worst)
            @if let Some(card) = highest { (card) }
            @if let Some(remedy) = remedy { (card(Tone::Neutral, "The remedy", remedy, "upgrades.ron has the speeds.")) }
        }
    }
}

pub fn details(failures: &[Failure], loads: &[WorstLoad], upgrades: Option<&str>) -> Markup {
    let rows = failures.iter().map(|failure| {
        vec![
            Cell::text(&clipped(&failure.name())),
            Cell::of(failure.lost_bps, show::bits_per_second),
            Cell::count(failure.stranded_flows as u64),
            Cell::count(failure.worse_flows as u64),
            Cell::count(failure.newly_congested_links as u64),
            Cell::of(failure.added_delay_s.max(0.0), seconds),
            Cell::of(failure.peak_utilization, percent),
            Cell::text(if loads.is_empty() { "domains" } else { failure.method() }),
        ]
    });
    let load_rows = loads.iter().map(|load| {
        vec![
            Cell::text(&show::arrow(&load.ends[0], &load.ends[1])),
            Cell::text(&clipped(load.cause.as_deref().unwrap_or("none"))),
            Cell::of(load.bandwidth_bps, show::bits_per_second),
            Cell::of(load.load, percent),
            Cell::of(load.worst_load, percent),
        ]
    });
    let are_links = failures.iter().all(|failure| !failure.ends[0].is_empty());
    html! {
        h2 { @if are_links { "Single link failures, worst first" } @else { "Failures, worst first" } }
        (page::table(&["Failure", "Traffic lost", "Flows with no route", "Flows worse", "Newly congested", "Delay added", "Busiest link", "Method"], rows))
        @if !loads.is_empty() {
            h2 { "Each link's worst load" }
            p.note { "A load is what the flows ask of a link before any loss, as a share of its speed." }
            (page::table(&["Link", "Failure", "Speed", "Load without it", "with it"], load_rows))
        }
        @if let Some(verdict) = upgrades { h2 { "Upgrades" } p { (verdict) " See upgrades.ron." } }
    }
}
