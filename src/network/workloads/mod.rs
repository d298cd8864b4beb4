//! What a network makes of its workloads: their hosts, their usual TCP, their size, and how long they may last.

mod list;

pub use list::{ListBuilder, Waiting};

use super::routing::LinkState;
use super::{Network, show};
use crate::error::{Error, Result};
use genesis_domains::workload::{Arrivals, Generated, Pairing, Published, Timing, Transfers, Workload};
use genesis_domains::{Algorithm, BitRate, Drr, NodeId, PerClass, Queue, Span, Tcp, Threshold};

/// The threshold that DCTCP's authors chose for 10 Gb/s, in a queue of about 1.5 MB.
pub const DATA_CENTRE_QUEUE: Threshold = Threshold { packets: 1000, mark: 65 };
/// A network with no longer link than this is taken for a data centre. It stands for 20 km of fibre.
const MAX_DATA_CENTRE_DELAY: Span = Span::micros(100);
/// A usual choice for data centres. It is several times what a full queue of 1.5 MB holds a packet at 10 Gb/s.
const DATA_CENTRE_MIN_RTO: Span = Span::millis(5);
/// Far into overload. It only stops absurd values.
pub const MAX_LOAD: f64 = 100.0;
/// A petabyte, which keeps sums of sizes far from overflowing.
pub const MAX_BYTES: u64 = 1_000_000_000_000_000;
/// The example workload: enough transfers for a 99th percentile, in some seconds.
const EXAMPLE: (f64, u64) = (0.5, 2000);
/// A run that ends with its transfers gives up after this many times as long as they would take one after another,
/// and this long besides, in which a lost segment is tried ten times or more.
const PATIENCE: f64 = 10.0;
const LAST_WAIT: Span = Span::millis(600_000);
/// Slow start and a few losses take fewer round trips than this.
const ROUND_TRIPS_PER_TRANSFER: f64 = 100.0;

/// About how much a workload sends.
#[derive(Clone, Copy)]
pub struct Volume {
    pub transfers: f64,
    pub bytes: f64,
    /// The time that it spends in making them and in pauses, but not in waiting for any to finish.
    pub span_s: f64,
}

impl Volume {
    /// In a run of some length. With no length, a workload that never stops has no volume.
    pub fn of(workload: &Workload, run: Option<Span>) -> Option<Self> {
        let start_s = workload.start.seconds();
        let rule = match &workload.transfers {
            Transfers::Generated(rule) => rule,
            Transfers::Listed(list) => {
                let (mut bytes, mut last_start, mut pauses) = (0.0, Span::ZERO, 0.0);
                for transfer in &list.transfers {
                    bytes += transfer.bytes as f64;
                    last_start = last_start.max(transfer.start);
                    pauses += transfer.after.map_or(0.0, |_| transfer.start.seconds());
                }
                let span_s = start_s + last_start.seconds() + pauses;
                return Some(Self { transfers: list.transfers.len() as f64, bytes, span_s });
            }
        };
        let (transfers, span_s) = match rule.timing {
            Timing::Rounds(rounds) => (f64::from(rounds) * rule.group_size() as f64, 0.0),
            Timing::Random(arrivals) => {
                let by_count = arrivals.count.map(|count| count as f64 / rule.rate(arrivals));
                let limits = [
                    by_count,
                    arrivals.stop.map(Span::seconds),
                    run.map(|run| (run - workload.start).seconds()),
                ];
                let span_s = limits.into_iter().flatten().reduce(f64::min)?;
                (span_s * rule.rate(arrivals), span_s)
            }
        };
        Some(Self { transfers, bytes: transfers * rule.sizes.mean(), span_s: start_s + span_s })
    }
}

impl Network {
    /// The nodes with one link; or all, if there are not two such.
    pub fn hosts(&self) -> Vec<NodeId> {
        let mut degrees = vec![0u32; self.nodes.len()];
        self.links.iter().flat_map(|link| link.ends).for_each(|end| degrees[end.index()] += 1);
        let all = || (0..self.real_nodes().len()).map(NodeId::at);
        let leaves: Vec<_> = all().filter(|node| degrees[node.index()] == 1).collect();
        if leaves.len() >= 2 { leaves } else { all().collect() }
    }

    /// The speed of all the links out of the senders, or of all those into the receivers, whichever is less.
    pub fn capacity_between(&self, senders: &[NodeId], receivers: &[NodeId]) -> BitRate {
        let total = |hosts: &[NodeId], end: fn(&Self, _) -> NodeId| -> f64 {
            let own = self.link_ids().filter(|&link| hosts.binary_search(&end(self, link)).is_ok());
            own.map(|link| LinkState::stated(self, link).bandwidth.0).sum()
        };
        BitRate(total(senders, Self::tail).min(total(receivers, Self::head)))
    }

    /// For transfers whose TCP is not stated: DCTCP if queues mark at a threshold, and short timers if links are short.
    pub fn usual_transfer_tcp(&self) -> Tcp {
        let marks = |queue| {
            matches!(
                queue,
                Queue::Threshold(_)
                    | Queue::Priority(PerClass { mark: Some(_), .. })
                    | Queue::Drr(Drr { each: PerClass { mark: Some(_), .. }, .. })
            )
        };
        let mut tcp = Tcp::DEFAULT;
        if self
            .links
            .iter()
            .any(|link| marks(link.queue) || link.back_queue.as_deref().is_some_and(|&back| marks(back)))
        {
            (tcp.algorithm, tcp.ecn) = (Algorithm::Dctcp, true);
        }
        if self.links.iter().all(|link| link.delay <= MAX_DATA_CENTRE_DELAY) {
            (tcp.min_rto, tcp.ack_delay) = (DATA_CENTRE_MIN_RTO, usual_ack_delay(DATA_CENTRE_MIN_RTO));
        }
        tcp
    }

    /// A workload with the usual settings, which begins at once.
    pub fn workload(&self, name: &str, transfers: Transfers) -> Workload {
        let (name, tcp) = (name.to_owned(), self.usual_transfer_tcp());
        Workload { name, tcp, class: Default::default(), after: Vec::new(), start: Span::ZERO, transfers }
    }

    /// Web search among all hosts, unless some cannot reach each other.
    pub fn example_workload(&self) -> Option<Workload> {
        let (hosts, components, (load, count)) = (self.hosts(), self.components().0, EXAMPLE);
        let are_joined = hosts.len() > 1
            && hosts.iter().all(|host| components[host.index()] == components[hosts[0].index()]);
        let capacity = self.capacity_between(&hosts, &hosts);
        let timing = Timing::Random(Arrivals { load, capacity, sigma: None, stop: None, count: Some(count) });
        let (senders, sizes) = (hosts.clone(), Published::WebSearch.sizes());
        let rule = Generated { senders, receivers: hosts, pairing: Pairing::Uniform, sizes, timing };
        are_joined.then(|| self.workload("web-search", Transfers::Generated(rule)))
    }

    /// The random arrivals of its workloads, whose loads can be changed.
    pub fn arrivals_mut(&mut self) -> impl Iterator<Item = &mut Arrivals> {
        self.workloads.iter_mut().filter_map(|workload| match &mut workload.transfers {
            Transfers::Generated(Generated { timing: Timing::Random(arrivals), .. }) => Some(arrivals),
            Transfers::Generated(_) | Transfers::Listed(_) => None,
        })
    }

    pub fn has_arrivals(&self) -> bool {
        let is_random = |workload: &Workload| {
            matches!(workload.transfers, Transfers::Generated(Generated { timing: Timing::Random(_), .. }))
        };
        self.workloads.iter().any(is_random)
    }

    /// Gives each workload that has a load another.
    pub fn change_loads(&mut self, change: impl Fn(f64) -> f64) -> Result<()> {
        self.arrivals_mut()
            .try_for_each(|arrivals| checked_load(change(arrivals.load)).map(|load| arrivals.load = load))
    }

    /// Has the run end with its transfers, if they are all its traffic and have an end. Returns whether they do.
    pub fn end_with_transfers(&mut self) -> bool {
        let slowest =
            self.link_ids().map(|link| LinkState::stated(self, link).bandwidth.0).fold(f64::MAX, f64::min);
        let longest_s = self.links.iter().map(|link| link.delay).max().unwrap_or_default().seconds();
        let seconds = |workload| {
            let Volume { transfers, bytes, span_s } = Volume::of(workload, None)?;
            Some(span_s + 8.0 * bytes / slowest + transfers * ROUND_TRIPS_PER_TRANSFER * longest_s)
        };
        let total_s: Option<f64> = self.workloads.iter().map(seconds).sum();
        let Some(total_s) = total_s.filter(|_| !self.workloads.is_empty() && self.flows.is_empty()) else {
            return false;
        };
        let limit = self.warm_up + Span::from_seconds((PATIENCE * total_s).ceil()) + LAST_WAIT;
        (self.duration, self.ends_with_transfers) = (limit.min(Span::MAX), true);
        true
    }

    /// Transfers find their own shortest paths over wires.
    pub fn check_room_for_workloads(&self) -> Result<()> {
        let obstacles = [
            (!self.radios.is_empty(), "radio networks"),
            (self.bgp.is_some(), "BGP"),
            (!self.tunnels.is_empty(), "tunnels"),
            (!self.externals.is_empty(), "external domains"),
            (self.external_tcp.is_some(), "an external TCP"),
        ];
        match obstacles.into_iter().find(|&(is_there, _)| is_there && !self.workloads.is_empty()) {
            None => Ok(()),
            Some((_, what)) => Err(Error::bad_input(format!("workloads do not go with {what}"))
                .help("give the transfers as flows, each with `traffic: Tcp(app: Transfer(bytes: ...))`")),
        }
    }

    /// For a `command` that has no use for them.
    pub fn refuse_workloads(&self, command: &str) -> Result<()> {
        if self.workloads.is_empty() {
            return Ok(());
        }
        Err(Error::bad_input(format!(
            "{command} works with the fixed-point method, and workloads are always simulated exactly"
        ))
        .help("use `genesis run` or `genesis whatif`"))
    }

    /// The length of a run, in words. `given` is in place of the scenario's.
    pub fn describe_duration(&self, given: Option<Span>) -> String {
        match given {
            None if self.ends_with_transfers => "until the transfers end".to_owned(),
            _ => show::span(given.unwrap_or(self.duration)),
        }
    }
}

pub fn checked_load(load: f64) -> Result<f64> {
    let refuse = || {
        Error::bad_input("a workload's load is out of range")
            .help("give a share of the hosts' links above 0, such as 0.5")
    };
    Some(load).filter(|&load| load > 0.0 && load <= MAX_LOAD).ok_or_else(refuse)
}

pub fn checked_bytes(bytes: u64) -> Result<u64> {
    let refuse =
        || Error::bad_input("the size of a transfer is out of range").help("give from 1 byte to a petabyte");
    Some(bytes).filter(|bytes| (1..=MAX_BYTES).contains(bytes)).ok_or_else(refuse)
}

/// It shrinks with the least timeout, which must not run out while an ACK is delayed.
pub fn usual_ack_delay(min_rto: Span) -> Span {
    let Tcp { ack_delay, min_rto: usual_rto, .. } = Tcp::DEFAULT;
    Span(min_rto.0 / (usual_rto.0 / ack_delay.0)).clamp(Span::micros(1), ack_delay)
}
