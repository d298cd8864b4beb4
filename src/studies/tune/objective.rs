//! The objective function that `tune` minimises.

use crate::engine::plan::Plan;
use crate::error::{Error, Result};
use crate::formats::text::quantity;
use crate::results::Results;
use crate::studies::whatif::Totals;
use genesis_domains::{LinkId, Time};

/// In the estimate, a flow counts as offering at most this many times its slowest link's speed. That keeps one
/// unbounded rate from outweighing all the rest.
const MAX_OVERLOAD: f64 = 100.0;
/// Keeps a divisor above zero.
const TINY: f64 = 1e-12;

/// The weights of peak load, loss and delay.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Objective([f64; 3]);

/// What a setting is judged by.
#[derive(Clone, Copy, Debug)]
pub struct Figures {
    /// What the busiest link is offered, as a share of its speed. Above 1, it still tells better from worse.
    pub peak_load: f64,
    pub loss: f64,
    pub mean_delay_s: f64,
    pub stranded_flows: usize,
}

impl Objective {
    /// `loss`, or a mix such as `utilization=1,delay=0.5`.
    pub fn parse(text: &str) -> Result<Self> {
        let refuse =
            || Error::bad_input("expected utilization, loss, delay, or a mix such as utilization=1,loss=10");
        let mut weights = [0.0; 3];
        for term in text.split(',') {
            let (name, weight) = term.split_once('=').unwrap_or((term, "1"));
            let figure = match name.trim() {
                "utilization" | "utilisation" => 0,
                "loss" => 1,
                "delay" => 2,
                _ => return Err(refuse()),
            };
            weights[figure] =
                quantity::number(weight).filter(|weight| (0.0..=1e9).contains(weight)).ok_or_else(refuse)?;
        }
        Some(Self(weights)).filter(|_| weights != [0.0; 3]).ok_or_else(refuse)
    }

    /// Delay counts as a multiple of that at the `start`. Taking a flow's route away is never a gain.
    pub fn score(self, figures: Figures, start: Figures) -> f64 {
        let values = [figures.peak_load, figures.loss, figures.mean_delay_s / start.mean_delay_s.max(TINY)];
        if figures.stranded_flows > start.stranded_flows {
            return f64::INFINITY;
        }
        self.0.iter().zip(values).map(|(weight, value)| weight * value).sum()
    }
}

impl Figures {
    pub fn measured(results: &Results) -> Self {
        let offered = results
            .links()
            .map(|link| link.utilization * (link.packets + link.dropped) as f64 / link.packets.max(1) as f64);
        let Totals { loss, mean_delay_s, .. } = Totals::of(results);
        Self {
            peak_load: offered.fold(0.0, f64::max),
            loss,
            mean_delay_s,
            stranded_flows: results.routing.stranded(&results.scenario.0).count(),
        }
    }

    /// From queueing formulas, at a small part of the cost of simulating. Also gives each link's load.
    pub fn estimated(plan: &Plan) -> (Self, Vec<f64>) {
        let estimate = plan.estimate();
        let speed = |index| plan.link_at(LinkId::at(index), Time::ZERO).bandwidth.0;
        let loads: Vec<f64> =
            estimate.links.iter().enumerate().map(|(index, link)| link.bits / speed(index)).collect();
        let (mut sent, mut lost, mut delay) = (TINY, 0.0, 0.0);
        for (id, flow, links) in plan.routes() {
            let (size, from) = (flow.traffic.packet_size(), plan.route(id).from);
            let rate = estimate.demands[id.index()]
                .packets
                .min(plan.slowest(links, from).1 / size.bits() * MAX_OVERLOAD);
            let path = estimate.conditions(plan, links, size, from);
            sent += rate;
            lost += rate * f64::from(path.loss);
            delay += rate * f64::from(1.0 - path.loss) * path.delay.seconds();
        }
        let (peak_load, stranded_flows) =
            (loads.iter().copied().fold(0.0, f64::max), plan.routing.stranded(plan.network).count());
        (
            Self {
                peak_load,
                loss: lost / sent,
                mean_delay_s: delay / (sent - lost).max(TINY),
                stranded_flows,
            },
            loads,
        )
    }
}
