//! `genesis info`.

use super::input::Input;
use super::print;
use crate::error::Result;
use crate::network::show;

#[derive(clap::Args)]
pub struct Arguments {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: Input,
}

pub fn run(Arguments { json, input }: Arguments) -> Result<()> {
    let network = input.load()?.0;
    let duration = input.duration.unwrap_or(network.duration);
    let counts = [
        ("nodes", network.real_nodes().len()),
        ("links", network.wired_links().len()),
        ("flows", network.flows.len()),
        ("workloads", network.workloads.len()),
        ("components", network.components().1),
        ("radios", network.radios.len()),
        ("domains", network.domain_names.len()),
    ];
    if json {
        let mut object = serde_json::Value::from_iter(counts);
        object["duration_s"] = (!network.ends_with_transfers).then(|| duration.seconds()).into();
        object["assumptions"] = network.assumptions.clone().into();
        object["warnings"] = network.warnings.clone().into();
        return print(&format!("{object:#}\n"));
    }
    let links = network.wired_links();
    let details = [
        ("duration", network.describe_duration(input.duration)),
        ("link speeds", range(links.iter().map(|link| link.bandwidth.0), show::bits_per_second)),
        ("link delays", range(links.iter().map(|link| link.delay.seconds()), show::seconds)),
    ];
    let lines = counts.map(|(name, count)| (name, show::count(count))).into_iter().chain(details);
    print(&lines.map(|(name, value)| format!("{name:<12} {value}\n")).collect::<String>())
}

/// Writes the lowest and the highest of some values.
fn range(values: impl Iterator<Item = f64> + Clone, show: fn(f64) -> String) -> String {
    match values.clone().reduce(f64::min).zip(values.reduce(f64::max)) {
        None => "-".to_owned(),
        Some((low, high)) if low == high => show(low),
        Some((low, high)) => format!("{} to {}", show(low), show(high)),
    }
}
