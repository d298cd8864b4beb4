//! How TCP flows share the links, by the square-root law.
//!
//! Each link has a pressure. Below zero it sets how full the queue is, and above zero the loss. It rises
//! while the link is offered more than it has to spare, and falls otherwise.

use super::Plan;
use super::estimate::LinkEstimate;
use genesis_domains::{Application, LinkId, RouteId, Tcp, Time};

/// Pressure spans 19 units, and a link that is offered 10% too much gains 0.14 a round. So this many rounds can cross it.
const ROUNDS: usize = 150;
/// The step in pressure for each unit of log(offered / spare). A rate goes as the inverse square root of loss, so a
/// gain of 2 would settle a lone link at once. Links that share flows overshoot together, so it is less, and less again
/// in the later rounds.
const EARLY_GAIN: f64 = 1.5;
const LATE_GAIN: f64 = 0.7;
/// A link far from its balance moves as if it were off by a factor of e^2.
const MAX_IMBALANCE: f64 = 2.0;
/// Iteration ends when no loss or wait moves by more than this share.
const SETTLED: f64 = 0.01;
/// The queue is then a 400th full, which is as good as empty.
const MIN_PRESSURE: f64 = -6.0;
/// The loss of a queue that has only just filled, and that at which TCP does little but time out.
const MIN_LOSS: f64 = 1e-6;
const MAX_LOSS: f64 = 0.3;
/// The mean length of a queue that TCP keeps overflowing, as a share of its limit. One sawtooth gives
/// about 0.5, and many out of step nearly 1.
const FULLNESS: f64 = 0.8;
const MIN_RTO_SECONDS: f64 = 0.2;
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
        .filter_map(|(id, flow, _)| Some((id, flow.traffic.tcp()?)))
        .filter(|&(id, _)| {
            offered[id.index()] > 0.0 && !plan.routing.round_trip(id).any(|link| plan.network.is_sink(link))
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
            let gain = if round < ROUNDS / 2 { EARLY_GAIN } else { LATE_GAIN };
            let level = link.level
                + gain * libm::log(link.bits / link.spare_bits).clamp(-MAX_IMBALANCE, MAX_IMBALANCE);
            let level = level.clamp(MIN_PRESSURE, libm::log(MAX_LOSS / MIN_LOSS));
            largest_step = largest_step.max((level - std::mem::replace(&mut link.level, level)).abs());
            let (spec, own) = (spec(index), links[index]);
            let mean_bits = (link.bits + own.bits) / (link.packets + own.packets);
            let full = FULLNESS * spec.queue.congested_length(mean_bits / 8.0, spec.bandwidth) * mean_bits
                / spec.bandwidth.0;
            link.wait = own.wait.max(full * libm::exp(level.min(0.0)));
            link.loss = own.loss.max(MIN_LOSS * (libm::exp(level) - 1.0));
        }
        if largest_step < SETTLED {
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
    let gap = round_trip * (2.0 * loss / 3.0).sqrt() + MIN_RTO_SECONDS.max(round_trip) * timeouts;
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
