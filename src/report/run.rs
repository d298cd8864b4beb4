//! The sections about one run.

use super::chart::{Axis, Chart, Point};
use super::digest::RunDigest;
use super::page::{self, Cell, Tone, card};
use super::{groups, radios};
use crate::engine::sync::SyncMode;
use crate::network::show::{self, counted, percent, round_percent, seconds};
use crate::results::{BUSY, LOSSY, Reaction};
use maud::{Markup, html};

pub fn answer(run: &RunDigest) -> Markup {
    html! { div.grid { (congestion(run)) (suffering(run)) (trust(run)) } }
}

pub fn details(run: &RunDigest) -> Markup {
    let (summary, [nodes, links, flows]) = (&run.summary, run.size);
    let over_time = |caption: &str, axis, points: &[Point]| {
        Chart::new(caption, Axis::TIME, axis).steps("", points.to_vec())
    };
    let share = |title| Axis::new(title, round_percent);
    let windows = Chart::new("Congestion windows", Axis::TIME, Axis::plain("Segments"));
    let windows = run.windows.iter().fold(windows, |chart, (name, window)| chart.line(name, window.clone()));
    html! {
        p.note {
            (counted(nodes, "node")) ", " (counted(links, "link")) " and " (counted(flows, "flow")) ". "
            (seconds(summary.duration_s)) " simulated with seed " (summary.seed) ". "
            @if let Some(warm_up) = summary.warm_up_s { "The figures leave out the first " (seconds(warm_up)) ". " }
            (show::count(summary.sent)) " packets sent, " (show::count(summary.delivered)) " delivered, "
            (show::count(summary.dropped)) " dropped."
        }
        (groups::workloads(&summary.workloads))
        (groups::classes(&summary.classes))
        (radios::section(&run.radios, &summary.channels, &run.grounds))
        h2 { "Over time" }
        div.grid {
            (over_time("Load carried", Axis::new("Delivered", show::bits_per_second), &run.timeline[0]))
            (over_time("Delay", Axis::new("Mean one-way delay", seconds), &run.timeline[2]))
            (over_time("Loss", share("Packets dropped"), &run.timeline[1]))
        }
        div.grid.pairs {
            @for (name, [busy, queue]) in &run.watched_links {
                (over_time(&format!("Load of {name}"), share("Time spent sending"), busy))
                (over_time(&format!("Queue of {name}"), Axis::plain("Packets waiting"), queue))
            }
            (windows)
        }
        h2 { @if run.passes[0].is_empty() { "Distributions" } @else { "Distributions and convergence" } }
        div.grid.pairs {
            (Chart::new("Delay, by flow", Axis::new("One-way delay", seconds).logarithmic(), share("Flows within it"))
                .line("median", run.delays[0].clone())
                .line("99th percentile", run.delays[1].clone()))
            (Chart::new("TCP transfers", Axis::new("Completion time", seconds).logarithmic(), share("Transfers within it"))
                .line("", run.completions.clone()))
            (Chart::new("Passes over each interval", Axis::TIME, Axis::plain("Passes"))
                .steps("mean of the domains", run.passes[0].clone())
                .steps("most", run.passes[1].clone())
                .dots("did not converge", run.passes[2].clone()))
        }
        @if !summary.replication.is_empty() {
            h2 { "Replicated files" }
            ul { @for system in &summary.replication { li { (system.sentence()) } } }
        }
        @if !run.reactions.is_empty() {
            h2 { "Events" }
            (page::table(&["Event", "Time", "Flows moved", "BGP updates", "Converged after"], run.reactions.iter().map(reaction)))
        }
        (tables(run))
        @if !summary.assumptions.is_empty() {
            h2 { "What was assumed" }
            ul { @for assumption in &summary.assumptions { li { (assumption) } } }
        }
    }
}

fn reaction(reaction: &Reaction) -> Vec<Cell> {
    let convergence = reaction.convergence_s.map_or(Cell::text("never"), |time| Cell::of(time, seconds));
    vec![
        Cell::text(&reaction.events),
        Cell::of(reaction.time_s, seconds),
        Cell::count(reaction.moved_flows),
        Cell::count(reaction.updates),
        convergence,
    ]
}

fn congestion(run: &RunDigest) -> Markup {
    let question = "What is congested";
    if let Some(channel) = radios::busiest(&run.summary.channels)
        && run.congested_links == 0
        && (channel.is_congested() || run.links.is_empty())
    {
        return radios::congestion(question, channel);
    }
    let Some(link) = run.links.first() else {
        // An earlier release did not measure channels.
        if !run.radios.is_empty() {
            return card(
                Tone::Doubtful,
                question,
                "No wired link",
                "The radio networks' retries and drops are listed below.",
            );
        }
        return card(Tone::Good, question, "Nothing", "No link carried a packet.");
    };
    let worst =
        format!("{} is {} busy and drops {}.", link.name, percent(link.utilization), percent(link.loss));
    match run.congested_links {
        0 => card(
            Tone::Good,
            question,
            "Nothing",
            &format!("The busiest link, {}, is {} busy.", link.name, percent(link.utilization)),
        ),
        count => card(
            Tone::Bad,
            question,
            &format!("{} of {}", show::count(count), counted(2 * run.size[1], "link direction")),
            &worst,
        ),
    }
}

fn suffering(run: &RunDigest) -> Markup {
    let question = "Who suffers";
    let Some(flow) = run.flows.first() else {
        let nobody = || card(Tone::Good, question, "Nobody", "No flow sent a packet.");
        return groups::slowest_transfers(question, &run.summary.workloads).unwrap_or_else(nobody);
    };
    let delay = flow
        .p99_delay_s
        .map_or(String::new(), |delay| format!("; its 99th percentile of delay is {}", seconds(delay)));
    let worst = format!(
        "The worst, {}, loses {}{delay}.",
        show::flow_with_ends(&flow.name, &flow.path),
        percent(flow.loss)
    );
    let (limit, flows) = (round_percent(LOSSY), counted(run.size[2], "flow"));
    match run.lossy_flows {
        0 => card(Tone::Good, question, &format!("No flow loses {limit}"), &worst),
        count => card(
            Tone::Bad,
            question,
            &format!("{} of {flows}", show::count(count)),
            &format!("They lose {limit} or more. {worst}"),
        ),
    }
}

fn trust(run: &RunDigest) -> Markup {
    let (summary, question) = (&run.summary, "How far to trust it");
    let tone = if summary.warnings.is_empty() { Tone::Good } else { Tone::Doubtful };
    let (domains, intervals) =
        (counted(summary.domains, "domain"), counted(summary.intervals as usize, "interval"));
    if let Some(links) = summary.links_simulated {
        let detail = format!(
            "Worked out from the sources' rates, with packets at {}.",
            counted(links, "link direction")
        );
        return card(tone, question, "Approximate", &(detail + " --sync exact checks it."));
    }
    let late = summary.lockstep.map_or(0, |lockstep| lockstep.late_packets);
    let is_iterated = match summary.sync {
        SyncMode::FixedPoint => summary.domains > 1,
        SyncMode::Sequential | SyncMode::Exact | SyncMode::Barrier | SyncMode::Auto => false,
    };
    if is_iterated {
        let detail = format!(
            "A fixed point of {domains}, with a border mismatch of {}.",
            percent(summary.border_mismatch)
        );
        return match summary.unconverged_intervals {
            0 => card(tone, question, "Converged, and approximate", &detail),
            count => card(Tone::Bad, question, &format!("{count} of {intervals} did not converge"), &detail),
        };
    }
    match late {
        0 => card(
            tone,
            question,
            "Exact",
            &format!("Every packet was simulated end to end, in {} mode.", summary.sync),
        ),
        _ => card(
            tone,
            question,
            "Approximate",
            &format!("The barrier held up {} border crossings.", show::count(late)),
        ),
    }
}

fn tables(run: &RunDigest) -> Markup {
    let links = run.links.iter().map(|link| {
        vec![
            Cell::text(&link.name),
            Cell::of(link.bandwidth_bps, show::bits_per_second),
            Cell::of(link.utilization, percent),
            Cell::of(link.mean_queue, |packets| format!("{packets:.1}")),
            Cell::count(link.packets),
            Cell::count(link.dropped),
            Cell::of(link.loss, percent),
        ]
    });
    let flows = run.flows.iter().map(|flow| {
        vec![
            Cell::flow(&flow.name, &flow.path),
            Cell::text(&flow.via),
            Cell::count(flow.sent),
            Cell::of(flow.loss, percent),
            Cell::maybe(flow.mean_delay_s, seconds),
            Cell::maybe(flow.p99_delay_s, seconds),
            Cell::of(flow.throughput_bps, show::bits_per_second),
            Cell::maybe(flow.p50_completion_s, seconds),
        ]
    });
    let headings =
        ["Flow", "Via", "Sent", "Lost", "Mean delay", "p99 delay", "Throughput", "Median transfer"];
    let columns = headings.len() - usize::from(run.completions.is_empty());
    html! {
        h2 { "Busiest links" }
        p.note {
            "A link counts as congested when it is " (round_percent(BUSY)) " busy or drops " (round_percent(LOSSY))
            ". Click a heading to sort; links.csv and flows.csv have every row."
        }
        (page::table(&["Link", "Speed", "Busy", "Mean queue (packets)", "Packets", "Dropped", "Lost"], links))
        @if !run.flows.is_empty() {
            h2 { "Worst flows" }
            (page::table(&headings[..columns], flows.map(|row| row.into_iter().take(columns).collect())))
        }
    }
}
