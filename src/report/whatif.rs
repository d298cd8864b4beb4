//! The sections about a change, and about every failure.

use super::page::{self, Cell, Tone, card};
use crate::error::clipped;
use crate::network::show::{self, counted, percent, seconds};
use crate::studies::whatif::failures::WorstLoad;
use crate::studies::whatif::{Difference, Failure};
use maud::{Markup, html};

pub fn sections(found: &Difference) -> Markup {
    let answer = |count: usize, noun: &str, question: &str, nothing: &str, detail: String| match count {
        0 => card(Tone::Good, question, nothing, &detail),
        _ => card(Tone::Bad, question, &counted(count, noun), &detail),
    };
    let first_flow = |stranded| {
        found
            .flows
            .iter()
            .find(|flow| flow.stranded == stranded)
            .map_or(String::new(), |flow| format!("First {} ({}). ", flow.flow, flow.path))
    };
    let first_link = found.links.first().map_or(String::new(), |link| link.headline() + ". ");
    // A report of the first release has only the counts.
    let method = match &*found.method {
        "" => format!("{} of {} simulated", found.domains_simulated, counted(found.domains, "domain")),
        method => method.to_owned(),
    };
    let totals = ["Before", "After"].into_iter().zip(found.totals).map(|(when, totals)| {
        vec![
            Cell::text(when),
            Cell::of(totals.throughput_bps, show::bits_per_second),
            Cell::of(totals.loss, percent),
            Cell::of(totals.mean_delay_s, seconds),
            Cell::of(totals.peak_utilization, percent),
            Cell::count(totals.congested_links as u64),
        ]
    });
    let flows = found.flows.iter().map(|flow| {
        let names = [
            Cell::text(&flow.flow),
            Cell::text(&(flow.path.clone() + if flow.stranded { " (no route)" } else { "" })),
        ];
        let (loss, delay) = (
            flow.loss.map(|loss| Cell::of(loss, percent)),
            flow.mean_delay_s.map(|delay| Cell::maybe(delay, seconds)),
        );
        [names, loss, delay, flow.throughput_bps.map(|rate| Cell::of(rate, show::bits_per_second))]
            .into_iter()
            .flatten()
            .collect()
    });
    let links = found.links.iter().map(|link| {
        let shares = link.utilization.into_iter().chain(link.loss).map(|share| Cell::of(share, percent));
        std::iter::once(Cell::text(&link.link)).chain(shares).collect()
    });
    html! {
        ul { @for change in &found.changes { li { (change) } } @if found.changes.is_empty() { li { "no change" } } }
        div.grid {
            (answer(found.worse_flows, "flow", "Who got worse", "Nobody", format!("{}{} got better.", first_flow(false), counted(found.better_flows, "flow"))))
            (answer(found.stranded_flows, "flow", "Who lost their route", "Nobody", first_flow(true)))
            (answer(found.newly_congested_links, "link direction", "What is now congested", "Nothing new", format!("{first_link}{} relieved.", show::count(found.relieved_links))))
        }
        (page::table(&["", "Throughput", "Lost", "Mean delay", "Busiest link", "Congested links"], totals))
        p.note { "How it was obtained: " (method) ". What the change does not reach is the baseline's." }
        (super::groups::changes(&found.classes, &found.transfers))
        (super::radios::changes(&found.channels))
        @if !found.flows.is_empty() {
            h2 { "Flows that got worse" }
            (page::table(&["Flow", "Path", "Lost before", "after", "Delay before", "after", "Throughput before", "after"], flows))
        }
        @if !found.links.is_empty() {
            h2 { "Links that got busier" }
            (page::table(&["Link", "Busy before", "after", "Lost before", "after"], links))
        }
        h2 { "The changed network" }
    }
}

pub fn failures(failures: &[Failure], loads: &[WorstLoad], upgrades: Option<&str>) -> Markup {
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
    html! {
        div.grid { (worst) }
        h2 { @if are_links { "Single link failures, worst first" } @else { "Failures, worst first" } }
        (page::table(&["Failure", "Traffic lost", "Flows with no route", "Flows worse", "Newly congested", "Delay added", "Busiest link", "Method"], rows))
        @if !loads.is_empty() {
            h2 { "Each link's worst load" }
            p.note { "A load is what the flows ask of a link before any loss, as a share of its speed." }
            (page::table(&["Link", "Failure", "Speed", "Load without it", "with it"], load_rows))
        }
        @if let Some(verdict) = upgrades { h2 { "Upgrades" } p { (verdict) " See upgrades.ron." } }
        h2 { "The network with no failure" }
    }
}
