//! Options for reading maps and demands.

use crate::formats::scenario::Override;
use crate::network::Network;
use crate::network::demands::{TimeOptions, TrafficOptions};
use crate::network::script::ScriptOptions;
use genesis_domains::{BitRate, Queue, Span};
use std::path::PathBuf;

/// How to fill the gaps in a map, and what traffic to put on it. Whatever is left unset is chosen, and listed
/// in [`Scenario::assumptions`](crate::Scenario::assumptions).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ImportOptions {
    pub(crate) map: MapOptions,
    pub(crate) traffic: TrafficOptions,
    pub(crate) script: ScriptOptions,
    /// The duration that the run will set. With it, none is chosen or noted.
    pub(crate) duration: Option<Span>,
    /// In place of the scenario's.
    pub(crate) warm_up: Option<Span>,
    /// Whether flows are split evenly among equal paths, whatever the scenario says.
    pub(crate) ecmp: bool,
    /// The TCP of every workload, as `--tcp` gives it.
    pub(crate) tcp: Option<String>,
    /// Whether to skip the demands, for a command that needs only the network.
    pub(crate) without_traffic: bool,
    /// Whether more demands will come, for which the traffic options also hold.
    pub(crate) demands_follow: bool,
    /// The fields to change, in order.
    pub(crate) overrides: Vec<Override>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct MapOptions {
    /// A table of nodes, beside a table of links.
    pub nodes: Option<PathBuf>,
    /// Rocketfuel's latencies, beside its weights.
    pub latencies: Option<PathBuf>,
    pub default_bandwidth: Option<BitRate>,
    pub default_delay: Option<Span>,
    /// What a speed of 1 stands for, where the file names no unit.
    pub bandwidth_unit: Option<BitRate>,
    /// What a delay of 1 stands for, likewise.
    pub delay_unit: Option<Span>,
    /// The kilometres that a length of 1 stands for, likewise.
    pub length_unit: Option<f64>,
    pub loss_unit: Option<LossUnit>,
    pub queue: Option<Queue>,
    /// Whether the lines from A to B and from B to A are two links, and not two directions of one.
    pub unpaired: bool,
}

/// What a loss with no unit stands for.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum, serde::Deserialize)]
pub enum LossUnit {
    /// 0.01 is one packet in a hundred
    Share,
    /// 1 is one packet in a hundred
    Percent,
}

impl ImportOptions {
    /// Scales the traffic so that the busiest link is offered this share of its bandwidth.
    #[must_use]
    pub fn load(mut self, share: f64) -> Self {
        self.traffic.load = Some(share);
        self
    }

    /// Multiplies the traffic by a factor.
    #[must_use]
    pub fn scale(mut self, factor: f64) -> Self {
        self.traffic.scale = Some(factor);
        self
    }

    /// Takes the traffic from a table, an SNDlib file, a folder of timed matrices, or a list of transfers.
    #[must_use]
    pub fn demands(mut self, path: impl Into<PathBuf>) -> Self {
        self.traffic.demands = Some(path.into());
        self
    }

    /// Gives an ns-2 script its arguments.
    #[must_use]
    pub fn arguments(mut self, arguments: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.script.arguments = arguments.into_iter().map(Into::into).collect();
        self
    }

    /// Goes on without what an ns-2 script has that Genesis lacks, and warns of each such thing.
    #[must_use]
    pub fn skip_unsupported(mut self) -> Self {
        self.script.skips_unsupported = true;
        self
    }

    /// Changes any field of the scenario, as `--set PATH=VALUE` does: `set("flows.video.rate", "2Mbps")`.
    #[must_use]
    pub fn set(mut self, path: &str, value: &str) -> Self {
        self.overrides.push(Override { path: path.to_owned(), value: value.to_owned() });
        self
    }

    /// Sets what these options override in any scenario. Traffic is fitted afterwards, since routing bears on that.
    pub(crate) fn apply_to(&self, network: &mut Network) {
        network.warm_up = self.warm_up.unwrap_or(network.warm_up);
        network.interior.split |= self.ecmp;
    }

    /// These options, with `other`'s wherever these are unset.
    pub(crate) fn or(&self, other: Self) -> Self {
        let Self {
            map,
            traffic,
            script,
            duration,
            warm_up,
            ecmp,
            tcp,
            without_traffic,
            demands_follow,
            overrides,
        } = self.clone();
        // A scale and a load exclude each other, so both come from the same side.
        let sets_level = traffic.scale.or(traffic.load).is_some();
        let level = if sets_level { &traffic } else { &other.traffic };
        let (scale, load) = (level.scale, level.load);
        Self {
            map: MapOptions {
                nodes: map.nodes.or(other.map.nodes),
                latencies: map.latencies.or(other.map.latencies),
                default_bandwidth: map.default_bandwidth.or(other.map.default_bandwidth),
                default_delay: map.default_delay.or(other.map.default_delay),
                bandwidth_unit: map.bandwidth_unit.or(other.map.bandwidth_unit),
                delay_unit: map.delay_unit.or(other.map.delay_unit),
                length_unit: map.length_unit.or(other.map.length_unit),
                loss_unit: map.loss_unit.or(other.map.loss_unit),
                queue: map.queue.or(other.map.queue),
                unpaired: map.unpaired || other.map.unpaired,
            },
            traffic: TrafficOptions {
                demands: traffic.demands.or(other.traffic.demands),
                demand_unit: traffic.demand_unit.or(other.traffic.demand_unit),
                times: TimeOptions {
                    unit: traffic.times.unit.or(other.traffic.times.unit),
                    order: traffic.times.order.or(other.traffic.times.order),
                },
                both_ways: traffic.both_ways || other.traffic.both_ways,
                step: traffic.step.or(other.traffic.step),
                source: traffic.source.or(other.traffic.source),
                packet_size: traffic.packet_size.or(other.traffic.packet_size),
                scale,
                load,
            },
            script: ScriptOptions {
                arguments: if script.arguments.is_empty() {
                    other.script.arguments
                } else {
                    script.arguments
                },
                skips_unsupported: script.skips_unsupported || other.script.skips_unsupported,
                time_limit: script.time_limit,
            },
            duration: duration.or(other.duration),
            warm_up,
            ecmp,
            tcp,
            without_traffic,
            demands_follow,
            overrides,
        }
    }
}
