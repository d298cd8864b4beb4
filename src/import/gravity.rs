//! Traffic and a duration for a map that has neither.

use super::ImportOptions;
use crate::error::{Error, Result};
use crate::input::quantity;
use crate::plan::Routes;
use crate::scenario::{Flow, Network};
use crate::show::{self, counted};
use genesis_domains::{
    Datagrams, FlowId, NodeId, PacketRate, PacketSize, Pattern, Purpose, Random, Span, StreamKey, Time,
    Traffic,
};

const DEFAULT_LOAD: f64 = 0.8;
const PACKET: PacketSize = PacketSize(1000);
/// Past this many pairs of nodes, each node sends to a sample of the others.
const MOST_PAIRS: usize = 5000;
/// The packet-hops of a default run: about a second's work.
const DEFAULT_HOPS: f64 = 3e7;

pub fn add_traffic(network: &mut Network, options: &ImportOptions) -> Result<()> {
    let load = options.load.unwrap_or(DEFAULT_LOAD);
    if !(load > 0.0 && load <= 100.0) {
        return Err(Error::bad_input("the load is out of range")
            .help("give a share of capacity above 0, such as 0.8"));
    }
    let mut random = Random::new(0, Purpose::Scenario, StreamKey::default());
    let demands = gravity_demands(network, &mut random);
    let routes = Routes::between(network, &demands.iter().map(|&(ends, _)| ends).collect::<Vec<_>>());

    let mut offered = vec![0.0; network.link_ids().len()];
    for (index, (_, demand)) in demands.iter().enumerate() {
        routes.of(FlowId::at(index)).iter().for_each(|link| offered[link.index()] += demand);
    }
    let peak =
        network.link_ids().map(|id| offered[id.index()] / network.link(id).bandwidth.0).fold(0.0, f64::max);
    let bits_per_demand = if peak > 0.0 { load / peak } else { 0.0 };

    for ([from, to], demand) in demands {
        let bits = (demand * bits_per_demand).round().max(1.0);
        let rate: PacketRate = quantity::checked_packet_rate(bits / PACKET.bits())?;
        // Sources that all began at zero would open the run with one burst.
        let start = Time::ZERO + Span::micros((random.exponential() / rate.0 * 1e6) as u64);
        let traffic = Traffic::Datagrams(Datagrams {
            size: PACKET,
            pattern: Pattern::Poisson,
            rate,
            changes: Vec::new(),
        });
        let name = format!("f{}", network.flows.len());
        network.flows.push(Flow { name, from, to, traffic, start, stop: Time::NEVER });
    }
    network.assumptions.push(format!(
        "No traffic: made {} of 1000-byte packets by a gravity model, with the busiest link at {} (--load).",
        counted(network.flows.len(), "Poisson flow"),
        show::percent(load)
    ));
    let hops_per_second = offered.iter().sum::<f64>() * bits_per_demand / PACKET.bits();
    network.duration = options.duration.unwrap_or_else(|| {
        let duration = round_duration(DEFAULT_HOPS / hops_per_second);
        network.assumptions.push(format!("No duration: simulating {} (--duration).", show::span(duration)));
        duration
    });
    Ok(())
}

/// Demands in proportion to the product of the two nodes' attached bandwidth, within each connected part.
fn gravity_demands(network: &mut Network, random: &mut Random) -> Vec<([NodeId; 2], f64)> {
    let mut mass = vec![0.0; network.nodes.len()];
    network.link_ids().for_each(|id| mass[network.tail(id).index()] += network.link(id).bandwidth.0);
    let (component_of, count) = network.components();
    let mut components = vec![Vec::new(); count];
    component_of.iter().enumerate().for_each(|(node, &component)| components[component as usize].push(node));
    if count > 1 {
        network
            .assumptions
            .push(format!("The map has {count} unconnected parts; traffic stays within each."));
    }
    let most_peers = (MOST_PAIRS / network.nodes.len()).max(2);
    if components.iter().any(|members| members.len() - 1 > most_peers) {
        network
            .assumptions
            .push(format!("Each node sends to {most_peers} others picked at random, not to all."));
    }
    let mut demands = Vec::new();
    for members in &components {
        let mut shuffled = members.clone();
        for &from in members {
            // A partial shuffle puts a sample at the front; one spare in case it holds the sender.
            let sample = (most_peers + 1).min(shuffled.len());
            (0..sample).for_each(|place| shuffled.swap(place, place + random.below(members.len() - place)));
            let mut peers: Vec<_> =
                shuffled[..sample].iter().copied().filter(|&to| to != from).take(most_peers).collect();
            peers.sort_unstable();
            demands.extend(peers.into_iter().map(|to| ([from, to].map(NodeId::at), mass[from] * mass[to])));
        }
    }
    demands
}

/// The longest round figure up to `seconds`, from 10 ms to a minute.
fn round_duration(seconds: f64) -> Span {
    let choices = [60_000, 30_000, 20_000, 10_000, 5000, 2000, 1000, 500, 200, 100, 50, 20].map(Span::millis);
    choices.into_iter().find(|choice| choice.seconds() <= seconds).unwrap_or(Span::millis(10))
}
