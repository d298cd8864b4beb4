//! What a change did to each flow, beyond what chance would have done.
//!
//! Two runs with TCP differ everywhere after the slightest change. So each flow's figures get a standard error from its
//! own counts, and a difference is real only if chance is unlikely to give it to any of the flows.

use super::changed::changed_flows;
use crate::engine::plan::elastic;
use crate::results::{FlowResult, Results};
use genesis_analysis::noise_factor;
use genesis_domains::{Application, BitRate, FlowId, RouteId, Time, Traffic};
use std::collections::BTreeSet;

/// A flow counts as changed when its loss moves by one percentage point, its mean delay by 5% or, for TCP, its
/// throughput by 10%. All three are judgements of what a user would notice.
const NOTABLE_LOSS: f64 = 0.01;
const NOTABLE_DELAY: f64 = 0.05;
const NOTABLE_THROUGHPUT: f64 = 0.1;
const FIGURES_PER_FLOW: usize = 3;
/// The chance that is allowed of calling anything changed that is not.
const FALSE_ALARM: f64 = 0.05;
/// From the median of a normal distribution to its 99th percentile, in standard deviations.
const P99_DEVIATIONS: f64 = 2.326;
/// TCP loses packets in runs. Slow start overshoots by up to half of a window, and the last window is half of the
/// transfer.
const LOST_TOGETHER: f64 = 0.25;

/// What a change did to a flow, from best to worst. A stranded flow has lost its route.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Fate {
    Better,
    Worse,
    Stranded,
}

pub struct ChangedFlow<'a> {
    pub id: FlowId,
    pub fate: Fate,
    /// In multiples of what is notable.
    pub harm: f64,
    /// Before and after.
    pub results: [FlowResult<'a>; 2],
}

pub struct Harm<'a> {
    pub flows: Vec<ChangedFlow<'a>>,
    has_tcp: bool,
    /// What the stranded flows had delivered.
    pub stranded: BitRate,
    /// That, with the other flows' added drops and the throughput that TCP gave up.
    pub lost: BitRate,
}

/// The standard errors of the differences in one flow's figures.
struct Noise {
    drops: f64,
    delay_s: f64,
    /// Of its logarithm.
    throughput: f64,
}

/// The sum of many flows' changes in what is dropped, in bits a second.
#[derive(Default)]
struct AddedDrops {
    sum: f64,
    variance: f64,
}

impl Noise {
    fn of(traffic: &Traffic, [old, new]: &[FlowResult; 2], seconds: f64, is_beside_tcp: bool) -> Self {
        let (sent, drops) = ((old.sent + new.sent) as f64 / 2.0, (old.dropped + new.dropped) as f64);
        let round_trips = old.mean_delay_s.map_or(1.0, |delay| seconds / (2.0 * delay));
        let transfers = old.tcp.zip(new.tcp).map(|(old, new)| old.transfers.max(new.transfers) as f64);
        // How many independent turns the flow had, and how many of its packets are lost together.
        let (samples, lost_together) = match transfers {
            // TCP's queues differ between the runs, and packets that follow each other meet the same one.
            None if is_beside_tcp => (sent.sqrt(), 1.0),
            // Without it, both runs have the same bursts, and only single packets fare differently by chance.
            None => (sent, 1.0),
            Some(transfers @ 2.0..) => {
                (equivalent_samples(traffic, transfers), LOST_TOGETHER * sent / transfers)
            }
            // A long connection's window rises and falls once for each loss, and no faster than its round trips.
            Some(_) if drops > 0.0 => (drops.min(round_trips), LOST_TOGETHER * sent / round_trips),
            Some(_) => (round_trips, 1.0),
        };
        let spread = |flow: &FlowResult| {
            flow.p99_delay_s.zip(flow.p50_delay_s).map_or(0.0, |(p99, p50)| (p99 - p50) / P99_DEVIATIONS)
        };
        let root = samples.max(1.0).sqrt();
        Self {
            drops: (drops * lost_together.max(1.0)).sqrt(),
            delay_s: libm::hypot(spread(old), spread(new)) / root,
            throughput: 1.0 / root,
        }
    }
}

/// A few of the largest objects make up much of a web flow. The sum of n whose Pareto shape a is below 2 strays by a
/// share of about n^(1/a - 1), as that of n^(2 - 2/a) ordinary ones would.
fn equivalent_samples(traffic: &Traffic, transfers: f64) -> f64 {
    match traffic.tcp().map(|tcp| &tcp.application) {
        Some(Application::Web { shape, .. }) => libm::pow(transfers, (2.0 - 2.0 / shape).min(1.0)),
        _ => transfers,
    }
}

impl AddedDrops {
    fn beyond_noise(&self, deviations: f64) -> f64 {
        if self.sum > deviations * self.variance.sqrt() { self.sum } else { 0.0 }
    }
}

impl<'a> Harm<'a> {
    pub fn between(before: &'a Results, after: &'a Results) -> Self {
        let [was_stranded, is_stranded] =
            [before, after].map(|run| run.routing.stranded(&run.scenario.0).collect::<BTreeSet<_>>());
        let (network, seconds) = (&before.scenario.0, before.measured_span().seconds());
        let deviations = noise_factor(FALSE_ALARM, FIGURES_PER_FLOW * network.flows.len());
        let (mut flows, mut stranded, mut given_up) = (Vec::new(), 0.0, 0.0);
        let (mut open_loop_drops, mut tcp_drops) = (AddedDrops::default(), AddedDrops::default());
        let has_tcp = after.scenario.0.flows.iter().any(|flow| flow.traffic.is_closed_loop());
        let pairs = (0..).map(FlowId).zip(before.flows().zip(after.flows()));
        for (id, (old, new)) in pairs.filter(|(id, (old, new))| old != new || is_stranded.contains(id)) {
            let [traffic, traffic_now] = [before, after].map(|run| &run.scenario.0.flows[id.index()].traffic);
            let (results, noise) = ([old, new], Noise::of(traffic, &[old, new], seconds, has_tcp));
            // What a connection should deliver, if it has been given more sessions or fewer.
            let due = traffic.tcp().zip(traffic_now.tcp()).map(|pair| {
                let [then, now] =
                    [pair.0, pair.1].map(|tcp| elastic::demand(tcp, Time::ZERO, Time::ZERO, before.end));
                old.throughput_bps * now / then
            });
            let harms @ [_, _, throughput_harm] = harms(&results, due, &noise, deviations);
            let harm = harms.iter().sum::<f64>();
            let fate = match [&was_stranded, &is_stranded].map(|flows| flows.contains(&id)) {
                [false, true] => Some(Fate::Stranded),
                _ if harm > 0.0 => Some(Fate::Worse),
                _ => (harm < 0.0).then_some(Fate::Better),
            };
            let bits = traffic.packet_size().bits() / seconds;
            let dropped = (new.dropped as f64 - old.dropped as f64) * bits;
            // A sender that backs off drops little, and loses what it no longer sends.
            let undelivered = due.map(|due| (due - new.throughput_bps).max(0.0));
            if fate == Some(Fate::Stranded) {
                stranded += undelivered.unwrap_or(dropped.max(0.0));
            } else if throughput_harm > 0.0 {
                given_up += undelivered.unwrap_or(0.0);
            } else if dropped != 0.0 {
                let drops = if due.is_some() { &mut tcp_drops } else { &mut open_loop_drops };
                drops.sum += dropped;
                drops.variance += (noise.drops * bits).powi(2);
            }
            flows.extend(fate.map(|fate| ChangedFlow { id, fate, harm, results }));
        }
        // One large transfer makes many connections lose at once, so their sum is held to the bar of a single flow.
        let dropped =
            open_loop_drops.beyond_noise(noise_factor(FALSE_ALARM, 1)) + tcp_drops.beyond_noise(deviations);
        Self { flows, has_tcp, stranded: BitRate(stranded), lost: BitRate(stranded + given_up + dropped) }
    }

    /// For each link, whether a change in its figures can be told from noise. Where TCP passes, that takes a flow which
    /// has been moved, or has really changed.
    pub fn telling_links(&self, before: &Results, after: &Results) -> Vec<bool> {
        let network = &after.scenario.0;
        let mut is_telling = vec![true; network.link_ids().len()];
        if !self.has_tcp {
            return is_telling;
        }
        let mut changed = changed_flows(before, &after.plan());
        changed.extend(self.flows.iter().map(|flow| flow.id));
        let is_tcp = |flow: FlowId| network.flows[flow.index()].traffic.is_closed_loop();
        for (verdict, applies) in
            [(false, &is_tcp as &dyn Fn(FlowId) -> bool), (true, &|flow| changed.contains(&flow))]
        {
            for routing in [&before.routing, &after.routing] {
                let routes = (0..).map(RouteId).zip(&routing.routes).filter(|(_, route)| applies(route.flow));
                let links =
                    routes.flat_map(|(id, _)| routing.round_trip(id)).filter(|&link| !network.is_sink(link));
                links.for_each(|link| is_telling[link.index()] = verdict);
            }
        }
        is_telling
    }
}

/// To loss, delay and the throughput that is `due`, each in multiples of what is notable. One that is less, or is
/// noise, is zero.
fn harms([old, new]: &[FlowResult; 2], due: Option<f64>, noise: &Noise, deviations: f64) -> [f64; 3] {
    let if_real = |harm: f64, change: f64, noise: f64| {
        if harm.abs() >= 1.0 && change.abs() > deviations * noise { harm } else { 0.0 }
    };
    let loss = new.loss() - old.loss();
    let delays = old.mean_delay_s.zip(new.mean_delay_s).filter(|&(old, _)| old > 0.0);
    let kept = due.filter(|&due| due > 0.0).map(|due| new.throughput_bps / due);
    [
        if_real(loss / NOTABLE_LOSS, loss * (old.sent + new.sent) as f64 / 2.0, noise.drops),
        // Delay counts up to a doubling, so that it cannot outweigh heavy loss.
        delays.map_or(0.0, |(old, new)| {
            if_real((new / old - 1.0).min(1.0) / NOTABLE_DELAY, new - old, noise.delay_s)
        }),
        kept.map_or(0.0, |kept| {
            if_real((1.0 - kept) / NOTABLE_THROUGHPUT, libm::log(kept), noise.throughput)
        }),
    ]
}
