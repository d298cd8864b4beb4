//! The sections about a change.

use super::page::{self, Cell, Tone, card};
use crate::network::show::{self, counted, percent, seconds};
use crate::studies::whatif::{Difference, FlowChange, LinkChange};
use maud::{Markup, html};

/// More changes than this are folded away, so that they do not bury the answer.
const SHOWN_CHANGES: usize = 3;

pub fn changes(found: &Difference) -> Markup {
    html! {
        div.changes {
            @match found.changes.len() {
                0 => "No change.",
                1..=SHOWN_CHANGES => (found.changes.join("; ")),
                count => details { summary { (counted(count, "change")) } ul { @for change in &found.changes { li { (change) } } } },
            }
        }
    }
}

pub fn answer(found: &Difference) -> Markup {
    let answer = |count: usize, noun: &str, question: &str, nothing: &str, detail: String| match count {
        0 => card(Tone::Good, question, nothing, &detail),
        _ => card(Tone::Bad, question, &counted(count, noun), &detail),
    };
    let first_flow =
        |stranded| {
            found.flows.iter().find(|flow| flow.stranded == stranded).map_or(String::new(), |flow| {
                format!("First {}. ", show::flow_with_ends(&flow.flow, &flow.path))
            })
        };
    let first_link = found.links.first().map_or(String::new(), |link| link.headline() + ". ");
    html! {
        div.grid {
            (answer(found.worse_flows, "flow", "Who got worse", "Nobody", format!("{}{} got better.", first_flow(false), counted(found.better_flows, "flow"))))
            (answer(found.stranded_flows, "flow", "Who lost their route", "Nobody", first_flow(true)))
            (answer(found.newly_congested_links, "link direction", "What is now congested", "Nothing new", format!("{first_link}{} relieved.", show::count(found.relieved_links))))
        }
    }
}

pub fn details(found: &Difference) -> Markup {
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
    html! {
        h2 { "The whole network" }
        (page::table(&["", "Throughput", "Lost", "Mean delay", "Busiest link", "Congested links"], totals))
        p.note { "How it was obtained: " (method) ". What the change does not reach is the baseline's." }
        (super::groups::changes(&found.classes, &found.transfers))
        (super::radios::changes(&found.channels))
        (flows("Flows that got worse", &found.flows))
        (links("Links that got busier", &found.links))
    }
}

pub fn flows(heading: &str, flows: &[FlowChange]) -> Markup {
    // Neither a comparison of two folders nor the first release knows the paths.
    let has_paths = flows.iter().any(|flow| flow.stranded || !flow.via.is_empty());
    let row = |flow: &FlowChange| {
        let via = has_paths.then(|| Cell::text(if flow.stranded { "no route" } else { &flow.via }));
        let figures = [
            flow.loss.map(|loss| Cell::of(loss, percent)),
            flow.mean_delay_s.map(|delay| Cell::maybe(delay, seconds)),
            flow.throughput_bps.map(|rate| Cell::of(rate, show::bits_per_second)),
        ];
        [Cell::flow(&flow.flow, &flow.path)]
            .into_iter()
            .chain(via)
            .chain(figures.into_iter().flatten())
            .collect()
    };
    let figures = ["Lost before", "after", "Delay before", "after", "Throughput before", "after"];
    let headings = [&["Flow", "Now via"][..1 + usize::from(has_paths)], &figures].concat();
    html! { @if !flows.is_empty() { h2 { (heading) } (page::table(&headings, flows.iter().map(row))) } }
}

pub fn links(heading: &str, links: &[LinkChange]) -> Markup {
    let row = |link: &LinkChange| {
        let shares = link.utilization.into_iter().chain(link.loss).map(|share| Cell::of(share, percent));
        std::iter::once(Cell::text(&link.link)).chain(shares).collect()
    };
    let headings = ["Link", "Busy before", "after", "Lost before", "after"];
    html! { @if !links.is_empty() { h2 { (heading) } (page::table(&headings, links.iter().map(row))) } }
}
