//! The error that a partition risks in a fixed-point run, foreseen from the analytic estimate.

use super::{CONGESTED_LOAD, Mirrors, Partition, Plan, elastic};
use genesis_domains::{Algorithm, DomainId, LinkId, Queue, RouteId, Time};

/// Bursts of open-loop traffic fill the queue of a link that is this busy.
const BURSTY_LOAD: f64 = 0.6;
/// Open-loop traffic overloads a link that loses this share.
const OVERLOADED_LOSS: f64 = 0.01;
/// A link is shared if other flows add this much to one flow's packets there.
const SHARED: f64 = 1.5;

/// Why statistics may misrepresent a flow that crosses borders.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Hazard {
    /// It meets nothing worse than passing queues.
    OpenLoop,
    Tcp,
    OverloadInSeveralDomains,
    BurstsInSeveralDomains,
    CongestionInSeveralDomains,
    ShortTransfer,
    /// A fake link has one delay and one loss for a flow. It knows nothing of marks by the queue's length, of a
    /// bottleneck's spacing, or of who is served first.
    UnmeasuredModel,
}

impl Hazard {
    /// The usual bias in such a flow's mean delay or completion time, rounded up from the runs in
    /// `docs/measurements.md`.
    fn error(self) -> f64 {
        match self {
            Self::OpenLoop => 0.005,
            Self::OverloadInSeveralDomains => 0.02,
            Self::Tcp => 0.06,
            Self::BurstsInSeveralDomains => 0.2,
            Self::CongestionInSeveralDomains | Self::ShortTransfer => 0.3,
            Self::UnmeasuredModel => 1.0,
        }
    }

    /// Whether the domains on such a path had better be one.
    pub fn is_severe(self) -> bool {
        self >= Self::BurstsInSeveralDomains
    }

    pub fn describe(self) -> &'static str {
        match self {
            Self::OpenLoop => "much traffic crosses borders",
            Self::Tcp => "many TCP flows cross borders",
            Self::OverloadInSeveralDomains => "flows are overloaded in several domains",
            Self::BurstsInSeveralDomains => "bursty flows queue in several domains",
            Self::CongestionInSeveralDomains => "TCP flows are congested in several domains",
            Self::ShortTransfer => "transfers end too soon for statistics to describe them",
            Self::UnmeasuredModel => {
                "DCTCP, BBR or a queue that marks at a threshold or schedules is on a path that crosses borders"
            }
        }
    }
}

/// The hazard of each route that crosses a border.
pub struct Hazards {
    pub routes: Vec<(RouteId, Hazard)>,
    /// The share by which totals may be off.
    pub error: f64,
    /// The hazard that adds most to that.
    pub worst: Hazard,
}

impl Hazards {
    pub fn of(plan: &Plan, partition: &Partition, mirrors: &Mirrors) -> Self {
        let hazard = |route: RouteId| Some((route, hazard(plan, partition, mirrors, route)?));
        let routes: Vec<_> = plan.routes().map(|(route, ..)| route).filter_map(hazard).collect();
        // Totals are sums over flows or over packets, so both weights are tried.
        let sent = &plan.estimate().sent;
        let all = [sent.len() as f64, sent.iter().sum::<f64>()].map(|all| all.max(f64::MIN_POSITIVE));
        let mut errors = std::collections::BTreeMap::<Hazard, [f64; 2]>::new();
        for &(route, hazard) in &routes {
            let [by_flow, by_packet] = errors.entry(hazard).or_default();
            *by_flow += hazard.error() / all[0];
            *by_packet += hazard.error() * sent[route.index()] / all[1];
        }
        // One such flow is enough, since it may be the very one that the user looks at.
        errors
            .entry(Hazard::UnmeasuredModel)
            .and_modify(|error| *error = [Hazard::UnmeasuredModel.error(); 2]);
        let total = |weight: usize| errors.values().map(|error| error[weight]).sum::<f64>();
        let weight = usize::from(total(1) > total(0));
        let worst = errors.iter().max_by(|a, b| a.1[weight].total_cmp(&b.1[weight]));
        Self { routes, error: total(weight), worst: worst.map_or(Hazard::OpenLoop, |(&hazard, _)| hazard) }
    }
}

fn hazard(plan: &Plan, partition: &Partition, mirrors: &Mirrors, route: RouteId) -> Option<Hazard> {
    let (network, estimate, flow) = (plan.network, plan.estimate(), plan.flow(route));
    let (home, owner) = (partition.of(flow.from), |link| partition.owner(network, link));
    if plan.routing.round_trip(route).all(|link| owner(link) == home) {
        return None;
    }
    let path = network.real(plan.routing.forward(route));
    let tcp = flow.traffic.tcp();
    let is_unmeasured = |queue: Queue| {
        queue.schedules() || (matches!(queue, Queue::Threshold(_)) && tcp.is_some_and(|tcp| tcp.ecn))
    };
    let has_unmeasured_queue = |&link: &LinkId| {
        let later = plan.routing.states.of(link).iter().map(|(_, state)| state.facing(link).queue);
        later.chain([plan.link_at(link, Time::ZERO).queue]).any(is_unmeasured)
    };
    if tcp.is_some_and(|tcp| matches!(tcp.algorithm, Algorithm::Dctcp | Algorithm::Bbr))
        || path.iter().any(has_unmeasured_queue)
    {
        return Some(Hazard::UnmeasuredModel);
    }

    // Whether no one domain has all the links of some kind, as its own or as mirrors.
    let are_split = |is_of_kind: &dyn Fn(LinkId) -> bool| {
        let links = || path.iter().copied().filter(|&link| is_of_kind(link));
        let has_all = |domain: DomainId| {
            links().all(|link| owner(link) == domain || mirrors.of(link).contains(&domain))
        };
        links().next().is_some() && !links().map(owner).any(has_all)
    };
    let Some(source) = flow.traffic.open_loop() else {
        let is_short = elastic::is_short_transfer(plan, route);
        let is_shared =
            |link: LinkId| estimate.links[link.index()].packets > SHARED * estimate.sent[route.index()];
        return Some(if is_short && are_split(&is_shared) {
            Hazard::ShortTransfer
        } else if are_split(&|link| plan.load(link) >= CONGESTED_LOAD) {
            Hazard::CongestionInSeveralDomains
        } else {
            Hazard::Tcp
        });
    };
    Some(if source.pattern.is_bursty() && are_split(&|link| plan.load(link) >= BURSTY_LOAD) {
        Hazard::BurstsInSeveralDomains
    } else if are_split(&|link| estimate.links[link.index()].loss >= OVERLOADED_LOSS) {
        Hazard::OverloadInSeveralDomains
    } else {
        Hazard::OpenLoop
    })
}
