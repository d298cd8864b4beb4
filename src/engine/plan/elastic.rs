//! How TCP flows share the links, by the square-root law.
//!
//! Each link has a pressure. Below zero it sets how full the queue is, and above zero the loss. It rises
//! while the link is offered more than it has to spare, and falls otherwise.

use super::Plan;
use super::estimate::{Demand, LinkEstimate};
use crate::network::routing::LinkState;
use genesis_domains::{Application, LinkId, RouteId, Span, Tcp, Time};
use rayon::prelude::*;

/// Pressure spans 19 units, and a link that is offered 10% too much gains 0.14 a round. So this many rounds can cross it.
const ROUNDS: usize = 150;
/// The step in pressure for each unit of log(offered / spare). A rate goes as the inverse square root of loss, so a
/// gain of 2 would settle a lone link at once. Links that share flows overshoot together, so it is less, and less again
/// in the later rounds.
const EARLY_GAIN: f64 = 1.5;
const LATE_GAIN: f64 = 0.7;
/// A link far from its balance moves as if it were off by a factor of e^2.
const MAX_IMBALANCE: f64 = 2.0;
/// Fewer are not worth handing to another thread.
const LINKS_PER_TASK: usize = 2048;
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
/// A transfer that needs less than this share of each of its links is *small*: it is taken to get what it needs,
/// so that thousands of them cost no iteration. Together they take at most the second share, and the rest is late.
const SMALL_SHARE: f64 = 0.1;
const MAX_SMALL_LOAD: f64 = 0.9;
/// Few transfers take more than this many times as long as they would alone.
const MAX_SLOWDOWN: f64 = 10.0;
/// A run has about this many intervals, so it can follow no more transfers than this one by one.
pub const FEW_TRANSFERS: usize = 10;

/// The segments a second that an application has to send between two times, if the network lets it.
pub fn demand(tcp: &Tcp, start: Time, from: Time, to: Time) -> f64 {
    let segments = |bytes: u64| bytes.div_ceil(tcp.payload()) as f64;
    match tcp.application {
        _ if from >= to => 0.0,
        Application::Endless => f64::MAX.sqrt(),
        Application::Conversations(ref users) => users.mean_rate(tcp.payload()),
        Application::Transfer { bytes } => segments(bytes) / (to - start).seconds(),
        Application::Periodic { bytes, every } => segments(bytes) / every.seconds(),
        Application::Web { sessions, mean_bytes, think, .. } => {
            f64::from(sessions) * segments(mean_bytes) / think.seconds()
        }
        Application::Interactive { sessions, gap, .. } => f64::from(sessions) / gap.seconds(),
        Application::Stream { segments, every, until, .. } => {
            f64::from(segments) / every.seconds() * f64::from(from < until)
        }
    }
}

/// The seconds that a flow would take with its path to itself, if it is a single transfer.
fn time_alone(plan: &Plan, id: RouteId) -> Option<f64> {
    let Application::Transfer { bytes } = plan.flow(id).traffic.tcp()?.application else { return None };
    let round_trip: f64 =
        plan.routing.round_trip(id).map(|link| plan.network.link(link).delay.seconds()).sum();
    Some(bytes as f64 * 8.0 / plan.slowest(plan.routing.forward(id), plan.route(id).from).1 + round_trip)
}

/// A time by which a flow has sent all that it has, if it is a single transfer. That is a guess, for first guesses.
pub fn likely_end(plan: &Plan, id: RouteId) -> Option<Time> {
    Some(plan.flow(id).start + Span::from_seconds(MAX_SLOWDOWN * time_alone(plan, id)?))
}

/// Whether a flow is a single transfer that an idle network would finish within the run's length.
pub fn fits_in_run(plan: &Plan, id: RouteId) -> bool {
    time_alone(plan, id).is_some_and(|seconds| seconds < plan.end.seconds())
}

/// Whether so many long transfers come and go that no single one shapes the run.
pub fn has_many_long_transfers(plan: &Plan) -> bool {
    let mut long = plan.routes().filter(|&(id, ..)| fits_in_run(plan, id) && !is_short_transfer(plan, id));
    long.nth(FEW_TRANSFERS).is_some()
}

/// Whether a flow is a single transfer that is short beside the run.
pub fn is_short_transfer(plan: &Plan, id: RouteId) -> bool {
    likely_end(plan, id).is_some_and(|end| end - plan.flow(id).start < plan.end.elapsed())
}

/// A TCP flow's sessions, unless it may have more to send than the network takes for the whole run.
pub fn users_with_set_demand(plan: &Plan, id: RouteId, has_many_long_transfers: bool) -> Option<u16> {
    let application = &plan.flow(id).traffic.tcp()?.application;
    let has_set_demand = match application {
        Application::Endless => false,
        Application::Transfer { .. } if has_many_long_transfers => fits_in_run(plan, id),
        Application::Transfer { .. } => is_short_transfer(plan, id),
        Application::Periodic { .. }
        | Application::Web { .. }
        | Application::Interactive { .. }
        | Application::Stream { .. }
        | Application::Conversations(_) => true,
    };
    has_set_demand.then(|| application.sessions())
}

struct Pressure {
    level: f64,
    at_rest_under: Option<Rate>,
    state: LinkState,
    spare_bits: f64,
    /// Its propagation delay, in seconds.
    delay: f64,
    offered: Rate,
    /// The part of that which comes from small transfers, and is the same in every round.
    steady: Rate,
    wait: f64,
    loss: f64,
}

/// For each second.
#[derive(Clone, Copy, Default, PartialEq)]
struct Rate {
    bits: f64,
    packets: f64,
}

/// A TCP flow whose rate depends on what it meets.
struct Elastic<'a> {
    /// Its position among the demands.
    position: usize,
    tcp: &'a Tcp,
    paths: [&'a [LinkId]; 2],
    /// The seconds that its links take to send one packet.
    sending: f64,
    demand: f64,
}

/// Adds the TCP flows to links that already carry the open-loop ones. Returns the packets a second of each demand.
pub fn settle(plan: &Plan, demands: &[Demand], time: Time, links: &mut [LinkEstimate]) -> Vec<f64> {
    let mut sent: Vec<_> = demands.iter().map(|demand| demand.packets).collect();
    let (mut small, mut flows) = (Vec::new(), Vec::new());
    for (position, &Demand { route, packets: demand }) in demands.iter().enumerate() {
        let Some(tcp) = plan.flow(route).traffic.tcp().filter(|_| demand > 0.0) else { continue };
        if plan.routing.round_trip(route).any(|link| plan.network.is_sink(link)) {
            sent[position] = 0.0;
            continue;
        }
        let paths = [plan.routing.forward(route), plan.routing.back(route)];
        let speed = |&link| plan.link_at(link, plan.route(route).from).bandwidth.0;
        let sending: f64 = paths[0].iter().map(|link| tcp.size.bits() / speed(link)).sum();
        let is_small = matches!(tcp.application, Application::Transfer { .. })
            && paths[0].iter().all(|link| demand * tcp.size.bits() < SMALL_SHARE * speed(link));
        if is_small { &mut small } else { &mut flows }.push(Elastic {
            position,
            tcp,
            paths,
            sending,
            demand,
        });
    }
    if flows.is_empty() && small.is_empty() {
        return sent;
    }
    let spec = |index: usize| plan.link_at(LinkId::at(index), time);
    let slack = |(index, link): (usize, &LinkEstimate)| Pressure {
        level: MIN_PRESSURE,
        at_rest_under: None,
        state: spec(index),
        spare_bits: (spec(index).bandwidth.0 - link.bits).max(MIN_SHARE * spec(index).bandwidth.0),
        delay: plan.network.link(LinkId::at(index)).delay.seconds(),
        offered: Rate::default(),
        steady: Rate::default(),
        wait: link.wait,
        loss: link.loss,
    };
    let mut pressures: Vec<_> = links.iter().enumerate().map(slack).collect();
    small.iter().for_each(|flow| flow.offer(flow.demand, &mut pressures));
    for link in &mut pressures {
        let Rate { bits, packets } = link.offered;
        let carried = (MAX_SMALL_LOAD * link.spare_bits / bits).min(1.0);
        link.steady = Rate { bits: bits * carried, packets: packets * carried };
    }
    for round in 0..ROUNDS {
        pressures.iter_mut().for_each(|link| link.offered = link.steady);
        for flow in &flows {
            sent[flow.position] = flow.rate(&pressures);
            flow.offer(sent[flow.position], &mut pressures);
        }
        let gain = if round < ROUNDS / 2 { EARLY_GAIN } else { LATE_GAIN };
        let steps = pressures.par_iter_mut().zip(&*links).with_min_len(LINKS_PER_TASK);
        if steps.map(|(link, open_loop)| link.update(open_loop, gain)).reduce(|| 0.0, f64::max) < SETTLED {
            break;
        }
    }
    for (link, pressure) in links.iter_mut().zip(pressures) {
        (link.wait, link.loss) = (pressure.wait, pressure.loss);
        link.packets += pressure.offered.packets;
        link.bits += pressure.offered.bits;
    }
    sent
}

impl Pressure {
    /// Returns how far its level moved.
    fn update(&mut self, open_loop: &LinkEstimate, gain: f64) -> f64 {
        // The same offer cannot move a link that the last left where it was.
        if self.offered.packets <= 0.0 || self.at_rest_under == Some(self.offered) {
            return 0.0;
        }
        let imbalance = libm::log(self.offered.bits / self.spare_bits).clamp(-MAX_IMBALANCE, MAX_IMBALANCE);
        let level = (self.level + gain * imbalance).clamp(MIN_PRESSURE, libm::log(MAX_LOSS / MIN_LOSS));
        let step = (level - std::mem::replace(&mut self.level, level)).abs();
        self.at_rest_under = (step == 0.0).then_some(self.offered);
        let LinkState { queue, bandwidth, .. } = self.state;
        let mean_bits = (self.offered.bits + open_loop.bits) / (self.offered.packets + open_loop.packets);
        let full = FULLNESS * queue.congested_length(mean_bits / 8.0, bandwidth) * mean_bits / bandwidth.0;
        let growth = libm::exp(level);
        self.wait = open_loop.wait.max(full * growth.min(1.0));
        self.loss = open_loop.loss.max(MIN_LOSS * (growth - 1.0));
        step
    }
}

impl Elastic<'_> {
    /// Its segments a second, by the model of Padhye, Firoiu, Towsley and Kurose (1998).
    fn rate(&self, links: &[Pressure]) -> f64 {
        let [there, back] = self.paths;
        let delay = |link: &LinkId| links[link.index()].delay + links[link.index()].wait;
        let round_trip = self.sending + there.iter().chain(back).map(delay).sum::<f64>();
        let loss: f64 = there.iter().map(|link| links[link.index()].loss).sum();
        let timeouts = (3.0 * (3.0 * loss / 8.0).sqrt()).min(1.0) * loss * (1.0 + 32.0 * loss * loss);
        let gap = round_trip * (2.0 * loss / 3.0).sqrt() + MIN_RTO_SECONDS.max(round_trip) * timeouts;
        let each = 1.0 / gap.max(round_trip / f64::from(self.tcp.window));
        self.demand.min(each * f64::from(self.tcp.application.sessions()))
    }

    fn offer(&self, segments: f64, links: &mut [Pressure]) {
        let acks = if self.tcp.delayed_ack { segments / 2.0 } else { segments };
        for (path, packets, size) in
            [(self.paths[0], segments, self.tcp.size), (self.paths[1], acks, Tcp::HEADERS)]
        {
            for link in path {
                let offered = &mut links[link.index()].offered;
                offered.packets += packets;
                offered.bits += packets * size.bits();
            }
        }
    }
}
