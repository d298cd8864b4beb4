//! What a plan needs to know of its workloads: what the kernels are told, and about where the transfers will go.

use super::Plan;
use super::estimate::LinkEstimate;
use crate::network::workloads::Volume;
use genesis_domains::workload::{Generator, Router, Transfers, Workload};
use genesis_domains::{FlowId, KernelId, LinkId, NodeId, RouteId, Span, Tcp, Time, WorkloadsSpec};

/// Where all links have no delay, notices take this long.
const FALLBACK_DELAY: Span = Span::micros(1);
/// The estimate follows a sample of a workload's transfers: some for each link, within these limits.
const SAMPLE_PER_LINK: usize = 2;
const SAMPLE_LIMITS: (usize, usize) = (1000, 200_000);

impl Plan<'_> {
    /// Whether `end` is only a limit, and the run ends with its transfers.
    pub fn is_open_ended(&self) -> bool {
        self.network.ends_with_transfers && self.end.elapsed() == self.network.duration
    }

    /// The delays of signals and of releases. A kernel may run ahead of another by a link's delay, or by a barrier's
    /// interval. Signals bear on the transfers' starts, so they take the least delay, and the kernels keep within that.
    fn notice_delays(&self, barrier: Option<Span>) -> [Span; 2] {
        let delays = || self.network.links.iter().map(|link| link.delay).filter(|&delay| delay > Span::ZERO);
        [delays().min(), delays().max()]
            .map(|delay| delay.unwrap_or(FALLBACK_DELAY).max(barrier.unwrap_or_default()))
    }

    /// How far the workloads let one kernel of an exact run get ahead of another.
    pub fn workload_lookahead(&self) -> Option<Span> {
        let (workloads, [signal, release]) = (&self.network.workloads, self.notice_delays(None));
        (!workloads.is_empty()).then(|| if workloads.iter().any(Workload::waits) { signal } else { release })
    }

    pub(super) fn workloads_spec(
        &self,
        owner: impl Fn(LinkId) -> KernelId,
        other_kernels: Vec<KernelId>,
        barrier: Option<Span>,
    ) -> WorkloadsSpec {
        let [signal_delay, release_delay] = self.notice_delays(barrier);
        WorkloadsSpec {
            workloads: self.network.workloads.clone(),
            topology: self.routing.topology(self.network),
            owners: self.network.link_ids().map(owner).collect(),
            other_kernels,
            first_ids: (FlowId::at(self.network.flows.len()), RouteId::at(self.routing.routes.len())),
            signal_delay,
            release_delay,
            is_open_ended: self.is_open_ended(),
        }
    }

    /// The seconds for which the run will have traffic. For one that ends with its transfers, that is a guess from below.
    pub fn expected_seconds(&self) -> f64 {
        if !self.is_open_ended() {
            return self.end.seconds();
        }
        let making = self
            .network
            .workloads
            .iter()
            .filter_map(|workload| Volume::of(workload, None))
            .map(|volume| volume.span_s);
        let sending = self.network.link_ids().map(|link| self.load(link) * self.end.seconds());
        making.chain(sending).fold(FALLBACK_DELAY.seconds(), f64::max)
    }

    /// Adds what the workloads offer each link, averaged over the whole run. No link is taken to carry more than it can.
    pub(super) fn add_workloads_to(&self, links: &mut [LinkEstimate]) {
        if self.network.workloads.is_empty() {
            return;
        }
        let mut router = Router::new(self.routing.topology(self.network));
        let sample_size = (SAMPLE_PER_LINK * links.len()).clamp(SAMPLE_LIMITS.0, SAMPLE_LIMITS.1);
        for workload in &self.network.workloads {
            let Some(volume) = Volume::of(workload, Some(self.end.elapsed())) else { continue };
            let sample = sample(workload, self.seed, sample_size.min(volume.transfers.ceil() as usize));
            let per_second = volume.transfers / sample.len() as f64 / self.end.seconds();
            for (number, (ends, bytes)) in (0..).zip(sample) {
                let segments = (bytes / workload.tcp.payload() as f64).ceil() * per_second;
                let acks = if workload.tcp.delayed_ack { segments / 2.0 } else { segments };
                let bits = 8.0 * bytes * per_second + segments * Tcp::HEADERS.bits();
                for link in router
                    .path(ends, workload.connection(number, self.seed), Time::ZERO)
                    .into_iter()
                    .flatten()
                {
                    for (link, packets, bits) in
                        [(link, segments, bits), (link.reversed(), acks, acks * Tcp::HEADERS.bits())]
                    {
                        let (estimate, speed) =
                            (&mut links[link.index()], self.link_at(link, Time::ZERO).bandwidth.0);
                        let share = ((speed - estimate.bits) / bits).clamp(0.0, 1.0);
                        (estimate.packets, estimate.bits) =
                            (estimate.packets + share * packets, estimate.bits + share * bits);
                    }
                }
            }
        }
    }
}

/// The ends and the bytes of about so many of its transfers. A rule's all have its mean size.
fn sample(workload: &Workload, seed: u64, count: usize) -> Vec<([NodeId; 2], f64)> {
    let rule = match &workload.transfers {
        Transfers::Generated(rule) => rule,
        Transfers::Listed(list) => {
            let some = list.transfers.iter().step_by((list.transfers.len() / count.max(1)).max(1));
            return some.map(|transfer| (transfer.ends, transfer.bytes as f64)).collect();
        }
    };
    let (mut generator, mean, mut sample) =
        (Generator::new(rule, workload.stream(), seed), rule.sizes.mean(), Vec::new());
    while sample.len() < count {
        generator.make_group(rule, |ends, _| sample.push((ends, mean)));
    }
    sample
}
