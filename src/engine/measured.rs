//! The raw figures that a sync mode gathers from its kernels.

use super::{FarmSummary, LockstepSummary};
use crate::engine::sync::fixed_point::{BorderFit, Closing};
use crate::network::Network;
use crate::network::show;
use genesis_domains::RadioId;
use genesis_domains::radio::{ChannelTotals, StationTotals};
use genesis_domains::{
    FlowId, Histogram, LinkId, LinkSample, LinkTotals, Outcome, Percentiles, Progress, RouteId, Span, Spread,
    Tally, TcpTotals, Time, WorkloadTotals,
};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A border mismatch above this share is warned of.
const NOTABLE_MISMATCH: f64 = 0.05;
/// So is lateness that adds this share to the packets' total delay.
const NOTABLE_LATENESS: f64 = 0.01;

#[derive(Clone, Debug, Default)]
pub struct Measured {
    pub flows: Vec<FlowTotals>,
    pub workloads: Vec<WorkloadTotals>,
    pub links: Vec<LinkTotals>,
    pub link_series: BTreeMap<LinkId, Vec<LinkSample>>,
    pub radios: BTreeMap<RadioId, Vec<StationTotals>>,
    /// A baseline of an earlier release has none.
    pub channels: BTreeMap<RadioId, ChannelTotals>,
    pub timeline: Vec<Progress>,
    /// For fixed-point runs: how the intervals that ended in each of some equal parts of the run settled.
    pub settling: Vec<Settling>,
    pub events: u64,
    pub intervals: u64,
    pub domain_passes: u64,
    pub unconverged_intervals: u64,
    pub border_mismatch: f64,
    /// For fixed-point runs: what a what-if takes in place of the domains that it leaves alone.
    pub closing: Option<Arc<Closing>>,
    /// For fixed-point runs whose border traffic is self-similar.
    pub border_fits: Option<Vec<BorderFit>>,
    pub lockstep: Option<LockstepSummary>,
    pub farm: Option<FarmSummary>,
    /// The deliveries of flows with several routes, until they are mixed.
    pub periods: BTreeMap<(FlowId, RouteId), (Tally, Histogram)>,
}

/// The intervals that ended in one part of a run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Settling {
    pub end: Time,
    pub intervals: u64,
    pub domain_passes: u64,
    pub most_passes: usize,
    pub unconverged: u64,
}

#[derive(Clone, Debug, Default)]
pub struct FlowTotals {
    pub sent: u64,
    pub delivered: u64,
    pub dropped: u64,
    /// The bytes delivered, where sizes differ.
    pub bytes: u64,
    pub mean_delay: Option<Span>,
    pub percentiles: Option<Percentiles>,
    pub tcp: Option<Box<TcpTotals>>,
}

impl Measured {
    pub fn new(network: &Network) -> Self {
        Self {
            flows: vec![FlowTotals::default(); network.flows.len()],
            links: vec![LinkTotals::default(); network.link_ids().len()],
            ..Self::default()
        }
    }

    /// Counts an accepted interval, given the domains that ran in each pass over it.
    pub fn count_interval(
        &mut self,
        end: Time,
        run_end: Time,
        passes: impl Iterator<Item = usize>,
        converged: bool,
    ) {
        // Enough for a chart, however many intervals there are.
        const PARTS: u64 = 400;
        let part = |time: Time| time.0 / run_end.0.div_ceil(PARTS);
        let mut settling = self.settling.pop_if(|last| part(last.end) == part(end)).unwrap_or_default();
        for (pass, domains) in passes.enumerate() {
            self.domain_passes += domains as u64;
            settling.domain_passes += domains as u64;
            settling.most_passes = settling.most_passes.max(pass + 1);
        }
        self.intervals += 1;
        self.unconverged_intervals += u64::from(!converged);
        let unconverged = settling.unconverged + u64::from(!converged);
        self.settling.push(Settling { end, intervals: settling.intervals + 1, unconverged, ..settling });
    }

    /// Adds a kernel's links, and the flows that it measured end to end.
    pub fn absorb(&mut self, outcome: Outcome) {
        self.events += outcome.events;
        for (id, totals) in outcome.links {
            // A sink is no link of the network.
            self.links.get_mut(id.index()).into_iter().for_each(|link| *link = totals);
        }
        for (id, portion) in outcome.portions {
            let (flow, tally) = (&mut self.flows[id.index()], portion.tally);
            flow.sent += tally.entered;
            flow.delivered += tally.exited;
            flow.dropped += tally.dropped;
            flow.bytes += tally.bytes;
            match portion.spread {
                Spread::Whole(Some(percentiles)) => {
                    (flow.mean_delay, flow.percentiles) = (tally.mean_delay(), Some(percentiles))
                }
                Spread::Period(delays) if tally.exited > 0 => {
                    _ = self.periods.insert((id, portion.route), (tally, delays))
                }
                Spread::Whole(None) | Spread::Period(_) | Spread::Part(_) => {}
            }
        }
        for (id, totals) in outcome.connections {
            let flow = &mut self.flows[id.index()];
            let tcp = flow.tcp.get_or_insert_default();
            tcp.absorb(totals);
            flow.delivered = tcp.delivered;
        }
        self.workloads.resize_with(outcome.workloads.len(), Default::default);
        self.workloads.iter_mut().zip(outcome.workloads).for_each(|(all, own)| all.absorb(own));
        self.timeline.resize(outcome.timeline.len(), Progress::default());
        self.timeline.iter_mut().zip(outcome.timeline).for_each(|(all, own)| all.absorb(own));
        for (id, (stations, channel)) in outcome.radios {
            self.radios.insert(id, stations);
            self.channels.insert(id, channel);
        }
        self.link_series.extend(outcome.link_series);
    }

    /// Turns the timeline of a run that was open-ended up to `limit` into the usual one, of a run until `end`.
    pub fn cut_timeline(&mut self, limit: Time, end: Time) {
        let times = |end, is_open_ended| {
            (0..).map_while(move |index| Progress::record_time(index, end, is_open_ended))
        };
        let start = (Time::ZERO, Progress::default());
        let known: Vec<_> =
            [start].into_iter().chain(times(limit, true).zip(self.timeline.drain(..))).collect();
        let at = |time: Time| {
            let next = known.partition_point(|&(known, _)| known < time).clamp(1, known.len() - 1);
            let [(before, earlier), (after, later)] = [known[next - 1], known[next]];
            earlier.towards(later, (time - before).seconds() / (after.min(end) - before).seconds())
        };
        self.timeline = times(end, false).map(at).collect();
    }

    /// Gives the flows with several routes their delays, once every kernel is absorbed.
    pub fn mix_routes(&mut self) {
        let periods = Vec::from_iter(std::mem::take(&mut self.periods));
        for routes in periods.chunk_by(|a, b| a.0.0 == b.0.0) {
            let (flow, mut total) = (&mut self.flows[routes[0].0.0.index()], Tally::default());
            routes.iter().for_each(|(_, (tally, _))| total.absorb(tally));
            flow.mean_delay = total.mean_delay();
            flow.percentiles =
                Histogram::mixed(routes.iter().map(|(_, (tally, delays))| (tally.exited as f64, delays)))
                    .percentiles();
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.unconverged_intervals > 0 {
            warnings.push(format!(
                "{} of {} had not converged after the last pass allowed; convergence.csv names the borders. Try fewer \
                 --domains, a higher --max-passes or --sync sequential.",
                self.unconverged_intervals,
                show::counted(self.intervals as usize, "interval")
            ));
        }
        if self.border_mismatch > NOTABLE_MISMATCH {
            warnings.push(format!(
                "The packets entering domains differ by {} from those leaving the domains before, so flows that \
                 cross borders are only roughly right.",
                show::percent(self.border_mismatch)
            ));
        }
        if let Some(lockstep) = self.lockstep {
            let delay =
                |flow: &FlowTotals| flow.delivered as f64 * flow.mean_delay.unwrap_or_default().seconds();
            let added = lockstep.late_packets as f64 * lockstep.mean_lateness_s;
            let of_transfers = self.workloads.iter().flat_map(|workload| workload.delays.points());
            let of_transfers: f64 = of_transfers.map(|(delay, count)| delay.seconds() * count as f64).sum();
            if added > NOTABLE_LATENESS * (self.flows.iter().map(delay).sum::<f64>() + of_transfers) {
                warnings.push(format!(
                    "The barrier made {} border crossings late by up to {}, which distorts delays and whatever \
                     depends on them. Use --interval {} or --sync exact.",
                    show::count(lockstep.late_packets),
                    show::seconds(lockstep.max_lateness_s),
                    show::seconds(lockstep.lookahead_s.unwrap_or_default()).replace(' ', "")
                ));
            }
        }
        warnings
    }
}
