//! How TCP flows share the links, by the square-root law.
//!
//! Each link has a pressure. Below zero it sets how full the queue is, and above zero the loss. It rises
//! while the link is offered more than it has to spare, and falls otherwise.

use super::Plan;
use super::estimate::LinkEstimate;
use genesis_domains::{Application, LinkId, RouteId, Tcp, Time, Traffic};

const ROUNDS: usize = 150;
const MIN_PRESSURE: f64 = -6.0;
const MIN_LOSS: f64 = 1e-6;
const MAX_LOSS: f64 = 0.3;
/// The mean length of a queue that TCP keeps overflowing, as a share of its limit.
const FULLNESS: f64 = 0.8;
const SHORTEST_TIMEOUT: f64 = 0.2;
/// What TCP is left of a link that open-loop traffic floods.
const MIN_SHARE: f64 = 0.01;

/// The segments a second that an application has to send between two times, if the network lets it.
pub fn demand(tcp: &Tcp, start: Time, from: Time, to: Time) -> f64 {
    let segments = |bytes: u64| bytes.div_ceil(tcp.payload()) as f64;
    match tcp.application {
        _ if from >= to => 0.0,
        Application::Endless => f64::MAX.sqrt(),
        Application::Transfer { bytes } => segments(bytes) / (to - start).seconds(),
        Application::Periodic { bytes, every } => segments(bytes) / every.seconds(),
        Application::Web { sessions, mean_bytes, think, .. } => {
            f64::from(sessions) * segments(mean_bytes) / think.seconds()
        }
        Application::Interactive { sessions, gap, .. } => f64::from(sessions) / gap.seconds(),
    }
}

struct Pressure {
    level: f64,
    spare_bits: f64,
    bits: f64,
    packets: f64,
    wait: f64,
    loss: f64,
}

/// Adds the TCP flows to links that already carry the open-loop ones.
pub fn settle(plan: &Plan, offered: &[f64], time: Time, links: &mut [LinkEstimate]) {
    let flows: Vec<(RouteId, &Tcp)> = plan
        .routes()
        .filter_map(|(id, flow, _)| match &flow.traffic {
            Traffic::Tcp(tcp)
                if offered[id.index()] > 0.0
                    && !plan.routing.round_trip(id).any(|link| plan.network.is_sink(link)) =>
            {
                Some((id, tcp))
            }
            _ => None,
        })
        .collect();
    if flows.is_empty() {
        return;
    }
    let spec = |index: usize| plan.link_at(LinkId::at(index), time);
    let slack = |(index, link): (usize, &LinkEstimate)| Pressure {
        level: MIN_PRESSURE,
        spare_bits: (spec(index).bandwidth.0 - link.bits).max(MIN_SHARE * spec(index).bandwidth.0),
        bits: 0.0,
        packets: 0.0,
        wait: link.wait,
        loss: link.loss,
    };
    let mut pressures: Vec<_> = links.iter().enumerate().map(slack).collect();
    for round in 0..ROUNDS {
        pressures.iter_mut().for_each(|link| (link.bits, link.packets) = (0.0, 0.0));
        flows.iter().for_each(|&(id, tcp)| add_flow(plan, id, tcp, offered[id.index()], &mut pressures));
        let mut largest_step = 0.0f64;
        for (index, link) in pressures.iter_mut().enumerate().filter(|(_, link)| link.packets > 0.0) {
            let gain = if round < ROUNDS / 2 { 1.5 } else { 0.7 };
            let level = link.level + gain * libm::log(link.bits / link.spare_bits).clamp(-2.0, 2.0);
            let level = level.clamp(MIN_PRESSURE, libm::log(MAX_LOSS / MIN_LOSS));
            largest_step = largest_step.max((level - std::mem::replace(&mut link.level, level)).abs());
            let (spec, own) = (spec(index), links[index]);
            let mean_bits = (link.bits + own.bits) / (link.packets + own.packets);
            let full = FULLNESS * spec.queue.congested_length(mean_bits / 8.0, spec.bandwidth) * mean_bits
                / spec.bandwidth.0;
            link.wait = own.wait.max(full * libm::exp(level.min(0.0)));
            link.loss = own.loss.max(MIN_LOSS * (libm::exp(level) - 1.0));
        }
        if largest_step < 0.01 {
            break;
        }
    }
    for (link, pressure) in links.iter_mut().zip(pressures) {
        (link.wait, link.loss) = (pressure.wait, pressure.loss);
        link.packets += pressure.packets;
        link.bits += pressure.bits;
    }
}

fn add_flow(plan: &Plan, id: RouteId, tcp: &Tcp, demand: f64, links: &mut [Pressure]) {
    let (path, speed) =
        (plan.routing.forward(id), |link| plan.link_at(link, plan.route(id).from).bandwidth.0);
    let sending: f64 = path.iter().map(|&link| tcp.size.bits() / speed(link)).sum();
    let delay = |link: LinkId| plan.network.link(link).delay.seconds() + links[link.index()].wait;
    let round_trip = sending + plan.routing.round_trip(id).map(delay).sum::<f64>();
    let loss: f64 = path.iter().map(|link| links[link.index()].loss).sum();
    // Padhye, Firoiu, Towsley and Kurose (1998).
    let timeouts = (3.0 * (3.0 * loss / 8.0).sqrt()).min(1.0) * loss * (1.0 + 32.0 * loss * loss);
    let gap = round_trip * (2.0 * loss / 3.0).sqrt() + SHORTEST_TIMEOUT.max(round_trip) * timeouts;
    let each = 1.0 / gap.max(round_trip / f64::from(tcp.window));
    let rate = demand.min(each * f64::from(tcp.application.sessions()));
    let acks = if tcp.delayed_ack { rate / 2.0 } else { rate };
    let data = path.iter().map(|&link| (link, rate, tcp.size));
    for (link, packets, size) in
        data.chain(plan.routing.back(id).iter().map(|&link| (link, acks, Tcp::HEADERS)))
    {
        links[link.index()].packets += packets;
        links[link.index()].bits += packets * size.bits();
    }
}
