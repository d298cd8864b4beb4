//! What a change does, on one screen.

use crate::network::show::{self, percent, seconds};
use crate::studies::whatif::Difference;

/// The rows of each table. Chosen so that the whole answer fits a terminal.
const ROWS: usize = 5;

/// Writes `before -> after`.
pub fn pair<T>(values: [T; 2], show: impl Fn(T) -> String) -> String {
    values.map(show).join(" -> ")
}

pub fn describe(found: &Difference) -> String {
    let mut text: String =
        found.changes.iter().take(2 * ROWS).map(|change| format!("Change   {change}\n")).collect();
    if found.changes.len() > 2 * ROWS {
        text += "         and more; see changes.ron\n";
    }
    text += &format!("Method   {}\n", found.method);
    text.extend(found.links.first().map(|link| format!("Worst    {}\n", link.headline().replace('→', "->"))));
    text += &format!(
        "Lost     {}, of which {} has no route\n",
        show::bits_per_second(found.lost_bps),
        show::bits_per_second(found.stranded_bps)
    );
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
    text += &super::groups::changes(&found.classes, &found.transfers);
    text += &super::radios::changes(&found.channels);
    if !found.flows.is_empty() {
        let rows = found.flows.iter().take(ROWS).map(|flow| {
            let delay = if flow.stranded {
                "no route".to_owned()
            } else {
                pair(flow.mean_delay_s, |delay| delay.map_or("-".to_owned(), seconds))
            };
            vec![
                show::flow_with_ends(&flow.flow, &flow.path).replace('→', "->"),
                flow.via.clone(),
                pair(flow.loss, percent),
                delay,
            ]
        });
        text += &format!(
            "\nFlows that got worse\n{}",
            show::table(2, ["flow", "now via", "lost", "mean delay"], rows)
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
