//! The work of radio networks, which follows how many stations hear each frame.

use super::{Plan, workload};
use crate::network::Radio;
use genesis_domains::Traffic;
use genesis_domains::radio::{LARGE_CHANNEL, Mobility, Router};

/// The packet-hops on wires that take as long as one station's hearing one frame.
const HOPS_PER_RECEPTION: f64 = 2.0;
/// RTS, CTS, data and acknowledgement.
const FRAMES_PER_HOP: f64 = 4.0;
/// Most routes are found within so many hops.
const USUAL_HOPS: f64 = 4.0;

/// With this share of a run's work in one channel, no packing of domains could make the run a quarter faster.
const MOST: f64 = 0.8;

/// In packet-hops of wires, for the whole run.
pub fn hops(plan: &Plan) -> f64 {
    hops_by_channel(plan).iter().sum()
}

/// Whether nearly all the work is in one channel that can be cut into regions.
pub fn is_mostly_one_channel(plan: &Plan) -> bool {
    let is_large = |radio: &Radio| radio.stations.len() >= LARGE_CHANNEL;
    if !plan.network.radios.iter().any(is_large) {
        return false;
    }
    let by_channel = hops_by_channel(plan);
    let all = by_channel.iter().sum::<f64>() + workload::hops_beyond(plan, 0.0).unwrap_or(0.0);
    plan.network.radios.iter().zip(by_channel).any(|(radio, hops)| is_large(radio) && hops >= MOST * all)
}

fn hops_by_channel(plan: &Plan) -> Vec<f64> {
    // For each radio network, its flows and their packets.
    let mut offered = vec![[0.0_f64; 2]; plan.network.radios.len()];
    for (_, flow, path) in plan.routes().take(if offered.is_empty() { 0 } else { usize::MAX }) {
        let mut entered: Vec<_> =
            path.iter().filter_map(|&link| Some(plan.network.port(link)?.0.index())).collect();
        entered.dedup();
        for radio in entered {
            let most = plan.network.radios[radio].settings.bandwidth.0 / flow.traffic.packet_size().bits()
                * plan.end.seconds();
            let packets = match &flow.traffic {
                Traffic::Datagrams(traffic) => {
                    traffic.expected_packets(flow.start, flow.start, flow.stop.min(plan.end))
                }
                Traffic::Tcp(_) => most,
            };
            offered[radio] = [offered[radio][0] + 1.0, offered[radio][1] + packets.min(most)];
        }
    }
    let work = |(radio, [flows, packets]): (_, [f64; 2])| {
        HOPS_PER_RECEPTION * receptions(radio, flows, packets, plan.end.seconds())
    };
    plan.network.radios.iter().zip(offered).map(work).collect()
}

fn receptions(radio: &Radio, flows: f64, packets: f64, seconds: f64) -> f64 {
    let (stations, propagation, extent) =
        (radio.stations.len() as f64, &radio.settings.propagation, extent(radio));
    let within = |radius: f64| {
        stations
            * extent
                .iter()
                .map(|side| (radius * std::f64::consts::PI.sqrt() / side).min(1.0))
                .product::<f64>()
    };
    let hops = USUAL_HOPS.min(radio.settings.max_hops.into());
    let (flood, unicasts) = (within(hops * propagation.range), packets * FRAMES_PER_HOP);
    let frames = match radio.settings.router {
        Router::Direct => unicasts,
        Router::Flooding => packets * flood,
        Router::BellmanFord { every }
        | Router::Dream { every }
        | Router::Wrp { every }
        | Router::Fisheye { every, .. }
        | Router::Ospf { every } => unicasts + stations * seconds / every.seconds(),
        Router::Dsr | Router::Aodv | Router::Lar => unicasts + flows * flood,
    };
    frames * within(propagation.reach)
}

/// The sides of the ground that the stations are spread over.
fn extent(radio: &Radio) -> [f64; 2] {
    let mut places: Vec<_> = radio.stations.iter().filter_map(|station| station.at).collect();
    if let Mobility::Script(tracks) = &radio.settings.mobility {
        places.extend(tracks.iter().map(|track| track.start));
    }
    [0, 1].map(|axis| {
        let (low, high) = places
            .iter()
            .fold((f64::MAX, f64::MIN), |(low, high), place| (low.min(place[axis]), high.max(place[axis])));
        (high - low).max(radio.settings.area[axis])
    })
}
