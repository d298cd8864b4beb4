//! `genesis compare`.

use super::{print, tell};
use crate::error::{Error, Result};
use crate::network::show::{self, bits_per_second, percent, seconds};
use crate::report::Report;
use crate::results::Staging;
use crate::studies::comparison::{self, Comparison, Folder, change};
use std::path::{Path, PathBuf};

const SHOWN: usize = 5;

#[derive(clap::Args)]
pub struct Arguments {
    /// A results folder
    a: PathBuf,
    /// Another
    b: PathBuf,
    /// Also write a report and comparison.csv into this folder
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(Arguments { a, b, out, json }: Arguments) -> Result<()> {
    let folders = [Folder::read(&a)?, Folder::read(&b)?];
    let found = Comparison::of(&folders);
    let mut text = describe(&found);
    if let Some(out) = &out {
        let is_out = |folder: &Path| folder.canonicalize().ok() == out.canonicalize().ok();
        if is_out(&a) || is_out(&b) {
            return Err(Error::bad_input("the comparison would replace one of its folders")
                .help("choose another with --out"));
        }
        let mut staging = Staging::open(Some(out))?;
        comparison::write(&folders, &staging)?;
        Report::comparing(found.clone(), [&a, &b].map(|folder| Report::read(folder).ok())).write(&staging)?;
        staging.publish(&found)?;
        text += &format!("\nResults are in {}; open report.html there\n", out.display());
    }
    found.remarks.iter().for_each(|remark| tell("note", remark));
    print(&if json { format!("{:#}\n", serde_json::json!(found)) } else { text })
}

fn describe(found: &Comparison) -> String {
    let totals = found
        .figures()
        .into_iter()
        .map(|(name, pair, shown)| vec![name.to_owned(), shown(pair[0]), shown(pair[1]), change(pair)]);
    let [a, b] = &found.names;
    let mut text = format!("{}\n{}\n", show::table(1, ["", a, b, "change"], totals), found.sentence());
    let pair = |values: [f64; 2], shown: fn(f64) -> String| values.map(shown).join(" -> ");
    if !found.flows.is_empty() {
        let rows = found.flows.iter().take(SHOWN).map(|flow| {
            let delay = flow.mean_delay_s.map(|delay| delay.map_or("none".to_owned(), seconds)).join(" -> ");
            vec![
                flow.flow.clone(),
                pair(flow.throughput_bps, bits_per_second),
                pair(flow.loss, percent),
                delay,
            ]
        });
        text += &format!(
            "\nThe flows that differ most\n{}",
            show::table(1, ["flow", "throughput", "lost", "mean delay"], rows)
        );
    }
    if !found.links.is_empty() {
        let rows = found.links.iter().take(SHOWN).map(|link| {
            vec![link.link.replace('→', "->"), pair(link.utilization, percent), pair(link.loss, percent)]
        });
        text += &format!("\nThe links that differ most\n{}", show::table(1, ["link", "busy", "lost"], rows));
    }
    text.replace(|c: char| c.is_control() && c != '\n', " ")
}
