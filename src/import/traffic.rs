//! Turns demands into flows, at the level asked for.

use super::demands::{self, Names, Resolved, Series};
use super::{ImportOptions, Legend, Provenance, SourceKind, TrafficOptions, gravity};
use crate::error::{Error, Result};
use crate::input::quantity;
use crate::routing::{LinkState, Routing};
use crate::scenario::{Flow, Network};
use crate::show::{self, counted};
use genesis_domains::{
    Application, Datagrams, NodeId, PacketRate, PacketSize, Pattern, Purpose, Random, RateChange, Span,
    StreamKey, Tcp, Time, Traffic,
};
use rustc_hash::FxHashSet;

const DEFAULT_LOAD: f64 = 0.8;
const DEFAULT_SIZE: PacketSize = PacketSize(1000);
/// The packet-hops of a default run: about a second's work.
const DEFAULT_HOPS: f64 = 3e7;
const BURST: Span = Span::millis(100);
/// What one web session asks for each second, unless that would take more sessions than the most.
const SESSION_BYTES: f64 = 50_000.0;
const MAX_SESSIONS: f64 = 256.0;

/// What traffic puts on a network at its busiest, for each unit of demand.
struct Pressure {
    /// The busiest link's share of its speed.
    load: f64,
    bit_hops: f64,
    /// For each demand, whether it has a route.
    arrives: Vec<bool>,
}

/// Adds the demands, or made-up traffic if a map has no other; and chooses a duration if the network has none.
pub fn add(network: &mut Network, legend: Option<Legend>, options: &ImportOptions) -> Result<()> {
    let (chosen, is_map) = (&options.traffic, legend.is_some());
    chosen.check()?;
    if options.without_traffic {
        return Ok(());
    }
    let legend = legend.unwrap_or_default();
    network.provenance = Provenance { ids: legend.ids.clone(), options: chosen.clone() };
    let mut notes = Vec::new();
    let stated = match &chosen.demands {
        Some(path) => Some(demands::read(path, &Names::of(network, &legend.ids), chosen, &mut notes)?),
        None if legend.matrix.demands.is_empty() => None,
        None => Some(demands::of_map(legend.matrix, Names::of(network, &legend.ids), chosen, &mut notes)?),
    };
    if chosen.step.is_some() && stated.as_ref().is_none_or(|series| series.length.is_none()) {
        return Err(Error::bad_input("--step goes only with timed matrices in --demands"));
    }
    network.assumptions.append(&mut notes);
    let mut random = Random::new(0, Purpose::Scenario, StreamKey::default());
    let is_made_up = stated.is_none();
    let series = match stated {
        Some(series) => series,
        None if is_map && network.flows.is_empty() && network.radios.is_empty() => {
            Series::steady(gravity::demands(network, &mut random))
        }
        None => return scale_own_flows(network, options),
    };
    let pressure = Pressure::of(network, &series)?;
    let bits = bits_per_unit(&series, &pressure, chosen, is_made_up, &mut network.assumptions);

    let own = network.flows.len();
    add_flows(network, &series, bits, is_made_up.then_some(&pressure.arrives), chosen, &mut random)?;
    if chosen.source.is_none() {
        let size = chosen.packet_size.unwrap_or(DEFAULT_SIZE).0;
        let flows = counted(network.flows.len() - own, "Poisson flow");
        network.assumptions.push(format!("Made {flows} of {size}-byte packets (--source, --packet-size)."));
    }
    let hops_per_second = pressure.bit_hops * bits / chosen.packet_size.unwrap_or(DEFAULT_SIZE).bits();
    set_duration(
        network,
        options,
        series.length.unwrap_or_else(|| round_duration(DEFAULT_HOPS / hops_per_second)),
    );
    Ok(())
}

/// Puts a measured matrix in place of a network's flows.
pub fn replace(network: &mut Network, matrix: Resolved, chosen: &TrafficOptions) -> Result<()> {
    if !matrix.in_bits && !matrix.demands.is_empty() {
        return Err(Error::bad_input("the demands have no unit")
            .help("put one in the heading, or give --demand-unit"));
    }
    let series = Series::of(vec![matrix], &TrafficOptions::default(), &mut Vec::new())?;
    network.flows.clear();
    network.replications.clear();
    network.watch.flows.clear();
    let mut random = Random::new(0, Purpose::Scenario, StreamKey::default());
    add_flows(network, &series, chosen.scale.unwrap_or(1.0), None, chosen, &mut random)
}

/// Made-up demands come with whether each has a route, and are left out if not.
fn add_flows(
    network: &mut Network,
    series: &Series,
    bits: f64,
    made_up: Option<&Vec<bool>>,
    chosen: &TrafficOptions,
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
        let (traffic, peak) = source(&series.times, &rates.collect::<Vec<_>>(), chosen)?;
        // Sources that all began at zero would open the run with one burst.
        let start = Time::ZERO + Span::micros((random.exponential() / peak.0 * 1e6).min(1e12) as u64);
        if !own.contains(&name) && made_up.is_none_or(|arrives| arrives[index]) {
            network.flows.push(Flow { name, from, to, traffic, start, stop: Time::NEVER });
        }
    }
    Ok(())
}

impl TrafficOptions {
    fn check(&self) -> Result<()> {
        let refuse = |problem: &str, help: &str| Err(Error::bad_input(problem).help(help));
        match (self.load, self.scale) {
            (Some(_), Some(_)) => refuse("both a load and a scale are given", "give one of them"),
            (Some(load), _) if !(load > 0.0 && load <= 100.0) => {
                refuse("the load is out of range", "give a share of capacity above 0, such as 0.8")
            }
            (_, Some(scale)) if !(scale > 0.0 && scale <= 1e12) => {
                refuse("the scale is out of range", "give a factor above 0, such as 1.5")
            }
            _ => Ok(()),
        }
    }
}

impl Pressure {
    fn of(network: &Network, series: &Series) -> Result<Self> {
        let routes = Routing::at_start(network, &series.pairs)?;
        let arrives = routes.iter().map(|route| network.real(route).len() == route.len()).collect();
        let mut pressure = Self { load: 0.0, bit_hops: 0.0, arrives };
        for step in 0..series.times.len() {
            let mut offered = vec![0.0; network.link_ids().len()];
            for (index, values) in series.values.iter().enumerate() {
                network.real(&routes[index]).iter().for_each(|link| offered[link.index()] += values[step]);
            }
            let loads =
                network.link_ids().map(|id| offered[id.index()] / LinkState::stated(network, id).bandwidth.0);
            pressure.load = loads.fold(pressure.load, f64::max);
            pressure.bit_hops = pressure.bit_hops.max(offered.iter().sum());
        }
        Ok(pressure)
    }

    fn factor_for(&self, load: f64) -> f64 {
        if self.load > 0.0 { load / self.load } else { 0.0 }
    }
}

/// Demands with no unit are proportions, which need no guess at one.
fn bits_per_unit(
    series: &Series,
    pressure: &Pressure,
    chosen: &TrafficOptions,
    is_made_up: bool,
    notes: &mut Vec<String>,
) -> f64 {
    let scale = chosen.scale.unwrap_or(1.0);
    let bits = match chosen.load {
        Some(load) => pressure.factor_for(load),
        None if series.in_bits => scale,
        None => pressure.factor_for(DEFAULT_LOAD * scale),
    };
    let load = show::percent(bits * pressure.load);
    notes.extend(match (is_made_up, series.in_bits, chosen.load) {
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

/// A source with the given mean bits a second from each time on, and its highest mean rate.
fn source(times: &[Time], bits: &[f64], chosen: &TrafficOptions) -> Result<(Traffic, PacketRate)> {
    let bursts = |shape| Pattern::OnOff { on: BURST, off: BURST, shape };
    let pattern = match chosen.source.unwrap_or_default() {
        SourceKind::Poisson => Pattern::Poisson,
        SourceKind::Cbr => Pattern::Constant { jitter: 0.0 },
        SourceKind::Exponential => bursts(None),
        SourceKind::Pareto => bursts(Some(1.5)),
        SourceKind::Tcp => return web_sessions(bits, chosen.packet_size.unwrap_or(Tcp::DEFAULT.size)),
    };
    let size = chosen.packet_size.unwrap_or(DEFAULT_SIZE);
    let mut traffic = Datagrams { size, pattern, rate: PacketRate(0.0), changes: Vec::new() };
    let duty = traffic.duty();
    let rate = |bits: f64| quantity::checked_packet_rate(bits / duty / size.bits());
    traffic.rate = rate(bits[0])?;
    for (pair, &at) in bits.windows(2).zip(&times[1..]).filter(|(pair, _)| pair[0] != pair[1]) {
        traffic.changes.push(RateChange { at, rate: rate(pair[1])? });
    }
    Ok((Traffic::Datagrams(traffic), PacketRate(bits.iter().copied().fold(1.0, f64::max) / size.bits())))
}

fn web_sessions(bits: &[f64], size: PacketSize) -> Result<(Traffic, PacketRate)> {
    let &[bits] = bits else {
        return Err(
            Error::bad_input("TCP sources cannot follow timed matrices").help("choose another --source")
        );
    };
    if size <= Tcp::HEADERS {
        return Err(Error::bad_input("a TCP segment needs more than its 40 bytes of headers"));
    }
    let tcp = Tcp { size, ..Tcp::DEFAULT };
    let rate = quantity::checked_packet_rate(bits.max(1.0) / size.bits())?;
    let payload = rate.0 * tcp.payload() as f64;
    let sessions = (payload / SESSION_BYTES).ceil().min(MAX_SESSIONS);
    let mean_bytes = (payload / sessions).max(SESSION_BYTES);
    let think = Span::micros((1e6 * mean_bytes * sessions / payload).min(1e12) as u64);
    let application =
        Application::Web { sessions: sessions as u16, mean_bytes: mean_bytes as u64, think, shape: 1.5 };
    Ok((Traffic::Tcp(Tcp { application, ..tcp }), rate))
}

/// With no demands, the level applies to the scenario's own sources.
fn scale_own_flows(network: &mut Network, options: &ImportOptions) -> Result<()> {
    let chosen = &options.traffic;
    if !options.demands_follow
        && *chosen != (TrafficOptions { scale: chosen.scale, load: chosen.load, ..TrafficOptions::default() })
    {
        return Err(Error::bad_input(
            "--source, --packet-size and --demand-unit apply to demands, and there are none",
        )
        .help("add --demands, or edit the scenario's flows"));
    }
    set_duration(network, options, Span::millis(10_000));
    if chosen.scale.or(chosen.load).is_none() {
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
        |load| Pressure::of(network, &Series::steady(rated)).map(|pressure| pressure.factor_for(load));
    let factor = chosen.load.map(for_load).transpose()?.or(chosen.scale).unwrap_or(1.0);
    network.flows.iter_mut().try_for_each(|flow| flow.scale(factor, Time::ZERO))
}

fn set_duration(network: &mut Network, options: &ImportOptions, fitting: Span) {
    if network.duration == Span::ZERO {
        network.duration = options.duration.unwrap_or_else(|| {
            network
                .assumptions
                .push(format!("No duration: simulating {} (--duration).", show::span(fitting)));
            fitting
        });
    }
}

/// The longest round figure up to `seconds`, from 10 ms to a minute.
fn round_duration(seconds: f64) -> Span {
    let choices = [60_000, 30_000, 20_000, 10_000, 5000, 2000, 1000, 500, 200, 100, 50, 20].map(Span::millis);
    choices.into_iter().find(|choice| choice.seconds() <= seconds).unwrap_or(Span::millis(10))
}
