//! Chooses a run's mode and its domains, from the scenario and the options alone.

use super::farm::{self, Launcher};
use super::plan::{BorderKind, Cost, Cutter, Hazards, Mirrors, Partition, Plan};
use super::sync::SyncMode;
use super::{Convergence, Method};
use crate::error::Result;

/// `auto` takes the fixed-point method if totals should be within this share, and if it should be this much faster
/// than exact mode. The margin covers the roughness of the forecast: at a tie, the exact answer is worth more.
const MAX_ERROR: f64 = 0.02;
const MIN_SPEEDUP: f64 = 1.3;
/// An exact run of fewer packet-hops takes about half a second, which is not worth an approximation.
const MIN_EXACT_HOPS: f64 = 1e7;
/// A fixed-point run whose totals may be off by this share is warned of.
const FAR_OFF: f64 = 0.1;

/// Domains that were not asked for may repeat at most this share of a sequential run's work.
const MAX_REPEATED: f64 = 0.5;

pub struct Choice {
    /// Never `Auto`.
    pub sync: SyncMode,
    pub partition: Partition,
    /// What was chosen and why, a sentence each.
    pub notes: Vec<String>,
    /// Why the answer may be far off, to be told before the run begins.
    pub warning: Option<String>,
}

impl Choice {
    pub fn make(
        plan: &Plan,
        method: &Method,
        given: Option<&Partition>,
        launcher: Option<&Launcher>,
    ) -> Result<Self> {
        if method.sync == SyncMode::Sequential || plan.network.external_tcp.is_some() {
            let (sync, partition) = (SyncMode::Sequential, Partition::whole(plan.network));
            let note = "Chose sequential mode (--sync), since an external TCP takes turns with one kernel.";
            let notes = Vec::from_iter((method.sync != sync).then(|| note.to_owned()));
            return Ok(Self { sync, partition, notes, warning: None });
        }
        let launcher = super::required(launcher)?;
        let cut = |graph, parts| farm::cut_graph(launcher, graph, parts);
        let divided_for = |sync| -> Result<Self> {
            // --split-stack names domains, so it gets those that any other mode would.
            let is_for_packets = sync == SyncMode::Exact && method.partners.split_stacks.is_empty();
            let border = if is_for_packets { BorderKind::Packets } else { BorderKind::Statistics };
            let mut notes = Vec::new();
            let partition = match given {
                Some(given) => given.clone(),
                None => Partition::choose(plan, method.domains, border, &cut, &mut notes)?,
            };
            Ok(Self { sync, partition, notes, warning: None })
        };
        if !plan.network.workloads.is_empty() && method.sync != SyncMode::Barrier {
            return Ok(divided_for(SyncMode::Exact)?.for_workloads(plan, method, given.is_none()));
        }
        let (sync, mut reason) =
            implied_mode(plan, method).map_or((method.sync, None), |(sync, why)| (sync, Some(why)));
        let (mut choice, may_merge) = (divided_for(sync)?, given.is_none() && method.domains.is_none());
        match sync {
            SyncMode::Auto => match weigh(plan, &choice.partition, may_merge) {
                Ok((partition, why)) => {
                    (choice.sync, choice.partition, reason) = (SyncMode::FixedPoint, partition, Some(why))
                }
                Err(why) => (choice, reason) = (divided_for(SyncMode::Exact)?, Some(why)),
            },
            SyncMode::FixedPoint => {
                // A run that an earlier release began in many domains goes on in them.
                let is_resumed =
                    method.recovery.interrupted.is_some_and(|run| run.was_split_as(sync, &choice.partition));
                if may_merge && plan.network.domain_names.is_empty() && !is_resumed {
                    choice.avoid_many_copies(plan, &cut)?;
                }
                choice.warn_if_far_off(plan);
                if let Some(reason) = reason.as_mut().filter(|_| choice.warning.is_none())
                    && let Err(why) = weigh(plan, &choice.partition, false)
                {
                    *reason += &format!("; --sync exact would likely do better, since {why}");
                }
            }
            SyncMode::Sequential | SyncMode::Exact | SyncMode::Barrier => {}
        }
        choice.notes.extend(reason.map(|why| format!("Chose {} mode (--sync), since {why}.", choice.sync)));
        if choice.sync != SyncMode::FixedPoint {
            choice.partition.merge_instant_borders(plan.network, &mut choice.notes);
        }
        Ok(choice)
    }

    /// Statistics by flow cannot describe transfers that come and go, so workloads run in exact mode.
    fn for_workloads(mut self, plan: &Plan, method: &Method, may_merge: bool) -> Self {
        const WHY: &str = "the fixed-point method has no model of workloads";
        self.partition.merge_instant_borders(plan.network, &mut self.notes);
        if method.sync == SyncMode::FixedPoint || implied_mode(plan, method).is_some() {
            self.warning = Some(format!("running in exact mode, since {WHY}"));
        }
        if method.sync != SyncMode::Exact {
            self.notes.push(format!("Chose exact mode (--sync), since {WHY}."));
        }
        let may_merge = may_merge
            && method.sync == SyncMode::Auto
            && method.domains.is_none()
            && self.partition.len() > 1;
        if may_merge && !Cost::of(plan, &self.partition).pays_to_meet() {
            self.partition = Partition::whole(plan.network);
            self.notes.push(
                "Made 1 domain: workers would spend longer in meeting than they save (--domains).".to_owned(),
            );
        }
        self
    }

    /// Where TCP goes from anywhere to anywhere, each further domain only adds copies of the same connections.
    fn avoid_many_copies(&mut self, plan: &Plan, cut: Cutter) -> Result<()> {
        let has_tcp = plan.network.flows.iter().any(|flow| flow.traffic.is_closed_loop());
        if has_tcp
            && self.partition.len() > 2
            && Cost::of(plan, &self.partition).repeated_share() > MAX_REPEATED
        {
            self.notes.push(format!(
                "Made 2 domains, not {}: most connections would run in several of them (--domains).",
                self.partition.len()
            ));
            self.partition = Partition::choose(plan, Some(2), BorderKind::Statistics, cut, &mut self.notes)?;
        }
        Ok(())
    }

    fn warn_if_far_off(&mut self, plan: &Plan) {
        let error_with = |mirrors| {
            Some(Hazards::of(plan, &self.partition, &mirrors)).filter(|found| found.error > FAR_OFF)
        };
        // Mirrors only lessen the error, and take time to choose.
        let found = error_with(Mirrors::default())
            .and_then(|_| error_with(Mirrors::choose(plan, &self.partition, &|_| true)));
        self.warning = found.map(|found| {
            format!(
                "fixed-point results may be far off here, since {}; --sync exact has no error, and `genesis validate` \
                 measures this one",
                found.worst.describe()
            )
        });
    }
}

/// For `auto`: the mode to which something in the scenario or the options belongs, and why.
fn implied_mode(plan: &Plan, method: &Method) -> Option<(SyncMode, String)> {
    if method.sync != SyncMode::Auto {
        return None;
    }
    if !method.partners.split_stacks.is_empty() {
        return Some((SyncMode::Exact, "--split-stack needs it".to_owned()));
    }
    if plan.watch.script.as_ref().is_some_and(|script| !script.tapped.is_empty()) {
        return Some((SyncMode::Exact, "the script follows single packets".to_owned()));
    }
    let requests = [
        (method.interval.is_some(), "--interval"),
        (method.convergence != Convergence::default(), "an option of that method"),
        (plan.network.interval.is_some(), "the scenario's `interval`"),
        (!plan.network.externals.is_empty(), "an external domain"),
    ];
    requests
        .into_iter()
        .find(|&(is_made, _)| is_made)
        .map(|(_, request)| (SyncMode::FixedPoint, format!("{request} asks for it")))
}

/// The domains in which the fixed-point method pays, and why; or else why it does not.
fn weigh(plan: &Plan, partition: &Partition, may_merge: bool) -> Result<(Partition, String), String> {
    if partition.len() == 1 {
        return Err("there is only one domain".to_owned());
    }
    let (cost, hazards) = (Cost::of(plan, partition), Hazards::of(plan, partition, &Mirrors::default()));
    let objection = match hazards.error > MAX_ERROR {
        true => hazards.worst.describe(),
        false => "statistics would save little or no time on this network",
    };
    let exact_time = cost.exact_time();
    let mut safer = partition.clone();
    if may_merge {
        let mut borders = cost.wasteful_borders();
        if hazards.error > MAX_ERROR {
            for &(route, _) in hazards.routes.iter().filter(|(_, hazard)| hazard.is_severe()) {
                let home = partition.of(plan.flow(route).from);
                borders.extend(
                    plan.routing.round_trip(route).map(|link| [home, partition.owner(plan.network, link)]),
                );
            }
        }
        safer.merge(borders);
    }
    let (cost, hazards) = match safer.len() {
        1 => return Err(objection.to_owned()),
        count if count == partition.len() => (cost, hazards),
        _ => (Cost::of(plan, &safer), Hazards::of(plan, &safer, &Mirrors::default())),
    };
    let speedup = exact_time / cost.fixed_point_time();
    if hazards.error > MAX_ERROR || speedup < MIN_SPEEDUP || exact_time < MIN_EXACT_HOPS {
        return Err(objection.to_owned());
    }
    let mut reason = format!("it should be about {speedup:.1} times as fast as exact, with totals within 2%");
    if safer.len() < partition.len() {
        reason += &format!(" once risky or wasteful borders are kept inside {} domains", safer.len());
    }
    Ok((safer, reason))
}
