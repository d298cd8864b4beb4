//! What a change does, on one screen.

use crate::error::clipped;
use crate::network::show::{self, counted, percent, seconds};
use crate::studies::whatif::{Difference, Failure};

/// The rows of each table. Chosen so that the whole answer fits a terminal.
const ROWS: usize = 5;

/// Writes `before -> after`.
fn pair<T>(values: [T; 2], show: impl Fn(T) -> String) -> String {
    values.map(show).join(" -> ")
}

pub fn describe(found: &Difference) -> String {
    let mut text: String =
        found.changes.iter().take(2 * ROWS).map(|change| format!("Change   {change}\n")).collect();
    if found.changes.len() > 2 * ROWS {
        text += "         and more; see changes.ron\n";
    }
    text +=
        &format!("Method   {} of {} simulated\n", found.domains_simulated, counted(found.domains, "domain"));
    text += &format!(
        "Flows    {} lost their route, {} got worse, {} got better\n",
        show::count(found.stranded_flows),
        show::count(found.worse_flows),
        show::count(found.better_flows)
    );
    text += &format!(
        "Links    {} newly congested, {} relieved\n\n",
        show::count(found.newly_congested_links),
        show::count(found.relieved_links)
    );
    let totals = ["before", "after"].into_iter().zip(found.totals).map(|(when, totals)| {
        vec![
            when.to_owned(),
            show::bits_per_second(totals.throughput_bps),
            percent(totals.loss),
            seconds(totals.mean_delay_s),
            percent(totals.peak_utilization),
        ]
    });
    text += &show::table(1, ["", "throughput", "lost", "mean delay", "busiest link"], totals);
    if !found.flows.is_empty() {
        let rows = found.flows.iter().take(ROWS).map(|flow| {
            let delay = if flow.stranded {
                "no route".to_owned()
            } else {
                pair(flow.mean_delay_s, |delay| delay.map_or("-".to_owned(), seconds))
            };
            vec![flow.flow.clone(), flow.path.replace('→', "->"), pair(flow.loss, percent), delay]
        });
        text += &format!(
            "\nFlows that got worse\n{}",
            show::table(2, ["flow", "path", "lost", "mean delay"], rows)
        );
    }
    if !found.links.is_empty() {
        let rows = found.links.iter().take(ROWS).map(|link| {
            vec![link.link.replace('→', "->"), pair(link.utilization, percent), pair(link.loss, percent)]
        });
        text += &format!("\nLinks that got busier\n{}", show::table(1, ["link", "busy", "lost"], rows));
    }
    text
}

pub fn describe_failures(failures: &[Failure]) -> String {
    let rows = failures.iter().take(2 * ROWS).map(|failure| {
        let counts =
            [failure.stranded_flows, failure.worse_flows, failure.newly_congested_links].map(show::count);
        let link = failure.ends.each_ref().map(|end| clipped(end)).join(" - ");
        [link, show::bits_per_second(failure.lost_bps)].into_iter().chain(counts).collect()
    });
    let table = show::table(
        1,
        ["link", "traffic lost", "flows with no route", "flows worse", "newly congested"],
        rows,
    );
    format!("The worst of {}\n{table}", counted(failures.len(), "single link failure"))
}
