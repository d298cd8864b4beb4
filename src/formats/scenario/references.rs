//! The map and the demands that a scenario refers to.

use super::checker::Checker;
use super::file::{ScenarioEntry, Text};
use super::queue;
use crate::error::{Error, Result};
use crate::formats::import::{self, ImportOptions, MapExtras, MapOptions};
use crate::formats::text::{Document, quantity};
use crate::network::Network;
use crate::network::demands::{TimeOptions, TrafficOptions};
use crate::network::script::ScriptOptions;
use genesis_domains::PacketSize;

/// How the scenario wants its files read.
pub fn options(entry: &ScenarioEntry, checker: Checker) -> Result<ImportOptions> {
    let import = &entry.import;
    let path = |text: &Option<Text>| text.as_ref().map(|text| checker.path(text));
    Ok(ImportOptions {
        map: MapOptions {
            nodes: path(&import.nodes),
            latencies: path(&import.latencies),
            default_bandwidth: checker.maybe(&import.default_bandwidth, quantity::bandwidth)?,
            default_delay: checker.maybe(&import.default_delay, quantity::span)?,
            bandwidth_unit: checker.maybe(&import.bandwidth_unit, quantity::rate_unit)?,
            delay_unit: checker.maybe(&import.delay_unit, quantity::time_unit)?,
            length_unit: checker.maybe(&import.length_unit, quantity::length_unit)?,
            loss_unit: import.loss_unit,
            queue: import.queue.as_ref().map(|entry| queue::check(entry, "queue", checker)).transpose()?,
            unpaired: import.unpaired,
        },
        traffic: TrafficOptions {
            demands: path(&entry.demands),
            demand_unit: checker.maybe(&import.demand_unit, quantity::demand_unit)?,
            times: TimeOptions {
                unit: checker.maybe(&import.time_unit, quantity::time_unit)?,
                order: import.date_order,
            },
            both_ways: import.both_ways,
            step: checker.positive_span(&import.step)?,
            scale: import.scale,
            load: import.load,
            source: import.source,
            packet_size: import.packet_size.map(|size| PacketSize(size.get())),
        },
        script: ScriptOptions {
            arguments: import.arguments.clone(),
            skips_unsupported: import.skip_unsupported,
            time_limit: None,
        },
        ..ImportOptions::default()
    })
}

/// Reads the map that the scenario names as its `topology`, if it names one.
pub fn map(
    entry: &ScenarioEntry,
    checker: Checker,
    options: &ImportOptions,
) -> Result<Option<(Network, MapExtras)>> {
    let Some(file) = &entry.topology else {
        if options.map == MapOptions::default() && options.script == ScriptOptions::default() {
            return Ok(None);
        }
        return Err(Error::bad_input("--default-bandwidth and the other options for maps need a map")
            .help("this scenario states its own links; edit it, or leave the option out"));
    };
    let duration = options.duration.or(checker.positive_span(&entry.duration)?);
    let options = &ImportOptions { duration, ..options.clone() };
    checker.read(file, |file| {
        let path = checker.path(file);
        let refuse = || {
            Error::bad_input("this file is not a map").help(format!("a map may be {}", import::FORMAT_NAMES))
        };
        import::read_map(&Document::read(&path)?, &path, options)?.ok_or_else(refuse).map(Some)
    })
}
