//! Turns demands into flows, at the level asked for. A *demand* is a mean rate from one node to another.

mod duration;
mod gravity;
mod level;
mod options;
mod sources;

pub use duration::too_short;
pub use options::{DateOrder, DemandUnit, Provenance, SourceKind, TimeOptions, TrafficOptions};

use super::show::counted;
use super::{Flow, Network};
use crate::error::{Error, Result};
use genesis_domains::{NodeId, Purpose, Random, Span, StreamKey, Time, TrafficClass};
use level::{UnitLoad, bits_per_unit};
use rustc_hash::FxHashSet;
use sources::{DEFAULT_SIZE, source};
use std::sync::Arc;

/// Keeps the start of a nearly idle flow within the clock's range. It is over 11 days.
const MAX_START_MICROS: f64 = 1e12;

/// Demands over time: one matrix or several.
pub struct Series {
    pub pairs: Vec<[NodeId; 2]>,
    /// For each pair, its class and what the file calls that. Empty if the demands have no classes.
    pub classes: Vec<(TrafficClass, Arc<str>)>,
    /// When each matrix takes effect.
    pub times: Vec<Time>,
    /// For each pair, its value in each matrix.
    pub values: Vec<Vec<f64>>,
    /// Whether the values are bits a second, or have no unit.
    pub in_bits: bool,
    /// When the last of several matrices ends.
    pub length: Option<Span>,
}

impl Series {
    /// One matrix with no unit.
    pub fn steady(demands: Vec<([NodeId; 2], f64)>) -> Self {
        let (pairs, values) = demands.into_iter().map(|(pair, value)| (pair, vec![value])).unzip();
        Self { pairs, classes: Vec::new(), times: vec![Time::ZERO], values, in_bits: false, length: None }
    }
}

/// How demands are to be fitted to a network.
pub struct Fitting<'a> {
    pub traffic: &'a TrafficOptions,
    /// Whether the network came from a map, and so may get made-up traffic.
    pub is_map: bool,
    /// The duration that the run will have, if it sets its own.
    pub duration: Option<Span>,
    /// Whether more demands will come, for which the traffic options also hold.
    pub demands_follow: bool,
}

/// Adds the `stated` demands, or made-up traffic if a map has no other; and chooses a duration if the network has none.
pub fn add(network: &mut Network, stated: Option<Series>, options: &Fitting) -> Result<()> {
    let (traffic_options, is_map) = (options.traffic, options.is_map);
    let mut random = Random::new(0, Purpose::Scenario, StreamKey::default());
    let is_made_up = stated.is_none();
    let series = match stated {
        Some(series) => series,
        None if is_map
            && network.flows.is_empty()
            && network.radios.is_empty()
            && network.workloads.is_empty() =>
        {
            Series::steady(gravity::demands(network, &mut random))
        }
        None => return scale_own_flows(network, options),
    };
    let unit_load = UnitLoad::of(network, &series)?;
    let bits = bits_per_unit(&series, &unit_load, traffic_options, is_made_up, network);

    let own = network.flows.len();
    add_flows(
        network,
        &series,
        bits,
        is_made_up.then_some(&unit_load.arrives),
        traffic_options,
        &mut random,
    )?;
    if traffic_options.source.is_none() {
        let size = traffic_options.packet_size.unwrap_or(DEFAULT_SIZE).0;
        let flows = counted(network.flows.len() - own, "Poisson flow");
        network.assumptions.push(format!("Made {flows} of {size}-byte packets (--source, --packet-size)."));
    }
    let hops_per_second =
        unit_load.bit_hops * bits / traffic_options.packet_size.unwrap_or(DEFAULT_SIZE).bits();
    let fallback =
        series.length.unwrap_or_else(|| duration::for_work(hops_per_second, unit_load.longest_delay));
    duration::set_if_missing(network, options, fallback);
    Ok(())
}

/// Puts measured demands, in bits a second, in place of a network's flows.
pub fn replace(network: &mut Network, series: &Series, traffic_options: &TrafficOptions) -> Result<()> {
    network.flows.clear();
    network.replications.clear();
    network.watch.flows.clear();
    let mut random = Random::new(0, Purpose::Scenario, StreamKey::default());
    add_flows(network, series, traffic_options.scale.unwrap_or(1.0), None, traffic_options, &mut random)
}

/// Adds a flow for each demand, unless the network has one of that name. `bits` is the bits a second in a unit of
/// demand. For made-up demands, `made_up` tells which have a route; the rest are left out.
fn add_flows(
    network: &mut Network,
    series: &Series,
    bits: f64,
    made_up: Option<&Vec<bool>>,
    traffic_options: &TrafficOptions,
    random: &mut Random,
) -> Result<()> {
    let own: FxHashSet<String> = network.flows.iter().map(|flow| flow.name.clone()).collect();
    let mut given = FxHashSet::default();
    for (index, (&[from, to], values)) in series.pairs.iter().zip(&series.values).enumerate() {
        let mut name = match made_up {
            Some(_) => format!("f{index}"),
            None => format!("{}->{}", network.name_of(from), network.name_of(to)),
        };
        let (class, label) = series.classes.get(index).cloned().unwrap_or_default();
        if !label.is_empty() {
            name += &format!("/{label}");
            network.name_class(class, &label);
        }
        while !given.insert(name.clone()) {
            name += "'";
        }
        let rates =
            values.iter().map(|value| if *value > 0.0 { (value * bits).round().max(1.0) } else { 0.0 });
        let (traffic, peak) = source(&series.times, &rates.collect::<Vec<_>>(), traffic_options)?;
        // Sources that all began at zero would open the run with one burst.
        let start =
            Time::ZERO + Span::micros((random.exponential() / peak.0 * 1e6).min(MAX_START_MICROS) as u64);
        if !own.contains(&name) && made_up.is_none_or(|arrives| arrives[index]) {
            network.flows.push(Flow { class, ..Flow::new(name, [from, to], traffic, start) });
        }
    }
    Ok(())
}

/// With no demands, the scale or the load applies to the scenario's own sources.
fn scale_own_flows(network: &mut Network, options: &Fitting) -> Result<()> {
    let traffic_options = options.traffic;
    if !options.demands_follow
        && *traffic_options
            != (TrafficOptions {
                scale: traffic_options.scale,
                load: traffic_options.load,
                ..TrafficOptions::default()
            })
    {
        return Err(Error::bad_input(
            "--source, --packet-size, --demand-unit and the like apply to demands, and there are none",
        )
        .help("add --demands, or edit the scenario's flows"));
    }
    network
        .change_loads(|load| traffic_options.load.unwrap_or(load * traffic_options.scale.unwrap_or(1.0)))?;
    duration::set_if_missing(network, options, duration::WITHOUT_DEMANDS);
    let has_only_workloads =
        network.has_arrivals() && network.flows.iter().all(|flow| flow.rated().is_none());
    if traffic_options.scale.or(traffic_options.load).is_none() || has_only_workloads {
        return Ok(());
    }
    let end = Time::ZERO + options.duration.unwrap_or(network.duration);
    let mean_bits = |flow: &Flow| {
        let traffic = flow.rated()?;
        let packets = traffic.expected_packets(flow.start, flow.start, flow.stop.min(end));
        Some(([flow.from, flow.to], packets * traffic.size.bits() / end.seconds()))
    };
    let rated: Vec<([NodeId; 2], f64)> = network.flows.iter().filter_map(mean_bits).collect();
    match network.flows.len() - rated.len() {
        _ if rated.is_empty() => {
            return Err(Error::bad_input(
                "--scale and --load need flows with a rate or workloads with a load, and there are none",
            ));
        }
        0 => {}
        rest => network.assumptions.push(format!("Did not scale {} with no rate.", counted(rest, "flow"))),
    }
    let for_load =
        |load| UnitLoad::of(network, &Series::steady(rated)).map(|unit_load| unit_load.factor_for(load));
    let factor = traffic_options.load.map(for_load).transpose()?.or(traffic_options.scale).unwrap_or(1.0);
    network.flows.iter_mut().try_for_each(|flow| flow.scale(factor, Time::ZERO))
}
