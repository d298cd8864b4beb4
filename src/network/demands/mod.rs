//! Turns demands into flows, at the level asked for. A *demand* is a mean rate from one node to another.

mod gravity;
mod options;
mod sources;

pub use options::{Provenance, SourceKind, TrafficOptions};

use super::routing::{LinkState, Routing};
use super::show::{self, counted};
use super::{Flow, Network};
use crate::error::{Error, Result};
use genesis_domains::{NodeId, Purpose, Random, Span, StreamKey, Time};
use rustc_hash::FxHashSet;
use sources::{DEFAULT_SIZE, source};

/// High enough for queues to form, and low enough that few packets are lost.
const DEFAULT_LOAD: f64 = 0.8;
/// The packet-hops of a default run: about a second's work.
const DEFAULT_HOPS: f64 = 3e7;
/// A round figure, for a map with flows of its own and no duration.
const DURATION_WITHOUT_DEMANDS: Span = Span::millis(10_000);
/// Keeps the start of a nearly idle flow within the clock's range. It is over 11 days.
const MAX_START_MICROS: f64 = 1e12;

/// Demands over time: one matrix or several.
pub struct Series {
    pub pairs: Vec<[NodeId; 2]>,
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
        Self { pairs, times: vec![Time::ZERO], values, in_bits: false, length: None }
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

/// What traffic puts on a network at its busiest, for each unit of demand.
struct UnitLoad {
    /// The busiest link's share of its speed.
    load: f64,
    /// The sum over all links of what each is offered.
    bit_hops: f64,
    /// For each demand, whether it has a route.
    arrives: Vec<bool>,
}

/// Adds the `stated` demands, or made-up traffic if a map has no other; and chooses a duration if the network has none.
pub fn add(network: &mut Network, stated: Option<Series>, options: &Fitting) -> Result<()> {
    let (traffic_options, is_map) = (options.traffic, options.is_map);
    let mut random = Random::new(0, Purpose::Scenario, StreamKey::default());
    let is_made_up = stated.is_none();
    let series = match stated {
        Some(series) => series,
        None if is_map && network.flows.is_empty() && network.radios.is_empty() => {
            Series::steady(gravity::demands(network, &mut random))
        }
        None => return scale_own_flows(network, options),
    };
    let unit_load = UnitLoad::of(network, &series)?;
    let bits = bits_per_unit(&series, &unit_load, traffic_options, is_made_up, &mut network.assumptions);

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
    set_duration(
        network,
        options,
        series.length.unwrap_or_else(|| round_duration(DEFAULT_HOPS / hops_per_second)),
    );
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
            network.flows.push(Flow::new(name, [from, to], traffic, start));
        }
    }
    Ok(())
}

impl UnitLoad {
    fn of(network: &Network, series: &Series) -> Result<Self> {
        let paths = Routing::at_start(network, &series.pairs)?;
        let arrives = paths.iter().map(|path| network.real(path).len() == path.len()).collect();
        let mut unit_load = Self { load: 0.0, bit_hops: 0.0, arrives };
        for step in 0..series.times.len() {
            let mut offered = vec![0.0; network.link_ids().len()];
            for (index, values) in series.values.iter().enumerate() {
                network.real(&paths[index]).iter().for_each(|link| offered[link.index()] += values[step]);
            }
            let loads =
                network.link_ids().map(|id| offered[id.index()] / LinkState::stated(network, id).bandwidth.0);
            unit_load.load = loads.fold(unit_load.load, f64::max);
            unit_load.bit_hops = unit_load.bit_hops.max(offered.iter().sum());
        }
        Ok(unit_load)
    }

    /// The bits a second in a unit of demand that put the busiest link at this load.
    fn factor_for(&self, load: f64) -> f64 {
        if self.load > 0.0 { load / self.load } else { 0.0 }
    }
}

/// Chooses the bits a second in a unit of demand. Demands with no unit are taken as proportions, and scaled to a
/// load.
fn bits_per_unit(
    series: &Series,
    unit_load: &UnitLoad,
    traffic_options: &TrafficOptions,
    is_made_up: bool,
    notes: &mut Vec<String>,
) -> f64 {
    let scale = traffic_options.scale.unwrap_or(1.0);
    let bits = match traffic_options.load {
        Some(load) => unit_load.factor_for(load),
        None if series.in_bits => scale,
        None => unit_load.factor_for(DEFAULT_LOAD * scale),
    };
    let load = show::percent(bits * unit_load.load);
    notes.extend(match (is_made_up, series.in_bits, traffic_options.load) {
        (true, ..) => Some(format!(
            "No traffic (--demands): used a gravity model, with the busiest link at {load} (--load)."
        )),
        (_, _, Some(_)) => None,
        (_, true, _) => {
            Some(format!("The demands offer the busiest link {load} of its speed (--load, --scale)."))
        }
        _ => Some(format!(
            "The demands have no unit (--demand-unit): scaled to put the busiest link at {load} (--load)."
        )),
    });
    bits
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
            "--source, --packet-size and --demand-unit apply to demands, and there are none",
        )
        .help("add --demands, or edit the scenario's flows"));
    }
    set_duration(network, options, DURATION_WITHOUT_DEMANDS);
    if traffic_options.scale.or(traffic_options.load).is_none() {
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
            return Err(Error::bad_input("--scale and --load need flows with a rate, and there are none"));
        }
        0 => {}
        rest => network.assumptions.push(format!("Did not scale {} with no rate.", counted(rest, "flow"))),
    }
    let for_load =
        |load| UnitLoad::of(network, &Series::steady(rated)).map(|unit_load| unit_load.factor_for(load));
    let factor = traffic_options.load.map(for_load).transpose()?.or(traffic_options.scale).unwrap_or(1.0);
    network.flows.iter_mut().try_for_each(|flow| flow.scale(factor, Time::ZERO))
}

/// Gives a network that has no duration the run's, or else `fallback`.
fn set_duration(network: &mut Network, options: &Fitting, fallback: Span) {
    if network.duration == Span::ZERO {
        network.duration = options.duration.unwrap_or_else(|| {
            network
                .assumptions
                .push(format!("No duration: simulating {} (--duration).", show::span(fallback)));
            fallback
        });
    }
}

/// The longest round figure up to `seconds`, from 10 ms to a minute.
fn round_duration(seconds: f64) -> Span {
    let choices = [60_000, 30_000, 20_000, 10_000, 5000, 2000, 1000, 500, 200, 100, 50, 20].map(Span::millis);
    choices.into_iter().find(|choice| choice.seconds() <= seconds).unwrap_or(Span::millis(10))
}
